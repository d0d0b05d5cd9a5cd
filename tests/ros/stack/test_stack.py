"""Regain beside stand-ins for MAVROS and PX4. Run with -s to see the figures.

All times are simulated. REGAIN_SEED=N flies in other turbulence, with other noise.
"""

import itertools
import json
import math
import os
import subprocess
import sys
from pathlib import Path

import pytest

# JSBSim, pymavlink and rosbags, and the stand-in for ArduPlane's scripting.
sys.path += map(str, Path(os.environ["REGAIN_PYTHON"]).parents[1].glob("lib/*/site-packages"))
sys.path.append(str(Path(__file__).parents[2] / "peers"))
pytest.importorskip("mavros_msgs")
pytest.importorskip("px4_msgs")

import airframe
import flights
from arduplane import ArduPlane
from flights import ENGAGED, LOSS, SCORED, rms
from loops import WAYPOINTS
from px4 import Px4
from world import PROGRAMS

pytestmark = pytest.mark.skipif(
    not airframe.SOURCE.is_dir(), reason="REGAIN_DATA does not name a folder with jsbsim/aircraft"
)
# Of a surface's travel in one step: a degree, which is the servo's free play.
BUMP = 0.05


def regain(folder, *arguments):
    command = [PROGRAMS / "regain", *arguments, "--out", folder, "--json"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert done.stdout, done.stderr
    return json.loads(done.stdout)


def tell(world, text):
    print(f"\n{world.plane.KIND}: {text}", end=" ")


@pytest.fixture(scope="module", params=[ArduPlane, Px4], ids=lambda firmware: firmware.KIND)
def firmware(request, ros):
    return request.param


@pytest.fixture(scope="module")
def survey(firmware, tmp_path_factory):
    return flights.survey(tmp_path_factory.mktemp("survey"), firmware)


@pytest.fixture(scope="module")
def identified(survey):
    return regain(survey.folder / "identified", "identify", survey.sound_bag)


@pytest.fixture(scope="module")
def scenario(survey, identified):
    return survey.folder / "identified" / "scenario.yaml"


@pytest.fixture(scope="module")
def damaged(firmware, scenario, tmp_path_factory):
    return flights.damaged(tmp_path_factory.mktemp("damaged"), firmware, scenario)


@pytest.fixture(scope="module")
def sound(firmware, scenario, tmp_path_factory):
    return flights.sound(tmp_path_factory.mktemp("sound"), firmware, scenario)


def check_the_loss_is_found(world, loss):
    findings = world.heard["finding"]
    assert findings, world.logs()
    when, first = findings[0]
    tell(world, f"the loss is found in {when - loss:.1f} s, as a gain of {first.gain:.2f}")
    assert when > loss, first
    assert {(m.surface, m.kind, m.withdrawn) for _, m in findings} == {("elevator", "loss", False)}
    assert first.gain == pytest.approx(0.5, abs=2 * first.sigma) and first.sigma < 0.2
    level, text = world.notes["damaged"]
    assert level and "elevator power" in text, text
    if world.plane.KIND == "mavros":
        assert any("elevator power" in text for text in world.plane.texts)


def test_with_no_scenario_a_sound_mission_in_a_namespace_has_no_finding(survey):
    assert survey.plane.reached >= len(WAYPOINTS)
    assert not [finding for when, finding in survey.heard["finding"] if when <= survey.loss]
    assert len(survey.heard["measurement"]) > 0.9 * 50 * (survey.time - 6)
    assert not survey.notes["sound"][0], survey.notes
    assert not [text for when, level, text in survey.reports() if level and 15 < when < survey.loss]


def test_with_no_scenario_a_loss_is_found(survey):
    check_the_loss_is_found(survey, survey.loss)
    assert not any(moment.overridden for moment in survey.plane.history)


def test_a_bag_is_diagnosed(survey):
    assert regain(survey.folder / "before", "diagnose", survey.sound_bag)["verdict"] == "sound"
    (finding,) = regain(survey.folder / "after", "diagnose", survey.whole_bag)["findings"]
    assert (finding["surface"], finding["kind"]) == ("elevator", "loss")
    assert finding["gain"] == pytest.approx(0.5, abs=0.1)


def test_a_bag_is_identified(survey, identified):
    # JSBSim's 132.9 rad/s² for each radian. A pulse of 500 µs is 1.25 of ArduPlane's travel.
    true = 132.9 * airframe.TRAVEL * (1.25 if survey.plane.KIND == "mavros" else 1)
    found = identified["parameters"]["M_delta"]
    assert found["value"] == pytest.approx(true, abs=2 * found["sigma"])


def test_with_a_scenario_only_the_damaged_aircraft_has_a_finding(damaged, sound):
    assert not sound.heard["finding"]
    check_the_loss_is_found(damaged, LOSS)


def test_in_shadow_the_flight_is_the_autopilots_own(damaged, firmware):
    assert sum(when < ENGAGED for when, _ in damaged.heard["command"]) > 50 * (ENGAGED - LOSS)
    assert damaged.plane.between(0, ENGAGED) == flights.alone(firmware, 0.5).between(0, ENGAGED)


def test_the_controller_removes_most_of_the_extra_error(damaged, firmware):
    flown = damaged.plane.between(*SCORED)
    assert all(moment.overridden for moment in flown), (damaged.notes, damaged.logs())
    whole, lost = (flights.alone(firmware, gain).between(*SCORED) for gain in (1, 0.5))
    best, worst, ours = (rms(moments, "pitch_error") for moments in (whole, lost, flown))
    removed = (worst - ours) / (worst - best)
    tell(damaged, f"pitch error {best:.2f} deg sound, {worst:.2f} damaged, {ours:.2f} with Regain")
    tell(damaged, f"{removed:.0%} of the extra error is removed")
    assert worst > 1.1 * best
    assert removed >= 0.7
    assert rms(flown, "roll_error") < 1.25 * rms(whole, "roll_error")


def test_it_takes_over_in_a_mission(sound):
    """ArduPlane goes on with the mission. On PX4 the sticks take its place."""
    start = sound.notes["mission"].time
    flown = sound.plane.between(start + 3, start + 8)
    assert all(moment.overridden for moment in flown), (sound.notes, sound.logs())
    assert rms(flown, "pitch_error") < 4


def check_no_bump(world, name):
    start = world.notes[name].time
    moments = world.plane.between(start - 0.1, start + 3)
    assert moments[0].overridden != moments[-1].overridden, (world.notes[name], world.logs())
    step = max(
        abs(after - before)
        for one, other in itertools.pairwise(moments)
        for before, after in zip(one.controls, other.controls, strict=True)
    )
    swing = math.degrees(max(abs(moment.pitch_error) for moment in moments))
    tell(world, f"at the {name} the largest step is {step:.3f}, and pitch error {swing:.1f} deg")
    assert step < BUMP and swing < 4


@pytest.mark.parametrize("change", ["take-over", "hand-back"])
def test_the_sound_aircraft_has_no_bump(sound, change):
    check_no_bump(sound, change)


@pytest.mark.parametrize("change", ["take-over", "hand-back"])
def test_the_damaged_aircraft_has_no_bump(damaged, change):
    check_no_bump(damaged, change)


def check_it_ended(world, name, seconds):
    ending = world.notes[name]
    assert ending.was_flying, (world.notes, world.logs())
    tell(world, f"{name}: the autopilot has control after {ending.lapse:.2f} s")
    assert ending.lapse <= seconds
    return ending


@pytest.mark.parametrize("cause", ["mode", "switch"])
def test_the_pilot_ends_it(sound, cause):
    ending = check_it_ended(sound, cause, 0.5)
    assert ending.state == "shadow" and cause in ending.reason


def test_a_cut_link_ends_it(sound):
    check_it_ended(sound, "link", 0.5)


@pytest.mark.parametrize("node", ["controller", "stack"])
def test_the_autopilot_has_control_soon_after_a_kill(damaged, node):
    check_it_ended(damaged, node, 0.5)


def check_refusal(world, name, *words):
    attempt = world.notes[name]
    assert not any(m.overridden for m in world.plane.between(attempt.time, attempt.time + 2))
    assert not attempt.flying and any(word in attempt.said for word in words), attempt
    return attempt


@pytest.mark.parametrize(
    ("cause", "words"),
    [("ground", ["flight", "flying"]), ("switch off", ["switch"]), ("round trip", ["round trip"])],
)
def test_it_is_refused(sound, cause, words):
    assert not check_refusal(sound, cause, *words).accepted


def test_it_is_refused_if_its_authority_would_not_lapse_in_time(sound):
    check_refusal(
        sound, "no lapse", {"px4": "COM_OF_LOSS_T", "mavros": "regain.lua"}[sound.plane.KIND]
    )


def check_it_complains(world, *words):
    level, text = world.notes["health"]
    assert level and all(word in text for word in words), (text, world.logs())


def test_a_silent_topic_is_reported(firmware, tmp_path):
    """PX4's is not in the stock firmware, and MAVROS's plugin may be on its deny list."""
    topic, remedy = {
        Px4: ("fmu/out/vehicle_torque_setpoint", "dds_topics.yaml"),
        ArduPlane: ("mavros/rc/out", "rc_io"),
    }[firmware]
    world = flights.miswired(tmp_path, firmware, lambda plane: plane.link.silent.add(topic))
    check_it_complains(world, topic, remedy)


def test_a_message_of_another_version_is_reported(firmware, sound, tmp_path):
    if firmware is ArduPlane:
        check_refusal(sound, "version", "this release's regain.lua")
        return
    for name in "vehicle_status", "sensor_combined":
        world = flights.miswired(tmp_path, Px4, lambda plane, name=name: plane.upgrade(name))
        check_it_complains(world, name, "px4_msgs")


def test_without_the_raw_link_it_says_so_and_still_watches(ros, tmp_path):
    def spoil(plane):
        plane.link.silent |= {"/uas1/mavlink_source", "/uas1/mavlink_sink"}
        # As with SR1_RAW_SENS, SR1_EXTRA1 and SR1_RC_CHAN at 50.
        plane.streams |= dict.fromkeys((27, 30, 36, 65), 20)

    world = flights.miswired(tmp_path, ArduPlane, spoil)
    times = [when for when, _ in world.heard["measurement"]]
    assert sum(10 < when <= 15 for when in times) == pytest.approx(250, abs=5)
    assert "/uas1/mavlink_source" in world.notes["health"][1] + world.logs()
