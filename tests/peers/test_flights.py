"""Flights as people have them, read with no `--map`."""

import io
import json

import numpy as np
import pytest


def samples(regain, *arguments):
    result = regain.run("samples", *arguments)
    assert result.returncode == 0, result.stderr
    return np.genfromtxt(io.StringIO(result.stdout), delimiter=",", names=True, dtype=None)


def values(summary):
    assert summary["verdict"] == "identified", summary["reason"]
    return {name: found["value"] for name, found in summary["parameters"].items()}


@pytest.mark.parametrize(
    ("name", "note"),
    [
        ("ok.bin", None),
        ("ok.tlog", None),
        ("gimbal.tlog", None),
        ("tailsitter.ulg", None),
        ("ground_no_airspeed.csv", None),
        ("pitot_low.bin", "pitot"),
        ("imu0_dies.bin", "imu"),
        ("isflying_zero.bin", "phase"),
    ],
)
def test_a_small_case_gives_the_truth_and_its_note(regain, data, name, note):
    summary = regain("identify", data / "cases" / name, "--axis", "roll")
    assert values(summary) == pytest.approx({"L_delta": 60, "L_p": -9}, rel=0.07)
    assert summary["events"] == []
    assert [found["kind"] for found in summary["notes"]] == [note] * bool(note)


def test_slowing_down_with_no_pitot_is_no_loss(regain, data):
    summary = regain("identify", data / "cases/no_pitot_slows.ulg", "--axis", "roll")
    # The truth is that at 18 m/s.
    assert values(summary)["L_delta"] == pytest.approx(
        60 * (summary["airspeed"] / 18) ** 2, rel=0.07
    )
    assert summary["events"] == []


def test_a_blocked_pitot_does_not_end_the_flight(regain, data):
    summary = regain("identify", data / "cases/pitot_blocks_then_loss.bin", "--axis", "roll")
    (note,) = summary["notes"]
    assert note["kind"] == "pitot" and note["time"] == pytest.approx(35, abs=1)
    assert summary["seconds_in_flight"] > 59
    (loss,) = summary["events"]
    assert loss["kind"] == "loss" and 45 <= loss["time"] < 47
    assert loss["gain"] == pytest.approx(0.5, abs=0.1)
    assert values(summary) == pytest.approx({"L_delta": 60, "L_p": -9}, rel=0.07)


def test_a_reversal_is_named_and_only_the_flight_before_it_is_fitted(regain, data):
    summary = regain("identify", data / "cases/reversed.bin", "--axis", "roll", "--out", "out")
    (event,) = summary["events"]
    assert event["kind"] == "reversed" and 40 <= event["time"] < 42
    assert event["gain"] == pytest.approx(-0.5, abs=0.1)
    assert values(summary) == pytest.approx({"L_delta": 60, "L_p": -9}, rel=0.07)
    trace = np.genfromtxt(regain.folder / "out/trace.csv", delimiter=",", names=True)
    assert 30 < trace["t"][np.isfinite(trace["rate_predicted"])].max() < 40


def test_the_scenario_teaches_diagnose_a_loss_that_is_there_from_the_start(regain, data):
    log = data / "cases/slow_servo.csv"
    regain("identify", log, "--axis", "roll", "--out", "sound")
    table = np.genfromtxt(log, delimiter=",", names=True)
    table["aileron"] *= 2
    header = ",".join(table.dtype.names)
    np.savetxt(regain.folder / "weak.csv", table, delimiter=",", header=header, comments="")
    assert regain("diagnose", "weak.csv")["findings"] == []
    (loss,) = regain("diagnose", "weak.csv", "--scenario", "sound/scenario.yaml")["findings"]
    assert (loss["axis"], loss["gain"]) == ("roll", pytest.approx(0.5, abs=0.1))
    flown = regain.run("sim", "sound/scenario.yaml")
    assert flown.returncode == 0 and "warning" not in flown.stderr


def test_a_vtol_is_seen_to_hover_and_to_fly(regain, data):
    found = samples(regain, data / "cases/vtol_sitl.tlog", "--rate", 10)
    flying = found["phase"] == "flight"
    assert flying.sum() > 600 and (found["phase"] == "hover").sum() > 600
    assert not any(mode.startswith("Q") for mode in found["mode"][flying])
    # Its one gentle circle, logged at 4 Hz, cannot support a model.
    summary = regain("identify", data / "cases/vtol_sitl.tlog", "--axis", "roll")
    assert summary["seconds_in_flight"] > 60 and summary["events"] == []
    assert summary["verdict"] == "refused" and "aileron doublets" in summary["reason"]
    assert any("low sample rate" in warning for warning in summary["warnings"])


@pytest.mark.parametrize(
    "name",
    [
        "iso.csv",
        "hms.csv",
        "excel-days.csv",
        "aligned.dat",
        "r-rownames.csv",
        "qbar.csv",
        "q_without_unit.csv",
    ],
)
def test_the_twin_otter_is_the_same_however_it_was_saved(regain, data, name):
    # These copies have neither a_z nor the airspeed.
    fewer = "--map", "az=none", "--map", "airspeed=none"
    expected = values(regain("identify", data / "twin-otter-pitch.csv", *fewer))
    summary = regain("identify", data / "cases" / name)
    assert values(summary) == pytest.approx(expected, rel=0.01)
    assert ("--map q=q:UNIT" in str(summary["warnings"])) == (name == "q_without_unit.csv")


