"""The five processes, flying together."""

import math
import signal
import time
from pathlib import Path

import pytest
from conftest import NODES
from regain_msgs.msg import Truth
from rosgraph_msgs.msg import Clock

COLUMNS = {
    "reference": ("reference", "value"),
    "output": ("truth", "output"),
    "command": ("command", "value"),
    "surface": ("truth", "surface"),
    "gain_true": ("truth", "gain"),
    "gain_estimate": ("estimate", "gain"),
    "gain_sigma": ("estimate", "gain_sigma"),
    "gain_smoothed": ("smoothed", "gain"),
    "gain_used": ("command", "gain"),
}


def assert_same_bits(rig):
    trace = rig.embedded()
    rig.until_sample(len(trace["t"]) - 1)
    for column, (topic, field) in COLUMNS.items():
        assert [x.hex() for x in rig.column(topic, field)] == [x.hex() for x in trace[column]]


def tracking_error(rig, start):
    pairs = list(zip(rig.column("reference", "value"), rig.column("truth", "output"), strict=True))
    return math.degrees(math.sqrt(sum((r - y) ** 2 for r, y in pairs[start:]) / len(pairs[start:])))


@pytest.mark.parametrize("scenario", ["f16", "lateral", "kemp-f", "uav"])
def test_lockstep_matches_the_embedded_trace_bit_for_bit(rig, scenario):
    rig.configure(scenario, "run.paused=true")
    rig.start_all()
    rig.release()
    assert_same_bits(rig)
    assert rig.processes["plant"].wait(10) == 0
    assert rig.heard["truth"][max(rig.heard["truth"])].status == Truth.FINISHED
    assert scenario == "kemp-f" or "lost control power" in rig.log("smoother")


@pytest.mark.parametrize("order", [NODES[::-1], NODES[2:] + NODES[:2]], ids=lambda order: order[0])
def test_the_start_order_does_not_matter(rig, order):
    rig.configure("f16", "run.paused=true", "run.duration=2", "estimator.kind=oracle")
    for name in order:
        rig.start(name)
        rig.until(lambda name=name: rig.says(name))
    rig.release()
    assert_same_bits(rig)


def test_a_python_estimator_replaces_ours(rig):
    rig.configure("f16", "run.paused=true")
    rig.start_all(but="estimator")
    rig.start("estimator", program="python_estimator.py")
    rig.release()
    rig.until_sample(1600)
    assert rig.column("command", "gain")[1230] == pytest.approx(0.2, rel=0.1)
    assert tracking_error(rig, 800) < 1.5
    assert rig.stop()["estimator"] == 0


def test_in_real_time_the_loop_flies_on_without_its_estimator(rig):
    rig.configure("f16", "run.mode=real-time", "run.duration=600", "plant.fault.time=3")
    rig.start_all()
    commands = rig.heard["command"]
    rig.until(lambda: commands and commands[max(commands)].gain[0] < 0.3)
    assert abs(commands[max(commands)].header.stamp.sec - time.time()) < 60

    found = max(commands)
    rig.until(lambda: max(commands) > found + 150)
    rig.processes["estimator"].terminate()
    rig.processes["estimator"].wait(10)
    last = max(commands)
    rig.until(lambda: max(commands) > last + 200 and "without" in rig.says("controller"))
    assert rig.heard["truth"][max(rig.heard["truth"])].status == Truth.FLYING
    status = rig.statuses[-1]
    assert (status.state, status.reason) == ("fallback", "the estimate is stale")

    rig.start("estimator")
    rig.until(lambda: rig.statuses[-1].state == "adapting")


def test_in_lockstep_the_plant_publishes_simulated_time(rig):
    times = []
    rig.probe.create_subscription(Clock, "/clock", lambda m: times.append(m.clock), 1000)
    rig.configure("f16", "use_sim_time=true", "run.paused=true", "run.duration=1.5")
    rig.start_all()
    rig.until(lambda: times)
    rig.release()
    rig.until(lambda: (times[-1].sec, times[-1].nanosec) == (1, 500_000_000))


def test_in_real_time_the_plant_follows_simulated_time(rig):
    publisher = rig.probe.create_publisher(Clock, "/clock", 10)
    clock = Clock()
    clock.clock.sec = 1000

    def tick():
        clock.clock.sec, clock.clock.nanosec = divmod(
            clock.clock.sec * 10**9 + clock.clock.nanosec + 5_000_000, 10**9
        )
        publisher.publish(clock)

    timer = rig.probe.create_timer(0.005, tick)
    rig.configure("f16", "use_sim_time=true", "run.mode=real-time")
    rig.start_all()
    rig.until_sample(50)
    timer.cancel()
    measurements = rig.heard["measurement"]
    assert 1000 <= measurements[max(measurements)].header.stamp.sec <= clock.clock.sec

    # Every node's diagnostics keep to the wall clock, so silence shows that the flight has stopped.
    rig.until(lambda: rig.says("estimator") == "waiting for measurement")
    assert rig.processes["plant"].poll() is None


def test_topics_and_names_can_be_remapped(rig):
    rig.configure("f16", "run.paused=true", "run.duration=1")
    rig.start_all(but="estimator")
    rig.start("estimator", "-r", "__node:=spare", "-r", "estimate:=raw")
    rig.until(lambda: rig.says("spare"))
    rig.until(lambda: rig.probe.count_publishers("raw") == 1)
    assert rig.probe.count_publishers("estimate") == 0
    assert rig.probe.count_subscribers("truth") == 1, "only the probe reads the truth"


def test_a_departure_ends_the_flight(rig):
    rig.configure("f16", "run.paused=true", "plant.fault.gain=-1", "plant.fault.time=1")
    rig.start_all()
    rig.release()
    rig.until(lambda: any(truth.status == Truth.DEPARTED for truth in rig.heard["truth"].values()))
    assert rig.processes["plant"].wait(10) == 0
    assert "departure at" in rig.log("plant")


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM], ids=["ctrl-c", "terminate"])
def test_a_signal_stops_every_node_cleanly(rig, stop):
    before = set(Path("/dev/shm").glob("fastrtps_*"))
    rig.configure("f16", "run.speed=1")
    rig.start_all()
    rig.until_sample(5)
    for process in rig.processes.values():
        process.send_signal(stop)
    assert [process.wait(10) for process in rig.processes.values()] == [0] * 5
    # The probe keeps a port open for each peer that it has met. Only segments belong to the nodes.
    left = set(Path("/dev/shm").glob("fastrtps_*")) - before
    abrupt = any("DDS did not shut down" in rig.log(name) for name in NODES)
    assert abrupt or [path for path in left if "port" not in path.name] == []
