"""A campaign on one core and on two, and its memory as it grows."""

import os
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from .common import PROGRAMS, ROUNDS, DisagreementError, Figure, faster

VARY = ["--vary=plant.fault.gain=0.1..0.9", "--vary=plant.fault.time=4..11"]


def fly(runs: int, jobs: int) -> tuple[float, int, bytes]:
    """Its seconds, the most memory that it held in kB, and its results."""
    with tempfile.TemporaryDirectory() as folder:
        # A child of Python would be charged with Python's own memory, so GNU time starts it.
        measured = ["time", "--format=%M", f"--output={folder}/memory"]
        command = [f"{PROGRAMS}/regain", "campaign", "f16", *VARY, f"--runs={runs}"]
        start = time.perf_counter()
        subprocess.check_output([*measured, *command, f"--jobs={jobs}", f"--out={folder}/out"])
        seconds = time.perf_counter() - start
        memory = int(Path(folder, "memory").read_text())
        return seconds, memory, Path(folder, "out", "runs.csv").read_bytes()


def campaign() -> Iterator[Figure]:
    name = "Campaign: times faster on two cores than on one"
    rounds = [[fly(300, jobs) for jobs in (2, 1)] for _ in range(ROUNDS)]
    if len({results for pair in rounds for *_, results in pair}) != 1:
        raise DisagreementError(f"{name}: the results depend on the number of cores")
    two, one = (median(seconds for seconds, *_ in side) for side in zip(*rounds, strict=True))
    yield faster(name, two, one, 1.8)

    small, large = (fly(runs, os.cpu_count() or 1)[1] for runs in (1000, 10_000))
    detail = f"{large / 1024:.1f} MB against {small / 1024:.1f} MB"
    yield Figure("Campaign: memory for 10,000 runs over 1,000", large / small, 1.05, False, detail)
