"""The node as a managed node."""

import signal
import subprocess
import sys
import time
from itertools import pairwise
from math import hypot

import pytest
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from support.graph import nanoseconds
from support.link import rtcm_frames
from support.process import environment, wait_until

from bynav_driver.link.source import parse_source
from bynav_driver.link.transports import transport_for
from bynav_driver.ros.publishers import message_class
from bynav_driver.sim import SimOptions, SimReceiver, SimServer


def state(graph):
    return graph.call("bynav_driver/get_state", GetState).current_state.label


def change(graph, name):
    transition = Transition(id=getattr(Transition, f"TRANSITION_{name}"))
    return graph.call("bynav_driver/change_state", ChangeState, transition=transition).success


def start_over(graph):
    assert all(change(graph, name) for name in ("DEACTIVATE", "CLEANUP", "CONFIGURE", "ACTIVATE"))


def stays_quiet(*topics):
    counts = [len(each) for each in topics]
    time.sleep(1.2)
    return [len(each) for each in topics] == counts


def test_it_activates_itself_stops_publishing_frees_the_port_and_starts_again(graph):
    with SimServer(SimReceiver(), "pty") as server:
        fixes, imu = graph.listen("fix"), graph.listen("imu/data")
        driver = graph.start(server.source)
        wait_until(lambda: fixes and imu, 60)
        assert state(graph) == "active"

        assert change(graph, "DEACTIVATE")
        wait_until(lambda: stays_quiet(fixes, imu))
        assert graph.call("send_command", command="ECUTOFF 5").success

        assert change(graph, "CLEANUP")
        successor = transport_for(parse_source(server.source))
        successor.open()
        successor.close()
        assert graph.call("send_command", command="ECUTOFF 5").reply == "the node is not configured"

        count = len(fixes)
        assert change(graph, "CONFIGURE")
        assert change(graph, "ACTIVATE")
        wait_until(lambda: len(fixes) > count, 60)
        assert change(graph, "ACTIVE_SHUTDOWN")
        assert state(graph) == "finalized"
        successor.open()
        successor.close()
        assert "callback failed" not in driver.log
        assert driver.interrupt() == 0


def test_without_autostart_it_waits_for_its_manager(graph, tmp_path):
    with SimServer(SimReceiver()) as server:
        fixes, static = graph.listen("fix"), graph.listen("/tf_static")
        (tmp_path / "disk").touch()
        parameters = {"autostart": False, "frames.prefix": "managed"}
        parameters["record.path"] = str(tmp_path / "disk" / "run.bin")
        driver = graph.start(server.source, parameters)
        assert state(graph) == "unconfigured"

        assert not change(graph, "CONFIGURE")
        assert "cannot record to" in driver.log
        assert not server.receiver.commands
        (tmp_path / "disk").unlink()
        assert change(graph, "CONFIGURE")
        driver.wait_for_log("logs: ")
        assert stays_quiet(fixes)
        assert not fixes

        assert change(graph, "ACTIVATE")
        wait_until(lambda: fixes)
        # The lever arms were read while it was inactive.
        assert wait_until(lambda: "managed_ant1" in str(list(static)))


def test_the_origin_outlasts_a_cleanup_until_it_is_reset(graph):
    def place(message):
        return message.latitude, message.longitude

    def distance(message):
        return hypot(message.pose.pose.position.x, message.pose.pose.position.y)

    with SimServer(SimReceiver(SimOptions(alignment=0.5))) as server:
        origins, odometry = graph.listen("origin"), graph.listen("odom")
        graph.start(server.source, {"rates.ins": 10, "logs.imu": False})
        wait_until(lambda: origins and odometry and distance(odometry[-1]) > 3, 60)
        assert change(graph, "DEACTIVATE")
        wait_until(lambda: stays_quiet(odometry))
        count = len(odometry)
        assert all(change(graph, name) for name in ("CLEANUP", "CONFIGURE", "ACTIVATE"))
        wait_until(lambda: len(odometry) > count + 3, 60)
        assert distance(odometry[count]) > 1
        assert {place(each) for each in origins} == {place(origins[0])}
        assert all(
            nanoseconds(a.header.stamp) < nanoseconds(b.header.stamp)
            for a, b in pairwise(list(odometry))
        )

        assert change(graph, "DEACTIVATE")
        assert graph.call("reset_origin").success
        assert all(change(graph, name) for name in ("CLEANUP", "CONFIGURE", "ACTIVATE"))
        wait_until(lambda: place(origins[-1]) != place(origins[0]), 60)


