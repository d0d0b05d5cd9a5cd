"""Flies an aircraft in JSBSim for Regain, over the lockstep protocol of docs/simulators.md."""

import os
import sys
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TextIO

from flight_model import Numbers, Refusal, package
from pitch_only import PitchOnly
from whole_aircraft import WholeAircraft


def numbers(pairs: Mapping[str, str]) -> Numbers:
    return {name: float(value) for name, value in pairs.items()}


def answers(requests: TextIO, folder: Path) -> Iterator[Numbers]:
    lines = (dict(word.split("=") for word in line.split()[1:]) for line in requests)
    if (start := next(lines, None)) is None:
        return
    del start["protocol"]
    model, dt, seed = start.pop("model", ""), float(start.pop("dt")), int(start.pop("seed"))
    # Only a scenario with an airframe has a wind.
    kind = WholeAircraft if "wind_north" in start else PitchOnly
    failure = package().BaseError
    try:
        aircraft = kind(model, dt, seed, numbers(start), folder)
        yield {**aircraft.readings(), **aircraft.trim}
        for line in lines:
            aircraft.step(numbers(line))
            yield aircraft.readings()
    except failure as error:
        raise Refusal(f"JSBSim cannot fly {model}: {error}") from error


def main() -> None:
    # JSBSim prints to standard output, which belongs to the protocol.
    regain = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    with tempfile.TemporaryDirectory() as folder:
        try:
            for answer in answers(sys.stdin, Path(folder)):
                print(" ".join(f"{name}={value!r}" for name, value in answer.items()), file=regain)
        except Refusal as refusal:
            print("error", *str(refusal).split(), file=regain)
        except BrokenPipeError:
            pass


if __name__ == "__main__":
    main()
