"""Flies the mission on JSBSim's three UAVs, sound and through three faults, and prints a table.

Usage: python tests/peers/jsbsim_missions.py SEEDS
REGAIN names the command, and REGAIN_AIRCRAFT the folder of aircraft. Each seed draws the air, the
noise, the model's errors and a fault time from 60 to 120 s.
"""

import os
import random
import statistics
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from conftest import Regain

AIRCRAFT = ["ultrastick", "rascal", "talon"]
FAULTS = ["sound", "stuck aileron", "reversed aileron", "halved elevator"]


@dataclass
class Flight:
    summary: dict
    # The kind of finding that each surface deserves.
    truth: dict

    @property
    def standing(self):
        """The kind of each finding that holds at the end, by its surface."""
        last = {finding["surface"]: finding for finding in self.summary["findings"]}
        return {name: finding["kind"] for name, finding in last.items() if not finding["withdrawn"]}

    @property
    def delay(self):
        """From the fault until a failed surface was first named, s."""
        start = self.summary["fault_time"]
        named = [x["time"] for x in self.summary["findings"] if x["surface"] in self.truth]
        return next((time - start for time in named if time >= start), None)


def fly(regain, aircraft, fault, seed):
    tail = ["left_ruddervator", "right_ruddervator"] if aircraft == "talon" else ["elevator"]
    pitching = "ruddervators" if aircraft == "talon" else "elevator"
    changes, truth = {
        "sound": (["=null"], {}),
        "stuck aileron": ([], {"left_aileron": "stuck"}),
        "reversed aileron": ([".kind=reversed", ".size=null"], {"left_aileron": "reversed"}),
        "halved elevator": (
            [f".surface={pitching}", ".kind=loss", ".size=0.5"],
            dict.fromkeys(tail, "loss"),
        ),
    }[fault]
    time = round(random.Random(seed).uniform(60, 120), 1)
    sets = [f"--set=plant.fault{change}" for change in [f".time={time}", *changes]]
    with tempfile.TemporaryDirectory(dir=regain.folder) as out:
        summary = regain("sim", f"jsbsim-{aircraft}", *sets, "--seed", seed, "--out", out)
    return Flight(summary, truth)


def row(aircraft, fault, flights):
    def beside_baseline(figure):
        ours = [flight.summary for flight in flights]
        return f"{figure(ours):.0f} ({figure([summary['baseline'] for summary in ours]):.0f})"

    delays = [flight.delay for flight in flights if flight.delay is not None]
    cells = [
        f"`jsbsim-{aircraft}`",
        fault,
        beside_baseline(lambda summaries: sum(x["home"] for x in summaries)),
        f"{statistics.median(delays):.1f}, {max(delays):.1f}" if delays else "",
        sum(flight.standing == flight.truth for flight in flights),
        sum(flight.summary["false_alarms"] for flight in flights),
        beside_baseline(lambda summaries: min(x["lowest_height"] for x in summaries)),
    ]
    return f"| {' | '.join(map(str, cells))} |"


def main(seeds):
    print(
        "| Scenario | Fault | Home | Found after, s: median, worst | Right at the end "
        "| False alarms | Lowest height, m |\n|---|---|---|---|---|---|---|"
    )
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(os.cpu_count()) as pool:
        regain, cases = Regain(Path(folder)), [(a, f) for a in AIRCRAFT for f in FAULTS]
        flights = [[pool.submit(fly, regain, *case, seed) for seed in seeds] for case in cases]
        for case, futures in zip(cases, flights, strict=True):
            flown = [future.result() for future in futures]
            print(row(*case, flown), flush=True)
            for seed, it in zip(seeds, flown, strict=True):
                if it.standing != it.truth or it.summary["false_alarms"] or not it.summary["home"]:
                    ending = "home" if it.summary["home"] else "not home"
                    print(*case, f"seed {seed}: {ending}, with {it.standing}", file=sys.stderr)


if __name__ == "__main__":
    if len(sys.argv) != 2 or not sys.argv[1].isdigit() or int(sys.argv[1]) == 0:
        sys.exit(__doc__)
    main(range(1, int(sys.argv[1]) + 1))
