"""The ways that a log is stored, as other programs write them, and files that expand for ever."""

import datetime
import gzip
import io
import resource
import shutil
import sqlite3
import struct
import subprocess
import zipfile
from collections import defaultdict

import numpy as np
import openpyxl
import pytest
import zstandard
from pymavlink import mavutil
from pymavlink.dialects.v20 import common
from rosbags import rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

MIB = 1 << 20
ULOG = b"ULog\x01\x12\x35\x01" + bytes(8)
TABLE = "time,q (deg/s)\n0,1.5\n0.5,-2\n"


def values(regain, log, name):
    (column,) = regain.columns(log, [name]).values()
    return column["values"]


def zipped(files):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, contents in files.items():
            archive.writestr(name, contents)
    return packed.getvalue()


def test_every_tlog_value_equals_pymavlinks(regain, data):
    path = data / "cases" / "vtol_sitl.tlog"
    names = [column["name"] for column in regain("inspect", path)["columns"]]
    log, expected = mavutil.mavlink_connection(str(path)), defaultdict(list)
    while message := log.recv_msg():
        for field, value in message.to_dict().items():
            expected[f"{message.get_type()}.{field}"].append(value)
    found = regain.columns(path, [name for name in names if name in expected])
    # This log is MAVLink 1, which has only eight servos.
    others = {name for name in names if name not in found and "servo" not in name}
    assert others == {"HEARTBEAT.armed", "HEARTBEAT.active"} and len(found) > 60
    for name, column in found.items():
        assert column["values"] == expected[name], name
    assert found["ATTITUDE.roll"]["time"] == [ms / 1e3 for ms in expected["ATTITUDE.time_boot_ms"]]


def test_px4s_messages_are_read_as_pymavlink_packs_them(regain):
    link = common.MAVLink(None, 1, 1)
    sent = [
        link.highres_imu_encode(1000, *range(1, 14), 0xFFFF, 1),
        link.attitude_quaternion_encode(2, *range(1, 8)),
        link.attitude_target_encode(3, 9, [1, 2, 3, 4], 5, 6, 7, 8),
        link.servo_output_raw_encode(4000, 1, *range(1001, 1017)),
        link.extended_sys_state_encode(4, 2),
    ]
    (regain.folder / "a.tlog").write_bytes(b"".join(bytes(8) + m.pack(link) for m in sent))
    names = [column["name"] for column in regain("inspect", "a.tlog")["columns"]]
    assert len(names) == 6 + 7 + 9 + 16 + 2 and "SERVO_OUTPUT_RAW[1].servo16_raw" in names
    fields = {m.get_type(): m.to_dict() for m in sent}
    fields["ATTITUDE_TARGET"] |= {f"q[{i}]": i + 1 for i in range(4)}
    for name, column in regain.columns("a.tlog", names).items():
        message, field = name.split(".")
        assert column["values"] == [fields[message.removesuffix("[1]")][field]], name


def test_a_dataflash_log_as_text_equals_its_binary_form(regain, data):
    path = data / "arduplane-bench.bin"
    log, lines = mavutil.mavlink_connection(str(path)), []
    while message := log.recv_msg():
        lines.append(", ".join(map(str, message.to_dict().values())))
    (regain.folder / "bench.log").write_text("\r\n".join(lines))
    binary, text = regain("inspect", path), regain("inspect", "bench.log")
    assert (text["columns"], text["parameters"]) == (binary["columns"], binary["parameters"])
    names = ["IMU.GyrY", "ATT.Roll", "RCOU.C2"]
    assert regain.columns("bench.log", names) == regain.columns(path, names)


@pytest.mark.parametrize("name", ["iso.csv", "hms.csv", "aligned.dat", "r-rownames.csv"])
def test_the_twin_otters_table_reads_the_same_however_it_is_saved(regain, data, name):
    clean = np.loadtxt(data / "cases" / "qbar.csv", delimiter=",", skiprows=1)
    names = [column["name"] for column in regain("inspect", data / "cases" / name)["columns"]]
    time, q, *_ = (c["values"] for c in regain.columns(data / "cases" / name, names).values())
    assert np.subtract(time, time[0]) == pytest.approx(clean[:, 0], abs=1e-6)
    assert q == list(clean[:, 2])


