"""`bynav bag`, as a whole process."""

import os
import resource
import signal
import subprocess

import pytest
from rosbags.highlevel import AnyReader
from rosbags.interfaces import QosDurability
from support.mapping import SIM_START, UNIX_START, bestpos, simulate
from support.process import BYNAV, bynav, environment, wait_until

from bynav_driver import protocol as p
from bynav_driver.sim import SimOptions


@pytest.fixture(scope="module")
def drive():
    return simulate(SimOptions(start_time=SIM_START), 2)[1]


@pytest.fixture(scope="module")
def whole(tmp_path_factory, drive):
    """The messages of a bag with every topic."""
    folder = tmp_path_factory.mktemp("whole")
    (folder / "in").write_bytes(drive)
    assert bynav("bag", folder / "in", folder / "all", "--optional-topics").returncode == 0
    return raw_messages(folder / "all")


def read(bag):
    """Through the definitions in the bag alone."""
    with AnyReader([bag]) as reader:
        topics = {each.topic: [] for each in reader.connections}
        for connection, _, data in reader.messages():
            topics[connection.topic].append(reader.deserialize(data, connection.msgtype))
        return topics, {each.topic: each for each in reader.connections}, reader.start_time


@pytest.mark.parametrize(("storage", "suffix"), [([], ".mcap"), (["--storage", "sqlite3"], ".db3")])
def test_a_drive_becomes_a_bag_that_describes_itself(tmp_path, drive, storage, suffix):
    (tmp_path / "in").write_bytes(drive)
    (tmp_path / "p.yaml").write_text("/**:\n  ros__parameters:\n    frames: {world: earth}\n")
    options = ["--params-file", tmp_path / "p.yaml", "-p", "publish_tf:=true", *storage]
    result = bynav("bag", tmp_path / "in", tmp_path / "bag", *options)
    assert result.returncode == 0, result.stderr
    assert {each.name for each in (tmp_path / "bag").iterdir()} == {"metadata.yaml", f"bag{suffix}"}
    topics, connections, start = read(tmp_path / "bag")
    counts = {
        name: len(topics[f"/bynav/{name}"]) for name in ("fix", "odom", "imu/data", "logs/inspvax")
    }
    assert counts == {"fix": 20, "odom": 50, "imu/data": 250, "logs/inspvax": 50}
    assert (
        topics["/bynav/odom"][0].header.frame_id
        == topics["/tf"][0].transforms[0].header.frame_id
        == "earth"
    )
    assert (
        connections["/tf_static"].ext.offered_qos_profiles[0].durability
        == QosDurability.TRANSIENT_LOCAL
    )
    assert start == UNIX_START * 10**9


def test_the_continuous_frame_is_in_the_bag(tmp_path, drive):
    (tmp_path / "in").write_bytes(drive)
    options = "-p", "frames.odom:=odom", "-p", "publish_tf:=true"
    assert bynav("bag", tmp_path / "in", tmp_path / "bag", *options).returncode == 0
    topics = read(tmp_path / "bag")[0]
    assert [each.header.frame_id for each in topics["/bynav/odom/local"]] == ["odom"] * 50
    links = [(each.header.frame_id, each.child_frame_id) for each in topics["/tf"][-1].transforms]
    assert links == [("map", "odom"), ("odom", "bynav_imu")]


def test_one_line_is_enough(tmp_path):
    (tmp_path / "in").write_bytes(p.encode(bestpos(), p.Form.ASCII).strip())
    assert bynav("bag", tmp_path / "in", tmp_path / "bag", "--namespace", "/a/b").returncode == 0
    assert read(tmp_path / "bag")[0]["/a/b/fix"][0].altitude == 63.0


def test_a_capture(tmp_path, captures):
    assert bynav("bag", captures / "span_moving.bin", tmp_path / "bag").returncode == 0
    topics = read(tmp_path / "bag")[0]
    assert [len(topics[f"/bynav/{name}"]) for name in ("fix", "odom")] == [2288, 2289]


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (b"<html><body>", [], "no receiver data"),
        (b"<OK\r\n[COM1]\r\n", [], "no log that has a topic"),
        (None, ["-p", "imu.rate=100"], "name:=value"),
        (None, ["-p", "odom.origin:=moon"], "odom.origin"),
        (None, ["--namespace", "a b"], "not a ROS name"),
    ],
)
def test_a_mistake_gets_one_line_and_leaves_nothing(tmp_path, drive, content, options, words):
    (tmp_path / "in").write_bytes(content or drive)
    result = bynav("bag", tmp_path / "in", tmp_path / "bag", *options)
    assert result.returncode != 0
    [line] = result.stderr.strip().splitlines()
    assert words in line
    assert os.listdir(tmp_path) == ["in"]


