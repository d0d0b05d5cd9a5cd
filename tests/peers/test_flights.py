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


def test_a_vtol_is_seen_to_hover_and_to_fly(regain, data):
    found = samples(regain, data / "cases/vtol_sitl.tlog", "--rate", 10)
    flying = found["phase"] == "flight"
    assert flying.sum() > 600 and (found["phase"] == "hover").sum() > 600
    assert not any(mode.startswith("Q") for mode in found["mode"][flying])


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


@pytest.mark.parametrize(
    "name", ["alfa-aileron", *(f"flights/inav/wing-{n}.csv.gz" for n in range(1, 6))]
)
def test_a_flight_with_no_parameters_gives_roll_derivatives(regain, data, name):
    summary = regain("identify", data / name, "--axis", "roll")
    found, column = values(summary), summary["signals"]["command"]["column"]
    assert found["L_delta"] > 0 > found["L_p"]
    assert column == ("field.channels4" if "alfa" in name else "-servo[0],-servo[1]")
    assert f"aileron={column}:us" in str(summary["warnings"])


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
