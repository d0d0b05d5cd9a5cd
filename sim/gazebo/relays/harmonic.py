"""Flies glider.sdf in Gazebo Harmonic, and takes the place of ros_gz_bridge.

Usage: harmonic.py PREFIX [ROS ARGUMENT]...
PREFIX is the folder in which scripts/gazebo has installed Harmonic and built transport.cc.
Like the bridge, this holds nothing up. It carries the IMU and the surfaces of bridge.yaml, and
makes /clock from the IMU's stamps.
"""

import contextlib
import subprocess
import sys
import threading
from pathlib import Path
from typing import IO

import rclpy
import yaml
from imu_line import to_imu
from rclpy.executors import ExternalShutdownException
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu
from std_msgs.msg import Float64

FILES = Path(__file__).parent.parent


def topics(kind: str, direction: str) -> dict[str, str]:
    """From Gazebo's name to ROS's."""
    return {
        entry["gz_topic_name"]: entry["ros_topic_name"]
        for entry in yaml.safe_load((FILES / "bridge.yaml").read_text())
        if (entry["gz_type_name"], entry["direction"]) == (kind, direction)
    }


def relay(readings: IO[str], imu_topic: str, targets: IO[str], surfaces: dict[str, str]) -> None:
    node = rclpy.create_node("relay")
    imus = node.create_publisher(Imu, imu_topic, 10)
    clock = node.create_publisher(Clock, "/clock", 10)
    for theirs, ours in surfaces.items():
        node.create_subscription(
            Float64, ours, lambda m, topic=theirs: print(topic, m.data, file=targets), 10
        )

    def publish() -> None:
        # Publishing fails once ROS has shut down.
        with contextlib.suppress(RuntimeError):
            for imu in map(to_imu, readings):
                imus.publish(imu)
                clock.publish(Clock(clock=imu.header.stamp))

    threading.Thread(target=publish, daemon=True).start()
    rclpy.spin(node)


def main() -> None:
    programs = Path(sys.argv[1], "bin")
    [(their_imu, our_imu)] = topics("gz.msgs.IMU", "GZ_TO_ROS").items()
    surfaces = topics("gz.msgs.Double", "ROS_TO_GZ")
    # They end when this does, and must not load ROS's libraries.
    child = ["setpriv", "--pdeathsig=KILL", "env", "-i", f"HOME={programs.parent}"]
    child += [f"PATH={programs}", "GZ_IP=127.0.0.1"]
    subprocess.Popen([*child, "gz", "sim", "-r", "-s", FILES / "glider.sdf"])
    transport = subprocess.Popen(
        [*child, "transport", their_imu, *surfaces],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        bufsize=1,
    )
    assert transport.stdin and transport.stdout
    rclpy.init()
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        relay(transport.stdout, our_imu, transport.stdin, surfaces)


if __name__ == "__main__":
    main()
