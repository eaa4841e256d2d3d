"""What a navigation stack asks of the node: its frames in time, and places as points."""

import math
import time
from itertools import pairwise

import pyproj
import pytest
from geometry_msgs.msg import Point, TransformStamped
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import NavSatFix
from support.graph import nanoseconds
from support.mapping import matrix, xyz
from support.process import ROOT, wait_until
from tf2_msgs.msg import TFMessage

from bynav_driver.sim import SimOptions, SimReceiver, SimServer

PLACE = {"latitude": 28.24, "longitude": 112.89, "height": 70.0}
URDF = {
    "bynav_imu": (1.0, 0.0, 0.5),
    "bynav_ant1": (0.4, -0.1, 1.7),
    "bynav_ant2": (1.9, -0.1, 1.7),
}


def publish_frames(graph, *children):
    """From a publisher of their own, as static_transform_publisher does it."""
    transforms = [TransformStamped(child_frame_id=child) for child in children]
    for each in transforms:
        each.header.frame_id, at = "base_link", each.transform.translation
        at.x, at.y, at.z = URDF[each.child_frame_id]
    publisher = graph.publisher("/tf_static", "tf2_msgs/TFMessage", latched=True)
    publisher.publish(TFMessage(transforms=transforms))


def coordinates(point):
    return point.x, point.y, point.z


def by_pyproj(origin):
    if origin is None:
        return (*pyproj.Transformer.from_crs(4326, 32649).transform(28.24, 112.89), 70.0)
    where = f"+lat_0={origin.latitude} +lon_0={origin.longitude} +h_0={origin.altitude}"
    steps = f"+proj=pipeline +step +proj=cart +ellps=WGS84 +step +proj=topocentric {where}"
    return pyproj.Transformer.from_pipeline(f"{steps} +ellps=WGS84").transform(112.89, 28.24, 70.0)


@pytest.mark.parametrize(
    "parameters",
    [{}, {"odom.origin": "datum", "odom.datum": [28.2, 112.8, 10.0]}, {"odom.origin": "utm"}],
    ids=["first_fix", "datum", "utm"],
)
def test_places_become_points_and_back(graph, parameters):
    origins = graph.listen("origin")
    graph.start("sim://", parameters)
    [origin] = wait_until(lambda: origins, 60)
    there = graph.call("from_ll", **PLACE)
    assert (there.success, there.message) == (True, "in map")
    expected = by_pyproj(None if parameters.get("odom.origin") == "utm" else origin)
    assert coordinates(there.point) == pytest.approx(expected, abs=1e-4, rel=0)
    back = graph.call("to_ll", point=there.point)
    assert back.success
    assert (back.latitude, back.longitude) == pytest.approx((28.24, 112.89), abs=1e-9, rel=0)
    assert back.height == pytest.approx(70.0, abs=1e-4)

    swapped = graph.call("from_ll", latitude=112.89, longitude=28.24)
    assert not swapped.success
    assert "latitude (±90)" in swapped.message
    assert math.isnan(swapped.point.x)
    assert not graph.call("to_ll", point=Point(x=math.inf)).success


def test_there_is_no_point_before_there_is_an_origin(graph):
    graph.start("sim://?startup=100000")
    answer = graph.call("from_ll", **PLACE)
    assert not answer.success
    assert "no origin" in answer.message
    assert math.isnan(answer.point.x)


def test_no_message_comes_before_its_frame_and_none_is_lost_to_the_wait(graph):
    heard, latched = [], QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    graph.node.create_subscription(TFMessage, "/tf_static", lambda m: heard.append(m), latched)
    graph.node.create_subscription(NavSatFix, "gnss/fix", lambda m: heard.append(m), 1000)
    with SimServer(SimReceiver(SimOptions(alignment=0.5))) as server:
        parameters = {"frames.base": "base_link", "logs.imu": False, "rates.ins": 10}
        graph.start(server.source, parameters)
        wait_until(lambda: any("BESTGNSSPOS" in log for log in server.receiver.logs()), 60)
        # Nothing is kept for a subscriber that the node has yet to discover.
        wait_until(lambda: graph.node.count_publishers("gnss/fix"), 60)
        flowing_since = server.receiver.time
        wait_until(lambda: server.receiver.time > flowing_since + 2)
        urdf_came = time.time_ns()
        publish_frames(graph, "bynav_imu")
        fix = wait_until(lambda: next((m for m in heard if isinstance(m, NavSatFix)), None), 60)
    before = heard[: heard.index(fix)]
    assert "bynav_ant1" in {t.child_frame_id for message in before for t in message.transforms}
    assert nanoseconds(fix.header.stamp) < urdf_came


def test_the_wait_for_a_urdf_outlasts_its_first_frame(graph):
    static, odometry = graph.listen("/tf_static"), graph.listen("odom")
    publish_frames(graph, "bynav_imu")
    with SimServer(SimReceiver(SimOptions(alignment=0.5))) as server:
        graph.start(server.source, {"lever_arms.source": "tf", "frames.base": "base_link"})
        wait_until(server.receiver.logs, 60)
        flowing_since = server.receiver.time
        wait_until(lambda: server.receiver.time > flowing_since + 2.5)
        publish_frames(graph, "bynav_ant1", "bynav_ant2")
        wait_until(lambda: odometry, 60)
    links = {(t.child_frame_id, t.header.frame_id) for each in static for t in each.transforms}
    assert {parent for child, parent in links if child in URDF} == {"base_link"}


def test_the_shipped_file_gives_nav2_its_frames(graph):
    publish_frames(graph, *URDF)
    moving, local = graph.listen("/tf"), graph.listen("odom/local")
    imu = graph.listen("ins/imu")
    driver = graph.start("sim://", None, "--params-file", ROOT / "config/nav2_direct.yaml")
    wait_until(lambda: moving and len(local) > 100 and imu, 60)
    links = [(each.header.frame_id, each.child_frame_id) for each in moving[-1].transforms]
    assert links == [("map", "odom"), ("odom", "base_link")]
    assert graph.call("reset_origin").success
    count = len(local)
    wait_until(lambda: len(local) > count + 100, 60)
    places = [coordinates(each.pose.pose.position) for each in list(local)]
    assert max(math.dist(a, b) for a, b in pairwise(places)) < 0.2
    assert all(each.orientation_covariance[0] > 0 for each in list(imu))
    assert "WARN" not in driver.log


def test_the_robots_wheels_keep_their_transform(graph):
    publish_frames(graph, *URDF)
    moving, poses = graph.listen("/tf"), graph.listen("odom")
    wheels = graph.publisher("wheels", "nav_msgs/Odometry")

    def roll():
        message = Odometry(child_frame_id="base_link")
        message.header.frame_id, message.pose.pose.position.x = "odom", 3.0
        message.header.stamp = graph.node.get_clock().now().to_msg()
        wheels.publish(message)

    graph.node.create_timer(0.02, roll)
    parameters = {"odom.robot_topic": "wheels", "frames.base": "base_link"}
    graph.start("sim://?motion=still&noise=false&azimuth=0", parameters)
    wait_until(lambda: len(moving) > 5 and poses, 60)
    [each], base = moving[-1].transforms, poses[-1].pose.pose
    assert (each.header.frame_id, each.child_frame_id) == ("map", "odom")
    expected = xyz(base.position) - matrix(base.orientation) @ [3.0, 0.0, 0.0]
    assert expected[1] == pytest.approx(-4.0, abs=0.01)  # it faces north, 1 m behind the IMU
    assert coordinates(each.transform.translation) == pytest.approx(expected, abs=0.01)