@pytest.mark.parametrize("version", ["0.9.23", "0.10.11"])
def test_an_old_rosbags_gets_one_line(tmp_path, drive, version):
    (tmp_path / "in").write_bytes(drive)
    (tmp_path / "rosbags.py").touch()  # like an old one, it lacks what is imported from it
    record = tmp_path / f"rosbags-{version}.dist-info" / "METADATA"
    record.parent.mkdir()
    record.write_text(f"Name: rosbags\nVersion: {version}\n")
    result = bynav("bag", "in", "bag", cwd=tmp_path)  # which `python -m` searches first
    assert (result.returncode, result.stderr) == (
        1,
        f"bynav: rosbags {version} is older than 0.11: run `pip install --upgrade rosbags`\n",
    )


def test_nothing_is_overwritten(tmp_path, drive):
    (tmp_path / "in").write_bytes(drive)
    (tmp_path / "bag").mkdir()
    result = bynav("bag", tmp_path / "in", tmp_path / "bag")
    assert (result.returncode, "exists already" in result.stderr) == (1, True)
    assert os.listdir(tmp_path / "bag") == []


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_a_full_disk_leaves_no_half_written_bag(tmp_path, drive, storage):
    (tmp_path / "in").write_bytes(drive * 10)

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, 500_000))

    result = bynav("bag", tmp_path / "in", tmp_path / "bag", "--storage", storage, preexec_fn=limit)
    assert result.returncode == 1
    assert "cannot write" in result.stderr
    assert os.listdir(tmp_path) == ["in"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interruption_leaves_no_half_written_bag(tmp_path, drive, number):
    (tmp_path / "in").write_bytes(drive * 3000)
    command = [*BYNAV, "bag", tmp_path / "in", tmp_path / "bag"]
    with subprocess.Popen(command, env=environment(), stderr=subprocess.PIPE) as process:
        assert process.stderr.readline().endswith(b"%\n")  # it shows its progress
        wait_until(lambda: list(tmp_path.glob(".*/bag/*.mcap")), what="the partial bag")
        process.send_signal(number)
        assert process.wait(30) != 0
    assert os.listdir(tmp_path) == ["in"]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (["--topics", "odom,/bynav/fix", "-t", "tf_static"], {"odom", "fix", "/tf_static"}),
        (["--topics", "imu/*", "--exclude", "imu/data_raw"], {"imu/data"}),
        (["--topics", "gps"], {"gps"}),
    ],
)
def test_chosen_topics_are_as_in_the_whole_bag(tmp_path, drive, whole, options, expected):
    (tmp_path / "in").write_bytes(drive)
    result = bynav("bag", tmp_path / "in", tmp_path / "some", *options)
    assert (result.returncode, result.stderr) == (0, "")
    some = raw_messages(tmp_path / "some")
    assert {name.removeprefix("/bynav/") for name in some} == expected
    assert some == {name: whole[name] for name in some}


def raw_messages(bag):
    topics = {}
    with AnyReader([bag]) as reader:
        for connection, time, data in reader.messages():
            topics.setdefault(connection.topic, []).append((time, bytes(data)))
    return topics


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        (["--topics", "/bynav/odum"], 1, "did you mean odom?"),
        (["--exclude", "*"], 1, "leaves no topic"),
        (["--topics", "odom/local"], 1, "one of the chosen topics"),
        (["--topics", "odom,odom/local"], 0, "no message on odom/local"),
    ],
)
def test_a_choice_that_brings_nothing_is_told(tmp_path, drive, options, status, words):
    (tmp_path / "in").write_bytes(drive)
    result = bynav("bag", tmp_path / "in", tmp_path / "bag", *options)
    assert words in result.stderr
    assert result.returncode == status
    assert (tmp_path / "bag").exists() == (status == 0)


@pytest.mark.parametrize(("storage", "file"), [("mcap", "mcap"), ("sqlite3", "db3.zstd")])
def test_a_compressed_bag_holds_the_same_in_less_room(tmp_path, drive, storage, file):
    (tmp_path / "in").write_bytes(drive)
    for name, options in (("plain", []), ("small", ["--compress"])):
        result = bynav("bag", tmp_path / "in", tmp_path / name, "--storage", storage, *options)
        assert result.returncode == 0, result.stderr
    assert raw_messages(tmp_path / "small") == raw_messages(tmp_path / "plain")
    plain = next((tmp_path / "plain").glob("plain.*"))
    assert (tmp_path / f"small/small.{file}").stat().st_size < plain.stat().st_size / 2


def test_a_start_up_hook_that_prints_does_no_harm(tmp_path, drive):
    (tmp_path / "in").write_bytes(drive)
    (tmp_path / "sitecustomize.py").write_text("print('hello')")
    variables = environment()
    variables["PYTHONPATH"] = os.pathsep.join([str(tmp_path), variables["PYTHONPATH"]])
    command = [*BYNAV, "bag", tmp_path / "in", tmp_path / "bag"]
    result = subprocess.run(command, env=variables, capture_output=True, text=True, check=True)
    assert result.stdout.startswith("hello")
    assert (tmp_path / "bag" / "metadata.yaml").exists()
