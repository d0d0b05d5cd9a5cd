"""Stands in for PX4 1.17 on a fixed wing, behind its uXRCE-DDS client."""

import math

from airframe import Controls
from cable import BOOT, definition
from loops import Autopilot, quaternion
from px4_msgs import msg
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

Status, Order = msg.VehicleStatus, msg.VehicleCommand
MISSION = Status.NAVIGATION_STATE_AUTO_MISSION
STABILIZED, OFFBOARD = Status.NAVIGATION_STATE_STAB, Status.NAVIGATION_STATE_OFFBOARD
# DO_SET_MODE's main mode and submode.
CUSTOM_MODES = {(4, 4): MISSION, (6, 0): OFFBOARD, (7, 0): STABILIZED}
# FW_MAN_R_MAX and FW_MAN_P_MAX, as they come.
MOST_ROLL, MOST_PITCH = math.radians(45), math.radians(30)

READER = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
WRITER = QoSProfile(
    depth=1, reliability=ReliabilityPolicy.BEST_EFFORT, durability=DurabilityPolicy.TRANSIENT_LOCAL
)
# The least ms between two messages, from dds_topics.yaml. The last four are not in the stock file.
OUT = {
    "sensor_combined": 10,
    "vehicle_attitude": 20,
    "vehicle_local_position": 20,
    "airspeed_validated": 20,
    "manual_control_setpoint": 40,
    "vehicle_control_mode": 20,
    "vehicle_status": 200,
    "vehicle_land_detected": 200,
    "failsafe_flags": 200,
    "message_format_response": 10,
    "vehicle_torque_setpoint": 10,
    "vehicle_thrust_setpoint": 20,
    "vehicle_attitude_setpoint": 20,
    "rate_ctrl_status": 100,
}
IN = (
    "message_format_request",
    "offboard_control_mode",
    "vehicle_command",
    "vehicle_thrust_setpoint",
    "vehicle_torque_setpoint",
)
KINDS = {name: getattr(msg, name.title().replace("_", "")) for name in (*OUT, *IN)}


def topic(way, name, newer=0):
    version = getattr(KINDS[name], "MESSAGE_VERSION", 0) + newer
    return f"fmu/{way}/{name}" + (f"_v{version}" if version else "")


def message_hash(text):
    """FNV-1a of the types and names of the fields. None of these messages holds another."""
    lines = (line.split("#")[0].split() for line in text.splitlines())
    fields = "".join(f"{w[0]} {w[1]}\n" for w in lines if w and "=" not in "".join(w))
    value = 0x811C9DC5
    for byte in fields.encode():
        value = (value ^ byte) * 0x1000193 % 2**32
    return value


