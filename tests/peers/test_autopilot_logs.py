"""One simulated flight, written as each autopilot would log it, and identified with no help."""

import struct

import numpy as np
import pytest
from pymavlink import mavutil
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from pyulog import ULog
from rosbags import rosbag2
from rosbags.typesys import Stores, get_typestore

# The simulated aircraft's M_delta, its elevator's full travel in rad, and its fault.
M_DELTA, TRAVEL, FAULT = -45.0, 0.5, 20.0
# Seconds on the ground before the flight, and from boot to the start of the log.
GROUND, BOOT = 10.0, 4280.0
# It then climbs at this many m/s. Flight begins when it has been 3 m up for a second.
CLIMB = 5.0
TAKE_OFF = 3 / CLIMB + 1


def height(time):
    return float(np.clip(CLIMB * (time / 1e6 - BOOT - GROUND), 0, 60))


@pytest.fixture(scope="module")
def rows(session_regain):
    """At 50 Hz: µs, q, a_z, airspeed, the command as nose up and of full travel, and flying."""
    session_regain("sim", "uav", "--set", "run.rate=50", "--set", "run.duration=30", "--out", "uav")
    names = [f"/measurement.{name}" for name in ("q", "az", "airspeed", "command[0]")]
    q, az, airspeed, command = (c["values"] for c in session_regain.columns("uav", names).values())
    flight = zip(q, np.subtract(az, 9.81), airspeed, np.divide(command, -TRAVEL), strict=False)
    shaken = np.random.default_rng(1).normal(0, 0.3, (int(50 * GROUND), 2))
    rows = [(q, -9.81, 1.0, u, False) for q, u in shaken] + [(*row, True) for row in flight]
    return [(round(1e6 * BOOT) + 20_000 * k, *row) for k, row in enumerate(rows)]


def write_ulog(path, rows, topic, parameters=()):
    formats = [
        "vehicle_angular_velocity:uint64_t timestamp;float[3] xyz;uint8_t[4] _padding0;",
        "vehicle_acceleration:uint64_t timestamp;float[3] xyz;",
        "airspeed_validated:uint64_t timestamp;float indicated_airspeed_m_s;",
        "vehicle_land_detected:uint64_t timestamp;bool landed;",
        "vehicle_air_data:uint64_t timestamp;float baro_alt_meter;",
        f"{topic}:uint64_t timestamp;float[3] {'xyz' if 'torque' in topic else 'control'};",
    ]
    records = [("F", text.encode()) for text in formats]
    for name, value in parameters:
        key = f"float {name}".encode()
        records.append(("P", bytes([len(key)]) + key + struct.pack("<f", value)))
    for i, text in enumerate(formats):
        records.append(("A", struct.pack("<BH", 0, i) + text.split(":")[0].encode()))
    for time, q, az, airspeed, command, flying in rows:
        samples = [("3f", 0, q, 0), ("3f", 0, 0, az), ("f", airspeed), ("?", not flying)]
        samples.append(("f", height(time)))
        samples.append(("3f", 0, 0, command) if "servos" in topic else ("3f", 0, command, 0))
        for i, (layout, *values) in enumerate(samples):
            records.append(("D", struct.pack("<HQ" + layout, i, time, *values)))
    framed = (struct.pack("<Hc", len(body), kind.encode()) + body for kind, body in records)
    path.write_bytes(b"ULog\x01\x12\x35\x01" + bytes(8) + b"".join(framed))
    assert len(ULog(str(path)).get_dataset(topic).data["timestamp"]) == len(rows)


def write_dataflash(path, rows, mixed):
    """If `mixed`, it is a flying wing with one servo reversed, and only the servos are logged."""
    types = {
        "FMT": (128, "BBnNZ", "Type,Length,Name,Format,Columns", "<BB4s16s64s"),
        "PARM": (1, "QNf", "TimeUS,Name,Value", "<Q16sf"),
        "IMU": (2, "QBff", "TimeUS,I,GyrY,AccZ", "<QBff"),
        "ARSP": (3, "QBf", "TimeUS,I,Airspeed", "<QBf"),
        "RCOU": (4, "QHH", "TimeUS,C1,C2", "<QHH"),
        "AETR": (5, "Qf", "TimeUS,Elev", "<Qf"),
        "BARO": (6, "QBf", "TimeUS,I,Alt", "<QBf"),
    }
    records = [
        ("FMT", number, 3 + struct.calcsize(layout), *map(str.encode, (name, letters, labels)))
        for name, (number, letters, labels, layout) in types.items()
    ]
    parameters = {b"SERVO1_FUNCTION": 77, b"SERVO2_FUNCTION": 78, b"SERVO2_REVERSED": 1}
    records += [("PARM", 0, *item) for item in parameters.items()]
    for time, q, az, airspeed, command, _ in rows:
        records += [("IMU", time, 0, q, az), ("IMU", time, 1, 0, 0), ("ARSP", time, 0, airspeed)]
        records.append(("BARO", time, 0, height(time)))
        roll = 80 * np.sin(time / 1e5)
        servos = round(1500 + 500 * command - roll), round(1500 - 500 * command - roll)
        records.append(("RCOU", time, *servos) if mixed else ("AETR", time, 4500 * command))
    with path.open("wb") as file:
        for name, *values in records:
            file.write(bytes([0xA3, 0x95, types[name][0]]) + struct.pack(types[name][3], *values))
    assert mavutil.mavlink_connection(str(path)).recv_match(type="IMU").I == 0


