"""The aircraft that the adapter can fly: what each hears, is sent, and answers to Regain.

ROS's axes are forward, left, up in the body and east, north, up in the world. Regain's are forward,
right, down and north, east, down.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

from geometry_msgs.msg import Quaternion
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu

# A line of the lockstep protocol, either way.
Line = Mapping[str, float]
# One message of each topic that the aircraft hears, all of the same moment.
Messages = Mapping[str, Any]
Vector = list[float]


class Refusal(Exception):
    """The scenario asks for what this aircraft or Gazebo does not have."""


def inertial(imu: Imu) -> dict[str, float]:
    rate, force = imu.angular_velocity, imu.linear_acceleration
    return {"p": rate.x, "q": -rate.y, "r": -rate.z, "ax": force.x, "ay": -force.y, "az": -force.z}


def attitude(orientation: Quaternion) -> dict[str, float]:
    w, x, y, z = orientation.w, orientation.x, orientation.y, orientation.z
    return {
        "roll": math.atan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y)),
        "pitch": -math.asin(max(-1.0, min(1.0, 2 * (w * y - z * x)))),
        "yaw": math.atan2(1 - 2 * (y * y + z * z), 2 * (w * z + x * y)),
    }


def body_axes(orientation: Quaternion) -> list[Vector]:
    """Forward, right and down, each as north, east and up."""
    w, x, y, z = orientation.w, orientation.x, orientation.y, orientation.z
    return [
        [2 * (x * y + w * z), 1 - 2 * (y * y + z * z), 2 * (x * z - w * y)],
        [2 * (x * x + z * z) - 1, 2 * (w * z - x * y), -2 * (y * z + w * x)],
        [2 * (w * x - y * z), -2 * (x * z + w * y), 2 * (x * x + y * y) - 1],
    ]


def dot(first: Iterable[float], second: Iterable[float]) -> float:
    return sum(a * b for a, b in zip(first, second, strict=True))


def seconds(message: Imu | Odometry) -> float:
    return float(message.header.stamp.sec + message.header.stamp.nanosec / 1e9)


def acting(line: Line, name: str) -> float:
    """Gazebo's lift cannot be changed as it runs, so a loss is a smaller deflection."""
    if name not in line:
        given = ", ".join(key.removesuffix(".gain") for key in line if key.endswith(".gain"))
        raise Refusal(f"the aircraft in Gazebo needs an input called {name}; it was given {given}")
    return line[f"{name}.gain"] * line[name]


class Glider:
    """Regain has the elevator. This holds the wings level, and asks Regain for the gentle pitch
    rate that holds the first attitude.
    """

    HEARS: ClassVar = {"imu": Imu}
    SENDS = ("elevator", "aileron")
    # The attitude is regained in this time, s.
    ATTITUDE_TIME = 2.0
    # Aileron for each radian of bank, and for each rad/s of roll.
    BANK_GAIN, ROLL_DAMPING = 0.3, 0.03

    def __init__(self) -> None:
        self.pitch: float | None = None

    def begin(self, messages: Messages) -> None:
        if self.pitch is None:
            self.pitch = attitude(messages["imu"].orientation)["pitch"]

    def targets(self, line: Line, messages: Messages) -> Line:
        imu = messages["imu"]
        roll, p = attitude(imu.orientation)["roll"], inertial(imu)["p"]
        aileron = -self.BANK_GAIN * roll - self.ROLL_DAMPING * p
        return {"elevator": acting(line, "elevator"), "aileron": aileron}

    def sensed(self, messages: Messages) -> Line:
        values = inertial(messages["imu"])
        return {"q": values["q"], "az": values["az"]}

    def asked(self, messages: Messages) -> Line:
        assert self.pitch is not None
        error = self.pitch - attitude(messages["imu"].orientation)["pitch"]
        return {"demand.q": error / self.ATTITUDE_TIME}


class Plane:
    """Regain has every surface and the throttle, and this holds nothing.

    A steady wind is only a choice of frame. So whatever the air's velocity in Gazebo's world, the
    ground is taken to move under it such that the wind is the scenario's.
    """

    HEARS: ClassVar = {"imu": Imu, "odometry": Odometry}
    SENDS = ("left_aileron", "right_aileron", "elevator", "rudder", "throttle")

    def __init__(self, start: Line) -> None:
        self.start = start
        self.check(start)
        self.air = [start.get(f"air_{axis}", 0.0) for axis in ("north", "east", "up")]
        wind = start["wind_north"], start["wind_east"], 0.0
        # The velocity of Gazebo's world over the ground.
        self.drift = [ours - theirs for ours, theirs in zip(wind, self.air, strict=True)]
        self.origin = [0.0, 0.0, 0.0]

    def check(self, line: Line) -> None:
        if line["turbulence"]:
            raise Refusal("Gazebo has no turbulence; set plant.turbulence.intensity to 0")
        if any(line[key] != self.start[key] for key in ("wind_north", "wind_east")):
            raise Refusal("the wind cannot change in Gazebo; set it before the flight")

    def place(self, odometry: Odometry) -> Vector:
        point, time = odometry.pose.pose.position, seconds(odometry)
        return [x + v * time for x, v in zip((point.y, point.x, point.z), self.drift, strict=True)]

    def begin(self, messages: Messages) -> None:
        self.origin = self.place(messages["odometry"])

    def targets(self, line: Line, _: Messages) -> Line:
        self.check(line)
        return {name: acting(line, name) for name in self.SENDS}

    def sensed(self, messages: Messages) -> Line:
        odometry = messages["odometry"]
        orientation, own = odometry.pose.pose.orientation, odometry.twist.twist.linear
        axes = body_axes(orientation)
        in_world = [dot(parts, (own.x, -own.y, -own.z)) for parts in zip(*axes, strict=True)]
        over_ground = [v + drift for v, drift in zip(in_world, self.drift, strict=True)]
        north, east, up = (x - x0 for x, x0 in zip(self.place(odometry), self.origin, strict=True))
        return {
            **inertial(messages["imu"]),
            **attitude(orientation),
            **{"north": north, "east": east, "height": self.start["height"] + up},
            **dict(zip(("v_north", "v_east", "climb"), over_ground, strict=True)),
            **{name: dot(axis, over_ground) for name, axis in zip("uvw", axes, strict=True)},
            "airspeed": math.dist(in_world, self.air),
        }

    def asked(self, _: Messages) -> Line:
        return {}
