"""Reads the lines that lockstep.cc and transport.cc write: a stamp, an orientation, two vectors."""

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point, Quaternion, Vector3
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu

Xyz = dict[str, float]


def parse(line: str) -> tuple[Time, Quaternion, Xyz, Xyz]:
    nanoseconds, *rest = line.split()
    w, *numbers = map(float.fromhex, rest)
    axis, first, second = (dict(zip("xyz", numbers[i : i + 3], strict=True)) for i in (0, 3, 6))
    sec, nanosec = divmod(int(nanoseconds), 10**9)
    return Time(sec=sec, nanosec=nanosec), Quaternion(w=w, **axis), first, second


def to_imu(line: str) -> Imu:
    imu = Imu()
    imu.header.stamp, imu.orientation, rate, force = parse(line)
    imu.angular_velocity, imu.linear_acceleration = Vector3(**rate), Vector3(**force)
    return imu


def to_odometry(line: str) -> Odometry:
    odometry = Odometry()
    odometry.header.stamp, odometry.pose.pose.orientation, position, velocity = parse(line)
    odometry.pose.pose.position, odometry.twist.twist.linear = (
        Point(**position),
        Vector3(**velocity),
    )
    return odometry
