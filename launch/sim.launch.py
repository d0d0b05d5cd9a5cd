"""Flies a scenario on the five nodes.

ros2 launch regain sim.launch.py scenario:=f16 estimator:=window
"""

import shlex
import subprocess
import tempfile
from pathlib import Path

from ament_index_python.packages import get_package_prefix
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, RegisterEventHandler, Shutdown
from launch.event_handlers import OnShutdown
from launch_ros.actions import Node

NODES = ("reference", "estimator", "smoother", "controller", "plant")

# Launch arguments that set one key of the scenario. Left empty, the scenario's value stands.
SHORTCUTS = {
    "estimator": ("estimator.kind", "a kind from `regain list`, or external to start none"),
    "smoother": ("smoother.kind", "a kind from `regain list`, or external to start none"),
    "controller": ("controller.kind", "a kind from `regain list`, or external to start none"),
    "mode": ("run.mode", "lockstep or real-time"),
    "speed": ("run.speed", "in lockstep, a multiple of real time; 0 is as fast as possible"),
    "seed": ("run.seed", "seed of the plant's noise"),
    "use_sim_time": ("use_sim_time", "in real time, follow /clock; in lockstep, publish it"),
}


def resolve(arguments: dict[str, str]) -> str:
    """The whole scenario, checked as `regain sim` checks it, so that an error stops everything."""
    changes = shlex.split(arguments["set"]) + [
        f"{key}={arguments[name]}"
        for name, (key, _) in SHORTCUTS.items()
        if arguments[name] not in ("", "external")
    ]
    regain = Path(get_package_prefix("regain"), "lib", "regain", "regain")
    command = [str(regain), "show", "--resolved", *(f"--set={change}" for change in changes)]
    result = subprocess.run(
        [*command, "--", arguments["scenario"]], capture_output=True, encoding="utf-8", check=False
    )
    if result.returncode != 0:
        raise RuntimeError(result.stderr.strip())
    return result.stdout


def start(context: LaunchContext) -> list[Action]:
    arguments = context.launch_configurations
    scenario = resolve(arguments)
    with tempfile.NamedTemporaryFile(
        "w", encoding="utf-8", prefix="regain-", suffix=".yaml", delete=False
    ) as file:
        file.write(scenario)
    nodes = [
        Node(
            package="regain",
            executable=name,
            namespace=arguments["namespace"] or None,
            parameters=[file.name],
            output="screen",
            on_exit=Shutdown(reason="the flight is over") if name == "plant" else None,
        )
        for name in NODES
        if arguments.get(name) != "external"
    ]
    tidy = OnShutdown(on_shutdown=lambda *_: Path(file.name).unlink(missing_ok=True))
    return [RegisterEventHandler(tidy), *nodes]


def generate_launch_description() -> LaunchDescription:
    arguments = [
        ("scenario", "f16", "a built-in scenario from `regain list`, or a file"),
        *((name, "", description) for name, (_, description) in SHORTCUTS.items()),
        ("set", "", "any other changes, as 'NODE.KEY=VALUE NODE.KEY=VALUE'"),
        ("namespace", "", "namespace of the nodes and their topics"),
    ]
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, default, description in arguments
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=start)])
