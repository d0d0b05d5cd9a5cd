"""Outside simulators under the ROS 2 loop. `scripts/gazebo` runs the tests in Gazebo itself."""

import csv
import json
import math
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import PROGRAMS
from regain_msgs.msg import Truth
from sensor_msgs.msg import Imu
from std_msgs.msg import Float64

CHECKOUT = Path(__file__).parents[2]
# The folder of an installed Gazebo. Its name, classic or harmonic, is that of its relay.
GAZEBO = Path(os.environ.get("REGAIN_GAZEBO", ""))
in_gazebo = pytest.mark.skipif(not GAZEBO.name, reason="Gazebo is run by scripts/gazebo")
in_harmonic = pytest.mark.skipif(
    GAZEBO.name != "harmonic", reason="the plane is flown by scripts/gazebo harmonic"
)


def configure_gazebo(rig, *changes, scenario="gazebo"):
    adapter = [str(PROGRAMS / "gazebo_adapter.py"), "--ros-args", "-r", f"__ns:={rig.namespace}"]
    rig.configure(scenario, f"plant.simulator.command={json.dumps(adapter)}", *changes)


def assert_no_adapter_is_left(rig):
    assert subprocess.run(["pgrep", "-f", f"gazebo_adapter.*{rig.namespace}"]).returncode == 1


class FreeRunningImu:
    """Like Harmonic, it does not wait for the loop. It is banked right and pitching up."""

    def __init__(self, rig):
        self.imu, self.ticks, self.heard = Imu(), 5000, {"elevator": [], "aileron": []}
        self.imu.orientation.w, self.imu.orientation.x = math.cos(0.05), math.sin(0.05)
        self.imu.angular_velocity.y, self.imu.linear_acceleration.z = -0.25, 9.0
        self.publisher = rig.probe.create_publisher(Imu, "imu", 10)
        for name, values in self.heard.items():
            rig.probe.create_subscription(Float64, name, lambda m, v=values: v.append(m.data), 10)
        self.timer = rig.probe.create_timer(0.02, self.tick)

    def tick(self):
        self.ticks += 1
        stamp = self.imu.header.stamp
        stamp.sec, stamp.nanosec = divmod(self.ticks * 10**7, 10**9)
        self.publisher.publish(self.imu)


def test_the_adapter_turns_the_axes_and_marks_what_it_missed(rig):
    gazebo = FreeRunningImu(rig)
    configure_gazebo(rig, "sensors.noise=0", "plant.fault.time=0", "plant.fault.gain=0")
    rig.start_all()
    rig.until_sample(20)
    gazebo.ticks += 30
    skipped = max(rig.heard["measurement"])
    rig.until_sample(skipped + 60)
    values = [tuple(m.values[:2]) for m in rig.heard["measurement"].values()]
    assert {pair for pair in values if not math.isnan(pair[0])} == {(0.25, -9.0)}
    assert sum(math.isnan(q) for q, _ in values) >= 30
    assert gazebo.heard["aileron"][-1] == pytest.approx(-0.03)
    assert not any(gazebo.heard["elevator"]) and rig.heard["command"][skipped].value[0] != 0


@pytest.mark.parametrize("fault", ["reset its clock", "has stalled"])
def test_a_gazebo_that_resets_or_stops_ends_the_flight_with_the_reason(rig, fault):
    gazebo = FreeRunningImu(rig)
    configure_gazebo(rig)
    rig.start_all()
    rig.until_sample(20)
    if fault == "has stalled":
        gazebo.timer.cancel()
    gazebo.ticks = 0
    rig.until(lambda: rig.processes["plant"].poll() is not None)
    assert rig.processes["plant"].returncode == 1 and fault in rig.log("plant")
    assert_no_adapter_is_left(rig)


def test_jsbsim_on_ros_matches_the_embedded_flight_bit_for_bit(rig):
    changes = "run.duration=6", "plant.fault.time=4", "plant.turbulence.intensity=1.54"
    rig.configure("jsbsim-c182", "run.paused=true", *changes)
    rig.start_all()
    rig.release()
    rig.until_sample(600)
    assert rig.column("command", "value") == rig.embedded()["command"]
    assert rig.processes["plant"].wait(10) == 0


def start_gazebo(rig, bag, *changes, scenario="gazebo", model="glider"):
    configure_gazebo(rig, "run.wait_for_recorder=true", *changes, scenario=scenario)
    relay = [sys.executable, CHECKOUT / f"sim/gazebo/relays/{GAZEBO.name}.py", GAZEBO, model]
    with (rig.folder / "relay.log").open("w") as log:
        command = [*relay, "--ros-args", "-r", f"__ns:={rig.namespace}"]
        rig.processes["relay"] = subprocess.Popen(command, stdout=log, stderr=log)
    rig.start("recorder", "-p", f"folder:={rig.folder / bag}")
    rig.start_all()


