"""Reads the line that lockstep.cc and transport.cc write for each sample of the IMU."""

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Quaternion, Vector3
from sensor_msgs.msg import Imu


def to_imu(line: str) -> Imu:
    nanoseconds, *rest = line.split()
    w, x, y, z, *vectors = map(float.fromhex, rest)
    imu = Imu(orientation=Quaternion(w=w, x=x, y=y, z=z))
    imu.header.stamp = Time(sec=int(nanoseconds) // 10**9, nanosec=int(nanoseconds) % 10**9)
    imu.angular_velocity = Vector3(x=vectors[0], y=vectors[1], z=vectors[2])
    imu.linear_acceleration = Vector3(x=vectors[3], y=vectors[4], z=vectors[5])
    return imu
