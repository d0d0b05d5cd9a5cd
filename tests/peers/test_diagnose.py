"""`regain diagnose` on flights and physics that are not ours."""

import gzip
import runpy
import shutil
import statistics
from pathlib import Path

import pytest

SCORING = runpy.run_path(str(Path(__file__).parents[2] / "scripts/score.py"))


@pytest.fixture
def outcomes(regain, data):
    return lambda folder, *names: SCORING["diagnose"](
        regain.program, data / "flights" / folder, list(names)
    )


def false_alarms(flights):
    return {name: one.false_alarms for name, one in flights.items() if one.false_alarms}


def test_missions_have_no_false_alarm_and_their_faults_are_found_and_named(outcomes):
    flights = outcomes("missions")
    found = [(one.found, one.truth) for one in flights.values() if one.found]
    assert false_alarms(flights) == {} and len(found) >= 14
    assert statistics.median(finding["delay"] for finding, _ in found) <= 1.5
    assert sum(finding["kind"] == truth["kind"] for finding, truth in found) >= 12
    assert {one.summary["verdict"] for one in flights.values() if not one.axis} == {"sound"}


def test_arduplanes_losses_are_found_within_three_seconds_and_sized(outcomes):
    flights = outcomes("arduplane")
    assert false_alarms(flights) == {}
    for name, one in flights.items():
        if one.axis:
            assert one.found["delay"] <= 3 and abs(one.found["gain"] - 0.5) <= 0.15, name
        else:
            assert one.summary["verdict"] == "sound", name
    first, second = flights["hot-tune.bin.gz"].summary["findings"]
    assert 71 < first["withdrawn"] < 86.3 < second["time"] < 89.3


def test_real_stuck_ailerons_are_found_and_stopped_engines_are_not_blamed(outcomes):
    flights = outcomes("alfa")
    assert sum(map(len, false_alarms(flights).values())) <= 1
    assert [bool(one.found) for one in flights.values() if one.axis] == [True] * 4


def test_a_real_flying_wing_with_no_pitot_gets_no_false_alarm(outcomes):
    flights = outcomes("inav")
    assert false_alarms(flights) == {}
    assert "refused" not in {one.summary["verdict"] for one in flights.values()}


@pytest.mark.parametrize(
    "name",
    ["missions/Rascal110-rough-elevator-half.csv.gz", "alfa/alfa-10051437222.csv"],
)
def test_a_log_cut_just_after_a_finding_gives_it_at_the_same_time(regain, data, name):
    log = data / "flights" / name
    whole = regain("diagnose", log)["findings"][0]
    with (gzip.open if log.suffix == ".gz" else open)(log, "rt") as file:
        header, *rows = file
    start = float(rows[0].split(",")[0])
    kept = [row for row in rows if float(row.split(",")[0]) - start <= whole["time"] + 0.5]
    (regain.folder / "cut.csv").write_text(header + "".join(kept))
    [cut] = regain("diagnose", "cut.csv")["findings"]
    assert len(kept) < len(rows)
    assert [cut[key] for key in ("time", "onset", "axis")] == [
        whole[key] for key in ("time", "onset", "axis")
    ]


def test_a_reversed_surface_is_named(regain, data):
    findings = regain("diagnose", data / "cases/reversed.bin")["findings"]
    assert "roll" in [finding["axis"] for finding in findings]
    for finding in findings:
        assert finding["kind"] == "reversed" and finding["time"] > 40
        assert abs(finding["gain"] + 0.5) < 0.15


def test_a_loss_behind_a_blocked_pitot_is_found_and_the_pitot_is_a_note(regain, data):
    summary = regain("diagnose", data / "cases/pitot_blocks_then_loss.bin")
    [finding] = [one for one in summary["findings"] if one["axis"] == "roll"]
    assert finding["kind"] == "loss" and abs(finding["gain"] - 0.5) < 0.15
    assert all(one["time"] > 45 for one in summary["findings"])
    assert any(note["kind"] == "pitot" and 35 <= note["time"] < 37 for note in summary["notes"])


def test_no_other_small_case_has_a_finding(regain, data):
    flights = regain("diagnose", data / "cases")["flights"]
    faulty = {Path(one["logs"][0]).name for one in flights if one["findings"]}
    assert len(flights) == 24 and faulty == {"reversed.bin", "pitot_blocks_then_loss.bin"}


def test_too_little_is_unsure_and_no_flight_is_refused(regain, data):
    short = regain("diagnose", data / "twin-otter-pitch.csv")
    assert short["verdict"] == "unsure" and "too short" in short["reason"]
    assert short["watched"]["roll"] == {"seconds": 0, "smallest_loss": None}
    assert regain("diagnose", data / "arduplane-bench.bin")["verdict"] == "refused"


def test_a_sound_flights_scenario_finds_a_fault_that_is_there_from_the_start(regain, data):
    missions = data / "flights/missions"
    regain("diagnose", missions / "UltraStick25e-calm-healthy.csv.gz", "--out", "sound")
    with gzip.open(missions / "UltraStick25e-calm-aileron-free.csv.gz", "rt") as file:
        header, *rows = file
    (regain.folder / "damaged.csv").write_text(header + "".join(rows[-3300:]))
    assert regain("diagnose", "damaged.csv")["findings"] == []
    taught = ["--scenario", "sound/scenario.yaml"]
    assert [one["axis"] for one in regain("diagnose", "damaged.csv", *taught)["findings"]] == [
        "roll"
    ]
    rough = regain("diagnose", missions / "UltraStick25e-rough-healthy.csv.gz", *taught)
    assert rough["verdict"] == "sound"
    other_unit = regain.run("diagnose", data / "cases/ok.bin", *taught)
    assert other_unit.returncode == 2 and "aircraft.command_unit" in other_unit.stderr


def test_the_files_of_one_flight_are_joined_and_several_flights_are_not(regain, data):
    one = regain("diagnose", data / "alfa-aileron")
    assert [finding["axis"] for finding in one["findings"]] == ["roll"]
    for day, name in [("2026-05-01", "ok.bin"), ("2026-05-02", "reversed.bin")]:
        (regain.folder / "logs" / day).mkdir(parents=True)
        shutil.copy(data / "cases" / name, regain.folder / "logs" / day / "00000001.BIN")
    (regain.folder / "logs/2026-05-02/00000002.BIN").write_bytes(b"\0" * 100)
    several = regain("diagnose", "logs")
    assert [flight["verdict"] for flight in several["flights"]][1:] == ["fault", "refused"]
    assert {flight["aircraft"] for flight in several["flights"]} == {"logs"}
    pages = {
        regain.folder / "regain-out/logs-flights" / one["report"] for one in several["flights"]
    }
    assert len(pages) == 3 and all(page.exists() for page in pages)
