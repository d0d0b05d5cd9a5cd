"""Whether the error bars of `regain identify` hold the truth, on flights that are not Regain's."""

import json
import math
import os

import pytest

CONTROL = {"pitch": "M_delta", "roll": "L_delta"}


def control(summary):
    found = summary["parameters"][CONTROL[summary["axis"]]]
    return found["value"], found["sigma"]


def free_play(summary):
    return [note["text"] for note in summary["notes"] if note["kind"] == "free_play"]


EVERY_FLIGHT = pytest.mark.skipif(
    "REGAIN_EVERY_FLIGHT" not in os.environ, reason="it is long; set REGAIN_EVERY_FLIGHT to run it"
)


@pytest.mark.parametrize("sound", [True, pytest.param(False, marks=EVERY_FLIGHT)])
def test_missions_give_their_control_derivatives(regain, data, sound):
    """Waypoints, gusts and free play, with no test input. Run with -s to see each answer."""
    folder, errors, asked = data / "flights" / "missions", [], 0
    for name, truth in json.loads((folder / "truth.json").read_text()).items():
        for axis in CONTROL if (truth["time"] is None) == sound else []:
            summary, asked = regain("identify", folder / name, "--axis", axis), asked + 1
            fault = truth["time"] or math.inf
            assert all(event["time"] > fault - 0.5 for event in summary["events"])
            if summary["verdict"] == "identified":
                true = truth[CONTROL[axis]] * (summary["airspeed"] / truth["airspeed"]) ** 2
                value, sigma = control(summary)
                print(f"\n{name} {axis}: {value:.1f} ± {sigma:.1f}, truly {true:.1f}", end="")
                errors.append((abs(value - true) / sigma, sigma / abs(true)))
                assert summary["seconds_in_flight"] > 200
    assert len(errors) >= asked / 2 > 0
    assert sum(sigmas <= 2 for sigmas, _ in errors) >= 0.85 * len(errors)
    assert sorted(width for _, width in errors)[len(errors) // 2] < 0.15


@pytest.mark.parametrize(("axis", "truth"), [("roll", 60), ("pitch", 30)])
def test_free_play_is_allowed_for_and_noted(regain, data, axis, truth):
    summary = regain("identify", data / "cases" / "free_play.csv", "--axis", axis)
    value, sigma = control(summary)
    assert abs(value - truth) <= 2 * sigma < 0.15 * truth
    assert len(free_play(summary)) == 1 and summary["events"] == []


def test_a_tight_linkage_gives_the_truth_and_no_note(regain, data):
    summary = regain("identify", data / "cases" / "ok.bin", "--axis", "roll")
    value, sigma = control(summary)
    assert abs(value - 60) <= 2 * sigma < 9
    assert free_play(summary) == []


def test_a_slow_servo_is_found_in_pitch(regain, data):
    value, sigma = control(regain("identify", data / "cases" / "slow_servo.csv"))
    assert abs(value - 30) <= 2 * sigma < 4.5


def test_a_slow_servo_that_could_be_a_slow_roll_mode_gives_both_readings(regain, data):
    summary = regain("identify", data / "cases" / "slow_servo.csv", "--axis", "roll")
    value, sigma = control(summary)
    assert abs(value - 60) <= 2 * sigma
    assert any("about as well" in warning for warning in summary["warnings"])


def test_a_mode_that_the_model_lacks_is_refused(regain, data):
    summary = regain("identify", data / "cases" / "extra_mode.csv")
    assert summary["verdict"] == "refused" and "the model lacks" in summary["reason"]
    assert "elevator doublets" in summary["reason"] and summary["events"] == []


@pytest.mark.parametrize(("axis", "truth"), [("roll", 58.7), ("pitch", 30)])
def test_arduplane_flying_waypoints_gives_the_truth(regain, data, axis, truth):
    log = data / "flights" / "arduplane" / "auto-healthy.bin.gz"
    summary = regain("identify", log, "--axis", axis)
    (value, sigma), truth = control(summary), truth * (summary["airspeed"] / 22) ** 2
    print(f"\nArduPlane {axis}: {summary['parameters']}, truly {truth:.1f}", end="")
    assert abs(value - truth) <= 2 * sigma < truth / 2
    assert summary["delay"]["value"] == pytest.approx(0.16, abs=0.04)