def fly_gazebo(rig, bag, *changes):
    """The flight's trace, by way of its recording."""
    start_gazebo(rig, bag, *changes)
    assert rig.processes["plant"].wait(200) == 0, rig.log("plant") + rig.log("relay")
    rig.stop()
    assert rig.regain("replay", bag, "--out", f"{bag}-replay")["identical"]
    with (rig.folder / f"{bag}-replay" / "trace.csv").open() as file:
        return [{name: float(x) for name, x in row.items()} for row in csv.DictReader(file)]


def error_after_the_fault(trace):
    squares = [(row["reference"] - row["output"]) ** 2 for row in trace if row["t"] >= 20]
    return math.degrees(math.sqrt(sum(squares) / len(squares)))


@in_gazebo
def test_in_gazebo_a_loss_and_the_derivative_are_found(rig):
    trace = fly_gazebo(rig, "first")
    known = max(row["t"] for row in trace if abs(row["gain_smoothed"] - 0.5) > 0.05) - 19.99
    found = rig.regain("identify", "first")["parameters"]["M_delta"]["value"]
    print(f"\nknown in {known:.2f} s; M_delta {found:.1f}; reports in {rig.folder}")
    assert known <= 1 and found == pytest.approx(-30.5, rel=0.1)
    if GAZEBO.name == "classic":
        assert fly_gazebo(rig, "again") == trace, "runs in lockstep must repeat"


@in_gazebo
@pytest.mark.parametrize("slow", [False, True], ids=["as_shipped", "slow"])
def test_in_gazebo_a_loss_is_made_good(rig, slow):
    if not slow and GAZEBO.name != "classic":
        pytest.skip("out of lockstep, runs differ by as much as the loss adds to these manoeuvres")

    def error(bag, *changes):
        manoeuvres = ["reference.frequencies=[0.3, 0.7]"] if slow else []
        return error_after_the_fault(fly_gazebo(rig, bag, *manoeuvres, *changes))

    ours, theirs = error("adaptive"), error("fixed", "controller.adapt=false")
    best = error("healthy", "controller.adapt=false", "plant.fault.gain=1")
    removed = (theirs - ours) / (theirs - best)
    print(f"\n{ours:.2f} deg/s, fixed {theirs:.2f}, healthy {best:.2f}: {removed:.0%} removed")
    assert theirs > max(ours, best)
    if slow and removed < 0.7:
        pytest.xfail("the bank does not model swings in speed; see its limits in docs/methods.md")
    assert removed >= 0.7


@in_gazebo
def test_in_gazebo_a_loss_can_be_triggered_and_a_crash_keeps_the_recording(rig):
    start_gazebo(rig, "bag", "plant.fault.gain=1", "plant.fault.time=0", "run.duration=600")
    rig.until_sample(1000)
    assert rig.set("plant", "fault.gain", 0.4).successful
    smoothed = rig.heard["smoothed"]
    rig.until(lambda: abs(smoothed[max(smoothed)].gain[0] - 0.4) < 0.04)
    flown = max(smoothed)
    rig.processes["relay"].send_signal(signal.SIGKILL)
    assert rig.processes["plant"].wait(10) == 1 and "has stalled" in rig.log("plant")
    rig.stop()
    assert rig.regain("replay", "bag")["samples"] > flown
    assert_no_adapter_is_left(rig)
    assert subprocess.run(["pgrep", "-f", f"root={GAZEBO}|gz sim .*{CHECKOUT}"]).returncode == 1


def fly_the_plane(rig, *changes):
    """Prints how the mission went, and returns its last truth."""
    start_gazebo(rig, "bag", *changes, scenario="gazebo-mission", model="plane")
    truths, plant = rig.heard["truth"], rig.processes["plant"]
    rig.until(lambda: plant.poll() is not None, seconds=800)
    assert plant.returncode == 0, rig.log("plant") + rig.log("relay")
    rig.until(lambda: truths[max(truths)].status != Truth.FLYING)
    rig.stop()
    last, heights = truths[max(truths)], [truth.output[2] for truth in truths.values()]
    known = [height for height in heights if not math.isnan(height)]
    print(f"\n{last.reason or 'still out'} at {last.sample / 50:.1f} s;", end=" ")
    print(f"lowest {min(known):.1f} m; {len(heights) - len(known)} samples lost; in {rig.folder}")
    for finding in rig.findings:
        print(f"  {finding.sample / 50:.2f} s: {finding.text}")
    assert rig.regain("replay", "bag", "--out", "replay")["identical"]
    return last


@in_harmonic
def test_in_gazebo_the_plane_flies_home_through_a_hard_over(rig):
    last = fly_the_plane(rig)
    assert (last.status, last.reason) == (Truth.FINISHED, "home")
    assert rig.faults() == [("left_aileron", "stuck")] and 80 <= rig.findings[0].time < 85


@in_harmonic
def test_in_gazebo_the_baseline_flies_the_plane_until_the_fault(rig):
    """How it ends is printed for comparison. Nothing is asked of it."""
    assert fly_the_plane(rig, "controller.adapt=false").sample > 80 * 50
    sound = [truth.output for sample, truth in rig.heard["truth"].items() if sample < 80 * 50]
    assert any(math.dist(place, (900, 500, 120)) < 80 for place in sound), "the second waypoint"
