"""Flies the loop on the glider in Gazebo Harmonic.

ros2 launch regain gazebo.launch.py
ros2 param set /plant fault.gain 0.3
"""

import json
import shlex
import sys
from pathlib import Path

from ament_index_python.packages import get_package_prefix, get_package_share_path
from launch import Action, LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch_ros.actions import Node

sys.path.append(str(Path(__file__).parent))
from regain_launch import Arguments, describe, start


def harmonic(arguments: Arguments) -> list[Action]:
    files = get_package_share_path("regain") / "gazebo"
    options = "-r" if arguments["gui"] == "true" else "-r -s"
    gazebo = IncludeLaunchDescription(
        str(get_package_share_path("ros_gz_sim") / "launch" / "gz_sim.launch.py"),
        launch_arguments=[
            ("gz_args", f"{options} {shlex.quote(str(files / 'glider.sdf'))}"),
            ("on_exit_shutdown", "true"),
        ],
    )
    bridge = Node(
        package="ros_gz_bridge",
        executable="parameter_bridge",
        namespace=arguments["namespace"] or None,
        parameters=[{"config_file": str(files / "bridge.yaml")}],
        output="screen",
    )
    return [gazebo, bridge]


def fly(arguments: Arguments) -> list[Action]:
    adapter = Path(get_package_prefix("regain"), "lib", "regain", "gazebo_adapter.py")
    command = [str(adapter), "--ros-args", "-r", f"__ns:=/{arguments['namespace'].strip('/')}"]
    change = shlex.quote(f"plant.simulator.command={json.dumps(command)}")
    gazebo = [] if arguments["gazebo"] == "external" else harmonic(arguments)
    arguments = {**arguments, "set": f"{change} {arguments['set']}"}
    others = ("reference", "estimator", "smoother", "controller")
    return [*start(arguments["scenario"], arguments, others, {"plant": {}}), *gazebo]


def generate_launch_description() -> LaunchDescription:
    own = [
        ("scenario", "gazebo", "a scenario for the glider"),
        ("gui", "true", "whether to show Gazebo's window"),
        ("gazebo", "harmonic", "or external, if Gazebo and its bridge are running already"),
    ]
    return describe(own, fly)
