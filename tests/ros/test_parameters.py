"""Parameters at the start and in flight."""

import math
import subprocess
from pathlib import Path

import pytest
from conftest import NODES, PROGRAMS
from rcl_interfaces.srv import (
    DescribeParameters,
    GetParameters,
    ListParameters,
    SetParametersAtomically,
)
from rclpy.parameter import Parameter, parameter_value_to_python

SCENARIOS = Path(__file__).parents[2] / "launch" / "config"


def get(rig, node, name):
    values = rig.call(node, "get_parameters", GetParameters, names=[name]).values
    return parameter_value_to_python(values[0])


@pytest.mark.parametrize("file", sorted(SCENARIOS.glob("*.yaml")), ids=lambda file: file.stem)
def test_ros_reads_every_scenario_as_it_is_written(rig, file):
    rig.file = file
    # Gazebo and JSBSim's small UAVs are not at hand, so Regain's own physics flies those.
    own = ["simulator.kind:=linear"] if file.stem == "gazebo" else []
    if "    airframe:" in file.read_text():
        own = ["simulator.kind:=6dof", "simulator.settings:=null"]
    rig.start("plant", *(word for change in own for word in ("-p", change)))
    rig.until(lambda: rig.heard["measurement"])


def test_the_command_line_outranks_the_file(rig):
    rig.configure("f16")
    rig.start("estimator", "-p", "kind:=expanding", "-p", "smoother:lag:=3")
    assert get(rig, "estimator", "kind") == "expanding"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["-p", "kind:=kalman"], 'estimator.kind is "kalman"; choose one of'),
        (["-p", "window.size:=3"], "is not a parameter"),
        (["--params-file", "missing.yaml"], "missing.yaml: cannot be read"),
        (["--no-such-flag", "-r"], "ROS 2 could not start"),
    ],
)
def test_bad_arguments_exit_2_with_the_reason(rig, arguments, words):
    rig.configure("f16")
    assert rig.start("estimator", *arguments).wait(20) == 2
    assert words in rig.log("estimator")
    assert "panicked" not in rig.log("estimator")


def test_parameters_are_listed_and_described(rig):
    rig.configure("f16")
    rig.start("estimator")
    names = rig.call("estimator", "list_parameters", ListParameters).result.names
    assert {"kind", "window.length", "aircraft.a", "use_sim_time"} <= set(names)
    described = rig.call("estimator", "describe_parameters", DescribeParameters, names=names)
    assert all(descriptor.description for descriptor in described.descriptors)
    assert get(rig, "estimator", "aircraft.b") == [-0.1525, -24.3282]


def test_a_bad_change_is_refused_and_changes_nothing(rig):
    rig.configure("f16")
    rig.start("controller")
    for name, value, words in [
        ("min_gain", -1.0, "above 0"),
        ("min_gain", math.nan, "finite"),
        ("gains.state", [1.0], "give 2"),
        ("kind", "fuzzy", "choose one of"),
        ("colour", "red", "is not a parameter"),
        ("run.rate", 50.0, "restart"),
    ]:
        result = rig.set("controller", name, value)
        assert not result.successful
        assert words in result.reason
    both = [Parameter("max_gain", value=3), Parameter("min_gain", value=5.0)]
    parameters = [parameter.to_parameter_msg() for parameter in both]
    service = ("set_parameters_atomically", SetParametersAtomically)
    assert not rig.call("controller", *service, parameters=parameters).result.successful
    assert (get(rig, "controller", "min_gain"), get(rig, "controller", "max_gain")) == (0.05, 2.0)


def test_a_fault_is_injected_and_the_estimator_swapped_in_flight(rig):
    changes = ("run.speed=2", "run.duration=2000", "plant.fault=null", "estimator.kind=none")
    rig.configure("f16", *changes)
    rig.start_all()
    rig.until_sample(10)
    assert rig.set("plant", "fault.time", 0).successful
    assert rig.set("plant", "fault.gain", 0.5).successful
    commands = rig.heard["command"]
    kinds = ["window", "oracle", "ekf", "rls", "plid", "frequency"]
    for kind, gain in zip(kinds, [0.5, 0.3] * 3, strict=True):
        assert rig.set("estimator", "kind", kind).successful
        assert rig.set("plant", "fault.gain", gain).successful
        rig.until(lambda gain=gain: abs(commands[max(commands)].gain[0] - gain) < 0.01)


@pytest.mark.parametrize("node", [*NODES, "recorder", "player", "bridge", "stack"])
def test_help_lists_its_parameters_and_gives_an_example(node):
    text = subprocess.check_output([PROGRAMS / node, "--help"], text=True, timeout=10)
    assert "Its own parameters:\n  " in text and f"Example: ros2 run regain {node} " in text


def test_a_bag_that_cannot_be_played_is_bad_input(rig):
    rig.configure("f16")
    assert rig.start("player", "-p", f"bag:={rig.file}").wait(20) == 2
    assert "is not a bag" in rig.log("player")
