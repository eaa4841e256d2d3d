"""A flat-out replay, and subscribers that cannot keep up with it."""

import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest
from rclpy.utilities import get_rmw_implementation_identifier
from support.mapping import INS_LOGS, SIM_START, simulate
from support.process import environment, own_lines, wait_until

from bynav_driver.sim import SimOptions

SAMPLES = 1000
# In a process of its own, so that a signal can stop its middleware too.
SUBSCRIBER = """
import itertools, sys, time
import rclpy
from rclpy.qos import DurabilityPolicy, HistoryPolicy, QoSProfile
from sensor_msgs.msg import Imu, NavSatFix

def hear(_message, numbers=itertools.count(1)):
    print(next(numbers), flush=True)
    time.sleep(0.001)

rclpy.init()
node = rclpy.create_node("slow", namespace=sys.argv[1])
node.create_subscription(Imu, "imu/data_raw", hear, QoSProfile(history=HistoryPolicy.KEEP_ALL))
latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
node.create_subscription(NavSatFix, "origin", lambda _: open(sys.argv[2], "w").close(), latched)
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
    counts, matched = recording.with_name("counts"), recording.with_name("matched")
    command = [sys.executable, "-c", SUBSCRIBER, graph.namespace, matched]
    with counts.open("w") as out, subprocess.Popen(command, env=environment(), stdout=out) as slow:
        try:
            waiting = {"replay.rate": 0, "replay.wait_for_subscribers": 3}
            # A stated origin is published at once, and its arrival shows that both sides have met.
            datum = {"odom.origin": "datum", "odom.datum": [28.2, 112.9, 60.0]}
            driver = graph.start(recording, {**waiting, **datum, **parameters})
            wait_until(matched.exists, 60)
            slow.send_signal(signal.SIGSTOP)
            witness = graph.listen("imu/data_raw", raw=True)
            wait_until(lambda: witness, 60)
            yield driver, slow, witness, lambda: len(own_lines(counts.read_text()))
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
        # Cyclone DDS forgets a frozen process after 10 s, before the replay's patience ends.
        if "cyclonedds" not in get_rmw_implementation_identifier():
            driver.wait_for_log(f"a subscriber of {graph.namespace}/imu/data_raw has not caught up")
        driver.wait_for_log("has ended")
        wait_until(lambda: len(witness) > before + 100)
        assert driver.interrupt() == 0


def test_waiting_for_a_subscriber_holds_up_neither_services_nor_ctrl_c(graph, recording):
    with stopped_subscriber(graph, recording, {"qos.depth": 1}) as (driver, *_):
        assert graph.call("reset_origin").message == "the origin is fixed by odom.datum"
        assert driver.interrupt() == 0
        assert "has not caught up" not in driver.log
