#!/usr/bin/env python3
"""A ROS 2 node that makes Gazebo's topics look like a simulator to Regain's plant, which starts it.

It speaks the lockstep protocol of docs/simulators.md. A scenario with an `airframe` flies the plane
of gazebo_aircraft.py, and any other the glider.
"""

import math
import os
import select
import sys
from collections.abc import Iterator
from functools import partial
from typing import Any

import rclpy
from gazebo_aircraft import Glider, Line, Messages, Plane, Refusal, seconds
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import Float64


class Gazebo:
    def __init__(self, aircraft: Glider | Plane, dt: float) -> None:
        self.node, self.dt = rclpy.create_node("gazebo_adapter"), dt
        self.inputs = {
            name: self.node.create_publisher(Float64, name, 10) for name in aircraft.SENDS
        }
        self.heard: dict[str, Any] = dict.fromkeys(aircraft.HEARS)
        self.newest: Messages | None = None
        for topic, kind in aircraft.HEARS.items():
            hear = partial(self.hear, topic)
            self.node.create_subscription(kind, topic, hear, qos_profile_sensor_data)
        self.hang_up = select.poll()
        self.hang_up.register(sys.stdin, select.POLLHUP)

    def hear(self, topic: str, message: object) -> None:
        self.heard[topic] = message
        if all(self.heard.values()):
            stamps = [seconds(each) for each in self.heard.values()]
            if max(stamps) - min(stamps) < self.dt / 2:
                self.newest = dict(self.heard)

    def send(self, targets: Line) -> None:
        for name, target in targets.items():
            self.inputs[name].publish(Float64(data=target))

    def reading_after(self, last: Messages | None) -> Messages:
        """Waits for one with another stamp. The plant decides how long is too long."""
        while not (
            self.newest
            and (last is None or time_of(self.newest) != time_of(last))
            and all(publisher.get_subscription_count() for publisher in self.inputs.values())
        ):
            if self.hang_up.poll(0):
                raise EOFError
            rclpy.spin_once(self.node, timeout_sec=0.1)
        return self.newest


def time_of(reading: Messages) -> float:
    return seconds(reading["imu"])


def parse(line: str) -> Line:
    pairs = (word.split("=") for word in line.split()[1:])
    return {name: float(value) for name, value in pairs if name != "model"}


def answers(lines: Iterator[Line]) -> Iterator[Line]:
    if (start := next(lines, None)) is None:
        return
    dt, aircraft = start["dt"], Plane(start) if "wind_north" in start else Glider()
    gazebo = Gazebo(aircraft, dt)
    reading, origin, used = gazebo.reading_after(None), None, True
    aircraft.begin(reading)
    yield {"time": 0.0, **aircraft.sensed(reading), **aircraft.asked(reading)}
    for sample, line in enumerate(lines, 1):
        gazebo.send(aircraft.targets(line, reading))
        if used:
            reading = gazebo.reading_after(reading)
        if origin is None:
            # Gazebo may have run on while the other nodes started, so the flight counts from here.
            origin = time_of(reading) - dt
            aircraft.begin(reading)
        time, sensed = time_of(reading) - origin, aircraft.sensed(reading)
        # Where it does not wait for the loop and has got ahead, the samples between are lost.
        if not (used := time < (sample + 0.5) * dt):
            time, sensed = sample * dt, dict.fromkeys(sensed, math.nan)
        yield {"time": time, **sensed, **aircraft.asked(reading)}


def main() -> None:
    # Standard output belongs to the protocol, whatever ROS would print there.
    regain = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)
    rclpy.init()
    try:
        for answer in answers(map(parse, sys.stdin)):
            print(*(f"{name}={value!r}" for name, value in answer.items()), file=regain)
    except Refusal as refusal:
        print("error", refusal, file=regain)
    except (EOFError, BrokenPipeError):
        pass
    rclpy.try_shutdown()


if __name__ == "__main__":
    main()