def write_tlog(path, rows):
    """It comes in bursts, among other messages, and the servos' 32-bit clock goes round."""
    plane, other = mavlink.MAVLink(None, 7, 1), mavlink.MAVLink(None, 9, 1)
    with path.open("wb") as file:
        for time, q, az, airspeed, command, flying in rows:
            came = struct.pack(">Q", 1_700_000_000_000_000 + time // 200_000 * 200_000)
            servos = [1500, round(1500 + 500 * command), *[0] * 6]
            for link, message in [
                (plane, plane.heartbeat_encode(1, 3, 128, 0, 4 if flying else 3)),
                (plane, plane.attitude_encode(time // 1000, 0, 0, 0, 0, q, 0)),
                (other, other.attitude_encode(5, 0, 0, 0, 0, 1.0, 0)),
                (plane, plane.scaled_imu_encode(time // 1000, 0, 0, round(az / 0.00981), *[0] * 6)),
                (plane, plane.servo_output_raw_encode(time % 2**32, 0, *servos)),
                (plane, plane.meminfo_encode(1, 2)),
                (plane, plane.vfr_hud_encode(airspeed, 0, 0, 0, height(time), 0)),
            ]:
                file.write(came + message.pack(link))


def write_bag(path, rows):
    """ROS's own messages, on a simulated clock that runs at half the recorder's speed."""
    store = get_typestore(Stores.ROS2_JAZZY)
    imu, number = "sensor_msgs/msg/Imu", "std_msgs/msg/Float64"
    names = "std_msgs/msg/Header", "builtin_interfaces/msg/Time", "geometry_msgs/msg/Vector3"
    header, stamp, vector = (store.types[name] for name in names)
    level, unknown = store.types["geometry_msgs/msg/Quaternion"](0, 0, 0, 1), np.zeros(9)
    with rosbag2.Writer(path, version=9) as writer:
        kinds = {"/imu": imu, "/elevator": number, "/airspeed": number}
        kinds["/mavros/global_position/rel_alt"] = number
        topics = [writer.add_connection(*item, typestore=store) for item in kinds.items()]
        for time, q, az, airspeed, command, _ in rows:
            head = header(stamp(*divmod(1000 * time, 10**9)), "base_link")
            fields = head, level, unknown, vector(0, -q, 0), unknown, vector(0, 0, -az), unknown
            numbers = command, airspeed, height(time)
            messages = store.types[imu](*fields), *map(store.types[number], numbers)
            for topic, message in zip(topics, messages, strict=True):
                writer.write(topic, 2000 * time, store.serialize_cdr(message, topic.msgtype))


WRITERS = {
    "old.ulg": lambda path, rows: write_ulog(path, rows, "actuator_controls_0"),
    "new.ulg": lambda path, rows: write_ulog(path, rows, "vehicle_torque_setpoint"),
    "servos.ulg": lambda p, r: write_ulog(p, r, "actuator_servos", [("CA_SV_CS2_TRQ_P", 1)]),
    "plane.bin": lambda path, rows: write_dataflash(path, rows, mixed=False),
    "wing.bin": lambda path, rows: write_dataflash(path, rows, mixed=True),
    "flight.tlog": write_tlog,
    "bag": write_bag,
}


def assert_identified(summary):
    assert summary["parameters"]["M_delta"]["value"] == pytest.approx(-M_DELTA * TRAVEL, rel=0.1)
    assert summary["seconds_on_ground"] == pytest.approx(GROUND + TAKE_OFF, abs=0.5)
    (loss,) = summary["events"]
    expected = GROUND + FAULT + 0.3, 0.5
    assert (loss["time"], loss["gain"]) == pytest.approx(expected, rel=0.02, abs=0.05)


@pytest.mark.parametrize("name", WRITERS)
def test_the_aircraft_and_its_loss_are_found(regain, rows, name):
    WRITERS[name](regain.folder / name, rows)
    summary = regain("identify", name)
    assert_identified(summary)
    assert {"rate", "command", "az", "airspeed"} <= set(summary["signals"])
    assert not any("damaged" in warning for warning in summary["warnings"])


@pytest.mark.parametrize("name", ["new.ulg", "plane.bin", "flight.tlog"])
def test_a_damaged_log_gives_the_same_answer_with_a_warning(regain, rows, name):
    WRITERS[name](path := regain.folder / name, rows)
    whole, random = bytearray(path.read_bytes()), np.random.default_rng(2)
    for at in random.integers(len(whole) // 3, len(whole), 12):
        whole[at : at + 200] = random.bytes(int(random.integers(0, 400)))
    path.write_bytes(whole[:-11])
    summary = regain("identify", name)
    assert_identified(summary)
    assert any("damaged" in warning for warning in summary["warnings"])
