"""The node on a recording, and the bag writer beside it."""

import json
from itertools import pairwise
from pathlib import Path

import pytest
from rclpy.serialization import deserialize_message
from rosbags.rosbag2 import Reader
from support.containers import in_container
from support.graph import QUICK_HEARTBEAT, level, nanoseconds
from support.mapping import INS_LOGS, SIM_START, UNIX_START, simulate, types
from support.process import bynav, wait_until

from bynav_driver.ros.publishers import message_class
from bynav_driver.sim import SimOptions
from bynav_driver.tools.bag.types import full_name
from bynav_driver.topics.catalogue import TOPICS


@pytest.fixture
def recording(tmp_path):
    logs = [*INS_LOGS, "GPGGA ONTIME 1", "TRACKSTATA ONTIME 1", "RANGECMPB ONTIME 1", "VERSION"]
    options = SimOptions(start_time=SIM_START, alignment=0.5, user_rotation=(1, 2, 3))
    (tmp_path / "drive.bin").write_bytes(simulate(options, 3, logs)[1])
    return tmp_path / "drive.bin"


def test_a_file_plays_at_a_multiple_of_its_pace_with_a_clock_and_ends(graph, recording):
    arrivals, clock, fixes = [], graph.listen("/clock"), graph.listen("fix")
    kind = message_class("sensor_msgs/NavSatFix")
    graph.node.create_subscription(
        kind, "fix", lambda _: arrivals.append(graph.node.get_clock().now()), 100
    )
    driver = graph.start(
        recording, {"replay.rate": 2, "replay.clock": True, "replay.wait_for_subscribers": 2}
    )
    assert driver.process.wait(60) == 0
    wait_until(lambda: len(fixes) == len(arrivals) == 30)
    assert nanoseconds(fixes[-1].header.stamp) == (UNIX_START + 3) * 10**9
    assert (arrivals[-1] - arrivals[0]).nanoseconds > 1e9  # flat out, it takes milliseconds
    wait_until(lambda: nanoseconds(clock[-1].clock) == (UNIX_START + 3) * 10**9)
    assert all(nanoseconds(a.clock) < nanoseconds(b.clock) for a, b in pairwise(clock))


@pytest.mark.parametrize("kind", ["pcap", "bag"])
def test_a_capture_or_a_bag_plays_like_the_plain_file(graph, recording, tmp_path, kind):
    source, fixes = in_container(kind, tmp_path, recording.read_bytes()), graph.listen("fix")
    driver = graph.start(source, {"replay.rate": 10, "replay.wait_for_subscribers": 1})
    assert driver.process.wait(60) == 0
    wait_until(lambda: len(fixes) == 30)
    assert nanoseconds(fixes[-1].header.stamp) == (UNIX_START + 3) * 10**9


def test_a_loop_goes_on_in_time_and_takes_no_commands(graph, recording):
    fixes = graph.listen("fix")
    parameters = {"replay.rate": 10, "replay.loop": True, "replay.wait_for_subscribers": 1}
    driver = graph.start(recording, parameters)
    wait_until(lambda: len(fixes) > 70, 40)
    steps = [
        nanoseconds(b.header.stamp) - nanoseconds(a.header.stamp) for a, b in pairwise(fixes[:70])
    ]
    assert 0.09e9 < min(steps) <= max(steps) < 0.3e9
    assert fixes[59].latitude == fixes[29].latitude != fixes[28].latitude
    assert "recording" in graph.call("send_command", command="LOG VERSION").reply
    assert driver.interrupt() == 0
    assert "not understood" not in driver.log


def test_a_damaged_file_is_told_of_in_the_log_and_the_diagnostics(graph, recording):
    data = recording.read_bytes()
    recording.write_bytes(data[:9000] + bytes(4000) + data[9000:])
    status = graph.diagnostics()
    driver = graph.start(recording, {"replay.loop": True})
    wait_until(lambda: status("link") and "power cut" in status("link").message, 60)
    assert level(status("link")) == 1
    assert "cable" not in status("link").message
    driver.wait_for_log(f"{recording}: ")
    assert "was not understood" in driver.log


@pytest.mark.parametrize("name", ["simulated", "span_moving.bin", "bynav_m20.bin"])
def test_the_bag_holds_what_the_node_publishes(graph, recording, tmp_path, request, name):
    file = recording if name == "simulated" else request.getfixturevalue("captures") / name
    parameters = {
        "publish_tf": True,
        "frames.odom": "odom",
        "odom.origin": "utm",
        "imu.rate": 125 if name == "simulated" else 100,
    }
    options = [word for key, value in parameters.items() for word in ("-p", f"{key}:={value}")]
    assert bynav("bag", file, tmp_path / "bag", "--optional-topics", *options).returncode == 0
    with Reader(tmp_path / "bag") as reader:
        stored = {each.topic.removeprefix("/bynav/"): [] for each in reader.connections}
        for connection, _, data in reader.messages():
            stored[connection.topic.removeprefix("/bynav/")].append(data)
    heard = {
        topic: graph.listen(topic, raw=True)
        for topic, spec in TOPICS.items()
        if message_class(spec.type) and (topic in stored or not topic.startswith("logs/"))
    }
    waiting = {"replay.wait_for_subscribers": sum(not topic.startswith("/") for topic in heard)}
    driver = graph.start(file, parameters | waiting | {"replay.rate": 0}, **QUICK_HEARTBEAT)
    assert driver.process.wait(90) == 0
    for topic, messages in heard.items():
        expected, kind = stored.get(topic, []), message_class(TOPICS[topic].type)
        if topic == "/tf_static":  # only the last is kept for a subscriber
            messages, expected = messages[-1:], expected[-1:]
        wait_until(lambda a=messages, b=expected: len(a) >= len(b), what=topic)
        assert [each[4:].rstrip(b"\0") for each in messages] == [
            each[4:].rstrip(b"\0") for each in expected
        ], topic
        assert all(deserialize_message(each, kind) for each in expected[-1:])


def test_the_bags_type_hashes_are_rosidls():
    from ament_index_python import get_package_share_directory

    compared = 0
    for name in {spec.type for spec in TOPICS.values() if message_class(spec.type)}:
        package, _, message = name.partition("/")
        description = Path(get_package_share_directory(package), "msg", f"{message}.json")
        if not description.exists():
            pytest.skip("this ROS has no type hashes")
        hashes = {
            each["type_name"]: each["hash_string"]
            for each in json.loads(description.read_text())["type_hashes"]
        }
        assert types().store.hash_rihs01(full_name(name)) == hashes[full_name(name)], name
        compared += 1
    assert compared > 30
