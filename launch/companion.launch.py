"""Runs part of the loop on this host, in real time: beside a simulated plant, or a real vehicle.

ros2 launch regain companion.launch.py scenario:=uav nodes:=plant,reference    # the vehicle
ros2 launch regain companion.launch.py scenario:=uav                           # the companion
ros2 launch regain companion.launch.py scenario:=wing.yaml autopilot:=udp:127.0.0.1:14540
ros2 launch regain companion.launch.py stack:=mavros                           # only watches
ros2 launch regain companion.launch.py stack:=px4 scenario:=wing.yaml          # can fly
"""

import sys
from pathlib import Path

from launch import Action, LaunchDescription
from launch.logging import get_logger

sys.path.append(str(Path(__file__).parent))
from regain_launch import Launch, describe, parse_changes, parse_value
from regain_parameters import LOOP, Change
from regain_scenario import without_model

CHAIN = ("estimator", "smoother", "controller")
STACKS = ("mavros", "px4")
DEFAULTS = parse_changes("run.mode=real-time run.priority=0 run.lock_memory=false")
ON_A_VEHICLE = parse_changes("run.rate=50 estimator.kind=monitor")
NEEDS_MODEL = "needs a model of the aircraft: give scenario:=FILE, as `regain identify` writes it"


def run(launch: Launch) -> list[Action]:
    names = [name.strip() for name in launch["nodes"].split(",") if name.strip()]
    if unknown := set(names) - set(LOOP):
        raise RuntimeError(f"nodes has {unknown.pop()!r}; choose from {', '.join(LOOP)}")
    given = [name for name in ("priority", "lock_memory") if launch[name]]
    changes = launch.changes(Change(f"run.{name}", launch[name]) for name in given)
    if launch["stack"] or launch["autopilot"]:
        return beside_vehicle(launch, names, changes)
    changes = [*DEFAULTS, *changes]
    scenario = launch.resolve(launch["scenario"] or "f16", changes, to_fly="plant" in names)
    others = [name for name in LOOP if name in (names or CHAIN) and name != "plant"]
    return launch.start(scenario, changes, others, {"plant": {}} if "plant" in names else {})


def adapter(launch: Launch) -> tuple[str, dict[str, object]]:
    """The node that stands in for the plant, and the parameters that arguments give it."""
    if not launch["stack"]:
        node, argument, own = "bridge", "bridge", {"address": launch["autopilot"]}
    elif launch["stack"] in STACKS:
        node, argument, own = "stack", "stack_parameters", {"kind": launch["stack"]}
    else:
        raise RuntimeError(f"stack is {launch['stack']!r}; choose one of {', '.join(STACKS)}")
    if launch["stack"] and launch["autopilot"]:
        raise RuntimeError("give either stack:= or autopilot:=, since each stands in for the plant")
    for other in {"bridge", "stack_parameters"} - {argument}:
        if launch[other]:
            raise RuntimeError(f"{other}:= is not for the {node}; give it {argument}:=")
    more = parse_value(f"{{{launch[argument]}}}", argument)
    if not isinstance(more, dict) or None in more.values():
        raise RuntimeError(f"{argument} is {launch[argument]!r}; write 'KEY: VALUE, KEY: VALUE'")
    return node, own | more


def beside_vehicle(launch: Launch, names: list[str], changes: list[Change]) -> list[Action]:
    node, parameters = adapter(launch)
    if simulated := [name for name in names if name not in CHAIN]:
        choices = ", ".join(CHAIN)
        raise RuntimeError(f"the {node} stands in for the {simulated[0]}; choose from {choices}")
    asked = {*names, *(name for name in CHAIN if launch[name] not in ("", "external"))}
    configured = {change.node for change in changes} & set(CHAIN)
    changes = [*DEFAULTS, *ON_A_VEHICLE, *changes]
    log = get_logger("regain")

    scenario = without_model(launch["scenario"], changes)
    if scenario is not None:
        if "controller" in asked:
            raise RuntimeError(f"the controller {NEEDS_MODEL}")
        for name in sorted(asked | configured):
            log.warning(f"no {name} is run, since that {NEEDS_MODEL}")
        log.info(f"there is no model of the aircraft, so the {node} only watches")
        return launch.start(scenario, changes, (), {node: parameters})

    default = CHAIN if launch["stack"] else ("estimator", "smoother")
    others = [name for name in CHAIN if name in (names or default)]
    if "controller" in asked - set(others):
        others.append("controller")
    if "controller" in others:
        changes.insert(0, Change(f"{node}.fly", "true"))
    elif "controller" in configured:
        log.warning("the controller has parameters, but is not run; add it to nodes:=")
    scenario = launch.resolve(launch["scenario"], changes, to_fly=False)
    return launch.start(scenario, changes, others, {node: parameters})


def generate_launch_description() -> LaunchDescription:
    own = [
        ("scenario", "", "a name or a file, the same on every host; f16 unless on a vehicle"),
        ("nodes", "", "the nodes of this host; left empty, the estimator, smoother and controller"),
        ("priority", "", "real-time priority, from 1 to 99; 0 for none"),
        ("lock_memory", "", "whether to lock the nodes' memory"),
        ("autopilot", "", "a MAVLink address: runs the bridge, and a controller only if asked"),
        ("bridge", "", "its other parameters, as 'retune: true, elevator: [1, -2]'"),
        ("stack", "", "mavros or px4: runs the stack node on that one's topics"),
        ("stack_parameters", "", "its other parameters, as 'prefix: /uav1/mavros, switch: 7'"),
    ]
    return describe(own, run)
