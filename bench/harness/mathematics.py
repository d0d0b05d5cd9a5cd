"""The filters: beside adskalman, beside filterpy, and as they grow."""

import time
from collections.abc import Callable, Iterator
from statistics import median
from typing import Any

import numpy as np

from .common import ROUNDS, Figure, check_agreement, costs, faster, ours, show
from .peers.bank import Bank
from .peers.base import Peer
from .peers.ekf import Ekf
from .peers.window import Window

PeerKind = Callable[[dict[str, Any]], Peer]
FILTERS: list[tuple[str, str, str, PeerKind, float]] = [
    ("`window`", "f16", "estimator.kind=window", Window, 200),
    ("`ekf`, 6 states", "f16", "estimator.kind=ekf", Ekf, 200),
    ("`ekf`, 14 states", "bruce-c182", "estimator.ekf.second_pass=0", Ekf, 50),
    ("`bank`", "f16", "estimator.kind=bank", Bank, 200),
]


def kalman() -> Iterator[Figure]:
    for rounds in zip(*(ours("kalman") for _ in range(ROUNDS)), strict=True):
        name = f"Kalman step, {rounds[0]['states']} states: times faster than adskalman"
        check_agreement(name, rounds[0]["ours"]["numbers"], rounds[0]["theirs"]["numbers"])
        regain, peer = (median(r[side]["seconds"] for r in rounds) for side in ("ours", "theirs"))
        yield faster(name, regain, peer, 1)


def fly_peer(name: str, kind: PeerKind, given: dict[str, Any]) -> float:
    """Checks the peer on Regain's flight, and gives its time per sample over the same samples."""
    flight = [
        (np.array(sample["values"]), np.array(sample["surface"] or sample["command"]))
        for sample in given["flight"]
    ]
    peer, timed = kind(given), len(given["estimates"])
    for sample in flight[:-timed]:
        peer.step(*sample)
    start = time.perf_counter()
    estimates = [peer.step(*sample) for sample in flight[-timed:]]
    seconds = (time.perf_counter() - start) / timed
    check_agreement(name, given["estimates"], estimates)
    return seconds


def filterpy() -> Iterator[Figure]:
    for name, scenario, changes, kind, target in FILTERS:
        runs = (ours("estimator", scenario, changes) for _ in range(ROUNDS))
        times = [(given["seconds"], fly_peer(name, kind, given)) for given in runs]
        regain, peer = map(median, zip(*times, strict=True))
        yield faster(f"{name}: times faster than filterpy", regain, peer, target)


def growth(name: str, large: str, small: str, target: float) -> Figure:
    rounds = [
        [ours("estimator", "f16", changes)["seconds"] for changes in (large, small)]
        for _ in range(ROUNDS)
    ]
    this, other = map(median, zip(*rounds, strict=True))
    return costs(name, this, other, target)


def window() -> Iterator[Figure]:
    name = "`window`: cost of 300 samples over 30"
    long, short = (f"estimator.kind=window estimator.window.length={n}" for n in (300, 30))
    for changes in long, short:
        fly_peer(name, Window, ours("estimator", "f16", changes))
    yield growth(name, long, short, 2)


def lanes() -> Iterator[Figure]:
    eight, one = (f"estimator.bank.hypotheses={n}" for n in (8, 1))
    yield growth("`bank`: cost of eight hypotheses over one", eight, one, 3)


def tails() -> Iterator[Figure]:
    kinds = ours("tails")
    table = [
        {
            "Kind": f"`{kind['kind']}`",
            "Scenario": f"`{kind['scenario']}`",
            "Median": show(kind["median"]),
            "99.9th percentile": show(kind["tail"]),
        }
        for kind in kinds
    ]
    samples, count = (sum(kind[key] for kind in kinds) for key in ("samples", "allocations"))
    detail = f"{count} in {samples:,} samples"
    yield Figure(
        "The mathematics: allocations per sample", count / samples, 0, False, detail, table
    )
