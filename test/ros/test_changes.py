"""Changes to a running node: each is followed or refused."""

from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.parameter import Parameter
from support.process import wait_until

from bynav_driver.sim import SimOptions, SimReceiver, SimServer


def set_parameter(graph, name, value):
    change = Parameter(name, value=value).to_parameter_msg()
    return graph.call("bynav_driver/set_parameters", SetParameters, parameters=[change]).results[0]


def test_ros_own_parameters_take_only_the_value_that_they_have(graph):
    depth = f"qos_overrides.{graph.namespace}/fix.publisher.depth"
    graph.start("sim://", {depth: 7})
    for name, present, other in [("use_sim_time", False, True), (depth, 7, 8)]:
        refusal = set_parameter(graph, name, other)
        assert not refusal.successful
        assert f"{name} is read only at start-up: restart the node" in refusal.reason
        assert not set_parameter(graph, name, None).successful
        assert set_parameter(graph, name, present).successful
    assert not set_parameter(graph, depth.replace("fix", "odom"), 7).successful
    # ROS's time source would have subscribed to the clock, had it seen the change.
    heard = graph.node.get_subscriber_names_and_types_by_node("bynav_driver", graph.namespace)
    assert "/clock" not in dict(heard)


def test_a_heading_offset_is_sent_only_if_the_parameters_match_it(graph):
    with SimServer(SimReceiver()) as server:
        driver = graph.start(server.source, {"heading.offset": 90})
        driver.wait_for_log("logs: ")
        for command in ("HEADINGOFFSET 0", "  headingOffset   90  5", "HEADINGOFFSET,45"):
            refusal = graph.call("send_command", command=command)
            assert not refusal.success
            assert "heading.offset" in refusal.reply
            assert "startup_commands" in refusal.reply
        assert "HEADINGOFFSET" not in str(server.receiver.commands).upper()
        assert graph.call("send_command", command="headingoffset 90.0 0").success
        graph.call("send_command", command="HEADINGOFFSET")
        wait_until(lambda: "HEADINGOFFSET" in server.receiver.commands)
        assert "they follow" not in driver.log


def test_a_heading_offset_among_the_startup_commands_is_followed(graph):
    receiver = SimReceiver(SimOptions(model="C1", motion="still", noise=False, azimuth=90))
    with SimServer(receiver) as server:
        headings = graph.listen("heading")
        parameters = {"startup_commands": ["headingoffset 30 2"], "heading.offset": 10}
        driver = graph.start(server.source, parameters)
        wait_until(lambda: headings, 60)
        assert "headingoffset 30 2" in str(receiver.commands).lower()
        assert abs(headings[-1].orientation.w) > 0.99999  # due east, and level
        names = ["heading.offset", "heading.pitch_offset"]
        values = graph.call("bynav_driver/get_parameters", GetParameters, names=names).values
        assert [each.double_value for each in values] == [30, 2]
        assert driver.log.count("they follow the HEADINGOFFSET") == 1
