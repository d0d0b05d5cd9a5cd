"""The reference, estimator, smoother and controller in one process."""

import re
import subprocess

import pytest
from conftest import PROGRAMS
from regain_msgs.msg import Estimate
from test_loop import assert_same_bits
from test_parameters import get

THREE = ("estimator", "smoother", "controller")


@pytest.mark.parametrize(
    ("nodes", "kind"), [(THREE, "oracle"), (("reference", *THREE), "bank")], ids=["three", "four"]
)
def test_it_publishes_the_same_bits_under_the_same_names(rig, nodes, kind):
    rig.configure("f16", "run.paused=true", f"estimator.kind={kind}")
    rig.start("together", words=nodes)
    for name in {"plant", "reference"} - set(nodes):
        rig.start(name)
    rig.until(lambda: all(rig.says(name) for name in nodes))
    for topic, node in [("estimate", "estimator"), ("command", "controller")]:
        publishers = rig.probe.get_publishers_info_by_topic(f"{rig.namespace}/{topic}")
        assert [publisher.node_name for publisher in publishers] == [node]
    assert rig.probe.count_subscribers("smoothed") == 1, "only the probe has it over DDS"
    rig.release()
    assert_same_bits(rig)
    assert re.search(r"\.smoother\]: elevator lost .* \[sample=\d+ input=", rig.log("together"))
    assert rig.stop()["together"] == 0


def test_each_node_has_its_own_parameters_and_they_change_in_flight(rig):
    changes = ("run.mode=real-time", "run.duration=2000", "plant.fault.time=0")
    rig.configure("f16", *changes, "estimator.kind=none")
    rig.start("together", "-p", "smoother:kind:=none", words=("reference", *THREE))
    rig.start("plant")
    assert [get(rig, node, "kind") for node in THREE] == ["none", "none", "pi"]
    assert "above 0" in rig.set("controller", "min_gain", -1.0).reason
    assert rig.set("estimator", "kind", "oracle").successful
    commands = rig.heard["command"]
    rig.until(lambda: commands and commands[max(commands)].gain[0] < 0.3)


def test_a_remapping_that_parts_two_nodes_parts_them_in_memory_too(rig):
    """The probe stands between the estimator and the smoother, and puts in a gain of its own."""
    publisher = rig.probe.create_publisher(Estimate, "checked", 100)

    def replace(estimate):
        estimate.valid, estimate.gain, estimate.gain_sigma = True, [0.5], [0.01]
        publisher.publish(estimate)

    rig.probe.create_subscription(Estimate, "estimate", replace, 100)
    rig.configure("f16", "run.paused=true", "estimator.kind=none", "smoother.kind=none")
    rules = ("smoother:estimate:=checked", "smoothed:=final", "controller:__node:=pitch")
    rig.start("together", *(word for rule in rules for word in ("-r", rule)), words=THREE)
    rig.start("plant")
    rig.start("reference")
    finals = []
    rig.probe.create_subscription(Estimate, "final", finals.append, 100)
    rig.until(lambda: finals and rig.heard["command"] and rig.says("pitch"))
    assert {final.gain[0] for final in finals} == {0.5} and not rig.heard["smoothed"]
    assert rig.probe.count_subscribers("final") == 1


@pytest.mark.parametrize(
    ("words", "arguments", "error"),
    [
        ((), (), "name the nodes to run"),
        (("estimator", "plant"), (), "plant cannot share a process"),
        (THREE, ("-r", "__node:=all"), "rename one as -r smoother:__node:=NAME"),
        (THREE, ("-p", "smoother:run.rate:=50"), "must be the same for every node"),
        (THREE, ("-p", "controller:kind:=fuzzy"), 'controller.kind is "fuzzy"'),
    ],
)
def test_bad_arguments_exit_2_with_the_reason(rig, words, arguments, error):
    rig.configure("f16")
    assert rig.start("together", *arguments, words=words).wait(20) == 2
    assert error in rig.log("together")


def test_help_gives_an_example():
    text = subprocess.check_output([PROGRAMS / "together", "--help"], text=True, timeout=10)
    assert "Example: ros2 run regain together estimator smoother controller " in text


@pytest.mark.parametrize(
    ("rust_log", "level", "expected"),
    [
        ("", "", {"INFO estimator", "INFO smoother"}),
        ("zenoh=debug", "", {"INFO estimator", "INFO smoother"}),
        ("warn,smoother=debug", "", {"INFO smoother", "DEBUG smoother"}),
        ("regain_nodes::ros=error", "", set()),
        ("", "NAME.estimator:=debug", {"INFO estimator", "DEBUG estimator", "INFO smoother"}),
        ("debug", "warn", set()),
    ],
)
def test_rust_log_and_ross_level_choose_each_nodes_lines(rig, rust_log, level, expected):
    rig.configure("f16")
    level = ("--log-level", level.replace("NAME", rig.namespace[1:])) if level else ()
    rig.start("together", *level, words=THREE[:2], under=("env", f"RUST_LOG={rust_log}"))
    rig.until(lambda: rig.says("smoother"))
    rig.stop()
    lines = re.findall(r"(?m)^\[(\w+)\].* \[rig_\w+\.(\w+)\]: ", rig.log("together"))
    assert {" ".join(line) for line in lines} == expected
