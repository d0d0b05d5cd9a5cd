"""Sensor health and flight phase, on whole logs."""

import csv
import gzip
import io

import numpy as np
import pytest
from pymavlink import mavutil

ARDUPLANE = ["auto-aileron", "auto-elevator", "auto-healthy", "elevon"]
DATAFLASH_ONLY = ["autotune", "doublets-aileron", "hot-tune", "short"]


def checked(regain, log):
    """The times, whether each is flight, and the notes on the pitot, the IMU and the phase."""
    result = regain.run("samples", log, "--rate", 25)
    assert result.returncode == 0, result.stderr
    rows = list(csv.DictReader(io.StringIO(result.stdout)))
    notes = [line for line in result.stderr.splitlines() if line.startswith("note")]
    notes = [note for note in notes if any(word in note for word in ("pitot", "IMU", "motion"))]
    time = np.array([float(row["time"]) for row in rows])
    return time, np.array([row["phase"] == "flight" for row in rows]), notes


def heights(log, folder):
    """By pymavlink: the GPS's height above the runway, at seconds from the first gyro sample."""
    plain = folder / log.stem
    plain.write_bytes(gzip.decompress(log.read_bytes()))
    source = mavutil.mavlink_connection(str(plain))
    start, fixes = None, []
    while row := source.recv_match(type=["IMU", "GPS", "ATTITUDE", "GPS_RAW_INT"]):
        match row.get_type():
            case "IMU" if start is None:
                start = row.TimeUS / 1e6
            case "ATTITUDE" if start is None:
                start = row.time_boot_ms / 1e3
            case "GPS" if row.Status >= 3:
                fixes.append((row.TimeUS / 1e6, row.Alt))
            case "GPS_RAW_INT" if row.fix_type >= 3:
                fixes.append((row.time_usec / 1e6, row.alt / 1e3))
    time, height = np.array(fixes).T
    return time - start, height - height[0]


@pytest.mark.parametrize(
    "name",
    [f"{name}.{kind}.gz" for name in ARDUPLANE for kind in ("bin", "tlog")]
    + [f"{name}.bin.gz" for name in DATAFLASH_ONLY],
)
def test_no_ground_run_is_flight_and_no_flight_is_lost(regain, data, tmp_path, name):
    log = data / "flights" / "arduplane" / name
    time, flying, notes = checked(regain, log)
    height = np.interp(time, *heights(log, tmp_path))
    assert (height < 0.1).sum() > 25
    assert height[flying].min() > 0.5
    assert flying[height > 20].all()
    assert notes == []


@pytest.mark.parametrize("folder", ["alfa", "inav"])
def test_real_flights_raise_no_note_on_a_sound_sensor(regain, data, folder):
    logs = sorted((data / "flights" / folder).glob("*.csv*"))
    assert logs
    for log in logs:
        _, flying, notes = checked(regain, log)
        assert all("There is no pitot" in note for note in notes), log.name
        # The INAV logs have the launch and the landing.
        assert flying.mean() > {"alfa": 0.98, "inav": 0.85}[folder], log.name


@pytest.mark.parametrize(
    ("name", "note"),
    [
        ("pitot_low.bin", ("pitot", 35)),
        ("imu0_dies.bin", ("imu", 35)),
        ("no_pitot_slows.ulg", ("pitot", 0)),
        ("isflying_zero.bin", ("phase", 5)),
        ("ground_no_airspeed.csv", None),
        ("tailsitter.ulg", None),
    ],
)
def test_a_failed_sensor_or_the_ground_is_no_loss(regain, data, name, note):
    summary = regain("identify", data / "cases" / name, "--axis", "roll")
    truth = 60 * ((summary["airspeed"] or 18) / 18) ** 2
    assert summary["parameters"]["L_delta"]["value"] == pytest.approx(truth, rel=0.06)
    assert summary["events"] == []
    expected = [(note[0], pytest.approx(note[1], abs=0.5))] if note else []
    assert [(found["kind"], found["time"]) for found in summary["notes"]] == expected


def test_the_flight_goes_on_behind_a_blocked_pitot(regain, data):
    _, flying, (note,) = checked(regain, data / "cases" / "pitot_blocks_then_loss.bin")
    assert flying.all()
    assert "at 35." in note


def test_a_vtol_flies_between_its_transitions(regain, data):
    """Its texts and modes put the end of one at 45 s, and the start of the other at 124 s."""
    time, flying, notes = checked(regain, data / "cases" / "vtol_sitl.tlog")
    assert flying[(time > 48) & (time < 122)].all()
    assert not flying[(time < 45) | (time > 124.5)].any()
    assert notes == []


def altered(log, folder, message, alter):
    """A copy of a DataFlash log, in which `alter` has changed each such message after 60 s."""
    plain = folder / log.stem
    plain.write_bytes(content := bytearray(gzip.decompress(log.read_bytes())))
    source = mavutil.mavlink_connection(str(plain))
    start = None
    while row := source.recv_match(type=["IMU", message]):
        start = start or row.TimeUS
        if row.get_type() == message and row.TimeUS > start + 60e6:
            alter(row)
            content[source.offset - row.fmt.len : source.offset] = row.get_msgbuf()
    copy = folder / "altered.bin"
    copy.write_bytes(content)
    return copy


def test_an_unflagged_pitot_that_reads_high_is_noted(regain, data, tmp_path):
    def high(row):
        row.Airspeed *= 1.3

    log = altered(data / "flights/arduplane/elevon.bin.gz", tmp_path, "ARSP", high)
    time, flying, (note,) = checked(regain, log)
    assert "at 60." in note and "too high" in note
    assert flying[time > 10].all()


def test_an_unflagged_imu_that_freezes_is_noted(regain, data, tmp_path):
    last = {}

    def freeze(row):
        for field in ("GyrX", "GyrY", "GyrZ", "AccX", "AccY", "AccZ"):
            setattr(row, field, last.setdefault((row.I, field), getattr(row, field)))

    log = altered(data / "flights/arduplane/elevon.bin.gz", tmp_path, "IMU", freeze)
    _, _, notes = checked(regain, log)
    assert "at 60." in notes[0] and "IMU 1 has frozen" in notes[0]
    assert not any("pitot" in note for note in notes)
