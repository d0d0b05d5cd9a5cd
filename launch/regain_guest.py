"""Where a launch file of Regain's stands: at the top, or included in someone else's.

ROS 2's launch keeps every file's arguments in one table, and an include writes its own into that
table before the included file runs. Nothing there tells an argument that was passed from one that
the including file merely has. Only the include itself knows, and it is what loads the file, so it
is found among the callers.
"""

import inspect
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from launch import LaunchContext, LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions


@dataclass(frozen=True)
class Inclusion:
    """The include that loads a file, and the table as it was before."""

    action: IncludeLaunchDescription
    before: Mapping[str, str]

    @staticmethod
    def find() -> "Inclusion | None":
        """Call this while the file is loaded. `ros2 launch` includes the top file too."""
        frame = inspect.currentframe()
        while frame := frame and frame.f_back:
            action, context = frame.f_locals.get("self"), frame.f_locals.get("context")
            if isinstance(action, IncludeLaunchDescription) and isinstance(context, LaunchContext):
                return Inclusion(action, dict(context.launch_configurations))
        return None

    def loaded(self, description: LaunchDescription, context: LaunchContext) -> bool:
        """False if another file has imported this one, and built `description` into its own."""
        source = self.action.launch_description_source
        return source.get_launch_description(context) is description

    def is_top(self, context: LaunchContext) -> bool:
        """Whether the include is all that the launch was started with."""
        started_with = getattr(context.locals.event, "launch_description", None)
        return started_with is not None and list(started_with.entities) == [self.action]

    def take(self, names: Iterable[str], context: LaunchContext) -> dict[str, str]:
        """The arguments among `names` that were passed. The table gets its own values back."""
        table, passed = context.launch_configurations, {}
        for name, _ in self.action.launch_arguments:
            name = perform_substitutions(context, normalize_to_list_of_substitutions(name))
            if name in names:
                passed[name] = table[name]
        for name in passed:
            del table[name]
        table.update({name: self.before[name] for name in passed if name in self.before})
        return passed


def namespace(context: LaunchContext, own: str) -> str:
    """The nodes' whole namespace: `own`, within any that was pushed. The root is empty."""
    pushed = "" if own.startswith("/") else context.launch_configurations.get("ros_namespace", "")
    return "".join(f"/{part}" for part in f"{pushed}/{own}".split("/") if part)


def uses_sim_time(context: LaunchContext) -> bool:
    """Whether the including file has said that its whole stack is on `/clock`."""
    # SetUseSimTime sets a parameter of launch's own node, which exists only if that was needed.
    adapter = context.get_locals_as_dict().get("ros_adapter")
    if adapter and adapter.ros_node.get_parameter("use_sim_time").value:
        return True
    return context.launch_configurations.get("use_sim_time", "").lower() in ("true", "1")