def test_the_local_pose_goes_on_through_a_cleanup(graph):
    def place(message):
        return message.pose.pose.position.x, message.pose.pose.position.y

    with SimServer(SimReceiver(SimOptions(alignment=0.5))) as server:
        local = graph.listen("odom/local")
        graph.start(server.source, {"frames.odom": "odom", "rates.ins": 10, "logs.imu": False})
        wait_until(lambda: local and hypot(*place(local[-1])) > 5, 60)
        assert change(graph, "DEACTIVATE")
        wait_until(lambda: stays_quiet(local))
        count = len(local)
        assert all(change(graph, name) for name in ("CLEANUP", "CONFIGURE", "ACTIVATE"))
        wait_until(lambda: len(local) > count, 60)
    assert place(local[count]) == pytest.approx(place(local[count - 1]))


def test_one_rtcm_subscription_serves_every_session(graph):
    kind = message_class("rtcm_msgs/Message") or pytest.skip("rtcm_msgs is not installed")
    first, last = (kind(message=list(frame)) for frame in rtcm_frames(2))

    def subscriptions():
        found = graph.node.get_subscriptions_info_by_topic(f"{graph.namespace}/rtcm")
        return [list(each.endpoint_gid) for each in found]

    with SimServer(SimReceiver()) as server:
        publisher, receiver = graph.publisher("rtcm", "rtcm_msgs/Message"), server.receiver
        driver = graph.start(server.source, {"rtcm.type": "rtcm_msgs"})
        wait_until(lambda: publisher.publish(first) or receiver.rtcm, 60)
        before = wait_until(subscriptions)
        flood = graph.node.create_timer(0.002, lambda: publisher.publish(first))
        for _ in range(5):
            start_over(graph)
        flood.cancel()
        wait_until(lambda: publisher.publish(last) or bytes(last.message) in receiver.rtcm, 60)
        assert subscriptions() == before
        assert driver.interrupt() == 0
        assert "callback failed" not in driver.log


def test_ctrl_c_is_clean_amid_service_calls_and_a_transition(graph):
    with SimServer(SimReceiver()) as server:
        driver = graph.start(server.source, {"link.command_timeout": 60.0})
        driver.wait_for_log("logs: ")
        for _ in range(20):
            graph.request("send_command", command="LOG RANGECMPB ONCE")
        wait_until(lambda: "LOG RANGECMPB ONCE" in server.receiver.commands)
        graph.request(
            "bynav_driver/change_state",
            ChangeState,
            transition=Transition(id=Transition.TRANSITION_ACTIVE_SHUTDOWN),
        )
        assert driver.interrupt() == 0
        assert "destruction was requested" not in driver.log


def test_no_thread_of_the_executor_or_the_middleware_is_left_for_the_exit(graph):
    script = (
        "import pathlib, sys, threading; from bynav_driver.ros.main import run;"
        "run('sim://', sys.argv[1:]);"
        "print(*(each.name for each in threading.enumerate()));"
        "print(*(each.read_text() for each in pathlib.Path('/proc/self/task').glob('*/comm')))"
    )
    command = [sys.executable, "-c", script, "--ros-args", "-r", f"__ns:={graph.namespace}"]
    with subprocess.Popen(command, env=environment(), stdout=subprocess.PIPE, text=True) as process:
        try:
            wait_until(lambda: state(graph) == "active", 60)
            process.send_signal(signal.SIGINT)
            threads = process.communicate(timeout=30)[0]
        finally:
            process.kill()
    assert process.returncode == 0
    assert "MainThread" in threads
    for name in ("bynav-executor", "bynav-callback", "ThreadPool", "dds.udp", "dds.ev"):
        assert name not in threads


def test_a_signal_that_lands_on_another_thread_ends_the_node(graph):
    # The kernel may give a signal to any thread, and that does not wake the main one.
    script = (
        "import signal, sys, threading; from bynav_driver.ros.main import run;"
        "hit = lambda: (input(), signal.pthread_kill(threading.get_ident(), signal.SIGINT));"
        "threading.Thread(target=hit, daemon=True).start();"
        "run('sim://', sys.argv[1:])"
    )
    poses = graph.listen("odom")
    command = [sys.executable, "-c", script, "--ros-args", "-r", f"__ns:={graph.namespace}"]
    with subprocess.Popen(command, env=environment(), stdin=subprocess.PIPE) as process:
        try:
            wait_until(lambda: poses, 60)
            process.communicate(b"\n", timeout=30)
        finally:
            process.kill()
    assert process.returncode == 0
