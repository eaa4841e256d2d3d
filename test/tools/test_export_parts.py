"""The parts of `bynav export`: numbers as text, escaping, the new file, and other files' times."""

import csv
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from bynav_driver.errors import BynavError
from bynav_driver.tools.common.output import new_file
from bynav_driver.tools.export.bag_times import is_bag, times_in_bag
from bynav_driver.tools.export.formats import for_spreadsheet, lines, numbers
from bynav_driver.tools.export.times import times_in_text

STAMP = 1790503558_123456789


@pytest.mark.parametrize("decimals", [1, 4, 9])
def test_numbers_are_as_python_prints_them(decimals):
    random = np.random.default_rng(0)
    values = random.normal(size=2000) * 10.0 ** random.integers(-3, 5, 2000)
    values = np.append(values, [0.0, 9.99999999999, -0.99999999999, 1e4, 1e7 + 0.5, -1e15])
    printed = [f"{round(each, decimals) + 0.0:.{decimals}f}" for each in values.tolist()]
    assert numbers(values, decimals) == printed


def test_an_unknown_number_is_an_empty_cell():
    cells = numbers(np.array([np.nan, -1e-9, np.inf]), 2)
    assert lines((cells, cells), ",") == b",\n0.00,0.00\n,\n"


@pytest.mark.parametrize(
    ("text", "cell"),
    [
        ("0042", "0042"),
        ("-1+1", "'-1+1"),
        (" @A1", "' @A1"),
        ('a,"b', 'a,"b'),
        ("a;=1", "a;'=1"),
        ("\t=1\n", "\ufffd=1\ufffd"),
    ],
)
def test_a_text_is_one_cell_and_no_formula(text, cell):
    assert list(csv.reader([for_spreadsheet(text)])) == [[cell]]


def test_a_file_that_appears_meanwhile_is_kept(tmp_path):
    with pytest.raises(BynavError, match="exists already"), new_file(tmp_path / "out"):
        (tmp_path / "out").write_text("mine")
    assert [each.read_text() for each in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize(
    "text",
    [
        "1790503558.123456789",
        "1.790503558123456789e+09\r\n\r\n",
        "1790503558123.456789\n",
        "# stamp x y z qx qy qz qw\n1790503558.123456789 1 2 3 0 0 0 1\n",
        "#timestamp [ns],filename\n1790503558123456789,a.png\n",
        '%time,field.header.seq,field.header.stamp\n5,6,"1790503558123456789"\n',
        "index;Time\n7;1790503558,123456789\n",
        "sec,nanosec\n1790503558,123456789\n",
    ],
)
def test_times_keep_every_digit(tmp_path, text, encoding):
    (tmp_path / "times").write_bytes(text.encode(encoding))
    assert not is_bag(tmp_path / "times")
    assert times_in_text(tmp_path / "times").tolist() == [STAMP]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time\n", "holds no times"),
        ("1\nnan\n", "line 2: 'nan' is not a time"),
        ("-1\n", "line 1"),
        ("1e99\n", "line 1"),
        ("a,time\n1\n", "line 2"),
        ("2026-09-27T10:05:58Z\n", "line 1"),
    ],
)
def test_a_bad_time_is_named(tmp_path, text, words):
    (tmp_path / "times").write_text(text)
    with pytest.raises(BynavError, match=words):
        times_in_text(tmp_path / "times")


def bag_of(folder, kind):
    """/points has a type that no one else knows, and /text has no header."""
    is_ros1 = kind == "ros1"
    store = get_typestore(Stores.ROS1_NOETIC if is_ros1 else Stores.ROS2_HUMBLE)
    store.register(get_types_from_msg("uint8 A=1\nstd_msgs/Header header", "acme/msg/Scan"))
    types = store.types
    time = types["builtin_interfaces/msg/Time"](*divmod(STAMP, 10**9))
    header = types["std_msgs/msg/Header"](*[7] * is_ros1, time, "lidar")
    messages = {
        "/points": types["acme/msg/Scan"](header),
        "/text": types["std_msgs/msg/String"]("no stamp is in here"),
    }
    path = folder / ("a.bag" if is_ros1 else "bag")
    storage = rosbag2.StoragePlugin.MCAP if kind == "mcap" else rosbag2.StoragePlugin.SQLITE3
    writer = (
        rosbag1.Writer(path) if is_ros1 else rosbag2.Writer(path, version=8, storage_plugin=storage)
    )
    serialize = store.serialize_ros1 if is_ros1 else store.serialize_cdr
    with writer:
        for topic, message in messages.items():
            connection = writer.add_connection(topic, message.__msgtype__, typestore=store)
            writer.write(connection, STAMP + 10**8, serialize(message, message.__msgtype__))
    if kind == "no definitions":  # as Humble writes them
        with closing(sqlite3.connect(path / "bag.db3")) as database, database:
            database.execute("DELETE FROM message_definitions")
    return path


@pytest.mark.parametrize("kind", ["ros1", "mcap", "sqlite3", "no definitions"])
def test_a_bags_header_stamps(tmp_path, kind):
    path = bag_of(tmp_path, kind)
    for each in (path, *(path.glob("bag*") if path.is_dir() else ())):
        assert is_bag(each)
        assert times_in_bag(each, "points").tolist() == [STAMP]
    for topic, words in [
        ("/text", "no header"),
        ("/x", "it has /points, /text"),
        (None, "--topic"),
    ]:
        with pytest.raises(BynavError, match=words):
            times_in_bag(path, topic)


@pytest.mark.parametrize(("kind", "name"), [("mcap", "scans"), ("sqlite3", "run#2.db3")])
def test_a_bag_file_gives_its_stamps_under_any_name(tmp_path, kind, name):
    file = next(bag_of(tmp_path, kind).glob("bag*")).rename(tmp_path / name)
    assert times_in_bag(file, "points").tolist() == [STAMP]


def test_a_damaged_bag_is_named(tmp_path):
    path = bag_of(tmp_path, "ros1")
    path.write_bytes(path.read_bytes()[:4200])
    with pytest.raises(BynavError, match="cannot read the bag"):
        times_in_bag(path, "/points")