def test_a_workbooks_table_is_found_with_its_dates_and_its_rows(regain):
    book, midnight = openpyxl.Workbook(), datetime.datetime(2026, 5, 4)
    book.active.append(["Notes on the flight"])
    sheet = book.create_sheet("data")
    for row in [["Flight 3"], [], [None, "Time", "q (deg/s)"]]:
        sheet.append(row)
    for k in range(-2, 2):
        sheet.append([None, midnight + datetime.timedelta(seconds=0.02 * k), k / 3])
    book.save(regain.folder / "flight.xlsx")
    time, q = regain.columns("flight.xlsx", ["time", "q"]).values()
    assert np.diff(time["values"]) == pytest.approx(0.02, abs=2e-6)
    assert q == {"line": [4, 5, 6, 7], "values": pytest.approx([-2 / 3, -1 / 3, 0, 1 / 3])}


def test_a_folder_and_its_archive_are_one_flight(regain):
    files = {
        "day/f_gyro_0.csv.gz": gzip.compress(TABLE.encode()),
        "day/servos.txt": "time de\n0 7\n1 8\n",
        "day/notes.txt": "It was calm.",
        "day/plot.png": "",
        "__MACOSX/day/._servos.txt": "",
    }
    (regain.folder / "day.zip").write_bytes(zipped(files))
    shutil.unpack_archive(regain.folder / "day.zip", regain.folder)
    for log, folder in [("day", "day"), ("day.zip", "day.zip/day")]:
        assert (values(regain, log, "gyro.q"), values(regain, log, "DE")) == ([1.5, -2], [7, 8])
        (warning,) = regain("inspect", log)["warnings"]
        assert warning.startswith(f"{folder}/notes.txt: has no table")
        assert "f_gyro_0.time or servos.time" in regain.run("inspect", log, "--column=time").stderr


def test_a_bag_is_read_out_of_an_archive(regain, data):
    bag = data / "rosbag2" / "talker-db3"
    (regain.folder / "a.zip").write_bytes(zipped({f.name: f.read_bytes() for f in bag.iterdir()}))
    assert regain("inspect", "a.zip") == regain("inspect", bag)


def test_mavros_is_read_from_a_bag_that_has_no_definitions(regain):
    store, name = get_typestore(Stores.ROS2_HUMBLE), "mavros_msgs/msg/State"
    flags = "".join(f"bool {flag}\n" for flag in ("connected", "armed", "guided", "manual_input"))
    text = f"std_msgs/Header header\n{flags}string mode\nuint8 system_status"
    store.register(get_types_from_msg(text, name))
    stamp = store.types["builtin_interfaces/msg/Time"](5, 0)
    header = store.types["std_msgs/msg/Header"](stamp, "")
    state = store.types[name](header, False, True, False, False, "FBWA", 4)
    with rosbag2.Writer(regain.folder / "bag", version=9) as writer:
        topic = writer.add_connection("/mavros/state", name, typestore=store)
        writer.write(topic, 1, store.serialize_cdr(state, name))
    sqlite3.connect(regain.folder / "bag" / "bag.db3").execute("DROP TABLE message_definitions")
    assert [values(regain, "bag", field) for field in ("armed", "system_status")] == [[1], [4]]


def database(messages):
    connection = sqlite3.connect(":memory:")
    connection.executescript(f"CREATE TABLE topics(id, name, type); {messages}")
    return connection.serialize()


def endless_view():
    count = "WITH RECURSIVE n(id) AS (SELECT 1 UNION ALL SELECT id + 1 FROM n)"
    row = "SELECT id, 1 topic_id, id timestamp, x'00' data FROM n"
    return database(f"CREATE VIEW messages AS {count} {row}")


def thousand_rows(data):
    rows = ",".join(["(1, 1)"] * 1000)
    return database(
        "CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id, timestamp);"
        f"INSERT INTO messages(topic_id, timestamp) VALUES {rows};"
        f"ALTER TABLE messages ADD COLUMN data {data}"
    )


def zstd_zeros(mib):
    return zstandard.compress(bytes(MIB)) * mib