@pytest.mark.parametrize("name", ["mission_planner.log", "ulog2csv"])
def test_the_twin_otter_has_the_same_signals_in_an_autopilots_text(regain, data, name):
    expected, found = (
        samples(regain, data / path) for path in ("twin-otter-pitch.csv", f"cases/{name}")
    )
    assert found["q"] == pytest.approx(expected["q"], abs=1e-5)
    # There the elevator is a share of its travel, and positive nose up.
    assert np.corrcoef(found["elevator"], expected["elevator"])[0, 1] < -0.9999
    summary = regain("identify", data / "cases" / name)
    assert values(summary)["M_alpha"] == pytest.approx(-9.28, rel=0.1)
    assert summary["airspeed"] == (pytest.approx(72.3, abs=1) if name == "ulog2csv" else None)


@pytest.mark.parametrize("folder", ["missions", "arduplane", "alfa", "inav"])
def test_every_flight_is_read_as_it_is_stored(regain, data, folder):
    names = json.loads((data / "flights" / folder / "truth.json").read_text())
    assert names
    for name in names:
        found = samples(regain, data / "flights" / folder / name, "--rate", 2)
        flown = found[found["phase"] == "flight"]
        assert len(flown) > 0.3 * len(found), name
        for signal in "p", "q", "r", "az", "roll", "speed", "aileron", "elevator":
            assert np.isfinite(flown[signal]).mean() > 0.9, (name, signal)
        assert -14 < np.nanmedian(flown["az"]) < -8, name


def roll_with_no_parameters(regain, log, column):
    summary = regain("identify", log, "--axis", "roll")
    found = values(summary)
    assert found["L_delta"] > 0 > found["L_p"]
    assert summary["signals"]["command"]["column"] == column
    assert f"aileron={column}:us" in str(summary["warnings"])
    return summary


def test_alfa_gives_roll_derivatives_and_its_loss(regain, data):
    (loss,) = roll_with_no_parameters(regain, data / "alfa-aileron", "field.channels4")["events"]
    assert 73.4 <= loss["time"] <= 90


def test_five_sound_flights_of_one_wing_give_no_loss_and_one_steady_roll_rate(regain, data):
    """There is no truth for them. Run with -s to see each answer."""
    rates = []
    for n in range(1, 6):
        log = data / f"flights/inav/wing-{n}.csv.gz"
        summary = roll_with_no_parameters(regain, log, "-servo[0],-servo[1]")
        print(f"\n{log.name}: {summary['parameters']['L_delta']}", end="")
        assert summary["events"] == [] and "only the flight before" not in str(summary["warnings"])
        rates.append(values(summary)["L_delta"] / values(summary)["L_p"])
    assert rates == pytest.approx([np.median(rates)] * 5, rel=0.25)


def test_the_map_that_a_warning_gives_changes_nothing_but_the_warning(regain, data):
    log = data / "flights/inav/wing-4.csv.gz"
    guessed = regain.run("samples", log, "--rate", 5)
    mapped = regain.run("samples", log, "--rate", 5, "--map", "aileron=-servo[0],-servo[1]:us")
    assert guessed.stdout == mapped.stdout
    assert "--map 'aileron=" in guessed.stderr and "aileron=" not in mapped.stderr


@pytest.mark.parametrize("name", ["auto-healthy", "auto-elevator", "auto-aileron", "elevon"])
def test_a_dataflash_log_and_its_tlog_give_the_same_command(regain, data, name):
    paths = (data / f"flights/arduplane/{name}.{kind}.gz" for kind in ("bin", "tlog"))
    log, tlog = (samples(regain, path, "--rate", 50) for path in paths)

    def error(signal, shift):
        other = np.interp(log["time"] + shift, tlog["time"], tlog[signal], np.nan, np.nan)
        return np.abs(log[signal] - other)[np.isfinite(log[signal] + other)]

    # Each counts from its own first gyro sample, so the gyro puts them together.
    shift = min(np.arange(15, 25, 0.02), key=lambda shift: error("p", shift).mean())
    for signal in "aileron", "elevator", "rudder":
        errors = error(signal, shift)
        rms = np.sqrt(np.mean(errors**2))
        print(name, signal, f"RMS {rms:.4f}, 99% within {np.quantile(errors, 0.99):.4f}")
        # Each has the outputs at 25 Hz, but at its own moments, so they part at a sharp step.
        assert len(errors) > 0.9 * len(log) and rms < 0.01 and np.quantile(errors, 0.95) < 0.02


def test_the_report_says_what_was_taken_and_what_was_left_out(regain, data):
    summary = regain("identify", data / "cases/imu0_dies.bin", "--axis", "roll", "--out", "out")
    page = (regain.folder / "out/report.html").read_text()
    assert summary["signals"]["imu2"]["column"] == "IMU[1]"
    assert "beta" in [entry["signal"] for entry in summary["left_out"]]
    assert all(text in page for text in ("AETR.Ail", "Left out", summary["notes"][0]["text"]))
