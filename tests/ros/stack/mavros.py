"""Stands in for MAVROS 2.12: its router's raw link, and the plugins that make its topics."""

import math
import struct

from airframe import G
from cable import stamp
from geometry_msgs.msg import TwistStamped
from loops import quaternion
from mavros_msgs import msg
from pymavlink.dialects.v20 import ardupilotmega as dialect
from pymavlink.mavutil import mode_mapping_apm
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy, qos_profile_sensor_data
from sensor_msgs.msg import Imu
from std_msgs.msg import Header

LATCHED = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
RAW = QoSProfile(depth=1000, reliability=ReliabilityPolicy.BEST_EFFORT)
TOPICS = {
    "imu/data": (Imu, qos_profile_sensor_data),
    "local_position/velocity_local": (TwistStamped, qos_profile_sensor_data),
    "setpoint_raw/target_attitude": (msg.AttitudeTarget, qos_profile_sensor_data),
    "rc/out": (msg.RCOut, 10),
    "rc/in": (msg.RCIn, 10),
    "vfr_hud": (msg.VfrHud, 10),
    "nav_controller_output/output": (msg.NavControllerOutput, 10),
    "state": (msg.State, LATCHED),
    "extended_state": (msg.ExtendedState, LATCHED),
}
# A frame of MAVLink 2 up to its payload, but for the three bytes of its id.
HEAD = "magic", "len", "incompat_flags", "compat_flags", "seq", "sysid", "compid"


def product(a, b):
    (w, x, y, z), (s, i, j, k) = a, b
    return (
        w * s - x * i - y * j - z * k,
        w * i + x * s + y * k - z * j,
        w * j - x * k + y * s + z * i,
        w * k + x * j - y * i + z * s,
    )


def to_ros(roll, pitch, yaw):
    """From forward-right-down in north-east-down, to forward-left-up in east-north-up."""
    world, body = quaternion(math.pi, 0, math.pi / 2), quaternion(math.pi, 0, 0)
    return product(product(world, quaternion(roll, pitch, yaw)), body)


def fill(vector, x, y, z):
    vector.x, vector.y, vector.z = x, y, z


class Mavros:
    def __init__(self, link, system):
        self.link, self.source = link, f"/uas{system}/mavlink_source"
        self.force, self.has_scaled_imu = None, False
        self.parser = dialect.MAVLink(None)
        for topic, (kind, qos) in TOPICS.items():
            link.offer(f"mavros/{topic}", kind, qos)
        link.offer(self.source, msg.Mavlink, RAW)
        link.accept(f"/uas{system}/mavlink_sink", msg.Mavlink, RAW)

    def received(self):
        """The router passes a frame on as it was given, so a wrong checksum is an error here."""
        for _, raw in self.link.received():
            assert (raw.framing_status, raw.magic) == (raw.FRAMING_OK, raw.MAVLINK_V20)
            head = bytes(getattr(raw, name) for name in HEAD) + raw.msgid.to_bytes(3, "little")
            payload = raw.payload64.tobytes()[: raw.len]
            yield self.parser.decode(bytearray(head + payload + struct.pack("<H", raw.checksum)))

    def hear(self, message, frame):
        payload, arrived = frame[10:-2], Header(stamp=self.link.arrival())
        raw = msg.Mavlink(header=arrived, **dict(zip(HEAD, frame, strict=False)))
        raw.framing_status, raw.msgid = raw.FRAMING_OK, message.get_msgId()
        raw.checksum = int.from_bytes(frame[-2:], "little")
        raw.payload64.frombytes(payload + bytes(-len(payload) % 8))
        self.link.send(self.source, raw)
        if made := self.translate(message, arrived):
            self.link.send(f"mavros/{made[0]}", made[1])

    def translate(self, m, arrived):
        """A frame with a time of its own is stamped with that, and any other as it arrives."""
        match m.get_type():
            case "RAW_IMU" | "SCALED_IMU" as kind:
                self.has_scaled_imu |= kind == "SCALED_IMU"
                if self.has_scaled_imu == (kind == "SCALED_IMU"):
                    self.force = [G * milli / 1000 for milli in (m.xacc, -m.yacc, -m.zacc)]
            case "ATTITUDE":
                imu = Imu(header=Header(stamp=stamp(m.time_boot_ms), frame_id="base_link"))
                imu.orientation.w, *vector = to_ros(m.roll, m.pitch, m.yaw)
                fill(imu.orientation, *vector)
                fill(imu.angular_velocity, m.rollspeed, -m.pitchspeed, -m.yawspeed)
                fill(imu.linear_acceleration, *(self.force or [0.0] * 3))
                imu.linear_acceleration_covariance[0] = 9e-8 if self.force else -1
                return "imu/data", imu
            case "LOCAL_POSITION_NED":
                twist = TwistStamped(header=Header(stamp=stamp(m.time_boot_ms)))
                fill(twist.twist.linear, m.vy, m.vx, -m.vz)
                return "local_position/velocity_local", twist
            case "SERVO_OUTPUT_RAW":
                channels = [getattr(m, f"servo{n}_raw") for n in range(1, 17)]
                header = Header(stamp=stamp(m.time_usec // 1000))
                return "rc/out", msg.RCOut(header=header, channels=channels)
            case "RC_CHANNELS":
                channels = [getattr(m, f"chan{n + 1}_raw") for n in range(m.chancount)]
                header = Header(stamp=stamp(m.time_boot_ms))
                return "rc/in", msg.RCIn(header=header, rssi=m.rssi, channels=channels)
            case "VFR_HUD":
                hud = msg.VfrHud(header=arrived, airspeed=float(m.airspeed), heading=m.heading)
                hud.groundspeed, hud.throttle = m.groundspeed, m.throttle / 100
                hud.altitude, hud.climb = m.alt, m.climb
                return "vfr_hud", hud
            case "NAV_CONTROLLER_OUTPUT":
                # Degrees, and the autopilot's own signs.
                demand = {"nav_roll": m.nav_roll, "nav_pitch": m.nav_pitch}
                output = msg.NavControllerOutput(header=arrived, **demand)
                return "nav_controller_output/output", output
            case "HEARTBEAT":
                state = msg.State(header=arrived, connected=True, system_status=m.system_status)
                state.armed, state.guided = bool(m.base_mode & 0x80), bool(m.base_mode & 0x08)
                state.manual_input = bool(m.base_mode & 0x40)
                state.mode = mode_mapping_apm[m.custom_mode]
                return "state", state
            case "EXTENDED_SYS_STATE":
                states = {"vtol_state": m.vtol_state, "landed_state": m.landed_state}
                return "extended_state", msg.ExtendedState(header=arrived, **states)
        return None
