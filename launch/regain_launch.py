"""What Regain's launch files share: their common arguments, and starting and ending the nodes."""

import json
import shlex
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import regain_guest
import regain_parameters
import regain_scenario
import yaml
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    EmitEvent,
    GroupAction,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
    UnsetLaunchConfiguration,
)
from launch.event_handlers import OnShutdown
from launch.events.process import ProcessExited, ShutdownProcess
from launch.logging import get_logger
from launch_ros.actions import Node
from regain_parameters import Change

# A launch argument's name, default and description.
Declaration = tuple[str, str, str]
# The nodes that the others cannot do without, each with parameters of its own.
Leaders = Mapping[str, Mapping[str, object]]

KIND = "a kind from `regain list`, or external to start none"
LEVELS = ("debug", "info", "warn", "error", "fatal")
# The nodes that can share a process.
TOGETHER = ("reference", "estimator", "smoother", "controller")
# A new start of one of these would be another flight, or another recording.
ONCE = ("plant", "player", "recorder")
# The exit status for bad parameters, which a new start does not mend.
BAD_INPUT = 2
RESPAWN_SECONDS = 1.0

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
    ("params_file", "", "a ROS 2 parameter file to lay over the scenario"),
    ("namespace", "", "namespace of the nodes and their topics"),
    ("record", "", "a new folder to record a bag in"),
    ("allow_program", "false", "whether a recording's scenario may start its simulator"),
    ("one_process", "false", "whether the nodes from reference to controller share a process"),
    ("respawn", "false", "whether a node that dies is started again"),
    ("log_level", "", f"of the nodes: {', '.join(LEVELS)}"),
]


def parse_changes(words: str) -> list[Change]:
    """The changes in 'NODE.KEY=VALUE NODE.KEY=VALUE'."""
    try:
        parts = [word.partition("=") for word in shlex.split(words)]
    except ValueError as error:
        raise RuntimeError(f"set is {words!r}: {error}") from None
    if bad := [key for key, equals, _ in parts if not equals]:
        raise RuntimeError(f"set has {bad[0]!r}; write it as NODE.KEY=VALUE")
    return [Change(key.strip().rstrip(":"), value) for key, _, value in parts]


def parse_value(text: str, origin: str) -> object:
    try:
        return yaml.safe_load(text)
    except yaml.YAMLError as error:
        raise RuntimeError(f"{origin}: {text} is not YAML: {error}") from None


