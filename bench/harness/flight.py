"""Reading and identifying an hour's DataFlash log, beside six minutes of the same."""

import json
import struct
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import numpy as np
from scipy.signal import lfilter

from .common import PROGRAMS, ROUNDS, DisagreementError, Figure, costs

RATE = 100
L_DELTA, L_P = 60.0, -9.0
# Each message's fields, all floats, and how many of the gyro's readings it comes once in.
MESSAGES = {
    "IMU": ("GyrX,GyrY,GyrZ,AccX,AccY,AccZ", 1),
    "IMU2": ("GyrX,GyrY,GyrZ,AccX,AccY,AccZ", 1),
    "AETR": ("Ail,Elev,Thr,Rudd", 2),
    "ARSP": ("Airspeed", 10),
    "XKQ": ("Q1,Q2,Q3,Q4", 4),
}


def write(path: Path, seconds: int) -> None:
    """An aircraft that rolls to a new command every half second."""
    random, count = np.random.default_rng(1), seconds * RATE
    command = np.repeat(random.uniform(-0.1, 0.1, 2 * seconds), RATE // 2)
    servo, roll = np.exp(-25 / RATE), np.exp(L_P / RATE)
    surface = lfilter([0, 1 - servo], [1, -servo], command)
    rate = lfilter([0, (roll - 1) * L_DELTA / L_P], [1, -roll], surface)
    means = {"GyrX": rate, "AccZ": -9.8, "Ail": 4500 * command, "Airspeed": 18.0}
    with path.open("wb") as file:
        rows = []
        for number, (name, (labels, every)) in enumerate(MESSAGES.items()):
            fields = labels.split(",")
            texts = (text.encode() for text in (name, "Q" + "f" * len(fields), f"TimeUS,{labels}"))
            file.write(
                b"\xa3\x95\x80" + struct.pack("<BB4s16s64s", number, 11 + 4 * len(fields), *texts)
            )
            columns = [means.get(field, 0.0) + random.normal(0, 0.01, count) for field in fields]
            rows.append((bytes([0xA3, 0x95, number]), every, np.array(columns, "<f4").T))
        for k in range(count):
            stamp = struct.pack("<Q", 1_000_000 * k // RATE)
            file.writelines(
                head + stamp + own[k].tobytes() for head, every, own in rows if k % every == 0
            )


def run(folder: Path, *arguments: str | Path) -> tuple[float, float]:
    """The seconds that the command takes, and the most memory that it holds, in MB."""
    command: list[str | Path] = ["/usr/bin/time", "-f", "%M", "-o", "memory", PROGRAMS / "regain"]
    start = time.perf_counter()
    quiet = subprocess.DEVNULL
    subprocess.run([*command, *arguments], cwd=folder, check=True, stdout=quiet, stderr=quiet)
    return time.perf_counter() - start, 1.024e-3 * int((folder / "memory").read_text())


def hour() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write(folder / "short.bin", 360)
        write(folder / "long.bin", 3600)
        for command, *options in ["samples"], ["identify", "--axis", "roll", "--out", "out"]:
            logs = "short.bin", "long.bin"
            rounds = [[run(folder, command, log, *options) for log in logs] for _ in range(ROUNDS)]
            short, long = (median(one[side][0] for one in rounds) for side in (0, 1))
            memory = max(one[1][1] for one in rounds)
            yield costs(f"`{command}`: time for an hour's log over six minutes'", long, short, 12)
            what = f"`{command}`: memory for an hour's log over 200 MB"
            yield Figure(what, memory / 200, 1, False, f"{memory:.0f} MB")
        summary = json.loads((folder / "out" / "summary.json").read_text())
        if abs(summary["parameters"].get("L_delta", {"value": 0})["value"] / L_DELTA - 1) > 0.1:
            raise DisagreementError("identify did not find the aircraft of the hour's log")
