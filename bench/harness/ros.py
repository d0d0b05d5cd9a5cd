"""The nodes on ROS 2: their latency, apart and together, a minute at 1 kHz, and their memory."""

import json
import re
import subprocess
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from statistics import median

import numpy as np

from .common import PROGRAMS, ROOT, ROUNDS, Figure, costs, faster, show

HOPS = ["reference", "estimator", "smoother", "controller"]
HELPER = PROGRAMS / "regain-bench-ros"
Commands = Mapping[str, Sequence[str | Path]]
Processes = dict[str, subprocess.Popen[bytes]]

R2R: Commands = {hop: [HELPER, hop] for hop in HOPS}
RCLPY: Commands = {hop: ["python3", ROOT / "bench" / "rclpy_relay.py", hop] for hop in HOPS}


@contextmanager
def running(commands: Commands) -> Iterator[Processes]:
    with Path("/proc/net/route").open() as routes:
        if len(routes.readlines()) > 1:
            raise RuntimeError("use scripts/bench, which keeps DDS off the network")
    processes = {
        name: subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        for name, command in commands.items()
    }
    try:
        yield processes
    finally:
        for process in processes.values():
            process.terminate()
        for process in processes.values():
            try:
                process.communicate(timeout=5)
            except subprocess.TimeoutExpired:
                # Fast DDS sometimes spins for ever when nodes leave together.
                process.kill()
                process.communicate()


@contextmanager
def regain(nodes: list[str], *changes: str, together: bool = False) -> Iterator[Processes]:
    """Runs these nodes of `f16`, in a process each or all in one."""
    with tempfile.NamedTemporaryFile(suffix=".yaml") as file:
        sets = [f"--set={change}" for change in changes]
        subprocess.run([f"{PROGRAMS}/regain", "show", "f16", *sets], stdout=file, check=True)
        arguments = ["--ros-args", "--params-file", file.name]
        programs = {"together": nodes} if together else {node: [] for node in nodes}
        commands: Commands = {
            name: [PROGRAMS / name, *own, *arguments] for name, own in programs.items()
        }
        with running(commands) as processes:
            yield processes


def probe(role: str = "probe") -> list[float]:
    """Seconds from each measurement to its command."""
    return list(json.loads(subprocess.check_output([HELPER, role], timeout=120)))


def reports(seconds: float) -> Iterator[tuple[str, int, dict[str, str]]]:
    """Each node's name, sample number and figures, as they come on /diagnostics."""
    deadline = time.monotonic() + seconds
    with running({"watch": [HELPER, "watch"]}) as processes:
        for line in processes["watch"].stdout or ():
            name, values = json.loads(line)
            yield name.lstrip("/"), int(values["sample"]), values
            if time.monotonic() > deadline:
                break
    raise TimeoutError("the loop did not reach its last sample")


def latency() -> Iterator[Figure]:
    rounds: dict[str, list[list[float]]] = {}
    real_time = "run.mode=real-time"
    for _ in range(ROUNDS):
        for side, role, turn in [
            ("four", "probe", regain(HOPS, real_time)),
            ("r2r", "probe", running(R2R)),
            ("rclpy", "probe", running(RCLPY)),
            ("four in one", "probe", regain(HOPS, real_time, together=True)),
            ("three", "vehicle", regain(HOPS[1:], real_time)),
            ("three in one", "vehicle", regain(HOPS[1:], real_time, together=True)),
        ]:
            with turn:
                rounds.setdefault(side, []).append(probe(role))
    for compare, name, sides, target in [
        (costs, "time over a bare r2r relay", ("four", "r2r"), 1.3),
        (costs, "time over a bare rclpy relay", ("four", "rclpy"), 0.5),
        (faster, "times faster in one process than in four", ("four in one", "four"), 2),
        (faster, "times faster in one process than in three", ("three in one", "three"), 2),
    ]:
        this, other = (median(map(median, rounds[side])) for side in sides)
        figure = compare(f"Measurement to command: {name}", this, other, target)
        tails = (show(float(np.percentile(rounds[side], 99))) for side in sides)
        figure.detail += "; 99th percentile {} against {}".format(*tails)
        yield figure


def processor_time() -> tuple[int, int]:
    """All of it since the machine started, and what its host has taken away."""
    ticks = [int(word) for word in Path("/proc/stat").read_text().split()[1:9]]
    return sum(ticks), ticks[-1]


def kilohertz() -> Iterator[Figure]:
    plant: list[tuple[float, int, int, int]] = []
    with regain([*HOPS, "plant"], "run.mode=real-time", "run.rate=1000", "run.duration=100"):
        before = processor_time()
        for name, sample, values in reports(90):
            if name == "plant" and sample > 0:
                lost, late = int(values["commands lost"]), int(values["late commands"])
                plant.append((time.monotonic(), sample, lost, late))
                if plant[-1][0] - plant[0][0] >= 60:
                    break
        total, stolen = np.subtract(processor_time(), before)
    seconds, flown, lost, late = np.subtract(plant[-1], plant[0])
    detail = f"{flown:,.0f} samples in {seconds:.2f} s; {lost:.0f} commands never came"
    rate = (flown - lost) / seconds / 1000
    yield Figure("A minute at 1 kHz: rate of commands, kHz", rate, 0.99, True, detail)
    detail = f"{late:,.0f} missed; the host took {stolen / total:.0%} of this machine's time"
    name = "A minute at 1 kHz: share of commands within their 1 ms"
    yield Figure(name, 1 - late / flown, 0.99, True, detail)


def resident(processes: Processes) -> dict[str, float]:
    """Each one's memory in MB."""
    status = {name: Path(f"/proc/{p.pid}/status").read_text() for name, p in processes.items()}
    return {
        name: int(re.findall(r"VmRSS:\s*(\d+)", text)[0]) / 1024 for name, text in status.items()
    }


def memory() -> Iterator[Figure]:
    early, samples = dict[str, float](), 1_000_000
    with regain([*HOPS, "plant"], "run.speed=0", "run.duration=20000") as processes:
        for _, sample, _ in reports(1200):
            if sample >= samples / 50 and not early:
                early = resident(processes)
            if sample >= samples:
                break
        late = resident(processes)
    with running(RCLPY) as processes:
        probe()
        peer = min(resident(processes).values())
    node = max(late, key=lambda name: late[name] / early[name])
    detail = f"{late[node]:.1f} MB against {early[node]:.1f} MB; the {node}, which grew most"
    name = "A node: memory after 1,000,000 samples over 20,000"
    yield Figure(name, late[node] / early[node], 1.05, False, detail)
    detail = f"{max(late.values()):.1f} MB against {peer:.1f} MB; our largest, and their smallest"
    yield Figure(
        "A node: memory over an rclpy node's", max(late.values()) / peer, 0.5, False, detail
    )
