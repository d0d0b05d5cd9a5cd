"""The recorder and the player, on the live loop."""

import signal
import time


def start_recorded(rig, scenario, *changes):
    rig.configure(scenario, "run.wait_for_recorder=true", *changes)
    rig.start_all()
    rig.until(lambda: rig.says("plant") == "waiting for the recorder")
    return rig.start("recorder", "-p", f"folder:={rig.folder / 'bag'}")


def test_a_recording_of_the_live_loop_replays_bit_for_bit(rig):
    recorder = start_recorded(rig, "f16", "estimator.kind=window", "smoother.kind=adaptive")
    assert rig.processes["plant"].wait(60) == 0
    recorder.send_signal(signal.SIGINT)
    assert recorder.wait(10) == 0
    summary = rig.regain("replay", "bag")
    assert (summary["identical"], summary["compared"], summary["warnings"]) == (True, 3 * 1601, [])
    assert summary["replayed"]["estimator"] == "window"

    again = rig.start("recorder", "-p", f"folder:={rig.folder / 'bag'}")
    assert again.wait(10) == 2 and "holds other work" in rig.log("recorder")


def test_a_killed_recorder_loses_at_most_the_last_second(rig):
    recorder = start_recorded(rig, "uav", "run.speed=1")
    rig.until(lambda: max(rig.heard["command"], default=0) > 150)
    assert rig.set("plant", "run.paused", True).successful
    paused = time.monotonic()
    rig.until(lambda: time.monotonic() > paused + 1)
    recorder.kill()
    recorder.wait(10)
    summary = rig.regain("replay", "bag")
    assert summary["identical"] and summary["samples"] == max(rig.heard["measurement"]) + 1


def test_the_player_replays_onto_live_topics(rig):
    rig.configure("f16", "run.duration=3", "plant.fault.time=2", "run.paused=true")
    trace = rig.embedded()
    for name in ("estimator", "smoother", "controller"):
        rig.start(name)
    player = rig.start("player", "-p", f"bag:={rig.folder / 'embedded' / 'bag'}")
    rig.until(lambda: all(rig.heard.values()))
    assert rig.set("player", "run.paused", False).successful
    rig.until_sample(300)
    assert rig.column("command", "value") == trace["command"]
    assert player.wait(10) == 0
