"""Our bags in other people's readers, and theirs in ours."""

import csv
import shutil
import subprocess
import time

import pytest
import zstandard
from mcap.reader import NonSeekingReader, make_reader
from mcap.writer import CompressionType, IndexType, Writer
from mcap_ros2.decoder import DecoderFactory
from rosbags import rosbag2
from rosbags.highlevel import AnyReader

SAMPLES = 1601


@pytest.fixture(scope="module")
def flight(session_regain):
    summary = session_regain("sim", "f16", "--out", "f16")
    return session_regain.folder / "f16", summary["recording"]["written"]


def assert_holds_the_flight(flight, messages):
    folder, written = flight
    with (folder / "trace.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(messages) == written > 6 * SAMPLES
    for topic, field, column in [
        ("/command", "value", "command"),
        ("/estimate", "gain", "gain_estimate"),
        ("/truth", "output", "output"),
    ]:
        values = [getattr(message, field)[0] for name, message in messages if name == topic]
        assert values == [float(row[column]) for row in rows]


def test_rosbags_reads_every_message(flight):
    with AnyReader([flight[0] / "bag"]) as reader:
        messages = [
            (c.topic, reader.deserialize(raw, c.msgtype)) for c, _, raw in reader.messages()
        ]
        assert (reader.message_count, reader.duration) == (flight[1], 16 * 10**9 + 1)
    assert_holds_the_flight(flight, messages)


def test_mcap_reads_every_message(flight):
    with (flight[0] / "bag" / "bag_0.mcap").open("rb") as file:
        reader = make_reader(file, validate_crcs=True, decoder_factories=[DecoderFactory()])
        assert reader.get_header().profile == "ros2"
        messages = [(c.topic, message) for _, c, _, message in reader.iter_decoded_messages()]
    assert_holds_the_flight(flight, messages)


def records(flight):
    with (flight[0] / "bag" / "bag_0.mcap").open("rb") as file:
        return list(NonSeekingReader(file).iter_messages(log_time_order=False))


def write_mcap(path, records, **options):
    """As `ros2 bag record` would: in a namespace, and with no scenario."""
    path.parent.mkdir(exist_ok=True)
    with path.open("wb") as file:
        writer, channels = Writer(file, chunk_size=1 << 16, **options), {}
        writer.start(profile="ros2")
        for schema, channel, message in records:
            if channel.topic not in channels:
                number = writer.register_schema(schema.name, schema.encoding, schema.data)
                channels[channel.topic] = writer.register_channel(
                    "/a" + channel.topic, "cdr", number
                )
            writer.add_message(channels[channel.topic], message.log_time, message.data, 0)
        writer.finish()


def write_sqlite(path, records, mode=None):
    writer, topics = rosbag2.Writer(path, version=9), {}
    if mode:
        writer.set_compression(mode, rosbag2.CompressionFormat.ZSTD)
    with writer:
        for schema, channel, message in records:
            if channel.topic not in topics:
                topics[channel.topic] = writer.add_connection(
                    channel.topic, schema.name, msgdef=schema.data.decode(), rihs01="RIHS01_"
                )
            writer.write(topics[channel.topic], message.log_time, message.data)


def write_split(path, records):
    for part in range(12):
        first, end = (len(records) * i // 12 for i in (part, part + 1))
        write_mcap(path / f"flight_{part}.mcap", records[first:end])


def write_packed(path, records):
    write_mcap(path / "a.mcap", records, compression=CompressionType.NONE)
    (path / "a.mcap.zstd").write_bytes(zstandard.compress((path / "a.mcap").read_bytes()))
    (path / "a.mcap").unlink()


UNINDEXED = {"use_chunking": False, "index_types": IndexType.NONE, "use_statistics": False}
WRITERS = {
    "zstd": lambda p, r: write_mcap(p / "a.mcap", r, compression=CompressionType.ZSTD),
    "lz4": lambda p, r: write_mcap(p / "a.mcap", r, compression=CompressionType.LZ4),
    "unindexed": lambda p, r: write_mcap(p / "a.mcap", r, **UNINDEXED),
    "out of order": lambda p, r: write_mcap(p / "a.mcap", sorted(r, key=lambda x: -x[2].log_time)),
    "split": write_split,
    "packed": write_packed,
    "sqlite": write_sqlite,
    "sqlite, packed": lambda p, r: write_sqlite(p, r, rosbag2.CompressionMode.FILE),
    "sqlite, each packed": lambda p, r: write_sqlite(p, r, rosbag2.CompressionMode.MESSAGE),
}


@pytest.mark.parametrize("form", WRITERS)
def test_anyones_bag_replays_bit_for_bit(regain, flight, form):
    WRITERS[form](regain.folder / "theirs", records(flight))
    assert "--scenario" in regain.run("replay", "theirs").stderr
    summary = regain("replay", "theirs", "--scenario", "f16")
    assert summary["identical"] and summary["warnings"] == []
    assert summary["compared"] == 3 * SAMPLES


@pytest.mark.parametrize("form", ["lz4", "unindexed", "sqlite"])
def test_anyones_bag_that_is_cut_short_replays_with_a_warning(regain, flight, form):
    WRITERS[form](regain.folder / "theirs", records(flight)[:3000])
    (file,) = (p for p in (regain.folder / "theirs").iterdir() if p.suffix != ".yaml")
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 9 // 10 + 7])
    summary = regain("replay", "theirs", "--scenario", "f16")
    assert summary["identical"] and 250 < summary["samples"] < 500
    assert "cut short" in summary["warnings"][0]


def test_a_missing_part_and_a_later_format_are_named(regain, flight):
    shutil.copytree(flight[0] / "bag", bag := regain.folder / "bag")
    listing = (bag / "metadata.yaml").read_text()
    (bag / "metadata.yaml").write_text(listing.replace("- bag_0", "- bag_1.mcap\n    - bag_0"))
    assert "bag_1.mcap: is missing" in regain("replay", bag)["warnings"][0]

    with (regain.folder / "later.mcap").open("wb") as file:
        writer = Writer(file)
        writer.start()
        writer.add_metadata("regain", {"format": "2"})
        writer.finish()
    assert "needs a newer Regain" in regain.run("replay", "later.mcap").stderr


def test_a_killed_simulation_leaves_a_bag_that_replays(regain):
    command = [regain.program, "sim", "uav", "--set", "run.duration=19000", "--out", "out"]
    listing, deadline = regain.folder / "out" / "bag" / "metadata.yaml", time.monotonic() + 60
    with subprocess.Popen(command, cwd=regain.folder) as flying:
        while not (listing.exists() and "/command" in listing.read_text()):
            assert time.monotonic() < deadline
            time.sleep(0.02)
        flying.kill()
    summary = regain("replay", "out/bag")
    assert summary["identical"] and "never closed" in summary["warnings"][0]
    assert regain("sim", "f16", "--out", "out")["recording"]["dropped"] == 0
