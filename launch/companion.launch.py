"""Runs part of the loop on this host, in real time. Only the arguments differ between hosts.

ros2 launch regain companion.launch.py scenario:=uav nodes:=plant,reference    # the vehicle
ros2 launch regain companion.launch.py scenario:=uav                           # the companion
ros2 launch regain companion.launch.py scenario:=wing.yaml autopilot:=udp:127.0.0.1:14540
"""

import sys
from pathlib import Path

import yaml
from launch import Action, LaunchDescription

sys.path.append(str(Path(__file__).parent))
from regain_launch import Arguments, describe, start

NODES = ("plant", "reference", "estimator", "smoother", "controller")


def run(arguments: Arguments) -> list[Action]:
    changes = f"run.priority={arguments['priority']} run.lock_memory={arguments['lock_memory']}"
    leaders: dict[str, dict[str, object]] = {}
    names = [name.strip() for name in arguments["nodes"].split(",")]
    if unknown := set(names) - set(NODES):
        raise RuntimeError(f"nodes has {unknown.pop()!r}; choose from {', '.join(NODES)}")
    if arguments["autopilot"]:
        more = yaml.safe_load(f"{{{arguments['bridge']}}}")
        leaders["bridge"] = {"address": arguments["autopilot"], **more}
        names = [name for name in names if name in ("estimator", "smoother")]
        changes += " run.rate=50 estimator.kind=monitor"
    elif "plant" in names:
        leaders["plant"] = {}
    arguments = {**arguments, "set": f"run.mode=real-time {changes} {arguments['set']}"}
    return start(arguments["scenario"], arguments, set(names) - set(leaders), leaders)


def generate_launch_description() -> LaunchDescription:
    own = [
        ("scenario", "f16", "a built-in scenario or a file, the same on every host"),
        ("nodes", "estimator,smoother,controller", "the nodes of this host"),
        ("priority", "0", "real-time priority, from 1 to 99; 0 for none"),
        ("lock_memory", "false", "whether to lock the nodes' memory"),
        ("autopilot", "", "a MAVLink address: runs the bridge, and no controller or plant"),
        ("bridge", "", "its other parameters, as 'retune: true, elevator: [1, -2]'"),
    ]
    return describe(own, run)
