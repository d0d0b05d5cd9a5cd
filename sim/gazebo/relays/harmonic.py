"""Flies an aircraft in Gazebo Harmonic, and takes the place of ros_gz_bridge.

Usage: harmonic.py PREFIX [glider | plane] [ROS ARGUMENT]...
PREFIX is the folder in which scripts/gazebo has installed Harmonic and built transport.cc.
Like the bridge, this holds nothing up. It carries that aircraft's topics of bridge.yaml, and makes
/clock from the IMU's stamps.
"""

import contextlib
import subprocess
import sys
import threading
from pathlib import Path
from typing import IO, NamedTuple

import rclpy
import yaml
from lines import to_imu, to_odometry
from nav_msgs.msg import Odometry
from rclpy.executors import ExternalShutdownException
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu
from std_msgs.msg import Float64

FILES = Path(__file__).parent.parent
SENSORS = {"gz.msgs.IMU": (Imu, to_imu), "gz.msgs.Odometry": (Odometry, to_odometry)}


class Topic(NamedTuple):
    """An entry of bridge.yaml."""

    ros_topic_name: str
    gz_topic_name: str
    ros_type_name: str
    gz_type_name: str
    direction: str


def relay(topics: list[Topic], readings: IO[str], targets: IO[str]) -> None:
    node = rclpy.create_node("relay")
    clock, sensors = node.create_publisher(Clock, "/clock", 10), {}
    for ours, theirs, _, gz_type, direction in topics:
        if direction == "GZ_TO_ROS":
            kind, read = SENSORS[gz_type]
            sensors[theirs] = node.create_publisher(kind, ours, 10), read
        else:
            node.create_subscription(
                Float64, ours, lambda m, topic=theirs: print(topic, m.data, file=targets), 10
            )

    def publish() -> None:
        # Publishing fails once ROS has shut down.
        with contextlib.suppress(RuntimeError):
            for topic, _, numbers in (line.partition(" ") for line in readings):
                publisher, read = sensors[topic]
                publisher.publish(message := read(numbers))
                if isinstance(message, Imu):
                    clock.publish(Clock(clock=message.header.stamp))

    threading.Thread(target=publish, daemon=True).start()
    rclpy.spin(node)


def main() -> None:
    programs, model = Path(sys.argv[1], "bin"), "plane" if sys.argv[2:3] == ["plane"] else "glider"
    topics = [Topic(**entry) for entry in yaml.safe_load((FILES / "bridge.yaml").read_text())]
    topics = [topic for topic in topics if topic.gz_topic_name.startswith(f"/{model}/")]
    # They end when this does, and must not load ROS's libraries.
    child = ["setpriv", "--pdeathsig=KILL", "env", "-i", f"HOME={programs.parent}"]
    child += [f"PATH={programs}", "GZ_IP=127.0.0.1"]
    subprocess.Popen([*child, "gz", "sim", "-r", "-s", FILES / f"{model}.sdf"])
    words = [word for topic in topics for word in (topic.gz_type_name, topic.gz_topic_name)]
    transport = subprocess.Popen(
        [*child, "transport", *words],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        bufsize=1,
    )
    assert transport.stdin and transport.stdout
    rclpy.init()
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        relay(topics, transport.stdout, transport.stdin)


if __name__ == "__main__":
    main()
