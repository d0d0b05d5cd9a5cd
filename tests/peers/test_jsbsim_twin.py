"""Regain's 6-DOF plant against the same figures in JSBSim, and the adapter for a whole aircraft.

Run with -s to see the figures.
"""

import csv

import numpy as np
import pytest
import twin
from ruamel.yaml import YAML

CALM = ["plant.turbulence.intensity=0", "sensors.noise=0", "sensors.airspeed=0"]


@pytest.fixture
def twin_of(regain, monkeypatch):
    """Writes a scenario's twin, and gives its airframe and the changes that fly it."""

    def write(scenario):
        shown = YAML(typ="safe").load(regain.run("show", scenario).stdout)
        airframe = shown["/**"]["ros__parameters"]["airframe"]
        (regain.folder / "aircraft").mkdir()
        twin.write(airframe, regain.folder / "aircraft")
        monkeypatch.setenv("REGAIN_AIRCRAFT", str(regain.folder / "aircraft"))
        engine = [f"settings.{name}={airframe[name]}" for name in ["thrust", "top_speed"]]
        return airframe, [f"plant.simulator.{x}" for x in ["kind=jsbsim", "model=twin", *engine]]

    return write


def sets(*changes):
    return [f"--set={change}" for change in changes]


def states(regain, scenario, out, *changes):
    regain("sim", scenario, *sets(*changes), "--out", out)
    with (regain.folder / out / "trace.csv").open() as file:
        rows = list(csv.DictReader(file))
    names = [name for name in rows[0] if name.startswith("state_")]
    return {x.removeprefix("state_"): np.array([float(row[x]) for row in rows]) for x in names}


@pytest.mark.parametrize("scenario", ["mission", "mission-elevon", "mission-v-tail"])
def test_the_trim_and_the_modes_are_jsbsims(regain, twin_of, scenario):
    trim, modes = twin.trim_and_modes(twin_of(scenario)[0], regain.folder)
    ours = regain("analyze", scenario)
    poles = [complex(*pole) for pole in ours["modes"] if pole[1] >= 0]
    assert len(poles) == len(modes)
    print(f"\n{scenario}")
    for name, theirs in trim.items():
        print(f"  {name}: {ours['trim'][name]:.4f}, JSBSim {theirs:.4f}")
        assert ours["trim"][name] == pytest.approx(theirs, rel=0.01), name
    for name, theirs in modes.items():
        pole = min(poles, key=lambda pole: abs(pole - theirs))
        print(f"  {name}: {pole:.4f}, JSBSim {theirs:.4f}, {abs(pole / theirs - 1):.2%}")
        assert pole == pytest.approx(theirs, rel=0.01), name


@pytest.mark.parametrize("scenario", ["mission", "mission-elevon", "mission-v-tail"])
def test_a_turn_and_a_climb_in_wind_are_flown_as_in_jsbsim(regain, twin_of, scenario):
    route = [f"reference.route.{x}" for x in ["north=[0]", "east=[2000]", "height=55"]]
    same = [*CALM, *route, "run.duration=15", "plant.fault=null", "estimator.kind=none"]
    # Low down, since JSBSim's air thins with height and Regain's does not.
    same.append("airframe.height=35")
    ours = states(regain, scenario, "ours", *same)
    theirs = states(regain, scenario, "theirs", *same, *twin_of(scenario)[1])
    apart = {name: abs(ours[name] - theirs[name]).max() for name in ours}
    print(f"\n{scenario}:", *(f"{name} {most:.3f}" for name, most in apart.items()))
    assert ours["yaw"].max() > 1.3 and ours["height"].max() > 50
    for names, most in [("north east height", 1), ("u v w", 0.2), ("roll pitch yaw p q r", 0.03)]:
        assert max(apart[name] for name in names.split()) < most, names


def test_a_flight_repeats_exactly_and_its_seed_moves_the_air(regain, twin_of):
    same = [*twin_of("mission")[1], *CALM[1:], "airframe.error=0", "run.duration=2"]
    a, b, c = (
        list(states(regain, "mission", out, *same, f"run.seed={seed}")["p"])
        for out, seed in [("a", 1), ("b", 1), ("c", 2)]
    )
    assert a == b != c


def test_an_aircraft_writes_no_file_of_its_own(regain, twin_of):
    changes, file = twin_of("mission")[1], regain.folder / "aircraft" / "twin" / "twin.xml"
    log = regain.folder / "log.csv"
    output = f"<output name='{log}' type='CSV' rate='10'><rates>ON</rates></output></fdm_config>"
    file.write_text(file.read_text().replace("</fdm_config>", output))
    regain("sim", "mission", *sets(*changes, "run.duration=1"))
    assert not log.exists()


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ("plant.simulator.model=../aircraft/twin", "set simulator.model to one of twin"),
        ("plant.simulator.settings.thrust=1", "cannot be trimmed"),
        ("plant.simulator.settings.thrust=null", "set simulator.settings.thrust"),
        ("plant.simulator.settings.altitude=300", "altitude is unknown"),
        ("airframe.layout=v-tail", "airframe.layout is conventional"),
    ],
)
def test_what_it_cannot_fly_is_named(regain, twin_of, change, reason):
    result = regain.run("sim", "mission", *sets(*twin_of("mission")[1], change))
    assert result.returncode == 1 and reason in result.stderr, result.stderr


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("</metrics>", "", "cannot read"),
        ("mass_balance", "mass", "has no <mass_balance>"),
        ("posRud_rad", "rudder", "must read two ailerons"),
        ("aero/bi2vel", "aero/unheard-of", "JSBSim cannot fly twin"),
    ],
)
def test_what_is_wrong_with_an_aircraft_is_named(regain, twin_of, old, new, reason):
    changes, file = twin_of("mission")[1], regain.folder / "aircraft" / "twin" / "twin.xml"
    file.write_text(file.read_text().replace(old, new))
    result = regain.run("sim", "mission", *sets(*changes))
    assert result.returncode == 1 and reason in result.stderr, result.stderr


def test_without_a_folder_it_says_how_to_name_one(regain, monkeypatch):
    monkeypatch.delenv("REGAIN_AIRCRAFT", raising=False)
    result = regain.run("sim", "jsbsim-talon")
    assert result.returncode == 1 and "set REGAIN_AIRCRAFT" in result.stderr
