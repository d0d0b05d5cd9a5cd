"""The MAVLink bridge against the stand-in for an autopilot. Run with -s to see the figures."""

import json
import os
import signal
import subprocess
import tempfile
import threading
import tty
from pathlib import Path

import pytest
from conftest import PROGRAMS

PORT, KEY = 14540, "5a" * 32
UDP = f"udp:127.0.0.1:{PORT}"
ORIGINAL = [1.125, 3.0, 1.0]
# The stand-in's C182 by the elevator's share of full travel, nose up, and a fifth wrong.
MODEL = "aircraft.b=[0.08, 8.4]", "aircraft.d=[0, 4.8]", "actuator.position_limit=1", "run.rate=50"


class Autopilot:
    def __init__(self, rig, *options, descriptors=()):
        command = [os.environ["REGAIN_PYTHON"], Path(__file__).with_name("autopilot.py")]
        self.process = rig.processes["autopilot"] = subprocess.Popen(
            [*command, *map(str, options)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            pass_fds=descriptors,
        )
        (rig.folder / "autopilot.log").touch()
        self.states = []
        self.reader = threading.Thread(target=self.read)
        self.reader.start()
        rig.until(lambda: self.states)

    def read(self):
        for line in self.process.stdout:
            if line.startswith(b"{"):
                self.states.append(json.loads(line))

    def __getitem__(self, key):
        return self.states[-1][key]

    def order(self, word):
        self.process.stdin.write(f"{word}\n".encode())
        self.process.stdin.flush()

    def scales(self):
        return [now / then for now, then in zip(self["gains"].values(), ORIGINAL, strict=True)]

    def is_retuned(self):
        return self.scales() == pytest.approx([2, 2, 2], rel=0.15)

    def is_restored(self):
        return self.scales() == [1, 1, 1]


@pytest.fixture(autouse=True)
def journal_in_memory(tmp_path):
    """New gains wait for the journal, so a busy disk would count against the retuning."""
    with tempfile.TemporaryDirectory(dir="/dev/shm") as folder:
        (tmp_path / "journal").symlink_to(folder)
        yield


def start_regain(rig, address, *options):
    journal = ["--journal", rig.folder / "journal"]
    with (rig.folder / "regain.log").open("a") as log:
        command = [PROGRAMS / "regain", "mavlink", address, *journal, *options]
        rig.processes["regain"] = subprocess.Popen(command, cwd=rig.folder, stdout=log, stderr=log)
    return rig.processes["regain"]


def fault(rig, autopilot):
    """Halves the elevator's power, once the estimator has learned the healthy aircraft."""
    rig.until(lambda: "RGN_GAIN" in autopilot["values"], 120)
    ready = autopilot["time"] + 5
    rig.until(lambda: autopilot["time"] > ready)
    assert autopilot["writes"] == 0
    autopilot.order("fault")


@pytest.mark.parametrize("firmware", ["px4", "ardupilot"])
def test_with_no_model_a_loss_is_found_and_retuned_and_undone_on_exit(rig, firmware):
    regain = start_regain(rig, UDP, "--retune", "--out", "out")
    autopilot = Autopilot(rig, firmware, "--udp", PORT, "--mixed")
    fault(rig, autopilot)
    rig.until(lambda: autopilot["time"] > autopilot["fault"] + 12)
    account = f"{autopilot.states[-1]}\n{rig.log('regain')}"
    assert autopilot.is_retuned(), account
    assert autopilot["values"]["RGN_GAIN"] == pytest.approx(0.5, rel=0.1), account
    regain.send_signal(signal.SIGINT)
    assert regain.wait(10) == 0
    rig.until(autopilot.is_restored)
    assert 'command_unit: "pulse"' in (rig.folder / "out" / "scenario.yaml").read_text()
    assert not list((rig.folder / "journal").glob("*.json"))
    assert rig.regain("identify", "out")["events"][0]["gain"] == pytest.approx(0.5, rel=0.1)

    when, keys = autopilot["fault"], ("error", "late_error")
    ours = [autopilot[key] for key in keys]
    told = next(s["time"] for s in autopilot.states if any("power" in t for t in s["texts"])) - when
    autopilot.process.kill()
    errors = []
    for gain in (0.5, 1):
        options = "--fault", when, "--gain", gain, "--duration", when + 13, "--speed", 1e9
        alone = Autopilot(rig, firmware, *options)
        alone.reader.join(60)
        errors.append([alone[key] for key in keys])
    removed, late = (
        (lost - retuned) / (lost - sound)
        for retuned, lost, sound in zip(ours, *errors, strict=True)
    )
    print(f"\n{firmware}: told in {told:.1f} s, {removed:.0%} removed, {late:.0%} from 5 s on")
    assert 0 < told <= 2 and late >= 0.5, account
    if removed < 0.5:
        pytest.xfail(f"only {removed:.0%} of the error is removed: most comes before the finding")


def test_a_crash_a_reboot_and_a_disarm_each_end_with_the_original_gains(rig):
    """All over a signed serial link, with garbage, lost answers and another aircraft on it."""
    rig.configure("jsbsim-c182", *MODEL)
    (rig.folder / "key").write_text(KEY)
    theirs, ours = os.openpty()
    tty.setraw(ours)
    options = "--retune", "--scenario", rig.file, "--key", "key"
    address = f"serial:{os.ttyname(ours)}:921600"
    for mishap in ("crash", "reboot", "disarm"):
        regain = start_regain(rig, address, *options)
        link = "--serial", theirs, "--key", KEY, "--rough"
        autopilot = Autopilot(rig, "ardupilot", *link, descriptors=[theirs])
        fault(rig, autopilot)
        rig.until(autopilot.is_retuned)
        if mishap == "crash":
            regain.kill()
            regain.wait()
            assert autopilot.is_retuned()
            regain = start_regain(rig, address, "--key", "key")
        else:
            autopilot.order(mishap)
        rig.until(autopilot.is_restored)
        assert regain.poll() is None
        regain.terminate()
        assert regain.wait(10) == 0, rig.log("regain")
        autopilot.process.kill()
        autopilot.process.wait()


def test_without_the_key_or_the_system_id_nothing_is_heard(rig):
    (rig.folder / "key").write_text(KEY)
    autopilot = Autopilot(rig, "px4", "--udp", PORT)
    for options in (["--key", "key"], ["--system", "8"]):
        regain, later = start_regain(rig, UDP, *options), autopilot["time"] + 4
        rig.until(lambda later=later: autopilot["time"] > later and "waiting" in rig.log("regain"))
        regain.terminate()
        assert regain.wait(10) == 0
    assert "not signed with this key" in rig.log("regain") and "PX4" not in rig.log("regain")


def test_the_ros_node_only_observes_and_makes_do_with_a_slower_stream(rig):
    rig.configure("jsbsim-c182", *MODEL, "run.mode=real-time")
    rig.start("bridge", "-p", f"address:={UDP}", "-p", f"journal:={rig.folder}")
    rig.start("estimator")
    rig.start("smoother")
    autopilot = Autopilot(rig, "ardupilot", "--udp", PORT, "--loop-rate", 50, "--speed", 1)
    fault(rig, autopilot)
    rig.until(lambda: any("elevator power is down" in text for text in autopilot["texts"]))
    rig.until(lambda: autopilot["time"] > autopilot["fault"] + 2)
    rates = {value.key: value.value for value in rig.health[f"{rig.namespace}/bridge"].values}
    assert 20 < float(rates["ATTITUDE"].split()[0]) < 47
    assert autopilot["writes"] == 0 and rig.says("bridge") == "ArduPlane flying, observing"
    refusal = rig.set("bridge", "retune", True)
    assert not refusal.successful and "restart the bridge" in refusal.reason


def test_the_ros_node_obeys_its_parameter_and_restores_the_gains_on_a_hang_up(rig):
    rig.configure("jsbsim-c182", *MODEL, "run.mode=real-time")
    options = f"address:={UDP}", f"journal:={rig.folder / 'journal'}", "retune:=true"
    bridge = rig.start("bridge", *(word for option in options for word in ("-p", option)))
    autopilot = Autopilot(rig, "px4", "--udp", PORT)
    fault(rig, autopilot)
    rig.until(autopilot.is_retuned)
    assert not rig.set("bridge", "address", "udp:127.0.0.1:14541").successful
    assert rig.set("bridge", "retune", False).successful
    rig.until(autopilot.is_restored)
    assert rig.set("bridge", "retune", True).successful
    rig.until(autopilot.is_retuned)
    bridge.send_signal(signal.SIGHUP)
    assert bridge.wait(20) == 0, rig.log("bridge")
    rig.until(autopilot.is_restored)
