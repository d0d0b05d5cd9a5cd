#!/usr/bin/env python3
"""A ROS 2 node that makes Gazebo's topics look like a simulator to Regain's plant, which starts it.

It hears `imu` and publishes `elevator` and `aileron`, and speaks the lockstep protocol of
docs/simulators.md. Regain has the elevator. This holds the wings level, and asks Regain for the
gentle pitch rate that holds the first attitude.
"""

import math
import os
import select
import sys
from collections.abc import Iterator
from typing import NamedTuple

import rclpy
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import Imu
from std_msgs.msg import Float64

# The attitude is regained in this time, s.
ATTITUDE_TIME = 2.0
# Aileron for each radian of bank, and for each rad/s of roll.
BANK_GAIN, ROLL_DAMPING = 0.3, 0.03


class Reading(NamedTuple):
    """In aerospace axes: forward, right, down."""

    time: float
    p: float
    q: float
    az: float
    roll: float
    pitch: float


def to_aerospace(imu: Imu) -> Reading:
    """ROS's axes are forward, left, up, so all that is about or along y or z changes sign."""
    w, x, y, z = imu.orientation.w, imu.orientation.x, imu.orientation.y, imu.orientation.z
    return Reading(
        time=imu.header.stamp.sec + imu.header.stamp.nanosec / 1e9,
        p=imu.angular_velocity.x,
        q=-imu.angular_velocity.y,
        az=-imu.linear_acceleration.z,
        roll=math.atan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y)),
        pitch=-math.asin(max(-1.0, min(1.0, 2 * (w * y - z * x)))),
    )


class Gazebo:
    def __init__(self) -> None:
        self.node = rclpy.create_node("gazebo_adapter")
        self.elevator = self.node.create_publisher(Float64, "elevator", 10)
        self.aileron = self.node.create_publisher(Float64, "aileron", 10)
        self.node.create_subscription(Imu, "imu", self.hear, qos_profile_sensor_data)
        self.newest: Reading | None = None
        self.hang_up = select.poll()
        self.hang_up.register(sys.stdin, select.POLLHUP)

    def hear(self, imu: Imu) -> None:
        self.newest = to_aerospace(imu)

    def reading_after(self, last: Reading | None) -> Reading:
        """Waits for one with another stamp. The plant decides how long is too long."""
        while not (
            self.newest
            and (last is None or self.newest.time != last.time)
            and self.elevator.get_subscription_count()
            and self.aileron.get_subscription_count()
        ):
            if self.hang_up.poll(0):
                raise EOFError
            rclpy.spin_once(self.node, timeout_sec=0.1)
        return self.newest


def answers(gazebo: Gazebo) -> Iterator[dict[str, float]]:
    lines = (dict(word.split("=") for word in line.split()[1:]) for line in sys.stdin)
    if (start := next(lines, None)) is None:
        return
    dt, first = float(start["dt"]), gazebo.reading_after(None)

    def answer(time: float, reading: Reading) -> dict[str, float]:
        demand = (first.pitch - reading.pitch) / ATTITUDE_TIME
        return {"time": time, "q": reading.q, "az": reading.az, "demand.q": demand}

    yield answer(0.0, first)
    reading, origin, used = first, None, True
    for sample, line in enumerate(lines, 1):
        # Gazebo's lift cannot be changed as it runs, so a loss is a smaller deflection.
        elevator = float(line["elevator.gain"]) * float(line["elevator"])
        aileron = -BANK_GAIN * reading.roll - ROLL_DAMPING * reading.p
        gazebo.elevator.publish(Float64(data=elevator))
        gazebo.aileron.publish(Float64(data=aileron))
        if used:
            reading = gazebo.reading_after(reading)
        # Gazebo may have run on while the other nodes started, so time counts from here.
        origin = reading.time - dt if origin is None else origin
        # Where it does not wait for the loop and has got ahead, the samples between are lost.
        used = reading.time - origin < (sample + 0.5) * dt
        lost = reading._replace(q=math.nan, az=math.nan)
        yield answer(reading.time - origin, reading) if used else answer(sample * dt, lost)


def main() -> None:
    # Standard output belongs to the protocol, whatever ROS would print there.
    regain = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)
    rclpy.init()
    try:
        for answer in answers(Gazebo()):
            print(*(f"{name}={value!r}" for name, value in answer.items()), file=regain)
    except KeyError:
        print("error the glider's one input is called elevator", file=regain)
    except (EOFError, BrokenPipeError):
        pass
    rclpy.try_shutdown()


if __name__ == "__main__":
    main()
