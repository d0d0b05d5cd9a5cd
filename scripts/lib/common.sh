# Shared by the scripts. Source it with $root set to the checkout.
# shellcheck shell=bash

die() {
  echo "${0##*/}: $*" >&2
  exit 1
}

# For -h or --help, prints the comment at the top of the script, and exits.
offer_help() {
  [[ " $* " =~ \ (-h|--help)\  ]] || return 0
  sed -n '2,${/^#/!q;s/^# \?//p}' "$0"
  exit 0
}

# Installs whichever of the named Debian packages are missing.
need_packages() (
  local missing=() sudo=() package
  for package in "$@"; do
    dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  if ! command -v apt-get >/dev/null; then
    echo "This is not Debian or Ubuntu; carrying on as if it had: ${missing[*]}" >&2
    return 0
  fi
  ((EUID == 0)) || sudo=(sudo)
  # apt refuses a second caller, so scripts that run side by side take turns.
  exec 9<"${BASH_SOURCE[0]}" && flock 9
  echo "Installing ${missing[*]}" >&2
  "${sudo[@]}" apt-get update -qq
  "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq "${missing[@]}" >/dev/null
)

# need_venv FOLDER REQUIREMENTS [FIX]: makes FOLDER a virtual environment with exactly the packages
# in REQUIREMENTS, then calls FIX on it. Does nothing if that has been done.
need_venv() {
  local venv=$1 requirements=$2 fix=${3:-true}
  cmp -s "$requirements" "$venv/installed.txt" && return 0
  echo "Installing ${requirements##*/} into $venv" >&2
  python3 -c 'import ensurepip' 2>/dev/null || need_packages python3-venv
  python3 -m venv --clear "$venv"
  "$venv/bin/pip" install --quiet --no-deps -r "$requirements"
  "$fix" "$venv"
  cp "$requirements" "$venv/installed.txt"
}

# need_jail FOLDER RELEASE ARCHITECTURE PACKAGE...: makes FOLDER a small Debian system with those
# packages, some of which may be of ARCHITECTURE. Does nothing if that has been done.
need_jail() {
  local jail=$1 release=$2 architecture=$3
  shift 3
  ((EUID == 0)) || die "run this as root: what it needs is installed and run in a chroot"
  [[ ! -f $jail/installed ]] || return 0
  need_packages debootstrap
  echo "Installing Debian $release with $1 in $jail; this takes a few minutes" >&2
  rm -rf --one-file-system "$jail"
  debootstrap --variant=minbase "$release" "$jail" >/dev/null
  # Debian 12 has a recent Rust only among its security updates.
  [[ $release != bookworm ]] ||
    echo "deb http://deb.debian.org/debian-security $release-security main" >>"$jail/etc/apt/sources.list"
  chroot "$jail" dpkg --add-architecture "$architecture"
  chroot "$jail" apt-get update -qq
  DEBIAN_FRONTEND=noninteractive chroot "$jail" apt-get install -y -qq --no-install-recommends "$@" >/dev/null
  touch "$jail/installed"
}

# Installs JSBSim and the other programs that the tests hold Regain against.
use_peers() {
  need_venv "${root:?}/target/peers" "$root/tests/peers/requirements.txt"
  export REGAIN_PYTHON=$root/target/peers/bin/python
}

# isolated SECONDS COMMAND...: runs COMMAND for at most that long, in a network that has only
# loopback, so that DDS discovery cannot reach another machine.
isolated() {
  local seconds=$1 unshare=(unshare --net)
  shift
  ((EUID == 0)) || unshare+=(--map-root-user)
  "${unshare[@]}" true || die "cannot make a network namespace; run this as root, or allow user namespaces"
  "${unshare[@]}" sh -c 'PATH=$PATH:/usr/sbin:/sbin; ip link set lo up && exec "$@"' isolated \
    timeout --foreground --kill-after=10 "$seconds" "$@"
}
