"""The link between a stand-in and ROS: it delays both ways, and keeps a bag of what comes down."""

from collections import deque
from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from builtin_interfaces.msg import Time
from rclpy.serialization import serialize_message
from rosbags import rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

# ms. Both stacks give their stamps in ROS's time, so the autopilot's start is far from 0.
BOOT = 1_750_000_000_000


def stamp(ms):
    return Time(sec=(BOOT + ms) // 1000, nanosec=(BOOT + ms) % 1000 * 1_000_000)


def definition(kind):
    """A message's name, and the text of its installed file."""
    package = kind.__module__.split(".")[0]
    path = Path(get_package_share_directory(package), "msg", f"{kind.__name__}.msg")
    return f"{package}/msg/{kind.__name__}", path.read_text()


class Link:
    def __init__(self, node):
        self.node, self.publishers = node, {}
        # ms, now and each way.
        self.ms, self.delay, self.is_cut = 0, 10, False
        self.down, self.up, self.bag, self.silent = deque(), deque(), [], set()

    def offer(self, topic, kind, qos):
        self.publishers[topic] = self.node.create_publisher(kind, topic, qos)

    def accept(self, topic, kind, qos):
        def hear(message):
            if self.carries(topic):
                self.up.append((self.ms + self.delay, topic, message))

        self.node.create_subscription(kind, topic, hear, qos)

    def carries(self, topic):
        return not self.is_cut and topic not in self.silent

    def arrival(self):
        """The stamp of the moment when what is sent now will arrive."""
        return stamp(self.ms + self.delay)

    def send(self, topic, message):
        if self.carries(topic):
            self.down.append((self.ms + self.delay, topic, serialize_message(message)))

    def due(self, queue):
        while queue and queue[0][0] <= self.ms:
            yield queue.popleft()[1:]

    def is_due(self):
        return bool(self.down) and self.down[0][0] <= self.ms

    def received(self):
        return self.due(self.up)

    def deliver(self):
        for topic, data in self.due(self.down):
            self.publishers[topic].publish(data)
            self.bag.append((self.ms, topic, data))

    def write_bag(self, folder):
        """What `ros2 bag record` has of the stack's own topics, without MAVROS's raw link."""
        store, connections = get_typestore(Stores.ROS2_JAZZY), {}
        with rosbag2.Writer(folder, version=9, storage_plugin=rosbag2.StoragePlugin.MCAP) as bag:
            for topic, publisher in self.publishers.items():
                name, text = definition(publisher.msg_type)
                if name not in store.types:
                    store.register(get_types_from_msg(text, name))
                if not topic.endswith("mavlink_source"):
                    where = publisher.topic_name
                    connections[topic] = bag.add_connection(where, name, typestore=store)
            for ms, topic, data in self.bag:
                if topic in connections:
                    bag.write(connections[topic], (BOOT + ms) * 1_000_000, data)
        return folder
