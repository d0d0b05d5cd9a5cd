"""A tlog is played to `regain mavlink` over a terminal, which holds back what is not yet read."""

import contextlib
import gzip
import json
import os
import select
import signal
import subprocess
import time
import tty

import numpy as np
import pytest
from pymavlink import mavutil

SIGNALS = {"q": "rate", "az": "az", "airspeed": "airspeed", "command[0]": "command"}


def play(regain, tlog, *options):
    """Returns the summary. The recording is left in `live`."""
    log, frames = mavutil.mavlink_connection(str(tlog)), []
    while message := log.recv_msg():
        frames.append(bytes(message.get_msgbuf()))
    # No terminal holds this many zeros, so once they are written every frame has been read.
    unsent = memoryview(b"".join(frames) + bytes(1 << 18))
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    os.set_blocking(ours, False)
    command = [regain.program, "mavlink", f"serial:{os.ttyname(theirs)}:921600", "--out", "live"]
    process = subprocess.Popen([*command, "--journal", ".", *options], cwd=regain.folder)
    try:
        # Its first heartbeat shows that the port is open.
        assert select.select([ours], [], [], 120)[0]
        deadline = time.monotonic() + 300
        while unsent:
            assert process.poll() is None and time.monotonic() < deadline
            select.select([ours], [ours], [], 1)
            with contextlib.suppress(BlockingIOError):
                os.read(ours, 1 << 16)
            with contextlib.suppress(BlockingIOError):
                unsent = unsent[os.write(ours, unsent[:4096]) :]
        process.send_signal(signal.SIGINT)
        assert process.wait(120) == 0
    finally:
        process.kill()
    return json.loads((regain.folder / "live" / "summary.json").read_text())


def write_flight(path):
    """20 s of a flying wing at 50 Hz, with a late packet, beside a gimbal."""
    plane, gimbal = (mavutil.mavlink.MAVLink(None, 1, component) for component in (1, 154))
    mixing = {b"SERVO3_FUNCTION": 77, b"SERVO5_FUNCTION": 78, b"SERVO5_REVERSED": 1}
    sent = [(plane, plane.param_value_encode(*item, 9, 3, 0)) for item in mixing.items()]
    for k, noise in enumerate(np.random.default_rng(1).normal(0, 0.01, 1000)):
        ms, (roll, pitch) = 60_000 + 20 * (k - 40 * (k == 500)), np.sin([0.06 * k, 0.09 * k])
        pulses = [1500, 1500, 1500 + 100 * (pitch - roll), 1500, 1500 - 100 * (pitch + roll)]
        sent += [
            (plane, plane.attitude_encode(ms, 0, 0, 0, roll + noise, 0.3 * pitch + noise, noise)),
            (gimbal, gimbal.attitude_encode(5, 0, 0, 0, 0, 1.0, 0)),
            (plane, plane.scaled_imu_encode(ms, 0, 0, round(-1000 - 300 * pitch), *[0] * 6)),
            (plane, plane.servo_output_raw_encode(1000 * ms, 0, *map(round, pulses), 0, 0, 0)),
            (plane, plane.vfr_hud_encode(20 + 10 * noise, 20, 0, 50, 100, 0)),
        ]
        if k % 50 == 25:
            sent.append((plane, plane.heartbeat_encode(1, 3, 128, 5, 4)))
    path.write_bytes(b"".join(bytes(8) + message.pack(link) for link, message in sent))


def test_a_tlog_that_is_played_gives_the_samples_that_reading_it_gives(regain):
    write_flight(tlog := regain.folder / "flight.tlog")
    play(regain, tlog)
    regain("identify", tlog, "--out", "read")
    read = np.genfromtxt(regain.folder / "read" / "trace.csv", delimiter=",", names=True)[:-5]
    live = regain.columns("live", [f"measurement.{name}" for name in SIGNALS])
    assert len(read) > 900
    for column, title in zip(live.values(), SIGNALS.values(), strict=True):
        # Its stamps are the autopilot's own.
        at = dict(
            zip(np.round(np.subtract(column["time"], 60) * 50), column["values"], strict=True)
        )
        played = np.array([at.get(k) for k in np.round(read["t"] * 50)], float)
        np.testing.assert_allclose(played, read[title], rtol=0, atol=1e-12, err_msg=title)


