"""config/nav2_direct.yaml, as tf2 and Nav2's GPS waypoint follower meet it."""

import re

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
    p, q = pose.pose.pose.position, pose.pose.pose.orientation
    imu = quaternions.rotate_vector((1.0, 0.0, 0.5), (q.w, q.x, q.y, q.z))
    imu += (p.x, p.y, p.z)
    assert [point.x, point.y, point.z] == pytest.approx(imu, abs=0.001)

    back = graph.call("/toLL", ToLL, map_point=point).ll_point
    assert (back.latitude, back.longitude) == pytest.approx((fix.latitude, fix.longitude), abs=1e-8)
    assert back.altitude == pytest.approx(fix.altitude, abs=0.001)

    # Nav2's waypoints often leave the altitude at zero.
    place.altitude = 0.0
    flat = graph.call("/fromLL", FromLL, ll_point=place).map_point
    assert (flat.x, flat.y) == pytest.approx((point.x, point.y), abs=0.01)