def mcap_chunks(mib, count):
    packed = zstandard.compress(struct.pack("<BQ", 0x80, MIB - 9).ljust(MIB, b"\0")) * mib
    body = struct.pack("<QQQII4sQ", 0, 0, mib * MIB, 0, 4, b"zstd", len(packed)) + packed
    return b"\x89MCAP0\r\n" + (struct.pack("<BQ", 6, len(body)) + body) * count


def gzip_bomb(start, filling):
    return gzip.compress(start) + gzip.compress(filling * (MIB // len(filling))) * 4000


def workbook(rows):
    openpyxl.Workbook().save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    sheet = f"<worksheet><sheetData>{rows}</sheetData></worksheet>"
    return zipped(files | {"xl/worksheets/sheet1.xml": sheet})


def understated(archive):
    """The archive, with its one file said to have 20 bytes."""
    at = archive.rindex(b"PK\x01\x02") + 24
    return archive[:at] + struct.pack("<I", 20) + archive[at + 4 :]


def far_apart():
    return "".join(f'<row r="{n}"><c r="XFD{n}"><v>1</v></c></row>' for n in range(1, 100_000))


BOMBS = {
    "line.csv.gz": (lambda: gzip_bomb(TABLE.encode(), b"1"), "limit is 1 MiB"),
    "rows.csv.gz": (lambda: gzip_bomb(TABLE.encode(), b"1," + b"0" * 500 + b"\n"), "200 times"),
    "zeros.ulg.gz": (lambda: gzip_bomb(ULOG, b"\xfd\x00L".ljust(256)), "200 times"),
    "twice.gz": (lambda: gzip.compress(gzip.compress(TABLE.encode())), "within an archive"),
    "large.zip": (lambda: zipped({"a.csv": bytes(64 * MIB)}), "200 times"),
    "lying.zip": (lambda: understated(zipped({"a.csv": bytes(MIB)})), "cannot be read"),
    "twice.zip": (lambda: zipped({"a.zip": zipped({"a.csv": TABLE})}), "within an archive"),
    "gzips.zip": (lambda: zipped({"a.csv.gz": gzip_bomb(b"", b"1")}), "within an archive"),
    "outside.zip": (lambda: zipped({"../a.csv": TABLE}), "leads outside"),
    "large.xlsx": (lambda: workbook("<row/>" * 10 * MIB), "200 times"),
    "sparse.xlsx": (lambda: workbook(far_apart()), "200 times"),
    "view.db3": (endless_view, "is computed"),
    "computed.db3": (lambda: thousand_rows("AS (zeroblob(100000000))"), "is computed"),
    "default.db3": (lambda: thousand_rows(f"DEFAULT x'{'00' * 400_000}'"), "200 times"),
    "a.db3.zstd": (lambda: zstandard.compress(database("")) + zstd_zeros(9000), "200 times"),
    "chunk.mcap": (lambda: mcap_chunks(2000, 1), "limit of 128 MiB"),
    "chunks.mcap": (lambda: mcap_chunks(20, 1000), "200 times"),
}


def refusal(regain, *arguments):
    """What it says as it refuses, with 1 GB of memory, 100 MiB of disk and 20 s of work."""

    def cap():
        limits = {resource.RLIMIT_AS: 10**9, resource.RLIMIT_FSIZE: 100 * MIB}
        for kind, most in (limits | {resource.RLIMIT_CPU: 20}).items():
            resource.setrlimit(kind, (most, most))

    command = [regain.program, *arguments]
    result = subprocess.run(command, cwd=regain.folder, capture_output=True, preexec_fn=cap)
    assert result.returncode == 2, result.stderr
    return result.stderr.decode()


@pytest.mark.parametrize("name", BOMBS)
def test_a_file_that_expands_without_end_is_refused(regain, name):
    make, cause = BOMBS[name]
    (regain.folder / name).write_bytes(make())
    said = refusal(regain, "inspect", name, "--column=q")
    assert name in said and cause in said
    if ".db3" in name or ".mcap" in name:
        assert cause in refusal(regain, "replay", name)


def test_a_text_of_one_long_line_is_refused(regain):
    with (regain.folder / "line.csv").open("wb") as file:
        file.write(b"1.5," * MIB)
        file.truncate(700 * MIB)
    assert "limit is 1 MiB" in refusal(regain, "inspect", "line.csv")
