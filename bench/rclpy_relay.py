"""One hop of the loop in rclpy. It answers each sample with a ready-made message of the real size.

python3 rclpy_relay.py reference|estimator|smoother|controller
"""

import contextlib
import sys
from functools import partial

import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.qos import QoSProfile, ReliabilityPolicy
from regain_msgs.msg import Command, Estimate, Measurement, Reference

NAMES = ["a.alpha.alpha", "a.q.alpha", "a.q.q"]
ESTIMATE = Estimate(
    gain=[1.0],
    gain_sigma=[0.1],
    state=[0.0] * 2,
    parameter_names=NAMES + [f"change.{name}" for name in NAMES],
    parameters=[0.0] * 6,
    parameter_sigmas=[0.0] * 6,
)
MESSAGES = {
    "measurement": Measurement(),
    "reference": Reference(value=[0.0], raw=[0.0]),
    "estimate": ESTIMATE,
    "smoothed": ESTIMATE,
    "command": Command(value=[0.0], gain=[1.0], target=[0.0], proposed_gain=[1.0]),
}
HOPS = {
    "reference": (["measurement"], "reference"),
    "estimator": (["measurement"], "estimate"),
    "smoother": (["estimate"], "smoothed"),
    "controller": (["reference", "measurement", "smoothed"], "command"),
}


def main(role: str) -> None:
    rclpy.init()
    node, (inputs, output) = rclpy.create_node(role), HOPS[role]
    answer, newest = MESSAGES[output], dict[str, int]()
    publisher = node.create_publisher(type(answer), output, 100)

    def hear(topic: str, message: Measurement | Reference | Estimate) -> None:
        newest[topic] = message.sample
        if all(newest.get(name) == message.sample for name in inputs):
            answer.sample = message.sample
            publisher.publish(answer)
            newest.clear()

    qos = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
    for topic in inputs:
        node.create_subscription(type(MESSAGES[topic]), topic, partial(hear, topic), qos)
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)


if __name__ == "__main__":
    main(sys.argv[1])
