"""Flies the loop in Gazebo Harmonic: on the glider, or with an `airframe`, on the plane.

ros2 launch regain gazebo.launch.py
ros2 param set /plant fault.gain 0.3
ros2 launch regain gazebo.launch.py scenario:=gazebo-mission
"""

import json
import shlex
import sys
from pathlib import Path

from ament_index_python.packages import get_package_prefix, get_package_share_path
from launch import Action, LaunchDescription
from launch.actions import GroupAction, IncludeLaunchDescription, ResetLaunchConfigurations
from launch_ros.actions import Node

sys.path.append(str(Path(__file__).parent))
from regain_launch import Launch, describe
from regain_parameters import Change
from regain_scenario import has_airframe


def fly(launch: Launch) -> list[Action]:
    adapter = Path(get_package_prefix("regain"), "lib", "regain", "gazebo_adapter.py")
    # The plant starts the adapter, so launch gives it neither the namespace nor the remappings.
    rules = [("__ns", launch.namespace or "/")]
    rules += launch.context.launch_configurations.get("ros_remaps", [])
    words = [word for old, new in rules for word in ("-r", f"{old}:={new}")]
    command = Change("plant.simulator.command", json.dumps([str(adapter), "--ros-args", *words]))
    changes = [command, *launch.changes()]
    scenario = launch.resolve(launch["scenario"], changes, to_fly=True)
    others = ("reference", "estimator", "smoother", "controller")
    if launch["gazebo"] == "external":
        return launch.start(scenario, changes, others, {"plant": {}})

    files = get_package_share_path("regain") / "gazebo"
    world = shlex.quote(str(files / ("plane.sdf" if has_airframe(scenario) else "glider.sdf")))
    gazebo = IncludeLaunchDescription(
        str(get_package_share_path("ros_gz_sim") / "launch" / "gz_sim.launch.py"),
        launch_arguments=[
            ("gz_args", f"-r {world}" if launch.flag("gui") else f"-r -s {world}"),
            ("on_exit_shutdown", "true" if launch.is_top else "false"),
        ],
    )
    bridge = Node(
        package="ros_gz_bridge",
        executable="parameter_bridge",
        namespace=launch["namespace"] or None,
        parameters=[{"config_file": str(files / "bridge.yaml")}],
        output="screen",
    )

    def is_ours(process: Action) -> bool:
        """Gazebo's own launch file makes its process, which is known here only by its world."""
        return process is bridge or world in " ".join(process.process_details["cmd"])

    nodes = launch.start(scenario, changes, others, {"plant": {}}, is_ours)
    return [*nodes, GroupAction([ResetLaunchConfigurations(), gazebo]), bridge]


def generate_launch_description() -> LaunchDescription:
    own = [
        ("scenario", "gazebo", "gazebo for the glider, gazebo-mission for the plane, or a file"),
        ("gui", "true", "whether to show Gazebo's window"),
        ("gazebo", "harmonic", "or external, if Gazebo and its bridge are running already"),
    ]
    return describe(own, fly)
