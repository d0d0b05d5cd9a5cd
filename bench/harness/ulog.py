"""Reading a ULog of over 100 MB, beside pyulog."""

import struct
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import numpy as np
from pyulog import ULog

from .common import ROUNDS, DisagreementError, Figure, faster, ours

SECONDS = 2100
# The busiest topics of PX4's default logging, with their rates in Hz and roughly their sizes.
TOPICS = {
    "sensor_combined": (200, "float[3] gyro_rad;uint32_t dt;float[3] accelerometer_m_s2;"),
    "vehicle_angular_velocity": (50, "uint64_t timestamp_sample;float[3] xyz;float[3] derivative;"),
    "vehicle_attitude": (20, "float[4] q;float[4] delta_q_reset;uint8_t quat_reset_counter;"),
    "vehicle_rates_setpoint": (50, "float roll;float pitch;float yaw;float[3] thrust_body;"),
    "vehicle_torque_setpoint": (50, "uint64_t timestamp_sample;float[3] xyz;"),
    "vehicle_local_position": (10, "double[2] origin;float[40] motion;uint8_t[12] flags;"),
    "actuator_servos": (10, "uint64_t timestamp_sample;float[8] control;"),
    "actuator_outputs": (10, "uint32_t noutputs;float[16] output;"),
    "airspeed_validated": (5, "float true_airspeed_m_s;float[5] others;int8_t source;"),
    "estimator_states": (100, "float[24] states;float[24] covariances;uint8_t n_states;"),
    "estimator_innovations": (100, "float[33] innovations;int16_t[4] counts;"),
}
# What `regain identify` reads of them.
SIGNALS = [
    "vehicle_angular_velocity.xyz[1]",
    "sensor_combined.accelerometer_m_s2[2]",
    "actuator_servos.control[2]",
    "airspeed_validated.true_airspeed_m_s",
]


def write(path: Path) -> None:
    def record(letter: bytes, body: bytes) -> bytes:
        return struct.pack("<H", len(body)) + letter + body

    random = np.random.default_rng(1)
    head = [b"ULog\x01\x12\x35\x01" + bytes(8), record(b"B", bytes(40))]
    subscriptions, samples = [], []
    for number, (name, (rate, fields)) in enumerate(TOPICS.items()):
        head.append(record(b"F", f"{name}:uint64_t timestamp;{fields}".encode()))
        subscriptions.append(record(b"A", struct.pack("<BH", 0, number) + name.encode()))
        times = np.arange(1, SECONDS * rate + 1, dtype=np.uint64) * (1_000_000 // rate)
        columns = [times[:, None].view(np.uint8)]
        for field in fields.split(";")[:-1]:
            kind, _, count = field.split()[0].rstrip("]").partition("[")
            dtype = np.dtype("float32" if kind == "float" else kind.removesuffix("_t"))
            values = random.uniform(0, 100, (len(times), int(count or 1))).astype(dtype)
            columns.append(values.view(np.uint8))
        for stamp, row in zip(times.tolist(), np.hstack(columns), strict=True):
            samples.append((stamp, record(b"D", struct.pack("<H", number) + row.tobytes())))
    path.write_bytes(b"".join([*head, *subscriptions, *(data for _, data in sorted(samples))]))


def read(path: Path, chosen: list[str]) -> tuple[float, dict[str, list[int]]]:
    """pyulog's time, and its digest of each column in the form that Regain's has."""
    start = time.perf_counter()
    log = ULog(str(path), [name.split(".")[0] for name in chosen] or None)
    seconds = time.perf_counter() - start
    columns = {f"{t.name}.{key}": values for t in log.data_list for key, values in t.data.items()}
    return seconds, {
        name: [len(values), int(values.astype(np.float64).view(np.uint64).sum())]
        for name, values in columns.items()
        if not chosen or name in chosen
    }


def ulog() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder, "flight.ulg"))
        for what, chosen in ("four signals", SIGNALS), ("every column", []):
            name = f"ULog of {path.stat().st_size / 1e6:.0f} MB, {what}: times faster than pyulog"
            times = []
            for _ in range(ROUNDS):
                regain, (seconds, columns) = ours("ulog", path, *chosen), read(path, chosen)
                if not columns or regain["columns"] != columns:
                    raise DisagreementError(f"{name}: the two read different numbers")
                times.append((regain["seconds"], seconds))
            this, peer = map(median, zip(*times, strict=True))
            yield faster(name, this, peer, 5)
