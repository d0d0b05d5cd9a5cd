"""The built-in missions on one thread, beside the time that they simulate."""

import resource
from collections.abc import Iterator
from statistics import median

import numpy as np

from .common import ROUNDS, DisagreementError, Figure, ours, show

MISSIONS = ["mission", "mission-elevon", "mission-v-tail"]


def processor_time() -> float:
    """The seconds that every child process has used so far."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def fly(name: str) -> tuple[float, float, list[float]]:
    """The seconds that it simulates, those of the processor, and those that each sample takes."""
    before = processor_time()
    flight = ours("mission", name)
    if not flight["home"]:
        raise DisagreementError(f"{name} did not get home, so it is not a whole mission")
    return flight["flown"], processor_time() - before, flight["times"]


def mission() -> Iterator[Figure]:
    for name in MISSIONS:
        (flown, *_), used, times = zip(*(fly(name) for _ in range(ROUNDS)), strict=True)
        # A flight repeats exactly, so a sample's least time is its own, and not the machine's.
        slowest = np.min(times, axis=0).max()
        detail = f"{show(median(used))} for {show(flown)}; the slowest sample takes {show(slowest)}"
        what = f"`{name}`: times faster than real time, on one core"
        yield Figure(what, flown / median(used), 300, True, detail)