def unpack(regain, data, name):
    packed = data / "flights" / "arduplane" / f"{name}.gz"
    (regain.folder / name).write_bytes(gzip.decompress(packed.read_bytes()))
    return regain.folder / name


@pytest.mark.parametrize(
    ("flight", "axes"),
    [("auto-healthy", []), ("auto-elevator", ["pitch"]), ("auto-aileron", ["roll"])],
)
def test_a_tlog_that_is_played_gives_the_findings_that_reading_it_gives(regain, data, flight, axes):
    tlog = unpack(regain, data, f"{flight}.tlog")
    live, read = play(regain, tlog)["findings"], regain("diagnose", tlog)["findings"]
    assert [finding["axis"] for finding in live] == axes
    assert len(live) == len(read)
    for ours, theirs in zip(live, read, strict=True):
        assert ours == pytest.approx({key: theirs[key] for key in ours}, abs=1e-3)


def test_a_sound_flights_memory_needs_no_model_and_finds_a_loss_that_was_always_there(regain, data):
    regain("diagnose", unpack(regain, data, "auto-healthy.tlog"), "--out", "sound")
    log = mavutil.mavlink_connection(str(unpack(regain, data, "auto-elevator.tlog")))
    is_damaged, kept = False, []
    while message := log.recv_msg():
        is_damaged |= message.get_type() == "ATTITUDE" and message.time_boot_ms > 190_000
        if is_damaged or message.get_type() == "PARAM_VALUE":
            kept.append(bytes(8) + message.get_msgbuf())
    (tlog := regain.folder / "damaged.tlog").write_bytes(b"".join(kept))
    assert regain("diagnose", tlog)["findings"] == []
    (finding,) = play(regain, tlog, "--scenario", "sound/scenario.yaml")["findings"]
    assert (finding["axis"], finding["kind"]) == ("pitch", "loss")
    assert finding["gain"] == pytest.approx(0.5, abs=0.15)


def test_arduplanes_elevons_are_found_and_its_ground_run_is_no_flight(regain, data):
    tlog = unpack(regain, data, "elevon.tlog")
    assert [finding["axis"] for finding in play(regain, tlog)["findings"]] == ["pitch"]
    (q,) = regain.columns("live", ["measurement.q"]).values()
    flown = sum(value is not None for value in q["values"]) / 50
    assert flown == pytest.approx(regain("identify", tlog)["seconds_in_flight"], abs=1)


@pytest.mark.parametrize(
    ("unit", "travel", "advice"),
    [("rad", [], "Give the travel"), ("share", [], "Give the travel"), ("pulse", [0.4], "leave")],
)
def test_a_scenario_in_another_unit_than_the_links_is_refused(regain, unit, travel, advice):
    shown = regain.run("show", "jsbsim-c182", "--set", f"aircraft.command_unit={unit}").stdout
    (regain.folder / "wing.yaml").write_text(shown)
    options = ["--scenario", "wing.yaml", *(f"--travel={x}" for x in travel)]
    result = regain.run("mavlink", "serial:absent:9600", *options)
    assert result.returncode == 2 and f"command_unit is {unit}" in result.stderr
    assert advice in result.stderr
    # With the travel put right, only the port is lacking.
    mended = ["--scenario", "wing.yaml", *([] if travel else ["--travel=-0.4"])]
    assert "cannot be opened" in regain.run("mavlink", "serial:absent:9600", *mended).stderr


def test_a_recording_hands_on_its_unit_and_refuses_another(regain):
    regain("sim", "uav", "--set=aircraft.command_unit=share", "--set=run.duration=30", "--out=a")
    regain("identify", "a", "--out", "found")
    assert "command_unit: share" in (regain.folder / "found" / "scenario.yaml").read_text()
    result = regain.run("replay", "a", "--set", "aircraft.command_unit=pulse")
    assert result.returncode == 2 and "its commands are in share" in result.stderr
