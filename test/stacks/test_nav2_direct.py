"""config/nav2_direct.yaml, as tf2 and Nav2's GPS waypoint follower meet it."""

import re

import numpy as np
import pytest
from support.graph import nanoseconds
from support.process import wait_until
from support.stacks import CONFIG, needs
from transforms3d import quaternions

pytestmark = needs("robot_state_publisher", "robot_localization", "tf2_ros", "launch_ros")

ECHOED = re.compile(
    r"At time (\d+)\.(\d+)\n- Translation: \[(.*)\]\n- Rotation: in Quaternion.*\[(.*)\]\n"
)


@pytest.fixture
def odom(graph, programs, tmp_path):
    """The driver's poses, with the example robot and an outage that ends in corrections."""
    messages = graph.listen("/bynav/odom", "odom")
    programs.publish_example_robot()
    source = "sim://?startup=3&outage_start=12&outage=10"
    parameters, line = tmp_path / "parameters.yaml", "odom.robot_localization_services: true"
    parameters.write_text((CONFIG / "nav2_direct.yaml").read_text().replace(f"# {line}", line))
    programs.launch("bynav.launch.py", source=source, params_file=parameters)
    return messages


def imu_of(odometry):
    """Where the example robot's IMU is, whose place `ins/fix` gives."""
    p, q = odometry.pose.pose.position, odometry.pose.pose.orientation
    return np.add(quaternions.rotate_vector((1.0, 0.0, 0.5), (q.w, q.x, q.y, q.z)), (p.x, p.y, p.z))


def test_tf2_gives_odom_for_map_to_base_link(graph, programs, odom):
    fixes = graph.listen("/bynav/gnss/fix", "gnss/fix")
    # Newer releases take the rate as an option.
    usage = programs.run("tf2_ros", "tf2_echo")
    usage.process.wait(60)
    rate = ["-r", "10"] if " -r " in usage.log else ["10"]
    echo = programs.run("tf2_ros", "tf2_echo", "map", "base_link", *rate)
    local = programs.run("tf2_ros", "tf2_echo", "odom", "bynav_ant2")
    wait_until(lambda: odom and fixes and fixes[-1].status.status == 2, 90, "RTK")
    wait_until(lambda: fixes[-1].status.status < 0, 60, "the outage")
    wait_until(lambda: fixes[-1].status.status == 2, 60, "RTK again")
    back = nanoseconds(fixes[-1].header.stamp)
    wait_until(lambda: nanoseconds(odom[-1].header.stamp) > back + 2 * 10**9, 60, "two seconds")

    poses = {nanoseconds(each.header.stamp): each.pose.pose for each in list(odom)}
    echoed = {int(s) * 10**9 + int(ns): rest for s, ns, *rest in ECHOED.findall(echo.log)}
    common = poses.keys() & echoed.keys()
    print(f"{len(common)} of {len(echoed)} transforms have a pose of their time")
    assert len(common) > max(50, 0.9 * len(echoed))
    for time in common:
        translation, rotation = ([float(word) for word in each.split(",")] for each in echoed[time])
        p, q = poses[time].position, poses[time].orientation
        assert translation == pytest.approx([p.x, p.y, p.z], abs=0.001)
        sign = 1 if rotation[3] * q.w + rotation[2] * q.z > 0 else -1
        assert [sign * each for each in rotation] == pytest.approx([q.x, q.y, q.z, q.w], abs=0.001)
    assert ECHOED.search(local.log)


def test_a_waypoint_lands_where_the_robot_was(graph, odom):
    from geographic_msgs.msg import GeoPoint
    from robot_localization.srv import FromLL, ToLL

    fixes = graph.listen("/bynav/ins/fix", "ins/fix")
    wait_until(lambda: odom and abs(odom[-1].pose.pose.position.x) > 3, 90, "some travel")
    pose = odom[-1]
    (fix,) = wait_until(lambda: [each for each in fixes if each.header.stamp == pose.header.stamp])

    place = GeoPoint(latitude=fix.latitude, longitude=fix.longitude, altitude=fix.altitude)
    point = graph.call("/fromLL", FromLL, ll_point=place).map_point
    assert [point.x, point.y, point.z] == pytest.approx(imu_of(pose), abs=0.001)

    back = graph.call("/toLL", ToLL, map_point=point).ll_point
    assert (back.latitude, back.longitude) == pytest.approx((fix.latitude, fix.longitude), abs=1e-8)
    assert back.altitude == pytest.approx(fix.altitude, abs=0.001)

    # Nav2's waypoints often leave the altitude at zero.
    place.altitude = 0.0
    flat = graph.call("/fromLL", FromLL, ll_point=place).map_point
    assert (flat.x, flat.y) == pytest.approx((point.x, point.y), abs=0.01)


@needs("nav2_waypoint_follower")
def test_nav2s_waypoint_follower_sends_the_robot_back_to_where_it_was(graph, programs, odom):
    from geographic_msgs.msg import GeoPoint, GeoPose
    from lifecycle_msgs.msg import Transition
    from lifecycle_msgs.srv import ChangeState
    from nav2_msgs.action import FollowGPSWaypoints, NavigateToPose
    from rclpy.action import ActionClient, ActionServer

    goals = []

    def arrive(goal):
        """In place of Nav2's navigator, which would drive there."""
        goals.append(goal.request.pose)
        goal.succeed()
        return NavigateToPose.Result()

    fixes = graph.listen("/bynav/ins/fix", "ins/fix")
    navigator = ActionServer(graph.node, NavigateToPose, "/navigate_to_pose", arrive)
    follower = ActionClient(graph.node, FollowGPSWaypoints, "/follow_gps_waypoints")
    programs.run("nav2_waypoint_follower", "waypoint_follower")
    for step in (Transition.TRANSITION_CONFIGURE, Transition.TRANSITION_ACTIVATE):
        change = {"transition": Transition(id=step)}
        assert graph.call("/waypoint_follower/change_state", ChangeState, **change).success
    wait_until(lambda: odom and abs(odom[-1].pose.pose.position.x) > 20, 90, "some travel")

    by_stamp = {nanoseconds(each.header.stamp): each for each in list(fixes)}
    both = [each for each in list(odom) if nanoseconds(each.header.stamp) in by_stamp]
    poses = both[0], both[len(both) // 2], both[-1]
    places = (by_stamp[nanoseconds(each.header.stamp)] for each in poses)
    waypoints = [
        GeoPose(position=GeoPoint(latitude=each.latitude, longitude=each.longitude))
        for each in places
    ]
    assert follower.wait_for_server(30)
    follower.send_goal_async(FollowGPSWaypoints.Goal(gps_poses=waypoints))
    wait_until(lambda: len(goals) == len(poses), 60, "a goal for each waypoint")
    for goal, pose in zip(goals, poses, strict=True):
        at = goal.pose.position
        assert goal.header.frame_id == pose.header.frame_id
        assert (at.x, at.y) == pytest.approx(imu_of(pose)[:2], abs=0.001)
    navigator.destroy()
