"""What Regain's launch files share: their common arguments, and starting nodes on one scenario."""

import shlex
import subprocess
import tempfile
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from ament_index_python.packages import get_package_prefix
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, RegisterEventHandler, Shutdown
from launch.event_handlers import OnShutdown
from launch.logging import get_logger
from launch_ros.actions import Node

Arguments = Mapping[str, str]
# A launch argument's name, default and description.
Declaration = tuple[str, str, str]

KIND = "a kind from `regain list`, or external to start none"
ALLOW = "add allow_program:=true"

# Launch arguments that set one key of the scenario. Left empty, the scenario's value stands.
SHORTCUTS = {
    "estimator": ("estimator.kind", KIND),
    "smoother": ("smoother.kind", KIND),
    "controller": ("controller.kind", KIND),
    "mode": ("run.mode", "lockstep or real-time"),
    "speed": ("run.speed", "in lockstep, a multiple of real time; 0 is as fast as possible"),
    "seed": ("run.seed", "seed of the plant's noise"),
    "use_sim_time": ("use_sim_time", "in real time, follow /clock; in lockstep, publish it"),
}

COMMON: list[Declaration] = [
    *((name, "", description) for name, (_, description) in SHORTCUTS.items()),
    ("set", "", "any other changes, as 'NODE.KEY=VALUE NODE.KEY=VALUE'"),
    ("namespace", "", "namespace of the nodes and their topics"),
    ("record", "", "a new folder to record a bag in"),
    ("allow_program", "false", "whether a recording's scenario may start its simulator"),
]


def resolve(scenario: str, arguments: Arguments, to_fly: bool) -> str:
    """The whole scenario, checked as `regain sim` checks it, so that an error stops everything."""
    changes = [
        f"run.wait_for_recorder={'true' if arguments['record'] else 'false'}",
        *shlex.split(arguments["set"]),
        *(
            f"{key}={arguments[name]}"
            for name, (key, _) in SHORTCUTS.items()
            if arguments[name] not in ("", "external")
        ),
    ]
    regain = Path(get_package_prefix("regain"), "lib", "regain", "regain")
    command = [str(regain), "show", "--resolved", *(f"--set={change}" for change in changes)]
    if to_fly:
        command.append("--to-fly")
    if arguments["allow_program"].lower() == "true":
        command.append("--allow-program")
    result = subprocess.run(
        [*command, "--", scenario], capture_output=True, encoding="utf-8", check=False
    )
    if result.returncode != 0:
        raise RuntimeError(result.stderr.strip().replace("add --allow-program", ALLOW))
    if result.stderr:
        get_logger("regain").warning(result.stderr.strip().replace("warning: ", ""))
    return result.stdout


def start(
    scenario: str,
    arguments: Arguments,
    others: Iterable[str],
    leaders: Mapping[str, Mapping[str, object]],
) -> list[Action]:
    """Starts nodes on `scenario`. `leaders` have parameters besides, and all stop when one does."""
    text = resolve(scenario, arguments, to_fly="plant" in leaders)
    with tempfile.NamedTemporaryFile(
        "w", encoding="utf-8", prefix="regain-", suffix=".yaml", delete=False
    ) as file:
        file.write(text)
    if arguments["record"]:
        leaders = {"recorder": {"folder": str(Path(arguments["record"]).absolute())}, **leaders}
    nodes = [
        Node(
            package="regain",
            executable=name,
            namespace=arguments["namespace"] or None,
            parameters=[file.name, *([dict(leaders[name])] if leaders.get(name) else [])],
            output="screen",
            on_exit=Shutdown(reason=f"the {name} has ended") if name in leaders else None,
        )
        for name in (*others, *leaders)
        if arguments.get(name) != "external"
    ]
    tidy = OnShutdown(on_shutdown=lambda *_: Path(file.name).unlink(missing_ok=True))
    return [RegisterEventHandler(tidy), *nodes]


def describe(
    own: Iterable[Declaration], actions: Callable[[Arguments], list[Action]]
) -> LaunchDescription:
    """A launch file with its `own` arguments and the common ones."""

    def act(context: LaunchContext) -> list[Action]:
        return actions(context.launch_configurations)

    declared = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, default, description in (*own, *COMMON)
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=act)])
