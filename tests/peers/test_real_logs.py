"""Real flights, and real files from autopilots and from ROS 2."""

import math
from collections import Counter, defaultdict

import numpy as np
import pytest
from pymavlink import mavutil
from pyulog import ULog
from rosbags.highlevel import AnyReader
from ruamel.yaml import YAML


def test_the_twin_otter_agrees_with_the_published_fit(regain, data):
    found = regain("identify", data / "twin-otter-pitch.csv")["parameters"]
    assert found["M_delta"]["value"] == pytest.approx(-11.75, rel=0.10)
    assert found["M_alpha"]["value"] == pytest.approx(-9.28, rel=0.10)
    assert found["M_q"]["value"] == pytest.approx(-3.15, rel=0.15)


def test_the_small_uav_is_predicted_and_its_scenario_flies(regain, data):
    summary = regain("identify", data / "small-uav-pitch.csv", "--out", "found")
    assert min(summary["r_squared"], summary["r_squared_held_out"]) >= 0.9
    flight = regain("sim", "found/scenario.yaml")
    assert flight["departure"] is None
    assert flight["tracking_error"] < flight["baseline"]["tracking_error"]


def test_the_stuck_aileron_of_alfa_is_a_roll_loss(regain, data):
    files = sorted((data / "alfa-aileron").glob("*.csv"))
    summary = regain("identify", *files, "--axis", "roll", "--map", "command=channels4:us")
    (loss,) = summary["events"]
    assert 70 <= loss["time"] <= 90
    assert 0.25 <= 1 - loss["gain"] <= 0.60
    assert any("low sample rate" in warning for warning in summary["warnings"])


def test_that_loss_is_found_from_most_starts_of_the_log(regain, data, tmp_path):
    """The log is so slow that one answer could be luck. Run with -s to see the count."""
    gyro, servos = sorted((data / "alfa-aileron").glob("*.csv"))
    heading, *rows = gyro.read_text().splitlines(keepends=True)
    later, outcomes = tmp_path / gyro.name, Counter()
    for start in range(48):
        later.write_text("".join([heading, *rows[start:]]))
        options = "--axis", "roll", "--map", "command=channels4:us"
        times = [loss["time"] for loss in regain("identify", later, servos, *options)["events"]]
        first = min(times, default=math.inf)
        outcomes["false" if first < 70 else "found" if first <= 90 else "late or missed"] += 1
    print(f"\nALFA: {dict(outcomes)}")
    assert outcomes["found"] >= 44 and not outcomes["false"]


@pytest.mark.parametrize("axis", ["pitch", "roll"])
@pytest.mark.parametrize(
    ("log", "reason"),
    [("arduplane-bench.bin", "not a flight"), ("px4-short-flight.ulg", "too little")],
)
def test_logs_that_show_no_aircraft_are_refused(regain, data, log, reason, axis):
    summary = regain("identify", data / log, "--axis", axis, "--out", "out")
    assert (summary["verdict"], summary["parameters"], summary["events"]) == ("refused", {}, [])
    assert reason in summary["reason"] and "doublets" in summary["reason"]
    assert not (regain.folder / "out" / "scenario.yaml").exists()


def test_the_bench_log_is_refused_by_its_motion_alone(regain, data):
    columns = regain.columns(data / "arduplane-bench.bin", ["IMU.GyrY", "AETR.Elev"])
    for title, column in zip(["q", "elevator"], columns.values(), strict=True):
        rows = np.transpose([column["time"], column["values"]])
        np.savetxt(regain.folder / f"{title}.csv", rows, delimiter=",", header=f"time,{title}")
    assert regain("identify", "q.csv", "elevator.csv")["verdict"] == "refused"


def assert_same(regain, log, expected):
    """`expected` has each column's times in µs, and its values."""
    found = regain.columns(log, expected)
    for name, (times, values) in expected.items():
        values = [float(x) if np.isfinite(x) else None for x in values]
        assert found[name] == {"time": [int(t) / 1e6 for t in times], "values": values}, name


def test_every_ulog_value_equals_pyulogs(regain, data):
    path = data / "px4-short-flight.ulg"
    log, expected = ULog(str(path)), {}
    for topic in log.data_list:
        message = topic.name + (f"[{topic.multi_id}]" if topic.multi_id else "")
        for field in topic.field_data:
            if field.type_str != "char" and "_padding" not in field.field_name:
                values = topic.data["timestamp"], topic.data[field.field_name]
                expected[f"{message}.{field.field_name}"] = values
    listing = regain("inspect", path)
    assert {column["name"] for column in listing["columns"]} == set(expected)
    assert listing["parameters"] == log.initial_parameters
    assert_same(regain, path, expected)


def test_every_dataflash_value_equals_pymavlinks(regain, data):
    path = data / "arduplane-bench.bin"
    log, expected = mavutil.mavlink_connection(str(path)), defaultdict(lambda: ([], []))
    while message := log.recv_msg():
        fields = message.to_dict()
        if "TimeUS" in fields and message.get_type() not in ("PARM", "FMTU"):
            instance = fields.get(message.fmt.instance_field)
            name = message.get_type() + (f"[{instance}]" if instance else "")
            for field, value in fields.items():
                if isinstance(value, int | float):
                    times, values = expected[f"{name}.{field}"]
                    times.append(fields["TimeUS"])
                    values.append(value)
    assert len(expected) > 300
    assert_same(regain, path, expected)


@pytest.mark.parametrize("name", ["cdr-mcap", "events-mcap", "events-db3", "talker-db3"])
def test_the_bags_of_ros_2_are_read_whole(regain, data, name):
    bag = data / "rosbag2" / name
    (listed,) = YAML(typ="safe").load(bag / "metadata.yaml").values()
    topics = [entry for entry in listed["topics_with_message_count"] if entry["message_count"]]
    counts = {f"{t['topic_metadata']['name']}.log_time": t["message_count"] for t in topics}
    times = {topic: column["values"] for topic, column in regain.columns(bag, counts).items()}
    assert {topic: len(values) for topic, values in times.items()} == counts
    start = listed["starting_time"]["nanoseconds_since_epoch"] / 1e9
    assert min(map(min, times.values())) == pytest.approx(start, abs=1e-6, rel=0)
    assert regain("inspect", bag)["warnings"] == []
    refusal = regain.run("replay", bag)
    assert refusal.returncode == 2 and f"holds {listed['message_count']} messages" in refusal.stderr


def test_a_foreign_message_is_decoded_by_the_definition_in_its_bag(regain, data):
    bag = data / "rosbag2" / "cdr-mcap"
    with AnyReader([bag]) as reader:
        raws = (m for m in reader.messages() if m[0].topic == "/array_topic")
        messages = [reader.deserialize(raw, connection.msgtype) for connection, _, raw in raws]
    expected = {
        "/array_topic.float64_values_default[0]": [m.float64_values_default[0] for m in messages],
        "/array_topic.int32_values_default[2]": [m.int32_values_default[2] for m in messages],
        "/array_topic.alignment_check": [m.alignment_check for m in messages],
    }
    assert {k: v["values"] for k, v in regain.columns(bag, expected).items()} == expected
