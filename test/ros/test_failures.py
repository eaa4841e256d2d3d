"""What goes wrong in and around the node is said plainly, and leaves nobody waiting."""

import pytest
import rclpy
from rcl_interfaces.msg import Log
from rcl_interfaces.srv import ListParameters
from std_msgs.msg import String
from support.process import bynav, own_lines, wait_until

from bynav_driver.ros.services import Services
from bynav_driver.ros.spinner import Spinner


@pytest.fixture
def node(graph):
    """A bare node on the driver's spinner. `logged` fills with its lines from /rosout."""
    rclpy.init(args=[])
    node = rclpy.create_node("failing", namespace=graph.namespace)
    node.logged = logged = []
    name = node.get_logger().name
    graph.node.create_subscription(
        Log,
        "/rosout",
        lambda line: line.name == name and logged.append(line.msg),
        rclpy.qos.QoSProfile(depth=1000, durability=rclpy.qos.DurabilityPolicy.TRANSIENT_LOCAL),
    )
    spinner = Spinner(node, 2)
    spinner.start()
    yield node
    spinner.stop()
    spinner.close()
    node.destroy_node()
    rclpy.shutdown()


def test_other_nodes_parameters_are_named_and_left_out(graph):
    fixes = graph.listen("fix")
    driver = graph.start("sim://", {"wheel_radius": 0.39, "scan.topic": "a"}, "-p", "rate:=5")
    wait_until(lambda: fixes, 60, "a fix")
    assert "not this driver's: rate, scan.topic, wheel_radius" in driver.log
    names = graph.call("bynav_driver/list_parameters", ListParameters).result.names
    assert "source" in names
    assert "wheel_radius" not in names


@pytest.mark.parametrize(
    ("assignment", "words"),
    [
        ("ant1:=[1.0, 0.0, 0.0]", "did you mean frames.ant1 or lever_arms.ant1?"),
        (f"rtcm.topic:={'long' * 70}", "ROS cannot create the node"),
    ],
    ids=["refused by the driver", "refused by ROS"],
)
def test_a_node_that_cannot_be_created_gets_one_line(assignment, words):
    result = bynav("driver", "sim://", "--ros-args", "-p", assignment)
    assert result.returncode == 1
    (line,) = own_lines(result.stderr)
    assert words in line


def test_a_service_replies_whatever_is_raised(graph, node):
    def session():
        raise KeyError("unforeseen")

    Services(node, session)
    assert "unforeseen" in graph.call("reset_origin").message
    response = graph.call("send_command", command="LOG VERSION")
    assert not response.success
    assert "unforeseen" in response.reply
    wait_until(lambda: any("SendCommand" in line for line in node.logged), what="the log line")


def test_each_failure_of_a_callback_is_logged_at_once_and_repeats_are_not(graph, node):
    def fail(message):
        raise (SystemExit if message.data == "last" else ValueError)(message.data)

    node.create_subscription(String, "words", fail, 10)
    publisher = graph.node.create_publisher(String, "words", 10)
    wait_until(lambda: publisher.get_subscription_count() and node.count_publishers("words"))
    for word in ("first", "first", "second", "last"):
        publisher.publish(String(data=word))
    wait_until(lambda: len(node.logged) >= 3, what="three failures")
    assert sorted(node.logged) == [
        f"a callback failed: {error}"
        for error in ("SystemExit('last')", "ValueError('first')", "ValueError('second')")
    ]
