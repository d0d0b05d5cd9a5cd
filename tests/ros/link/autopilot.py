"""Stands in for PX4 or ArduPlane: flies JSBSim's C182 through a rate loop, and speaks pymavlink.

It takes the lines fault, disarm and reboot on its input, and prints its state ten times a second.
"""

import argparse
import contextlib
import json
import math
import os
import random
import select
import socket
import struct
import sys
import tempfile
import time
from pathlib import Path

from pymavlink.dialects.v20 import ardupilotmega, common

sys.path.append(str(Path(__file__).parents[3] / "sim" / "jsbsim"))
from pitch_only import SETTINGS, PitchOnly

DT, TRAVEL, SYSTEM = 0.01, 0.4, 7
GAINS = {
    "px4": {"FW_PR_P": 1.125, "FW_PR_I": 3.0, "FW_PR_FF": 1.0},
    "ardupilot": {"PTCH_RATE_P": 1.125, "PTCH_RATE_I": 3.0, "PTCH_RATE_FF": 1.0},
}

# The elevator is reversed, off its centre, and not on output 2. PX4 has it on the second bank.
OUTPUT, TRIM = 5, 1520
MIXING = {
    "px4": {f"PWM_{bank}_FUNC{n}": 0 for bank in ("MAIN", "AUX") for n in range(1, 9)}
    | {"PWM_AUX_FUNC5": 201, "PWM_AUX_REV": 16, "PWM_AUX_MIN5": 1020, "PWM_AUX_MAX5": 2020}
    | {"CA_SV_CS_COUNT": 1, "CA_SV_CS0_TRQ_P": 1.0}
    | {f"CA_SV_CS0_{key}": 0.0 for key in ("TRQ_R", "TRQ_Y", "TRIM")},
    "ardupilot": {f"SERVO{n}_FUNCTION": 0 for n in range(1, 17)}
    | {"SERVO5_FUNCTION": 19, "SERVO5_REVERSED": 1, "SERVO5_TRIM": TRIM}
    | {"SERVO5_MIN": 1020, "SERVO5_MAX": 2020, "MIXING_GAIN": 0.5, "Q_ENABLE": 0},
}


class Autopilot:
    def __init__(self, options):
        self.options, self.px4 = options, options.firmware == "px4"
        self.dialect = common if self.px4 else ardupilotmega
        self.mav, self.other = (
            self.dialect.MAVLink(self, SYSTEM, 1),
            self.dialect.MAVLink(self, 9, 1),
        )
        self.mav.robust_parsing = True
        if options.key:
            self.mav.signing.secret_key, self.mav.signing.sign_outgoing = (
                bytes.fromhex(options.key),
                True,
            )
            self.mav.signing.timestamp = int((time.time() - 1420070400) * 1e5)
        self.port, self.chance = options.serial, random.Random(1)
        if options.udp:
            self.socket = socket.socket(type=socket.SOCK_DGRAM)
            self.socket.connect(("127.0.0.1", options.udp))
            self.port = self.socket.fileno()
        if self.port:
            os.set_blocking(self.port, False)
        # A reboot forgets the streams, and keeps the parameters.
        self.gains, self.intervals, self.armed = dict(GAINS[options.firmware]), {}, True
        self.mixing = MIXING[options.firmware] if options.mixed else {}
        self.texts, self.values, self.writes = [], {}, 0

    def write(self, frame):
        if self.options.rough and self.chance.random() < 0.1:
            frame = self.chance.choice([b"", b"\xfd", b"\xfe"]) + self.chance.randbytes(20) + frame
        if self.port:
            with contextlib.suppress(OSError):
                os.write(self.port, frame)

    def listen(self):
        with contextlib.suppress(OSError):
            while self.port:
                for message in self.mav.parse_buffer(os.read(self.port, 4096)) or []:
                    if not (self.options.rough and self.chance.random() < 0.2):
                        self.answer(message)

    def answer(self, message):
        kind, mav = message.get_type(), self.mav
        if getattr(message, "target_system", SYSTEM) != SYSTEM:
            return
        if kind == "STATUSTEXT":
            self.texts.append(message.text)
        elif kind == "NAMED_VALUE_FLOAT":
            self.values[message.name] = message.value
        elif kind == "COMMAND_LONG" and message.command == common.MAV_CMD_SET_MESSAGE_INTERVAL:
            denied = not self.px4 and 1e6 / message.param2 > 0.8 * self.options.loop_rate
            if not denied:
                self.intervals[int(message.param1)] = message.param2 / 1e6
            mav.command_ack_send(message.command, common.MAV_RESULT_DENIED if denied else 0)
        elif kind in ("PARAM_SET", "PARAM_REQUEST_READ") and message.param_id in self.gains:
            name = message.param_id
            if kind == "PARAM_SET" and message.param_type == common.MAV_PARAM_TYPE_REAL32:
                self.gains[name], self.writes = message.param_value, self.writes + 1
            if not (self.options.rough and self.chance.random() < 0.4):
                mav.param_value_send(name.encode(), self.gains[name], 9, 900, 1)
        elif kind == "PARAM_REQUEST_READ" and message.param_id in self.mixing:
            value = self.mixing[message.param_id]
            is_whole = isinstance(value, int)
            if is_whole and self.px4:
                (value,) = struct.unpack("<f", struct.pack("<i", value))
            mav.param_value_send(message.param_id.encode(), value, 6 if is_whole else 9, 900, 1)

    def report(self, tick, readings, command, wanted):
        mav, ms, noise = self.mav, 10 * tick, self.chance.gauss

        def due(number, usual=None):
            interval = self.intervals.get(number, usual)
            return interval and int(tick * DT / interval + 1e-6) > int(
                (tick - 1) * DT / interval + 1e-6
            )

        if due(0, 0.5):
            mav.heartbeat_send(
                1, 12 if self.px4 else 3, 128 * self.armed, 0, 4 if self.armed else 3
            )
        if due(30, 0.25):
            mav.attitude_send(ms, 0, 0, 0, 0, readings["q"] + noise(0, 0.002), 0)
        az = readings["az"] + noise(0, 0.2)
        if self.px4 and due(105):
            mav.highres_imu_send(1000 * ms, 0, 0, az, *[0] * 10, 63)
        if not self.px4 and due(26):
            mav.scaled_imu_send(ms, 0, 0, round(az / 9.80665e-3), *[0] * 6)
        if due(36):
            banks = [[1500] * 8 for _ in range(1 + (self.px4 and self.options.mixed))]
            if self.options.mixed:
                banks[-1][OUTPUT - 1] = round(TRIM - 500 * command)
            else:
                banks[0][1] = round(1500 + 500 * command)
            for port, pulses in enumerate(banks):
                mav.servo_output_raw_send(1000 * ms % 2**32, port, *pulses)
        if due(74, 0.25):
            speed, height = readings["airspeed"], readings["altitude"]
            mav.vfr_hud_send(speed + noise(0, 0.3), speed + noise(0, 0.1), 90, 60, height, 0)
        if self.px4 and due(83):
            mav.attitude_target_send(ms, 0, [1, 0, 0, 0], 0, wanted, 0, 0.6)
        if due(245, 1):
            mav.extended_sys_state_send(0, common.MAV_LANDED_STATE_IN_AIR)
        # Another aircraft on the same network: disarmed, tumbling, and with other gains.
        if self.options.rough and self.intervals and tick % 20 == 0:
            self.other.heartbeat_send(1, 12 if self.px4 else 3, 0, 0, 3)
            self.other.attitude_send(ms + 5, 0, 0, 0, 0, 3.0, 0)
            self.other.param_value_send(next(iter(self.gains)).encode(), 99.0, 9, 900, 1)


