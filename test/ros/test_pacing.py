"""A flat-out replay, and subscribers that cannot keep up with it."""

import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest
from support.mapping import INS_LOGS, SIM_START, simulate
from support.process import environment, wait_until

from bynav_driver.sim import SimOptions

SAMPLES = 1000
# In a process of its own, so that a signal can stop its middleware too.
SUBSCRIBER = """
import itertools, sys, time
import rclpy
from rclpy.qos import HistoryPolicy, QoSProfile
from sensor_msgs.msg import Imu

def hear(_message, numbers=itertools.count(1)):
    print(next(numbers), flush=True)
    time.sleep(0.001)

rclpy.init()
node = rclpy.create_node("slow", namespace=sys.argv[1])
node.create_subscription(Imu, "imu/data_raw", hear, QoSProfile(history=HistoryPolicy.KEEP_ALL))
rclpy.spin(node)
"""


@pytest.fixture
def recording(tmp_path):
    options = SimOptions(start_time=SIM_START, alignment=0.5)
    (tmp_path / "drive.bin").write_bytes(simulate(options, SAMPLES / 125, INS_LOGS)[1])
    return tmp_path / "drive.bin"


@contextmanager
def stopped_subscriber(graph, recording, parameters):
    """Starts a replay whose subscriber freezes before the first message."""
    counts, topic = recording.with_name("counts"), f"{graph.namespace}/imu/data_raw"
    command = [sys.executable, "-c", SUBSCRIBER, graph.namespace]
    with counts.open("w") as out, subprocess.Popen(command, env=environment(), stdout=out) as slow:
        try:
            parameters = {"replay.rate": 0, "replay.wait_for_subscribers": 2, **parameters}
            driver = graph.start(recording, parameters)
            wait_until(
                lambda: graph.node.count_subscribers(topic) and graph.node.count_publishers(topic),
                60,
            )
            time.sleep(1)  # the subscriber's own discovery of the publisher cannot be seen
            slow.send_signal(signal.SIGSTOP)
            witness = graph.listen("imu/data_raw", raw=True)
            wait_until(lambda: witness, 60)
            yield driver, slow, witness, lambda: len(counts.read_text().split())
        finally:
            slow.kill()


@pytest.mark.parametrize(("name", "depth"), [("qos.depth", 400), ("qos.depth", 10), ("one", 10)])
def test_a_subscriber_that_stalls_loses_nothing(graph, recording, name, depth):
    if name == "one":
        name = f"qos_overrides.{graph.namespace}/imu/data_raw.publisher.depth"
    with stopped_subscriber(graph, recording, {name: depth}) as (driver, slow, witness, count):
        time.sleep(1)  # an unpaced replay would run far ahead meanwhile
        assert len(witness) <= depth
        slow.send_signal(signal.SIGCONT)
        assert driver.process.wait(120) == 0
        wait_until(lambda: count() == len(witness) == SAMPLES, 60)
        assert "has not caught up" not in driver.log


def test_a_stuck_subscriber_is_named_and_left_behind(graph, recording):
    with stopped_subscriber(graph, recording, {}) as (driver, _, witness, _):
        before = len(witness)
        driver.wait_for_log(f"a subscriber of {graph.namespace}/imu/data_raw has not caught up")
        driver.wait_for_log("has ended")
        wait_until(lambda: len(witness) > before + 100)
        assert driver.interrupt() == 0


def test_waiting_for_a_subscriber_holds_up_neither_services_nor_ctrl_c(graph, recording):
    with stopped_subscriber(graph, recording, {"qos.depth": 1}) as (driver, *_):
        assert graph.call("reset_origin").success
        assert driver.interrupt() == 0
        assert "has not caught up" not in driver.log
