"""Stands in for ArduPlane 4.6 with a loop of 100 Hz, and runs the real deploy/regain.lua."""

import math
import struct

from airframe import TICK, Controls, G
from loops import Autopilot
from mavros import Mavros
from pymavlink.dialects.v20 import ardupilotmega as dialect
from script import Script, lua

FBWA, AUTO = 5, 10
# PTCH_LIM_MAX_DEG and ROLL_LIMIT_DEG, as they come.
MOST_PITCH, MOST_ROLL = math.radians(20), math.radians(45)
SWITCH = 7
# Each output's function, trim, and pulse for a command of 1. The elevator's is reversed.
SERVOS = {1: (4, 1500, 400), 2: (19, 1520, -400), 3: (70, 1100, 800), 4: (21, 1500, 400)}
# ms between the messages of each stream until more is asked. The last two are in no stream.
STREAMS = {0: 1000, 1: 1000, 24: 1000, 27: 1000, 30: 1000, 32: 1000, 33: 1000, 36: 1000}
STREAMS |= {62: 1000, 65: 1000, 74: 1000, 83: 0, 26: 0, 245: 0}

# One line to Lua and one back in each loop.
LOOP = """rawset(_G, 'loop', function(...)
  scaled[19], mode, flight.armed, flight.flying, flight.taking_off, flight.roll = ...
  assert(pass(%d), 'the script has ended')
  local answers = table.concat(sent, ' ')
  sent = {}
  return (pulse(2) or 0) .. ' ' .. answers
end)"""


def parameters():
    values = {"MIXING_GAIN": 0.5, "MIXING_OFFSET": 0, "Q_ENABLE": 0, "KFF_THR2PTCH": 0.0}
    values |= {"PTCH2SRV_TCONST": ArduPlane.TIME_CONSTANT, "PTCH2SRV_RLL": 1.0}
    for number in range(1, 17):
        function, trim, span = SERVOS.get(number, (0, 1500, 400))
        low, high = (trim, trim + span) if function == 70 else (trim - abs(span), trim + abs(span))
        own = {"FUNCTION": function, "MIN": low, "TRIM": trim, "MAX": high, "REVERSED": span < 0}
        values |= {f"SERVO{number}_{key}": int(value) for key, value in own.items()}
    return values


