"""Nav2's controller and costmap, and twist_mux, steering the simulator by nav2_direct.yaml."""

import math

import pytest
import yaml
from support.process import wait_until
from support.stacks import CONFIG, needs

from bynav_driver.geo.geodesy import TangentPlane
from bynav_driver.sim import SimOptions, SimReceiver, SimServer

pytestmark = needs("robot_state_publisher", "nav2_controller", "twist_mux", "launch_ros")

WALL = 18.0  # m ahead of the start, where the ground has risen by 3.2 m
SCAN = {"topic": "/scan", "data_type": "LaserScan", "marking": True, "max_obstacle_height": 2.0}
CONTROLLER = {
    "odom_topic": "/bynav/odom/local",
    "controller_frequency": 10.0,
    "controller_plugins": ["FollowPath"],
    "progress_checker_plugins": ["progress"],
    "progress": {
        "plugin": "nav2_controller::SimpleProgressChecker",
        "movement_time_allowance": 60.0,
    },
    "FollowPath": {
        "plugin": "nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController",
        "desired_linear_vel": 1.5,
        "lookahead_dist": 2.0,
        "max_allowed_time_to_collision_up_to_carrot": 2.0,
    },
}
COSTMAP = {
    "global_frame": "odom",
    "rolling_window": True,
    "width": 10,
    "height": 10,
    "plugins": ["obstacles"],
    "obstacles": {
        "plugin": "nav2_costmap_2d::ObstacleLayer",
        "observation_sources": "scan",
        "scan": {**SCAN, "obstacle_max_range": 5.0},
    },
}


def write_nav2_parameters(file):
    nodes = {"controller_server": CONTROLLER, "/local_costmap/local_costmap": COSTMAP}
    file.write_text(yaml.safe_dump({name: {"ros__parameters": nodes[name]} for name in nodes}))
    return file


@pytest.mark.parametrize("planar", [True, False])
def test_nav2_waits_out_an_outage_and_sees_a_wall_uphill_only_in_flat_frames(
    graph, programs, tmp_path, planar
):
    from geometry_msgs.msg import PoseStamped, Twist
    from lifecycle_msgs.msg import Transition
    from lifecycle_msgs.srv import ChangeState
    from nav2_msgs.action import FollowPath
    from rclpy.action import ActionClient
    from sensor_msgs.msg import LaserScan

    brief = dict.fromkeys(("degrading", "recovery_single", "recovery_float", "recovery_fixed"), 0.5)
    mounting = {"axle": (0, -1, -0.5), "azimuth": 90, "slope": 10}
    receiver = SimReceiver(
        SimOptions(motion="commanded", outage=6, outage_start=1e6, **mounting, **brief)
    )

    def travelled():
        start, now = (receiver.truth(time) for time in (0, None))
        plane = TangentPlane((start.latitude, start.longitude, start.height))
        return plane.project((now.latitude, now.longitude, now.height))[0][0]

    def scan():
        ahead = (WALL - travelled()) / math.cos(math.radians(10))
        message = LaserScan(angle_min=-0.5, angle_max=0.5, angle_increment=0.01, range_max=30.0)
        message.ranges = [ahead / math.cos(-0.5 + 0.01 * beam) for beam in range(101)]
        message.header.frame_id = "base_link"
        message.header.stamp = graph.node.get_clock().now().to_msg()
        scans.publish(message)

    recipe = tmp_path / "driver.yaml"
    text = (CONFIG / "nav2_direct.yaml").read_text()
    recipe.write_text(text.replace("odom.planar: true", f"odom.planar: {str(planar).lower()}"))
    stop = graph.listen("/bynav/not_ready", "not_ready")
    scans = graph.publisher("/scan", "sensor_msgs/LaserScan")
    with SimServer(receiver) as server:
        graph.node.create_subscription(
            Twist, "/cmd_vel_out", lambda each: server.drive(each.linear.x, each.angular.z), 1
        )
        graph.node.create_timer(0.1, scan)
        programs.publish_example_robot()
        programs.launch("bynav.launch.py", source=server.source, params_file=recipe)
        mux = CONFIG / "twist_mux/twist_mux.yaml"
        programs.run("twist_mux", "twist_mux", "--ros-args", "--params-file", mux)
        nav2 = write_nav2_parameters(tmp_path / "nav2.yaml")
        remap = "-r", "cmd_vel:=cmd_vel_nav"
        programs.run(
            "nav2_controller", "controller_server", "--ros-args", "--params-file", nav2, *remap
        )
        wait_until(lambda: stop and not stop[-1].data, 90, "a pose to drive by")
        for step in (Transition.TRANSITION_CONFIGURE, Transition.TRANSITION_ACTIVATE):
            change = {"transition": Transition(id=step)}
            assert graph.call("/controller_server/change_state", ChangeState, **change).success

        goal = FollowPath.Goal()
        goal.path.header.frame_id = "map"
        for step in range(round(10 * (WALL + 3))):
            goal.path.poses.append(PoseStamped(header=goal.path.header))
            goal.path.poses[-1].pose.position.x = step / 10
        client = ActionClient(graph.node, FollowPath, "/follow_path")
        assert client.wait_for_server(30)
        accepted = client.send_goal_async(goal)
        wait_until(accepted.done, 30, "Nav2 to take the path")
        result = accepted.result().get_result_async()

        wait_until(lambda: travelled() > 1, 60, "the robot to set off")
        if planar:
            server.lose_gnss()
            wait_until(lambda: stop[-1].data and not receiver.truth().velocity_enu.any(), 60)
            print(f"twist_mux stopped the robot after {travelled():.2f} m")
            assert not result.done()
        wait_until(result.done, 120, "Nav2 to end")
        wait_until(lambda: not receiver.truth().velocity_enu.any(), what="the robot to stand")
    print(f"it ended {WALL - travelled():.2f} m before the wall")
    assert WALL - 4 < travelled() < WALL if planar else travelled() > WALL
