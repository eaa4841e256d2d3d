"""A robot that steers by the real node, with the simulator as its vehicle."""

import math
import subprocess
import time

import pytest
from support.graph import level
from support.process import BYNAV, environment, wait_until
from support.stacks import yaw

from bynav_driver.geo.geodesy import TangentPlane
from bynav_driver.ros.publishers import message_class
from bynav_driver.sim import SimOptions, SimReceiver, SimServer

START = 28.2332, 112.8771, 65.0
SQUARE = (3, 0), (3, 3), (0, 3), (0, 0)


def where(tf):
    """x, y and yaw of the robot in the map, from the two transforms of one message."""
    x = y = heading = 0.0
    for each in tf.transforms:
        step, cos, sin = each.transform.translation, math.cos(heading), math.sin(heading)
        x, y = x + cos * step.x - sin * step.y, y + sin * step.x + cos * step.y
        heading += yaw(each.transform.rotation)
    return x, y, heading


def towards(goal, x, y, heading):
    """The speed and the turn rate, or None at the goal."""
    distance = math.dist(goal, (x, y))
    error = math.remainder(math.atan2(goal[1] - y, goal[0] - x) - heading, math.tau)
    speed = min(1.2 * distance, 1.0) if abs(error) < 0.4 else 0.0
    return (speed, max(-1.2, min(2 * error, 1.2))) if distance > 0.04 else None


def test_a_follower_drives_a_square_and_waits_out_an_outage(graph):
    brief = dict.fromkeys(("degrading", "recovery_single", "recovery_float", "recovery_fixed"), 0.5)
    options = SimOptions(
        motion="commanded", azimuth=90, slope=5, outage=3, outage_start=1e6, **brief
    )
    receiver = SimReceiver(options)
    tf, stop, verdicts = (graph.listen(name) for name in ("/tf", "not_ready", "readiness"))
    parameters = {
        "publish_tf": True,
        "frames.odom": "odom",
        "odom.planar": True,
        "rates.ins": 25.0,
        "odom.origin": "datum",
        "odom.datum": list(START),
        "ready.max_coast": 0.5,
        "logs.imu": False,
    }
    held_up = []
    with SimServer(receiver) as server:
        driver = graph.start(server.source, parameters)
        wait_until(lambda: tf and stop and not stop[-1].data, 60, "a pose to drive by")
        for goal in SQUARE:
            if goal == SQUARE[1]:
                server.lose_gnss(after=1.0)
            deadline = time.monotonic() + 90
            while (command := towards(goal, *where(tf[-1]))) or stop[-1].data:
                assert time.monotonic() < deadline
                if stop[-1].data:
                    held_up.append(receiver.time)
                else:
                    server.drive(*command)
                time.sleep(0.05)
            server.drive(0, 0)
        wait_until(lambda: not receiver.truth().velocity_enu.any(), what="the vehicle to stand")
        driver.wait_for_log("GNSS is back")
    end = receiver.truth()
    x, y, _ = TangentPlane(START).project((end.latitude, end.longitude, end.height))[0]
    assert math.hypot(x, y) < 0.1
    assert any("fix" in each.codes for each in verdicts)
    assert any(not receiver.truth(each).velocity_enu.any() for each in held_up)
    assert "not ready: " in driver.log


def test_the_verdict_comes_without_a_receiver(graph):
    stop, verdicts, status = (
        graph.listen("not_ready"),
        graph.listen("readiness"),
        graph.diagnostics(),
    )
    graph.start("tcp://127.0.0.1:1")
    wait_until(lambda: len(stop) > 10 and verdicts and status("readiness"), 60)
    assert all(each.data for each in stop)
    assert (verdicts[-1].ready, list(verdicts[-1].codes)) == (False, ["no_pose"])
    assert level(status("readiness")) == 1


def test_the_origin_outlasts_the_node_and_can_be_stated(graph, tmp_path):
    parameters = {"odom.origin_file": str(tmp_path / "origin.yaml"), "publish_tf": True}
    origins = graph.listen("origin")
    first = graph.start("sim://", parameters)
    wait_until((tmp_path / "origin.yaml").exists, 60)
    assert "publish_tf is True, so the driver publishes /tf; set by /" in first.log
    assert "parameters.yaml, under /**, which every node gets" in first.log
    assert not graph.call("set_origin", latitude=112.9, longitude=28.2).success
    assert graph.call("set_origin", latitude=28.25, longitude=112.9, height=50.0).success
    wait_until(lambda: origins and origins[-1].latitude == 28.25)
    assert first.interrupt() == 0
    origins.clear()
    graph.start("sim://", parameters)
    assert wait_until(lambda: origins, 60)[0].latitude == 28.25


@pytest.mark.parametrize("kind", ["Twist", "TwistStamped"])
def test_the_simulator_takes_either_kind_of_command(graph, kind):
    command = [*BYNAV, "sim", "--cmd-vel", f"{graph.namespace}/cmd_vel"]
    publisher, odom = graph.publisher("cmd_vel", f"geometry_msgs/{kind}"), graph.listen("odom")
    message = message_class(f"geometry_msgs/{kind}")()
    twist = getattr(message, "twist", message)
    twist.linear.x, twist.angular.z = 1.0, 0.3

    def follows():
        publisher.publish(message)
        return (
            odom and odom[-1].twist.twist.linear.x > 0.95 and odom[-1].twist.twist.angular.z > 0.28
        )

    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment()) as sim:
        try:
            graph.start(sim.stdout.readline().strip(), {"rates.ins": 10.0})
            wait_until(follows, 60, "the vehicle to follow")
        finally:
            sim.terminate()
    assert sim.returncode == 0
