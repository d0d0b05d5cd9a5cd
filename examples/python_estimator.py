#!/usr/bin/env python3
"""An estimator of your own: answer each measurement with an estimate of the same sample number.

This one fits the loop gain K of a single surface to the tracked output's equation,
    change of rate = (A x + K B surface) dt,
by least squares with forgetting. It needs every state and the surface to be measured.

    ros2 launch regain sim.launch.py estimator:=external
    ros2 run regain python_estimator.py --ros-args --params-file f16.yaml
"""

import contextlib
import math

import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from regain_msgs.msg import Estimate, Measurement

FORGETTING = 0.85  # the share of its evidence that the fit keeps each sample
MAX_SIGMA = 0.15  # above this, the surface has moved too little to tell


class Estimator(Node):
    def __init__(self) -> None:
        super().__init__("estimator", automatically_declare_parameters_from_overrides=True)
        self.states: list[str] = self.get_parameter("aircraft.states").value
        count = len(self.states)
        self.row = self.states.index(self.get_parameter("aircraft.tracked").value[0])
        self.a: list[float] = self.get_parameter("aircraft.a").value[self.row * count :][:count]
        self.b: float = self.get_parameter("aircraft.b").value[self.row]
        self.dt: float = 1.0 / self.get_parameter("run.rate").value
        self.noise: float = math.sqrt(2.0) * self.get_parameter("sensors.noise").value[self.row]

        self.previous: Measurement | None = None
        self.information = 1e-12
        self.correlation = 0.0
        self.estimate = Estimate()
        self.publisher = self.create_publisher(Estimate, "estimate", 10)
        self.create_subscription(Measurement, "measurement", self.answer, 10)

    def answer(self, now: Measurement) -> None:
        # A repeated sample means that the plant is still waiting: give the same answer again.
        if self.previous is None or now.sample != self.previous.sample:
            if self.previous is not None and now.sample == self.previous.sample + 1:
                self.learn(self.previous, now)
            sigma = self.noise / math.sqrt(self.information)
            self.estimate = Estimate(
                header=now.header,
                sample=now.sample,
                valid=sigma < MAX_SIGMA,
                reason="" if sigma < MAX_SIGMA else "not enough excitation",
                gain=[self.correlation / self.information],
                gain_sigma=[sigma],
            )
            self.previous = now
        self.publisher.publish(self.estimate)

    def learn(self, before: Measurement, now: Measurement) -> None:
        old, new = ([m.values[m.names.index(name)] for name in self.states] for m in (before, now))
        free = sum(a * (x0 + x1) / 2 for a, x0, x1 in zip(self.a, old, new, strict=True))
        unexplained = new[self.row] - old[self.row] - free * self.dt
        healthy = self.b * (before.surface[0] + now.surface[0]) / 2 * self.dt
        self.information = FORGETTING * self.information + healthy * healthy + 1e-18
        self.correlation = FORGETTING * self.correlation + healthy * unexplained


def main() -> None:
    rclpy.init()
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(Estimator())


if __name__ == "__main__":
    main()
