"""The loop in real time across two network namespaces. Run with -s to see the figures."""

import fcntl
import math
import os
import struct
import subprocess
import sys
import time
from pathlib import Path

import pytest
import rclpy
from regain_msgs.msg import Truth

TUNSETIFF, IFF_TUN_WITHOUT_HEADER = 0x400454CA, 0x1001
COMPANION = ("estimator", "smoother", "controller")
FAKETIME = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None)


class Link:
    """This namespace is the vehicle, and `there` runs a command on the companion."""

    def __init__(self):
        holder = ["unshare", "--net", "sh", "-c", "echo; exec cat"]
        self.holder = subprocess.Popen(holder, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.holder.stdout.readline()
        self.there = ["nsenter", f"--net=/proc/{self.holder.pid}/ns/net"]
        ends = [os.open("/dev/net/tun", os.O_RDWR) for _ in range(2)]
        for i, (end, host) in enumerate(zip(ends, [[], self.there], strict=True)):
            name = f"wire{i}"
            fcntl.ioctl(
                end, TUNSETIFF, struct.pack("16sH22x", name.encode(), IFF_TUN_WITHOUT_HEADER)
            )
            if host:
                subprocess.run(
                    ["ip", "link", "set", name, "netns", str(self.holder.pid)], check=True
                )
            steps = f"link set lo up\naddr add 10.77.0.{i + 1}/24 dev {name}\nlink set {name} up\n"
            steps += f"route add 224.0.0.0/4 dev {name}\n"
            subprocess.run([*host, "ip", "-batch", "-"], input=steps.encode(), check=True)
        wire = [sys.executable, Path(__file__).with_name("wire.py"), *map(str, ends)]
        self.wire = subprocess.Popen(wire, stdin=subprocess.PIPE, pass_fds=ends, bufsize=0)
        for end in ends:
            os.close(end)

    def set(self, loss=0.0, round_trip=0.0):
        self.wire.stdin.write(f"{loss} {round_trip}\n".encode())


@pytest.fixture(autouse=True)
def link(ros):
    link = Link()
    # DDS looks for network interfaces only when it starts.
    rclpy.shutdown()
    rclpy.init()
    yield link
    link.wire.communicate(timeout=10)
    link.holder.communicate(timeout=10)


def start(rig, link, scenario, *changes, companion=COMPANION, wrapper=()):
    real_time = "run.mode=real-time", "run.paused=true", "run.priority=50"
    rig.configure(scenario, *real_time, *changes)
    for name in ("plant", "reference", *COMPANION):
        rig.start(name, under=[*link.there, *wrapper] if name in companion else [])
    rig.until(lambda: all(rig.heard.values()))


def flown(rig):
    return max(rig.heard["truth"])


def tracking_error(rig, first, last):
    truth, reference = rig.heard["truth"], rig.heard["reference"]
    samples = [k for k in range(first, last) if k in truth and k in reference]
    squares = [(reference[k].value[0] - truth[k].output[0]) ** 2 for k in samples]
    return math.degrees(math.sqrt(sum(squares) / len(squares)))


def diagnostic(rig, node, key):
    return next(v.value for v in rig.health[f"{rig.namespace}/{node}"].values if v.key == key)


@pytest.mark.parametrize("trouble", ["loss", "delay", "clocks"])
def test_the_f16_survives_its_fault_across_a_bad_link(rig, link, trouble):
    wrapper = ["env", "DONT_FAKE_MONOTONIC=1", f"LD_PRELOAD={FAKETIME}", "FAKETIME=+0.5"]
    start(rig, link, "f16", wrapper=wrapper if trouble == "clocks" else [])
    link.set(loss=0.1 * (trouble == "loss"), round_trip=0.02 * (trouble == "delay"))
    rig.release()
    rig.until(lambda: rig.heard["truth"][flown(rig)].status != Truth.FLYING)
    error = tracking_error(rig, 800, flown(rig))
    latency, lost = (
        float(diagnostic(rig, "plant", k)) for k in ("mean latency, ms", "commands lost")
    )
    print(f"\n{trouble}: {error:.2f} deg/s, latency {latency:.1f} ms, {lost:.0f} commands lost")
    assert rig.heard["truth"][flown(rig)].status == Truth.FINISHED
    assert "lost control power" in rig.log("smoother")
    # Each trouble must really have been there.
    stamps = [float(rig.log(name).split("] [")[1]) for name in ("reference", "estimator")]
    assert {"loss": lost > 100, "delay": latency > 19, "clocks": stamps[1] - stamps[0] > 0.25}[
        trouble
    ]


def test_the_controller_falls_back_within_five_samples_and_resumes(rig, link):
    start(rig, link, "uav", "run.duration=600", "plant.fault=null")
    rig.release()
    for name in ("estimator", "smoother"):
        rig.until(lambda: rig.statuses and rig.statuses[-1].state == "adapting")
        rig.processes[name].kill()
        rig.processes[name].wait()
        killed = flown(rig)
        rig.until(lambda killed=killed: flown(rig) > killed + 100)
        last = rig.statuses[-1]
        assert last.state == "fallback" and last.sample - max(rig.heard["smoothed"]) <= 5
        rig.start(name, under=link.there)
    rig.until(lambda: rig.statuses[-1].state == "adapting")


def test_a_partition_and_a_restarted_controller_end_in_recovery(rig, link):
    start(rig, link, "uav", "run.duration=600", "plant.fault.time=5", companion=["controller"])
    rig.release()
    rig.until(lambda: flown(rig) > 800)
    link.set(loss=1)
    cut = time.monotonic()
    rig.until(lambda: time.monotonic() > cut + 1)
    link.set()
    mended = flown(rig)
    rig.until(lambda: flown(rig) > mended + 500)
    assert "no command for 0.1 s: trim" in rig.log("plant") and "are back" in rig.log("plant")
    assert tracking_error(rig, mended + 150, mended + 500) < 1.5 * tracking_error(rig, 550, 800)

    rig.processes["controller"].kill()
    rig.until(lambda: rig.says("plant") == "no command: trim")
    last = max(rig.heard["command"])
    rig.start("controller", under=link.there)
    rig.until(lambda: max(rig.heard["command"]) > last and rig.says("plant") == "flying")
    commands = rig.heard["command"]
    rig.until(lambda: commands[max(commands)].gain[0] == pytest.approx(0.5, rel=0.2))


def test_priority_and_locked_memory_that_are_not_permitted_are_a_warning(rig):
    rig.configure("f16", "run.priority=50", "run.lock_memory=true")
    denied = [
        "prlimit",
        "--rtprio=0",
        "--memlock=0",
        "setpriv",
        "--bounding-set=-sys_nice,-ipc_lock",
    ]
    rig.start("smoother", under=denied)
    rig.until(lambda: rig.says("smoother"))
    assert "LimitRTPRIO" in rig.log("smoother") and "LimitMEMLOCK" in rig.log("smoother")
