"""Runs the chosen benchmarks, and prints their ratios."""

import argparse
import json
import os
import re
import sys
from dataclasses import asdict
from datetime import date
from pathlib import Path

from . import campaign, flight, mathematics, mission, ros, ulog
from .common import ROOT, DisagreementError, Figure

BENCHMARKS = {
    benchmark.__name__: benchmark
    for benchmark in (
        mathematics.kalman,
        mathematics.filterpy,
        mathematics.window,
        mathematics.lanes,
        mathematics.tails,
        mission.mission,
        ros.latency,
        ros.kilohertz,
        campaign.campaign,
        ulog.ulog,
        flight.hour,
        ros.memory,
    )
}
PAGE = ROOT / "docs" / "performance.md"


def table(rows: list[dict[str, str]]) -> str:
    lines = [f"| {' | '.join(cells)} |" for cells in (rows[0], *(row.values() for row in rows))]
    return "\n".join([lines[0], "|" + "---|" * len(rows[0]), *lines[1:]])


def row(figure: Figure) -> dict[str, str]:
    return {
        "What": figure.name,
        "Ratio": f"{figure.ratio:.{3 if figure.ratio < 1 else 2 if figure.ratio < 100 else 0}f}",
        "Target": f"{'≥' if figure.at_least else '≤'} {figure.target:g}",
        "Met": "yes" if figure.met else "**no**",
        "From": figure.detail,
    }


def markdown(figures: list[Figure]) -> str:
    names = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    machine = f"{len(os.sched_getaffinity(0))} cores of {names[0] if names else os.uname().machine}"
    tables = [[row(figure) for figure in figures], *(f.table for f in figures if f.table)]
    return "\n\n".join([f"Measured on {date.today()}, on {machine}.", *map(table, tables)])


def main() -> int:
    parser = argparse.ArgumentParser("scripts/bench")
    parser.add_argument("names", nargs="*", metavar="NAME")
    parser.add_argument("--json", action="store_true")
    parser.add_argument("--write", action="store_true")
    given = parser.parse_intermixed_args()
    if not set(given.names) <= BENCHMARKS.keys():
        parser.error(f"choose from {', '.join(BENCHMARKS)}")
    if given.write and given.names:
        parser.error("--write needs every benchmark; leave the names out")
    figures: list[Figure] = []
    try:
        for name in given.names or BENCHMARKS:
            print(f"Measuring {name}", file=sys.stderr)
            figures += BENCHMARKS[name]()
    except DisagreementError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    if given.write:
        before, rest = PAGE.read_text().split("<!-- bench -->")
        after = rest.split("<!-- end -->")[1]
        PAGE.write_text(f"{before}<!-- bench -->\n{markdown(figures)}\n<!-- end -->{after}")
    entries = [{**asdict(figure), "met": figure.met} for figure in figures]
    print(json.dumps(entries, indent=2) if given.json else markdown(figures))
    return 0


if __name__ == "__main__":
    sys.exit(main())
