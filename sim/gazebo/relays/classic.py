"""Flies glider.sdf in Gazebo Classic 11, and takes the place of ros_gz_bridge.

Usage: classic.py ROOT [ROS ARGUMENT]...
ROOT is the folder in which scripts/gazebo has installed Classic and the lockstep plugin.
"""

import socket
import subprocess
import sys
import tempfile
import xml.etree.ElementTree as xml
from pathlib import Path

import rclpy
from lines import to_imu
from rclpy.executors import ExternalShutdownException
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu
from std_msgs.msg import Float64

SURFACES = ("elevator", "aileron")


def classic_world(descriptor: int) -> bytes:
    """Harmonic's world with Classic's plugins. The aircraft and its aerodynamics are unchanged."""
    root = xml.parse(Path(__file__).parent.parent / "glider.sdf").getroot()
    wind = root.findtext("world/wind/linear_velocity", "")
    rate = root.findtext(".//sensor/update_rate", "")
    for parent in list(root.iter()):
        for i, child in enumerate(list(parent)):
            if child.get("filename") == "gz-sim-lift-drag-system":
                child.attrib.update(filename="libLiftDragPlugin.so", name=f"surface{i}")
            elif child.tag in ("plugin", "wind", "sensor"):
                parent.remove(child)
        if parent.tag == "physics":
            xml.SubElement(parent, "real_time_update_rate").text = "0"
        if parent.tag == "model":
            plugin = xml.SubElement(parent, "plugin", filename="/liblockstep.so", name="lockstep")
            velocity = " ".join(str(-float(part)) for part in wind.split())
            for tag, text in [("velocity", velocity), ("rate", rate), ("socket", str(descriptor))]:
                xml.SubElement(plugin, tag).text = text
    return bytes(xml.tostring(root))


def relay(plugin: socket.socket) -> None:
    node = rclpy.create_node("relay")
    imus, clock = node.create_publisher(Imu, "imu", 10), node.create_publisher(Clock, "/clock", 10)
    heard: dict[str, float] = {}
    for name in SURFACES:
        node.create_subscription(Float64, name, lambda m, n=name: heard.update({n: m.data}), 10)
    for line in plugin.makefile():
        imu = to_imu(line)
        clock.publish(Clock(clock=imu.header.stamp))
        imus.publish(imu)
        # The adapter may be yet to start, or may have missed it.
        again = node.create_timer(0.2, lambda imu=imu: imus.publish(imu))
        while len(heard) < len(SURFACES):
            rclpy.spin_once(node)
        node.destroy_timer(again)
        plugin.sendall(" ".join(heard.pop(name).hex() for name in SURFACES).encode() + b"\n")
    sys.exit("relay: Gazebo has ended")


def main() -> None:
    root, (ours, theirs) = Path(sys.argv[1]), socket.socketpair()
    rclpy.init()
    with tempfile.NamedTemporaryFile(dir=root / "tmp", suffix=".world") as world:
        world.write(classic_world(theirs.fileno()))
        world.flush()
        jail = ["unshare", f"--root={root}", "--pid", "--kill-child", "--mount-proc"]
        environment = ["env", "-i", "HOME=/root", "GAZEBO_IP=127.0.0.1"]
        environment += ["GAZEBO_MASTER_URI=http://127.0.0.1:11345", "GAZEBO_MODEL_DATABASE_URI="]
        command = [*jail, *environment, "/usr/bin/gzserver", f"/tmp/{Path(world.name).name}"]
        with theirs:
            server = subprocess.Popen(command, pass_fds=[theirs.fileno()])
        try:
            relay(ours)
        except (KeyboardInterrupt, ExternalShutdownException):
            pass
        finally:
            server.kill()
            server.wait()


if __name__ == "__main__":
    main()