class Px4(Autopilot):
    """COM_OBL_RC_ACT is 2, so it goes to Stabilized when offboard control is lost."""

    KIND, TIME_CONSTANT, SWITCH = "px4", 0.4, 2

    def __init__(self, seed, system, link):
        super().__init__(seed, system, link)
        self.com_of_loss_t = 0.2
        self.mode = self.intended = MISSION
        self.offboard, self.offboard_ms, self.offboard_lost = None, 0, True
        self.torque, self.thrust, self.orders, self.changed = [0.0] * 3, 0.0, [], True
        # When each topic was last published within PX4, what is not yet sent, and when it last was.
        self.published, self.unsent, self.sent, self.checked_ms = {}, {}, {}, 0
        self.texts = {name: definition(kind)[1] for name, kind in KINDS.items()}
        self.topics, self.was = {name: topic("out", name) for name in OUT}, None
        if link:
            for name in OUT:
                link.offer(self.topics[name], KINDS[name], WRITER)
            for name in IN:
                link.accept(topic("in", name), KINDS[name], READER)

    def close(self):
        pass

    def upgrade(self, name):
        """As a later firmware, in which that message has another field, and so a new version."""
        self.texts[name] += "uint8 added\n"
        if hasattr(KINDS[name], "MESSAGE_VERSION"):
            self.link.node.destroy_publisher(self.link.publishers.pop(self.topics[name]))
            self.topics[name] = topic("out", name, newer=1)
            self.link.offer(self.topics[name], KINDS[name], WRITER)

    def select(self, mission):
        """The pilot's choice of mode."""
        self.intended, self.changed = MISSION if mission else STABILIZED, True

    def publish(self, name, **fields):
        self.published[name], self.unsent[name] = self.ms, fields

    def age(self, name):
        return self.ms - self.published.get(name, -math.inf)

    def loop(self):
        # uORB holds only the newest message of each of these topics, and a queue of commands.
        heard = {}
        for _, message in self.link.received() if self.link else ():
            heard[type(message)] = message
            self.orders += [message] * isinstance(message, Order)
        self.command(heard.get(msg.OffboardControlMode))
        self.control(heard.get(msg.VehicleTorqueSetpoint), heard.get(msg.VehicleThrustSetpoint))
        if self.link:
            if request := heard.get(msg.MessageFormatRequest):
                self.tell_format(request)
            self.report()
            self.send()

    def command(self, offboard):
        """One turn of the commander, in its own order."""
        if offboard:
            sent = offboard.timestamp / 1000 - BOOT if offboard.timestamp else self.ms
            self.offboard, self.offboard_ms = offboard, min(sent, self.ms)
            self.changed |= self.offboard_lost
        if self.intended == OFFBOARD and self.offboard_lost:
            self.intended = STABILIZED
        self.changed |= (self.mode, self.armed, self.flying) != (self.intended, *(self.was or ()))
        self.mode, self.was = self.intended, (self.armed, self.flying)
        if self.changed or self.ms >= self.checked_ms + 100:
            is_recent = self.ms < self.offboard_ms + 1000 * self.com_of_loss_t
            lost = not (self.offboard and self.offboard.thrust_and_torque and is_recent)
            if lost != self.offboard_lost or self.age("failsafe_flags") > 500:
                self.publish("failsafe_flags", offboard_control_signal_lost=lost)
            self.offboard_lost, self.checked_ms = lost, self.ms
        if self.orders:
            self.obey(self.orders.pop(0))
        if self.changed or self.age("vehicle_status") >= 500:
            self.tell_status()
        self.changed = False

    def obey(self, order):
        if order.target_system not in (0, self.system) or order.target_component not in (0, 1):
            return
        wanted = None
        if order.command == Order.VEHICLE_CMD_SET_NAV_STATE:
            wanted = round(order.param1)
        elif order.command == Order.VEHICLE_CMD_DO_SET_MODE and int(order.param1) & 1:
            main = int(order.param2)
            wanted = CUSTOM_MODES.get((main, int(order.param3) if main == 4 else 0))
        if wanted in CUSTOM_MODES.values() and not (wanted == OFFBOARD and self.offboard_lost):
            self.intended = wanted
        self.changed = True

    def control(self, torque, thrust):
        """A setpoint from outside is the same uORB topic as PX4's own, whatever the mode."""
        self.demand = self.from_mission() if self.mode == MISSION else self.sticks
        if self.mode == OFFBOARD:
            # The rate controller clears its integrals whenever it does not run.
            self.reset_integrals()
        else:
            *self.torque, self.thrust = self.stabilize()
            wanted = quaternion(self.demand.roll, self.demand.pitch, self.sensed.yaw)
            push = [self.thrust, 0.0, 0.0]
            self.publish("vehicle_attitude_setpoint", q_d=wanted, thrust_body=push)
            integrals = {"rollspeed_integ": self.roll.integral}
            self.publish("rate_ctrl_status", pitchspeed_integ=self.pitch.integral, **integrals)
        if torque:
            self.torque = [float(part) for part in torque.xyz]
        if thrust:
            self.thrust = float(thrust.xyz[0])
        if torque or self.mode != OFFBOARD:
            self.publish("vehicle_torque_setpoint", xyz=self.torque)
        if thrust or self.mode != OFFBOARD:
            self.publish("vehicle_thrust_setpoint", xyz=[self.thrust, 0.0, 0.0])
        self.overridden = bool(torque or thrust) or self.mode == OFFBOARD
        assert all(map(math.isfinite, (*self.torque, self.thrust)))
        surfaces = (max(-1, min(1, part)) for part in self.torque)
        self.controls = Controls(*surfaces, max(0, min(1, self.thrust)))

    def tell_format(self, request):
        """A topic is known by the name that it has within PX4, which has no version."""
        path, ended, _ = bytes(request.topic_name).partition(b"\0")
        _, slash, name = path.decode().rpartition("/")
        version = msg.MessageFormatRequest.LATEST_PROTOCOL_VERSION
        known = bool(ended and slash and name in KINDS and request.protocol_version == version)
        self.publish(
            "message_format_response",
            protocol_version=version,
            topic_name=request.topic_name,
            success=known,
            message_hash=message_hash(self.texts[name]) if known else 0,
        )

    def tell_status(self):
        armed = Status.ARMING_STATE_ARMED if self.armed else Status.ARMING_STATE_DISARMED
        self.publish(
            "vehicle_status",
            arming_state=armed,
            nav_state=self.mode,
            nav_state_user_intention=self.intended,
            vehicle_type=Status.VEHICLE_TYPE_FIXED_WING,
            system_type=1,
            system_id=self.system,
            component_id=1,
            pre_flight_checks_pass=True,
        )
        flags = {
            MISSION: "auto position velocity altitude climb_rate attitude rates allocation",
            STABILIZED: "manual attitude rates allocation",
            OFFBOARD: "offboard allocation",
        }
        enabled = {f"flag_control_{flag}_enabled": True for flag in flags[self.mode].split()}
        self.publish("vehicle_control_mode", flag_armed=self.armed, **enabled)

    def report(self):
        now, (roll, pitch, throttle) = self.sensed, self.sticks
        self.publish(
            "sensor_combined",
            gyro_rad=now.rates,
            gyro_integral_dt=5000,
            accelerometer_m_s2=now.force,
            accelerometer_integral_dt=5000,
        )
        self.publish("vehicle_attitude", q=quaternion(now.roll, now.pitch, now.yaw))
        motion = zip(("x", "y", "z", "vx", "vy", "vz"), now.position + now.velocity, strict=True)
        valid = dict.fromkeys(("xy_valid", "z_valid", "v_xy_valid", "v_z_valid"), True)
        self.publish("vehicle_local_position", **dict(motion), **valid)
        self.publish(
            "manual_control_setpoint",
            valid=True,
            data_source=msg.ManualControlSetpoint.SOURCE_RC,
            roll=roll / MOST_ROLL,
            pitch=-pitch / MOST_PITCH,
            throttle=2 * throttle - 1,
            **{f"aux{self.SWITCH}": 1.0 if self.switch else -1.0},
        )
        if self.age("airspeed_validated") >= 100:
            kinds = "indicated", "calibrated", "true"
            speeds = {f"{kind}_airspeed_m_s": float(now.airspeed) for kind in kinds}
            self.publish("airspeed_validated", airspeed_source=1, **speeds)
        if self.age("vehicle_land_detected") >= 1000 or self.age("vehicle_status") == 0:
            self.publish("vehicle_land_detected", landed=not self.flying)

    def send(self):
        for name, interval in OUT.items():
            if name in self.unsent and self.ms >= self.sent.get(name, -interval) + interval:
                message = KINDS[name](**self.unsent.pop(name))
                message.timestamp = 1000 * (BOOT + self.published[name])
                if hasattr(message, "timestamp_sample"):
                    message.timestamp_sample = message.timestamp
                self.link.send(self.topics[name], message)
                self.sent[name] = self.ms