class ArduPlane(Autopilot):
    KIND, TIME_CONSTANT, SWITCH = "mavros", 0.5, SWITCH

    def __init__(self, seed, system, link):
        super().__init__(seed, system, link)
        self.mode, self.parameters, self.streams, self.due = AUTO, parameters(), dict(STREAMS), {}
        self.texts, self.override, self.script, self.newer = [], 0, None, 0
        if link:
            self.mavros, self.mav = Mavros(link, system), dialect.MAVLink(None, system, 1)
            self.script = Script(lua())
            for name, value in self.parameters.items():
                self.script.set(name, value)
            self.script(" ".join((LOOP % TICK).split()))
            self.script("start()")

    def upgrade_script(self):
        """Its answers claim a later version."""
        self.newer = 1

    def remove_script(self):
        if self.script:
            self.script.process.communicate()
        self.script, self.override = None, 0

    close = remove_script

    def select(self, mission):
        """The pilot's choice of mode."""
        self.mode, self.due[0] = AUTO if mission else FBWA, 0

    def loop(self):
        self.demand = self.from_mission() if self.mode == AUTO else self.sticks
        own = self.stabilize()
        commands = own.aileron, own.elevator, own.throttle, own.rudder
        pulses = [round(t + s * c) for (_, t, s), c in zip(SERVOS.values(), commands, strict=True)]
        # What the script set in the last loop goes out in this one.
        pulses[1], self.overridden = self.override or pulses[1], bool(self.override)
        aileron, elevator, throttle, rudder = (
            (pulse - t) / s for (_, t, s), pulse in zip(SERVOS.values(), pulses, strict=True)
        )
        self.controls = Controls(aileron, elevator, rudder, throttle)
        if not self.link:
            return
        for message in self.mavros.received():
            self.hear(message)
        self.stream(pulses)
        if self.script:
            self.run_script(own.elevator)

    def run_script(self, elevator):
        taking_off = self.armed and not self.climbed
        given = 4500 * elevator, self.mode, self.armed, self.flying, taking_off, self.sensed.roll
        pulse, *answers = self.script(f"loop{given}".lower()).split()
        self.override = int(pulse)
        for answer in answers:
            *values, command, system, component, _ = struct.unpack("<7fH3B", bytes.fromhex(answer))
            values[5] += self.newer
            self.send(self.mav.command_long_encode(system, component, command, 0, *values))

    def send(self, message):
        self.mavros.hear(message, message.pack(self.mav))
        self.mav.seq = (self.mav.seq + 1) % 256

    def hear(self, message):
        kind, mav = message.get_type(), self.mav
        if getattr(message, "target_system", 0) not in (0, self.system):
            return
        if getattr(message, "target_component", 0) not in (0, 1):
            return
        if kind == "STATUSTEXT":
            self.texts.append(message.text)
        elif kind == "PARAM_REQUEST_READ" and message.param_id in self.parameters:
            value = self.parameters[message.param_id]
            form = 4 if isinstance(value, int) else 9
            self.send(mav.param_value_encode(message.param_id.encode(), value, form, 1200, 65535))
        elif kind == "COMMAND_LONG":
            if self.script:
                frame = bytes(message.get_msgbuf())
                self.script.receive((frame[-2:] + frame[:-2]).ljust(291, b"\0"))
            if message.command == dialect.MAV_CMD_SET_MESSAGE_INTERVAL:
                result = self.set_interval(int(message.param1), int(message.param2) // 1000)
                self.send(mav.command_ack_encode(message.command, result))

    def set_interval(self, number, interval):
        if number not in STREAMS or 0 < interval < TICK / 0.8:
            return dialect.MAV_RESULT_DENIED
        self.streams[number] = max(interval, 0) if interval else STREAMS[number]
        self.due[number] = 0
        return dialect.MAV_RESULT_ACCEPTED

    def stream(self, pulses):
        for number, interval in self.streams.items():
            due = self.due.get(number, 0)
            if interval and self.ms >= due:
                self.due[number] = (
                    due + interval if self.ms < due + interval else self.ms + interval
                )
                if message := self.telemetry(number, pulses):
                    self.send(message)

    def telemetry(self, number, pulses):
        mav, now, ms = self.mav, self.sensed, self.ms
        speed, height = math.hypot(*now.velocity[:2]), 100 - now.position[2]
        heading = round(math.degrees(now.yaw)) % 360
        match dialect.mavlink_map[number].msgname:
            case "HEARTBEAT":
                flags = 0x51 | 0x08 * (self.mode == AUTO) | 0x80 * self.armed
                return mav.heartbeat_encode(1, 3, flags, self.mode, 4 if self.flying else 3)
            case "SYS_STATUS":
                return mav.sys_status_encode(*[0x3F] * 3, 300, 12400, 900, 80, *[0] * 6)
            case "GPS_RAW_INT":
                place = 0, 0, round(1000 * height), 90, 140, round(100 * speed), 100 * heading
                return mav.gps_raw_int_encode(1000 * ms, 3, *place, 14)
            case "RAW_IMU" | "SCALED_IMU":
                milli = [round(1000 * part) for part in (*(f / G for f in now.force), *now.rates)]
                if number == dialect.MAVLINK_MSG_ID_RAW_IMU:
                    return mav.raw_imu_encode(1000 * ms, *milli, 0, 0, 0)
                return mav.scaled_imu_encode(ms, *milli, 0, 0, 0)
            case "ATTITUDE":
                yaw = math.remainder(now.yaw, math.tau)
                return mav.attitude_encode(ms, now.roll, now.pitch, yaw, *now.rates)
            case "LOCAL_POSITION_NED":
                return mav.local_position_ned_encode(ms, *now.position, *now.velocity)
            case "GLOBAL_POSITION_INT":
                heights = round(1000 * height), round(-1000 * now.position[2])
                velocity = (round(100 * part) for part in now.velocity)
                return mav.global_position_int_encode(ms, 0, 0, *heights, *velocity, 100 * heading)
            case "SERVO_OUTPUT_RAW":
                return mav.servo_output_raw_encode(1000 * ms, 0, *pulses, 0, 0, 0, 0)
            case "NAV_CONTROLLER_OUTPUT":
                roll, pitch = math.degrees(self.demand.roll), math.degrees(self.demand.pitch)
                return mav.nav_controller_output_encode(roll, pitch, heading, heading, 0, 0, 0, 0)
            case "RC_CHANNELS":
                roll, pitch, throttle = self.sticks
                sticks = roll / MOST_ROLL, pitch / MOST_PITCH, 2 * throttle - 1
                channels = [round(1500 + 400 * stick) for stick in sticks] + [1500] * 15
                channels[SWITCH - 1] = 1900 if self.switch else 1100
                return mav.rc_channels_encode(ms, 16, *channels, 255)
            case "VFR_HUD":
                rest = round(100 * self.controls.throttle), height, -now.velocity[2]
                return mav.vfr_hud_encode(now.airspeed, speed, heading, *rest)
            case "EXTENDED_SYS_STATE":
                return mav.extended_sys_state_encode(0, 2 if self.climbed else 1 + 2 * self.flying)
        # Only a quadplane that hovers sends ATTITUDE_TARGET.
        return None
