"""A benchmark's result, and the programs that the benchmarks run."""

import json
import subprocess
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

ROOT = Path(__file__).parents[2]
PROGRAMS = ROOT / "target" / "release"
# The two sides of a ratio take turns this many times, and each side's median is kept.
ROUNDS = 5


@dataclass
class Figure:
    name: str
    ratio: float
    target: float
    # Whether the ratio must be at least the target, or at most.
    at_least: bool
    # What the ratio was made of.
    detail: str
    # Rows of figures that are reported and have no target.
    table: list[dict[str, str]] = field(default_factory=list)

    @property
    def met(self) -> bool:
        return bool(self.ratio >= self.target if self.at_least else self.ratio <= self.target)


class DisagreementError(Exception):
    """A peer did not give Regain's numbers, so comparing their speeds would mean nothing."""


def ours(*arguments: str | Path) -> Any:  # noqa: ANN401
    """What the Rust half of the benchmarks prints."""
    return json.loads(subprocess.check_output([PROGRAMS / "regain-bench", *arguments]))


def check_agreement(name: str, regain: ArrayLike, peer: ArrayLike) -> None:
    """Every number must agree to a millionth of its size, or to a hundred-millionth."""
    regain, peer = np.asarray(regain), np.asarray(peer)
    if regain.shape != peer.shape or regain.size == 0:
        raise DisagreementError(f"{name}: {regain.shape} numbers, against the peer's {peer.shape}")
    if not np.allclose(regain, peer, rtol=1e-6, atol=1e-8):
        raise DisagreementError(f"{name}: the peer differs by {np.abs(regain - peer).max():.1e}")


def show(seconds: float) -> str:
    scale, unit = next(
        (step for step in ((1, "s"), (1e-3, "ms"), (1e-6, "µs")) if seconds >= 0.9995 * step[0]),
        (1e-9, "ns"),
    )
    return f"{seconds / scale:.3g} {unit}"


def faster(name: str, regain: float, peer: float, target: float) -> Figure:
    return Figure(name, peer / regain, target, True, f"{show(regain)} against {show(peer)}")


def costs(name: str, this: float, other: float, target: float) -> Figure:
    return Figure(name, this / other, target, False, f"{show(this)} against {show(other)}")
