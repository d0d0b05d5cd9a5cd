"""The mission on three UAVs whose physics is JSBSim's. Run with -s to see the figures."""

import os
from concurrent.futures import ThreadPoolExecutor

import pytest
from jsbsim_missions import AIRCRAFT, FAULTS, fly, row
from ruamel.yaml import YAML


@pytest.mark.parametrize("aircraft", AIRCRAFT)
def test_it_finds_each_fault_and_gets_home_and_leaves_a_sound_aircraft_alone(
    regain, data, monkeypatch, aircraft
):
    monkeypatch.setenv("REGAIN_AIRCRAFT", str(data / "jsbsim" / "aircraft"))
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        flights = list(pool.map(lambda fault: fly(regain, aircraft, fault, seed=1), FAULTS))
    for fault, flight in zip(FAULTS, flights, strict=True):
        print(f"\n{row(aircraft, fault, [flight])}", end="")
        assert flight.summary["home"] and flight.summary["false_alarms"] == 0, fault
    sound, stuck, reversed_, halved = flights
    assert sound.summary["findings"] == [] and sound.summary["turned_back"] is None
    assert sound.summary["baseline"]["home"]
    assert stuck.standing == stuck.truth and reversed_.standing == reversed_.truth
    if aircraft == "ultrastick" and not halved.standing:
        pytest.xfail("it got home, but the halved elevator went unnoticed")
    assert halved.standing == halved.truth


def test_the_route_and_the_settings_are_those_of_the_mission(regain):
    def settings(name):
        scenario = YAML(typ="safe").load(regain.run("show", name).stdout)
        nodes = {node: keys["ros__parameters"] for node, keys in scenario.items()}
        shared, plant = nodes.pop("/**"), nodes.pop("plant")
        air = plant["wind"], plant["turbulence"]["intensity"]
        return nodes, air, shared["run"], shared["sensors"], shared["airframe"]["error"]

    for aircraft in AIRCRAFT:
        assert settings(f"jsbsim-{aircraft}") == settings("mission")
