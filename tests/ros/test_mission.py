"""A whole aircraft's mission, on the five processes."""

import shutil
import subprocess
import sys
from pathlib import Path

from conftest import PROGRAMS
from rcl_interfaces.srv import DescribeParameters
from regain_msgs.msg import Truth

LAUNCH_FILES = PROGRAMS.parents[1] / "share" / "regain" / "launch"
STAND_IN = [sys.executable, Path(__file__).with_name("stack") / "ros2_launch.py"]
LAUNCH = ["ros2", "launch"] if shutil.which("ros2") else STAND_IN


def test_the_launched_mission_is_the_embedded_one_and_tells_the_pilot(rig):
    # The recording has every sample, and this probe would only slow the flight.
    rig.ignore_the_samples()
    words = ["scenario:=mission", "speed:=0", f"namespace:={rig.namespace}", "record:=bag"]
    with (rig.folder / "launch.log").open("w") as log:
        command = [*LAUNCH, LAUNCH_FILES / "sim.launch.py", *words]
        launch = subprocess.Popen(command, cwd=rig.folder, stdout=log, stderr=log)
    rig.processes["launch"] = launch
    rig.until(lambda: launch.poll() is not None, seconds=300)
    assert launch.returncode == 0 and "plant]: home after" in rig.log("launch")

    rig.regain("sim", "mission", "--out", "embedded")
    for bag in ("bag", "embedded"):
        assert rig.regain("replay", bag, "--out", f"{bag}-replay")["identical"]
    live, ours = (rig.folder / f"{bag}-replay" / "trace.csv" for bag in ("bag", "embedded"))
    assert live.read_bytes() == ours.read_bytes()

    assert set(rig.faults()) == {("left_aileron", "stuck"), ("right_aileron", "stuck")}
    assert rig.findings[0].time >= 80
    assert any("on the surfaces that are left" in status.reason for status in rig.statuses)


def test_a_fault_is_injected_in_flight_but_the_airframe_is_fixed(rig):
    rig.configure("mission", "run.speed=5", "plant.fault.time=1000")
    rig.start_all()
    rig.until_sample(500)
    for name, value in [("surface", "right_aileron"), ("kind", "reversed"), ("time", 0.0)]:
        assert not rig.findings
        assert rig.set("plant", f"fault.{name}", value).successful
    rig.until(lambda: ("right_aileron", "reversed") in rig.faults())
    truth = rig.heard["truth"][max(rig.heard["truth"])]
    assert (truth.status, list(truth.gain)) == (Truth.FLYING, [1, -1, 1, 1, 1])

    refused = rig.set("plant", "fault.surface", "left_elevon")
    assert not refused.successful and "left_aileron, right_aileron" in refused.reason
    refused = rig.set("controller", "airframe.mass", 5.0)
    assert not refused.successful and "restart" in refused.reason
    names = ["airframe.mass", "fault.kind"]
    described = rig.call("plant", "describe_parameters", DescribeParameters, names=names)
    assert [descriptor.read_only for descriptor in described.descriptors] == [True, False]
