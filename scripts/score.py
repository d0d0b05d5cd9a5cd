#!/usr/bin/env python3
"""Scores `regain diagnose` on folders of flights, and prints a row of the manual's table for each.

Usage: scripts/score.py [--each] FOLDER...    REGAIN names the program (target/release/regain).

A folder's truth.json gives, for each log, the `time` of its fault (null if there is none), and the
`surface`, `kind` and `size`; `until` is when it clears. A finding more than half a second before
the fault is a false alarm. The fault is found if a finding names its axis within 20 s.
"""

import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

AXES = {"aileron": "roll", "elevator": "pitch", "rudder": "yaw"}
EARLIEST, LATEST = -0.5, 20.0
HEADINGS = "Flights | Minutes | Verdicts | False alarms | Found | Kind right | Median | Worst"


@dataclass
class Outcome:
    """One flight's summary, beside its truth."""

    summary: dict[str, Any]
    truth: dict[str, Any]

    @property
    def axis(self) -> str | None:
        """Of the true fault."""
        return AXES.get(self.truth.get("surface", "").rpartition(" ")[2])

    @property
    def false_alarms(self) -> list[dict[str, Any]]:
        start = math.inf if self.truth["time"] is None else self.truth["time"] + EARLIEST
        return [finding for finding in self.summary["findings"] if finding["time"] < start]

    @property
    def found(self) -> dict[str, Any] | None:
        """The first finding that is right."""
        for finding in self.summary["findings"]:
            delay = finding["time"] - self.truth["time"]
            is_due = finding["time"] < self.truth.get("until", math.inf)
            if finding["axis"] == self.axis and is_due and EARLIEST <= delay <= LATEST:
                return dict(finding, delay=delay)
        return None


def diagnose(program: str, folder: Path, names: list[str] | None = None) -> dict[str, Outcome]:
    """The outcome of each of the named logs, or of all of them."""
    truths = json.loads((folder / "truth.json").read_text())
    names = names or list(truths)
    with tempfile.TemporaryDirectory() as out:
        command = [program, "diagnose", "--json", "--out", out, "--", *names]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode != 0:
        raise RuntimeError(done.stderr)
    summary = json.loads(done.stdout)
    flights = zip(names, summary.get("flights", [summary]), strict=True)
    return {name: Outcome(flight, truths[name]) for name, flight in flights}


def row(name: str, outcomes: list[Outcome]) -> str:
    verdicts = Counter(outcome.summary["verdict"] for outcome in outcomes)
    found = [(finding, one.truth) for one in outcomes if (finding := one.found)]
    delays = [finding["delay"] for finding, _ in found]
    faults = sum(outcome.axis is not None for outcome in outcomes)
    cells = [
        name,
        f"{sum(outcome.summary['seconds_in_flight'] for outcome in outcomes) / 60:.0f}",
        ", ".join(f"{count} {verdict}" for verdict, count in sorted(verdicts.items())),
        str(sum(len(outcome.false_alarms) for outcome in outcomes)),
        f"{len(found)} of {faults}" if faults else "",
        str(sum(finding["kind"] == truth["kind"] for finding, truth in found)) if faults else "",
        *(f"{of(delays):.1f} s" if delays else "" for of in (statistics.median, max)),
    ]
    return f"| {' | '.join(cells)} |"


def main(words: list[str]) -> None:
    folders = [Path(word) for word in words if not word.startswith("-")]
    if not folders:
        sys.exit(__doc__)
    default = Path(__file__).parent.parent / "target/release/regain"
    program = os.path.abspath(os.environ.get("REGAIN", default))
    print(f"| {HEADINGS} |\n{'|---' * 8}|")
    for folder in folders:
        outcomes = diagnose(program, folder)
        for name, outcome in outcomes.items() if "--each" in words else ():
            told = [
                f"{finding['time']:.1f} s {finding['axis']} {finding['kind']} {finding['gain']:.2f}"
                for finding in outcome.summary["findings"]
            ]
            print(name, outcome.truth["time"], outcome.summary["verdict"], told, file=sys.stderr)
        print(row(folder.name, list(outcomes.values())), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