def unread(port):
    """Bytes of buffer that wait to be read at a UDP port of this host."""
    sockets = [line.split() for line in Path("/proc/net/udp").read_text().splitlines()[1:]]
    return sum(int(s[4].split(":")[1], 16) for s in sockets if s[1].endswith(f":{port:04X}"))


def fly(options, folder):
    given = SETTINGS | {"airspeed": 62.24, "turbulence": 0, "servo_lag": 0.04, "elevator.gain": 1}
    aircraft, autopilot = PitchOnly("c182", DT, 1, given, folder), Autopilot(options)
    # Its clock is about to pass 2^32 microseconds.
    integral, boot, squares, due = -aircraft.deflection / TRAVEL, -429_000, 0.0, time.monotonic()
    late = 0.0
    for tick in range(round(options.duration / DT)):
        now = tick * DT
        order = sys.stdin.readline().strip() if select.select([0], [], [], 0)[0] else None
        if order == "fault":
            options.fault = now
        autopilot.armed &= order != "disarm"
        if order == "reboot":
            boot, autopilot.intervals = tick + 100, {}
        readings, (p, i, ff) = aircraft.readings(), autopilot.gains.values()
        wanted = readings["demand.q"] + sum(
            0.04 * math.sin(w * now + w) for w in (1.3, 3.1, 5.3, 8.1)
        )
        error = wanted - readings["q"]
        integral = max(-1, min(1, integral + i * error * DT))
        command = max(-1, min(1, p * error + ff * wanted + integral))
        if tick >= boot:
            autopilot.listen()
            autopilot.report(tick - boot, readings, command, wanted)
        since = now - options.fault
        given["elevator.gain"] = options.gain if since > -DT / 2 else 1
        aircraft.step(given | {"elevator": -TRAVEL * command})
        squares += error**2 * (0 <= since < 12)
        late += error**2 * (5 <= since < 12)
        if tick % 10 == 0:
            state = {"time": now, "fault": options.fault, "error": math.sqrt(squares * DT / 12)}
            state["late_error"] = math.sqrt(late * DT / 7)
            state |= {
                key: getattr(autopilot, key) for key in ("gains", "texts", "values", "writes")
            }
            print(json.dumps(state), flush=True)
        # It keeps to real time just after a fault, so that Regain's waits are not stretched, and
        # while Regain is behind, so that haste does not overflow the link.
        is_behind = options.udp and unread(options.udp) > 20_000
        due += DT if is_behind or (0 <= since < 3 and autopilot.port) else DT / options.speed
        time.sleep(max(due - time.monotonic(), 0))
        due = max(due, time.monotonic() - 0.05)


parser = argparse.ArgumentParser()
parser.add_argument("firmware", choices=GAINS)
parser.add_argument("--udp", type=int, help="the port on this host to send to")
parser.add_argument("--serial", type=int, help="or the descriptor of a terminal")
parser.add_argument("--key")
parser.add_argument("--rough", action="store_true", help="garbage, lost answers and a stranger")
parser.add_argument("--mixed", action="store_true", help="parameters say where the elevator is")
parser.add_argument("--loop-rate", type=float, default=100)
parser.add_argument("--speed", type=float, default=3)
parser.add_argument("--duration", type=float, default=600)
parser.add_argument("--fault", type=float, default=1e9)
parser.add_argument("--gain", type=float, default=0.5)
os.environ["JSBSIM_DEBUG"] = "0"
with tempfile.TemporaryDirectory() as temporary, contextlib.suppress(KeyboardInterrupt):
    fly(parser.parse_args(), Path(temporary))
