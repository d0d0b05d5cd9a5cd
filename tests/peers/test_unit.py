"""The systemd unit's own commands, run as systemd would run them, beside a PX4 on a terminal."""

import contextlib
import json
import os
import re
import resource
import select
import shlex
import signal
import subprocess
import time
import tty
from pathlib import Path

from pymavlink.dialects.v20 import common

ROOT = Path(__file__).parents[2]
UNIT = (ROOT / "deploy" / "regain-mavlink.service").read_text()
# As its comment says to change it.
ROS_UNIT = re.sub(r"(?m)^# (\w+=)", r"\1", re.sub(r"(?m)^ExecStart=.*", "", UNIT))


def settings(unit, key):
    return re.findall(rf"(?m)^{key}=(.*)", unit)


def start(regain, unit, key, changes, **options):
    (line,) = settings(unit, key)
    # systemd would expand these itself.
    assert not re.search(r"[$%\\]", line.replace("$$", ""))
    given = dict(
        word.split("=") for words in settings(unit, "Environment") for word in words.split()
    )
    assert set(changes) <= set(given)
    programs = regain.folder / "bin"
    programs.mkdir(exist_ok=True)
    (programs / "regain").unlink(missing_ok=True)
    (programs / "regain").symlink_to(regain.program)
    folders = dict.fromkeys(["STATE_DIRECTORY", "HOME"], regain.folder)
    environment = given | changes | folders | {"PATH": f"{programs}:/usr/bin:/bin"}
    command = shlex.split(line.removeprefix("-").replace("$$", "$"))
    return subprocess.Popen(command, cwd=regain.folder, env=environment, **options)


class Px4:
    """Flying, with the gain that a crash has left."""

    def __init__(self):
        self.port, self.theirs = os.openpty()
        tty.setraw(self.theirs)
        os.set_blocking(self.port, False)
        self.address = f"serial:{os.ttyname(self.theirs)}:921600"
        self.mav, self.gain, self.ms = common.MAVLink(self, 1, 1), 1.0, 0
        self.mav.robust_parsing = True

    def write(self, frame):
        with contextlib.suppress(BlockingIOError):
            os.write(self.port, frame)

    def fly_until(self, is_done):
        deadline = time.monotonic() + 120
        while not is_done():
            assert time.monotonic() < deadline
            self.ms += 20
            self.mav.heartbeat_send(1, 12, 128, 0, 4)
            self.mav.attitude_send(self.ms, 0, 0, 0, 0, self.ms % 977 / 1e4, 0)
            self.mav.servo_output_raw_send(1000 * self.ms, 0, *[1400 + self.ms % 199] * 8)
            if not select.select([self.port], [], [], 0.005)[0]:
                continue
            for message in self.mav.parse_buffer(os.read(self.port, 4096)) or []:
                if getattr(message, "param_id", None) == "FW_PR_P":
                    self.gain = getattr(message, "param_value", self.gain)
                    self.mav.param_value_send(b"FW_PR_P", self.gain, 9, 1, 0)


def test_it_restores_the_gains_and_outlives_its_recordings_limit(regain):
    assert settings(UNIT, "LimitFSIZE") == ["256M"]
    journal, px4, limit = regain.folder / "gains-1.json", Px4(), 16 << 10
    journal.write_text(json.dumps({"FW_PR_P": {"original": 0.5, "written": [1.0]}}))
    with start(
        regain,
        UNIT,
        "ExecStart",
        {"AUTOPILOT": px4.address},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    ) as process:

        def is_done():
            assert process.poll() is None
            sizes = [bag.stat().st_size for bag in regain.folder.glob("regain-out/*/bag/*.mcap")]
            return sizes == [limit] and not journal.exists()

        try:
            px4.fly_until(is_done)
            process.send_signal(getattr(signal, *settings(UNIT, "KillSignal")))
            said = process.communicate(timeout=120)[0]
        finally:
            process.kill()
    assert (px4.gain, process.returncode) == (0.5, 0) and b"File too large" in said


def test_each_start_removes_the_oldest_recordings_and_nothing_else(regain):
    assert start(regain, UNIT, "ExecStartPre", {}).wait(60) == 0
    files = ["gains-1.json", "regain-out/mine/notes"]
    files += [f"regain-out/mavlink-{1_800_000_000 + n}/bag/bag.mcap" for n in range(5)]
    for file in files:
        (regain.folder / file).parent.mkdir(parents=True, exist_ok=True)
        (regain.folder / file).write_bytes(os.urandom(1 << 20))
    for changes, kept in [({}, files), ({"KEEP_MIB": "4"}, files[:2] + files[-2:])]:
        os.sync()
        assert start(regain, UNIT, "ExecStartPre", changes).wait(60) == 0
        assert [file for file in files if (regain.folder / file).exists()] == kept


def test_its_ros_line_gives_the_bridge_the_same_journal(regain):
    folder = regain.folder
    (folder / "setup.bash").write_text(f"PATH={folder}:$PATH")
    (folder / "ros2").write_text('#!/bin/sh\nprintf "%s\\n" "$@"')
    (folder / "ros2").chmod(0o755)
    changes = {"SETUP": folder / "setup.bash", "SCENARIO": "jsbsim-c182"}
    process = start(regain, ROS_UNIT, "ExecStart", changes, stdout=subprocess.PIPE, text=True)
    # What the launch file makes of these is tested with it, in tests/ros/stack.
    assert process.communicate(timeout=60)[0].splitlines()[:6] == [
        *("launch", "regain", "companion.launch.py", "scenario:=jsbsim-c182"),
        *("autopilot:=serial:/dev/ttyAMA0:921600", f"bridge:=journal: {folder}"),
    ]