@dataclass(frozen=True)
class Launch:
    """One run of a launch file. `launch[NAME]` is an argument."""

    arguments: Mapping[str, str]
    context: LaunchContext
    is_top: bool

    def __getitem__(self, name: str) -> str:
        return self.arguments[name]

    def flag(self, name: str) -> bool:
        if (word := self[name].lower()) not in ("true", "1", "false", "0", ""):
            raise RuntimeError(f"{name} is {self[name]!r}; choose true or false")
        return word in ("true", "1")

    @property
    def namespace(self) -> str:
        return regain_guest.namespace(self.context, self["namespace"])

    def changes(self, own: Iterable[Change] = ()) -> list[Change]:
        """What the user lays over the scenario, weakest first. `own` are the file's shortcuts."""
        changes = []
        if regain_guest.uses_sim_time(self.context):
            changes.append(Change("use_sim_time", "true"))
        # SetParameter leaves a pair here, and SetParametersFromFile a path.
        for given in self.context.launch_configurations.get("global_params", ()):
            if not isinstance(given, tuple):
                changes += regain_parameters.read(str(given), self.namespace)[0]
            elif regain_parameters.SHARED.fullmatch(given[0]):
                changes.append(Change(given[0], json.dumps(given[1]), "SetParameter"))
        if file := self["params_file"]:
            taken, left = regain_parameters.read(file, self.namespace)
            changes += taken
            if left:
                get_logger("regain").info(f"{file}: left to other nodes: {', '.join(left)}")
        shortcuts = [Change(key, self[name]) for name, (key, _) in SHORTCUTS.items()]
        shortcuts = [change for change in shortcuts if change.value not in ("", "external")]
        return [*changes, *own, *parse_changes(self["set"]), *shortcuts]

    def resolve(self, scenario: str, changes: Sequence[Change], to_fly: bool) -> str:
        waits = Change("run.wait_for_recorder", "true" if self["record"] else "false")
        options = {"--to-fly": to_fly, "--allow-program": self.flag("allow_program")}
        return regain_scenario.resolve(scenario, [waits, *changes], *filter(options.get, options))

    def start(
        self,
        scenario: str,
        changes: Sequence[Change],
        others: Sequence[str],
        leaders: Leaders,
        is_also_ours: Callable[[Action], bool] = lambda _: False,
    ) -> list[Action]:
        """Starts nodes on the text `scenario`. All of them stop when one of `leaders` does."""
        if self["record"]:
            leaders = {"recorder": {"folder": str(Path(self["record"]).absolute())}, **leaders}
        others = [name for name in others if self.arguments.get(name) != "external"]
        chain = [name for name in TOGETHER if name in others and self.flag("one_process")]
        chain = chain if len(chain) > 1 else []
        programs = [name for name in others if name not in chain] + ["together"] * bool(chain)
        own = {name: self.parameters_of(name, changes) | {**leaders[name]} for name in leaders}
        respawn, logging = self.flag("respawn"), self.log_arguments()
        with tempfile.NamedTemporaryFile(
            "w", encoding="utf-8", prefix="regain-", suffix=".yaml", delete=False
        ) as file:
            file.write(scenario)

        def ended(event: ProcessExited, _: LaunchContext) -> Action | None:
            name = nodes[event.action]
            if respawn and name not in ONCE and event.returncode != BAD_INPUT:
                return None
            if name not in leaders:
                # This calls off its respawning.
                return end(lambda action: action is event.action)
            if self.is_top:
                return Shutdown(reason=f"the {name} has ended")
            return end(lambda action: action in nodes or is_also_ours(action))

        nodes: dict[Action, str] = {
            Node(
                package="regain",
                executable=name,
                arguments=chain if name == "together" else None,
                namespace=self["namespace"] or None,
                parameters=[file.name, *([own[name]] if own.get(name) else [])],
                ros_arguments=logging or None,
                output="screen",
                respawn=respawn and name not in ONCE,
                respawn_delay=RESPAWN_SECONDS,
                on_exit=ended,
            ): name
            for name in (*programs, *leaders)
        }
        tidy = OnShutdown(on_shutdown=lambda *_: Path(file.name).unlink(missing_ok=True))
        # The scenario has those of the stack's parameters that are Regain's. A node refuses others.
        started = GroupAction([UnsetLaunchConfiguration("global_params"), *nodes])
        return [RegisterEventHandler(tidy), started]

    @staticmethod
    def parameters_of(node: str, changes: Iterable[Change]) -> dict[str, object]:
        """Those of a node that the scenario does not describe."""
        values = {
            change.key.removeprefix(f"{node}."): parse_value(change.value, change.origin or "set")
            for change in changes
            if change.node == node and node in regain_parameters.OUTSIDE
        }
        return {key: value for key, value in values.items() if value not in (None, [])}

    def log_arguments(self) -> list[str]:
        level = self["log_level"].lower()
        if level and level not in LEVELS:
            raise RuntimeError(f"log_level is {level!r}; choose one of {', '.join(LEVELS)}")
        # rcl would report every wait and every message.
        quiet = ["rcl:=info", "rmw_fastrtps_cpp:=info"] if level == "debug" else []
        return [word for rule in (level, *quiet) if rule for word in ("--log-level", rule)]


def end(is_to_end: Callable[[Action], bool]) -> Action:
    return EmitEvent(event=ShutdownProcess(process_matcher=is_to_end))


def describe(
    own: Iterable[Declaration], actions: Callable[[Launch], list[Action]]
) -> LaunchDescription:
    """A launch file with its `own` arguments and the common ones."""
    declarations = (*own, *COMMON)
    defaults = {name: default for name, default, _ in declarations}
    inclusion = regain_guest.Inclusion.find()

    def act(context: LaunchContext) -> list[Action]:
        if inclusion and inclusion.loaded(description, context):
            passed, is_top = inclusion.take(defaults, context), inclusion.is_top(context)
        else:
            table, is_top = context.launch_configurations, False
            passed = {name: table[name] for name in defaults if name in table}
        try:
            return actions(Launch(defaults | passed, context, is_top))
        except RuntimeError as error:
            if is_top:
                raise
            # An exception would end every node of the including file.
            get_logger("regain").error(f"Regain is not started: {error}")
            return []

    # These are for --show-args. Their defaults end with their group.
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=meaning)
        for name, default, meaning in declarations
    ]
    description = LaunchDescription([GroupAction(declared), OpaqueFunction(function=act)])
    return description
