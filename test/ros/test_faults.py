"""The real node lives through each fault that the simulator can inject."""

import signal
import subprocess
import sys
import time
from contextlib import ExitStack

import psutil
import pytest
from rclpy.qos import QoSProfile, ReliabilityPolicy
from support.graph import level, nanoseconds
from support.process import environment, wait_until

from bynav_driver import srv
from bynav_driver.sim import SimOptions, SimReceiver, SimServer


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def serve(stack):
    return lambda link="tcp": stack.enter_context(SimServer(SimReceiver(SimOptions()), link))


def wait_for_more(messages, count=10):
    wanted = len(messages) + count
    wait_until(lambda: len(messages) >= wanted, 60, "more messages")


def wait_for_quiet(messages):
    def is_quiet():
        count = len(messages)
        time.sleep(1.0)
        return len(messages) == count

    wait_until(is_quiet, 60, "the messages to stop")


def assert_ends_well(driver, messages):
    stamps = [nanoseconds(each.header.stamp) for each in list(messages)]
    assert stamps == sorted(stamps)
    assert driver.interrupt() == 0


def test_a_drop_leaves_the_node_idle_and_quiet_until_the_receiver_returns(graph, serve):
    server, odom = serve("pty"), graph.listen("odom")
    driver = graph.start(server.source)
    wait_for_more(odom)
    server.drop(3600)
    driver.wait_for_log("does not exist")
    wait_for_quiet(odom)
    process = psutil.Process(driver.process.pid)
    count, log, cpu = len(odom), driver.log, sum(process.cpu_times()[:2])
    time.sleep(2.0)
    assert sum(process.cpu_times()[:2]) - cpu < 0.5
    assert (len(odom), driver.log) == (count, log)
    server.drop(0)
    wait_for_more(odom)
    assert_ends_well(driver, odom)


def test_silence_a_reboot_and_bit_errors(graph, serve):
    server, fixes, status = serve(), graph.listen("ins/fix"), graph.diagnostics()
    driver = graph.start(server.source, {"link.timeout": 1.5, "rates.ins": 25.0})
    wait_for_more(fixes)

    server.silence(3600)
    driver.wait_for_log("nothing has arrived for 1.5 s")
    server.silence(0)
    driver.wait_for_log("reconnected")
    wait_for_more(fixes)

    server.reboot(0.5)
    wait_until(lambda: "INSPVAXB" in server.receiver.logs(), 60)
    wait_for_more(fixes)

    server.bit_errors(2e-4)
    wait_until(lambda: status("link") and "damaged frames" in status("link").message, 60)
    wait_for_more(fixes, 25)
    server.bit_errors(0)
    for fix in list(fixes):  # no damaged value is among them
        assert (fix.latitude, fix.longitude) == pytest.approx((28.2332, 112.8771), abs=0.002)
    assert_ends_well(driver, fixes)


def test_a_refusal_a_late_reply_and_concurrent_calls(graph, serve):
    server, fixes = serve(), graph.listen("fix")
    server.refuse(r"HEADING|ECUTOFF \d*[13579]$")
    driver = graph.start(server.source, {"link.command_timeout": 2.0, "link.timeout": 20.0})
    driver.wait_for_log("so heading will lack its data")
    wait_for_more(fixes)

    client = graph.node.create_client(
        srv.SendCommand, "send_command", qos_profile=QoSProfile(depth=99)
    )
    assert client.wait_for_service(30)
    calls = [client.call_async(srv.SendCommand.Request(command=f"ECUTOFF {n}")) for n in range(16)]
    wait_until(lambda: all(call.done() for call in calls), 60)
    expected = [f"ERROR:Command refused: ECUTOFF {n}" if n % 2 else "OK" for n in range(16)]
    assert [call.result().reply for call in calls] == expected

    def delay_the_next_reply(seconds):
        """Just after the driver's own periodic query, which would take the delay instead."""
        heard = len(server.receiver.commands)
        wait_until(lambda: any("INSCONFIG" in each for each in server.receiver.commands[heard:]))
        server.delay_replies(seconds)

    delay_the_next_reply(3.0)
    late = graph.call("send_command", command="ECUTOFF 2")
    assert (late.success, late.reply) == (False, "no reply in 2 s; it may still be obeyed")
    assert graph.call("send_command", command="ECUTOFF 3").reply.endswith("refused: ECUTOFF 3")

    delay_the_next_reply(3600)
    graph.request("send_command", command="ECUTOFF 4")
    wait_until(lambda: "ECUTOFF 4" in server.receiver.commands)
    wait_for_more(fixes, 3)
    assert_ends_well(driver, fixes)


def test_a_baud_mismatch_and_then_a_saturated_line(graph, serve):
    server, fixes, status = serve("pty"), graph.listen("fix"), graph.diagnostics()
    server.set_baud(460800)
    driver = graph.start(f"serial://{server.path}", {"rates.ins": 125.0, "link.timeout": 2.0})
    driver.wait_for_log("of 460800 baud")
    wait_for_more(fixes, 3)
    server.set_baud(115200)
    driver.wait_for_log("but 115200 baud carries 11.5", 60)
    wait_until(lambda: status("rates") and "gaps lately" in status("rates").message, 60)
    assert level(status("rates")) == 1
    wait_for_more(fixes, 2)
    assert_ends_well(driver, fixes)


def test_topics_are_reliable_and_a_stuck_subscriber_holds_nothing_up(graph, serve, stack):
    program = f"""
import rclpy
from sensor_msgs.msg import Imu
rclpy.init()
node = rclpy.create_node("stuck", namespace={graph.namespace!r})
node.create_subscription(Imu, "imu/data", lambda _: print(flush=True), 1)
rclpy.spin(node)
"""
    stuck = subprocess.Popen(
        [sys.executable, "-c", program], stdout=subprocess.PIPE, env=environment()
    )
    stack.enter_context(stuck)
    stack.callback(stuck.kill)
    server, imu = serve(), graph.listen("imu/data")
    driver = graph.start(server.source, {"qos.depth": 10, "link.command_timeout": 20.0})
    assert stuck.stdout.readline()
    stuck.send_signal(signal.SIGSTOP)
    wait_for_more(imu, 700)  # past the history, and past the middleware's shared-memory queue
    assert graph.call("send_command", command="ECUTOFF 5").success
    assert server.frames_dropped == 0
    [offer] = graph.node.get_publishers_info_by_topic(f"{graph.namespace}/imu/data")
    assert offer.qos_profile.reliability == ReliabilityPolicy.RELIABLE
    assert_ends_well(driver, imu)
    stuck.send_signal(signal.SIGINT)  # lets it free its shared memory
    stuck.send_signal(signal.SIGCONT)
    stuck.communicate(timeout=20)
