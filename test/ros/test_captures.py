"""Real receivers' output, through the node, to a subscriber in another process."""

import math
import time

import numpy as np
import pytest
from support.blast import over_pty, over_tcp
from support.graph import nanoseconds
from support.process import wait_until

PATIENT = {"link.timeout": 0}  # the capture starts only once the subscribers are there


def deliver(graph, link, file, parameters, expected):
    topics = {topic: graph.listen(topic) for topic in expected}
    with link() as (source, send):
        graph.start(source, PATIENT | parameters)
        graph.wait_for_publishers()
        graph.wait_until_heard()
        send(file.read_bytes())
        wait_until(lambda: all(len(topics[name]) >= n for name, n in expected.items()), 60)
        time.sleep(0.3)  # for any message too many
    assert {topic: len(messages) for topic, messages in topics.items()} == expected
    return topics


@pytest.mark.parametrize("link", [over_tcp, over_pty])
def test_a_drive_arrives_whole(graph, captures, link):
    expected = {"fix": 2288, "odom": 2289, "logs/inspvax": 2289}
    topics = deliver(graph, link, captures / "span_moving.bin", {"imu.rate": 100}, expected)
    twists, logged = [each.twist.twist for each in topics["odom"]], topics["logs/inspvax"]
    moving = [
        (twist.linear.x, twist.linear.y, twist.linear.z)
        for twist, each in zip(twists, logged, strict=True)
        if math.hypot(each.east_velocity, each.north_velocity) > 0.5
    ]
    assert np.sqrt(np.mean(np.square(moving), axis=0)) == pytest.approx(
        [0.811, 0.036, 0.040], abs=1e-3
    )
    turning = -np.diff(np.unwrap(np.radians([each.azimuth for each in logged]))) / 0.05
    rates = [twist.angular.z for twist in twists[1:]]
    assert np.polyfit(turning, rates, 1)[0] == pytest.approx(0.997, abs=0.003)
    assert np.corrcoef(turning, rates)[0, 1] == pytest.approx(0.997, abs=0.003)
    stamps = [nanoseconds(each.header.stamp) for each in topics["odom"]]
    assert stamps == sorted(set(stamps)) == [nanoseconds(each.header.stamp) for each in logged]


def test_an_m21_gives_no_pose_from_an_invalid_record(graph, captures):
    topics = deliver(graph, over_tcp, captures / "bynav_m21.asc", {}, {"fix": 12, "odom": 3})
    assert [each.status.status for each in topics["fix"]] == [2] * 3 + [-1] * 9
    assert topics["fix"][0].latitude == 29.91401076264
    assert math.isnan(topics["fix"][-1].latitude)
