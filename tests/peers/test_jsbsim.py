"""The unchanged loop on JSBSim's nonlinear aircraft. Run with -s to see the figures."""

import csv
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

# M_delta from JSBSim's own linearisation at the scenarios' trim, and a speed 25% from that trim.
AIRCRAFT = {"c182": (-17.42, 0.75 * 62.24), "f16": (-9.19, 1.25 * 150.8)}


def sets(*changes):
    return [f"--set={change}" for change in changes]


def trace(regain, folder):
    with (regain.folder / folder / "trace.csv").open() as file:
        return [{name: float(x) for name, x in row.items()} for row in csv.DictReader(file)]


@pytest.mark.parametrize("model", AIRCRAFT)
def test_a_loss_is_known_within_a_second_made_good_and_identified(regain, model):
    with ThreadPoolExecutor() as pool:
        flights = [["--out=flown"], ["--out=healthy", *sets("plant.fault.gain=1")]]
        flown, healthy = pool.map(lambda more: regain("sim", f"jsbsim-{model}", *more), flights)
    wrong = [row["t"] for row in trace(regain, "flown") if abs(row["gain_smoothed"] - 0.5) > 0.05]
    ours, theirs = flown["tracking_error"], flown["baseline"]["tracking_error"]
    removed = (theirs - ours) / (theirs - healthy["baseline"]["tracking_error"])
    found = regain("identify", "flown/bag")["parameters"]["M_delta"]["value"]
    print(
        f"\n{model}: known in {wrong[-1] - 19.99:.2f} s, {removed:.0%} removed, M_delta {found:.2f}"
    )
    assert wrong[-1] < 21 and removed >= 0.7
    assert found == pytest.approx(AIRCRAFT[model][0], rel=0.1)


def test_ten_healthy_minutes_in_rough_air_and_at_a_new_speed_raise_no_alarm(regain):
    def fly(model):
        speed = AIRCRAFT[model][1]
        changes = ["run.duration=600", "plant.fault=null", "plant.turbulence.intensity=1.54"]
        changes += [
            f"plant.changes.speed.{x}" for x in ("time=200", "ramp=60", f"airspeed={speed}")
        ]
        summary = regain("sim", f"jsbsim-{model}", *sets(*changes), "--out", model)
        (column,) = regain.columns(model, ["/measurement.airspeed"]).values()
        return summary, sum(column["values"][-10_000:]) / 10_000 / speed

    with ThreadPoolExecutor() as pool:
        for summary, speed in pool.map(fly, AIRCRAFT):
            assert summary["departure"] is None and speed == pytest.approx(1, abs=0.02)
            assert summary["inputs"][0]["false_losses"] == 0


def test_a_flight_repeats_exactly_and_its_seed_moves_the_air(regain):
    rough = sets("run.duration=3", "plant.turbulence.intensity=1.54", "sensors.noise=0")
    for out, seed in [("a", 1), ("b", 1), ("c", 2)]:
        regain(
            "sim", "jsbsim-f16", *rough, *sets("sensors.airspeed=0"), "--seed", seed, "--out", out
        )
    assert trace(regain, "a") == trace(regain, "b") != trace(regain, "c")


def test_a_shift_of_the_centre_of_gravity_is_no_loss(regain):
    shift = sets("plant.fault.gain=null", "plant.fault.settings.cg_shift=0.1")
    summary = regain("sim", "jsbsim-c182", *shift, "--out", "out")
    before, after = (row["a.q.alpha"] for row in trace(regain, "out")[1999::2001])
    assert summary["inputs"][0]["false_losses"] == 0 and after > 0.7 * before


@pytest.mark.parametrize(
    ("name", "end", "load"), [("pull-up", 11, 1), ("cg-shift", 14, 1), ("acceleration", 16, 2)]
)
def test_kemps_manoeuvres_reach_their_load_and_return_to_trim(regain, name, end, load):
    summary = regain("sim", f"kemp-{name}", "--out", "out")
    load_factor = [row["output"] for row in trace(regain, "out")]
    ours, theirs = summary["tracking_error"], summary["baseline"]["tracking_error"]
    print(f"\n{name}: {ours:.2f} g, fixed {theirs:.2f}")
    assert max(load_factor) == pytest.approx(load, rel=0.06)
    assert max(map(abs, load_factor[100 * end + 200 :])) < 0.02


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ("plant.simulator.model=c1820", "no aircraft 'c1820'"),
        ("plant.simulator.settings.altitdue=3", "altitdue is unknown"),
        ("aircraft.airspeed=300", "cannot be trimmed"),
    ],
)
def test_what_jsbsim_cannot_fly_is_named(regain, change, reason):
    result = regain.run("sim", "jsbsim-c182", *sets(change))
    assert result.returncode == 1 and reason in result.stderr


def test_a_python_without_jsbsim_says_how_to_get_it(regain, monkeypatch):
    (regain.folder / "jsbsim.py").write_text("raise ImportError")
    monkeypatch.setenv("PYTHONPATH", str(regain.folder))
    assert "pip install jsbsim" in regain.run("sim", "jsbsim-c182").stderr


def test_hitting_the_ground_is_a_departure(regain):
    dive = sets("reference.kind=step", "reference.amplitude=-0.15")
    assert "ground" in regain("sim", "jsbsim-f16", *dive)["departure"]["reason"]


@pytest.mark.parametrize("victim", ["simulator", "regain"])
def test_killing_either_side_leaves_no_process_and_keeps_the_recording(regain, victim):
    command = [regain.program, "sim", "jsbsim-c182", *sets("run.duration=9000"), "--out", "out"]
    listing, deadline = regain.folder / "out" / "bag" / "metadata.yaml", time.monotonic() + 60
    with subprocess.Popen(command, cwd=regain.folder, stderr=subprocess.PIPE, text=True) as flying:
        while not (listing.exists() and "/command" in listing.read_text()):
            assert time.monotonic() < deadline
            time.sleep(0.02)
        child = int(Path(f"/proc/{flying.pid}/task/{flying.pid}/children").read_text())
        os.kill(child if victim == "simulator" else flying.pid, signal.SIGKILL)
        # The simulator shares this pipe, so it closes only when both have gone.
        _, said = flying.communicate(timeout=10)
    assert victim == "regain" or "has ended (signal: 9" in said
    assert regain("replay", "out/bag")["identical"]


def test_the_example_plant_flies(regain):
    example = Path(__file__).parents[2] / "examples" / "outside_plant.py"
    plant = ["changes=null", "simulator.kind=program"]
    plant.append(f"simulator.command=['{sys.executable}', '{example}']")
    summary = regain("sim", "uav-roll", *sets(*(f"plant.{change}" for change in plant)))
    assert summary["inputs"][0]["gain"] == pytest.approx(0.5, abs=0.03)
