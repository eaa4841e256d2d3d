"""rosbag2 records the driver, and reads and plays what `bynav bag` writes."""

import re
from collections import defaultdict
from pathlib import Path

import pytest
from ament_index_python.packages import get_package_prefix
from rclpy.serialization import deserialize_message
from support.graph import nanoseconds
from support.process import bynav, wait_until
from support.stacks import needs

from bynav_driver.ros.publishers import message_class
from bynav_driver.topics.catalogue import TOPICS

pytestmark = needs("ros2bag", "rosbag2_storage_mcap", "launch_ros")
SQLITE_AND_ZSTD = ("rosbag2_storage_sqlite3", "rosbag2_compression_zstd")
CPP_TYPES = Path(
    get_package_prefix("bynav_driver"), "lib/libbynav_driver__rosidl_typesupport_cpp.so"
)
if not CPP_TYPES.exists():
    pytest.skip("rosbag2 needs the C++ messages of a colcon build", allow_module_level=True)


def counts(programs, bag):
    """The messages of each topic, by `ros2 bag info`."""
    info = programs.start("ros2", "bag", "info", bag)
    assert info.process.wait(60) == 0
    return {name: int(n) for name, n in re.findall(r"Topic: (\S+) .* Count: (\d+)", info.log)}


def read(bag):
    """The bytes of each topic's messages, by rosbag2's own reader."""
    from rosbag2_py import ConverterOptions, SequentialReader, StorageOptions

    reader, messages = SequentialReader(), defaultdict(list)
    reader.open(StorageOptions(str(bag)), ConverterOptions("", ""))
    while reader.has_next():
        topic, data, _ = reader.read_next()
        messages[topic].append(data)
    return dict(messages)


def payloads(messages):
    """Without the encapsulation and the padding, which the middleware may change."""
    return [data[4:].rstrip(b"\0") for data in messages]


def record(programs, *selection):
    recorder = programs.start("ros2", "bag", "record", "--output", "drive", *selection)
    wait_until(lambda: "Recording..." in recorder.log, 90, "the recorder")
    return recorder


def wait_for_subscriptions(recorder, topics):
    for topic in topics:
        wait_until(lambda t=topic: f"Subscribed to topic '{t}'" in recorder.log, 90, topic)


def wait_for_more(fixes, count):
    seen = len(fixes)
    wait_until(lambda: len(fixes) > seen + count, 60, "more fixes")


def test_record_makes_a_bag_of_the_drivers_topics(graph, programs, tmp_path):
    fixes = graph.listen("/bynav/gnss/fix", "gnss/fix")
    launch = programs.launch("bynav.launch.py", source="sim://", record="drive")
    topics = ["/bynav/gnss/fix", "/bynav/odom", "/bynav/ins/imu", "/tf_static", "/diagnostics"]
    wait_for_subscriptions(launch, topics)
    wait_for_more(fixes, 30)
    launch.close()
    recorded = counts(programs, tmp_path / "drive")
    assert [topic for topic in topics if not recorded.get(topic)] == []


@pytest.mark.parametrize("by_name", [False, True], ids=["all", "by name"])
def test_the_only_message_of_a_new_log_topic_is_recorded(graph, programs, tmp_path, by_name):
    logs = {f"{graph.namespace}/logs/{name}": name for name in ("bestutm", "psrvel", "bestvel")}
    fix = f"{graph.namespace}/fix"
    fixes = graph.listen("fix")  # and to no log, since the node would then make its topic early
    graph.start("sim://")
    recorder = record(programs, *(["--topics", fix, *logs] if by_name else ["--all"]))
    wait_for_subscriptions(recorder, [fix])
    wait_for_more(fixes, 0)
    for topic, name in logs.items():
        assert not graph.node.count_publishers(topic)
        assert graph.call("send_command", command=f"LOG {name.upper()}B ONCE").success
    wait_for_subscriptions(recorder, logs)
    wait_for_more(fixes, 30)
    recorder.close()
    recorded = counts(programs, tmp_path / "drive")
    assert {topic: recorded.get(topic) for topic in logs} == dict.fromkeys(logs, 1)


def test_a_recorder_that_was_first_has_a_log_from_as_early_as_the_fix(graph, programs, tmp_path):
    topics = {name: f"{graph.namespace}/{name}" for name in ("logs/bestpos", "fix")}
    fixes = graph.listen("gnss/fix")  # a second subscriber would give `fix` a head start
    recorder = record(programs, "--all")
    graph.start("sim://")
    wait_for_subscriptions(recorder, topics.values())
    wait_for_more(fixes, 30)
    recorder.close()
    recorded = read(tmp_path / "drive")
    log, fix = (
        deserialize_message(recorded[topic][0], message_class(TOPICS[name].type))
        for name, topic in topics.items()
    )
    assert nanoseconds(log.header.stamp) <= nanoseconds(fix.header.stamp)


@pytest.mark.parametrize("compress", [False, True], ids=["plain", "compressed"])
@pytest.mark.parametrize(
    "storage", ["mcap", pytest.param("sqlite3", marks=needs(*SQLITE_AND_ZSTD))]
)
def test_a_converted_recording_plays_whole(graph, programs, tmp_path, storage, compress):
    from rosbag2_interfaces.srv import Resume

    recording, plain, bag = tmp_path / "drive.bin", tmp_path / "plain", tmp_path / "drive"
    assert bynav("sim", "--output", recording, "--duration", 4).returncode == 0
    convert = ["bag", "--storage", storage, "--namespace", graph.namespace, recording]
    assert bynav(*convert, plain).returncode == 0
    assert bynav(*convert, bag, *(["--compress"] if compress else [])).returncode == 0
    written = read(plain)
    assert counts(programs, bag) == {topic: len(each) for topic, each in written.items()}

    names = {topic: topic.removeprefix(f"{graph.namespace}/") for topic in written}
    assert {"odom", "ins/imu", "gnss/fix", "logs/bestpos", "/tf_static"} <= set(names.values())
    played = {topic: graph.listen(name, raw=True) for topic, name in names.items()}
    player = programs.start(
        "ros2", "bag", "play", bag, "--start-paused", "--disable-keyboard-controls"
    )
    graph.wait_for_publishers()
    graph.request("/rosbag2_player/resume", Resume)
    assert player.process.wait(60) == 0
    for topic, messages in played.items():
        wait_until(lambda t=topic, m=messages: len(m) >= len(written[t]), 60, f"all of {topic}")
        assert payloads(messages) == payloads(written[topic]), topic
