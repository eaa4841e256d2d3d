"""The node as a process: start-up, topics, TF, QoS and stopping."""

import math
import subprocess
import time

import pytest
from geometry_msgs.msg import TransformStamped
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy
from rosgraph_msgs.msg import Clock
from support.graph import nanoseconds
from support.process import BYNAV, ROOT, bynav, environment, own_lines, wait_until
from tf2_msgs.msg import TFMessage

from bynav_driver.ros.publishers import message_class
from bynav_driver.sim import SimOptions, SimReceiver, SimServer
from bynav_driver.topics.catalogue import TOPICS

DEFAULT_TOPICS = (
    "fix ins/fix gnss/fix gnss/velocity imu/data_raw imu/data heading odom origin time_reference "
    "logs/bestpos logs/inspvax logs/heading2 logs/rawimusx logs/gga gps nmea autoware_orientation"
)


def latest_frames(messages):
    return {each.child_frame_id: each for message in messages for each in message.transforms}


def publish_urdf(graph):
    transforms = []
    for child, x, z in (
        ("bynav_imu", 1.0, 0.5),
        ("bynav_ant1", 0.5, 1.5),
        ("bynav_ant2", 2.0, 1.5),
    ):
        each = TransformStamped(child_frame_id=child)
        each.header.frame_id = "base_link"
        each.transform.translation.x, each.transform.translation.z = x, z
        transforms.append(each)
    graph.publisher("/tf_static", "tf2_msgs/TFMessage", latched=True).publish(
        TFMessage(transforms=transforms)
    )


def test_it_publishes_every_topic_of_an_ins_and_stops_on_ctrl_c(graph):
    names = [name for name in DEFAULT_TOPICS.split() if message_class(TOPICS[name].type)]
    topics, static = {name: graph.listen(name) for name in names}, graph.listen("/tf_static")
    driver = graph.start("sim://")
    wait_until(lambda: static and all(topics.values()), 40)
    assert set(latest_frames(static)) == {"bynav_ins", "bynav_ant1", "bynav_ant2", "bynav_baseline"}
    arm = latest_frames(static)["bynav_ant1"].transform.translation
    assert (arm.x, arm.y, arm.z) == pytest.approx((-0.6, -0.1, 1.2))
    assert topics["fix"][0].latitude == pytest.approx(28.2332, abs=0.01)
    assert abs(nanoseconds(topics["odom"][-1].header.stamp) / 1e9 - time.time()) < 10
    [odom] = graph.node.get_publishers_info_by_topic(f"{graph.namespace}/odom")
    assert odom.qos_profile.reliability == ReliabilityPolicy.RELIABLE
    assert driver.interrupt() == 0
    assert "WARN" not in driver.log


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("sim:// --ros-args -p stamp:=wall", "parameter stamp: must be one of"),
        ("sim:// --ros-args -p imu.rate:=fast", "parameter imu.rate: must be a number"),
        ("sim:// --ros-args -p publish_ft:=true", "did you mean publish_tf?"),
        ("sim:// --ros-args -p lever_arms.ant1:=[1,2.5,3]", "lever_arms.ant1"),
        ("sim:// --ros-args -p qos_overrides./fixx.publisher.depth:=1", "qos_overrides./fixx"),
        (
            "sim:// --ros-args -p qos_overrides./fix.publisher.reliability:=often",
            "qos_overrides./fix",
        ),
        ("sim:// --ros-args --params-file missing.yaml", "missing.yaml"),
        ("sim://?model=Z9", "model must be one of"),
        ("", "parameter source: no source given"),
        ("ftp://127.0.0.1:1", "parameter source: ftp://"),
        (f"{ROOT}/LICENSE", "holds no receiver data"),
    ],
)
def test_a_bad_parameter_stops_start_up_with_one_line(arguments, words):
    result = bynav("driver", *arguments.split())
    assert result.returncode == 1
    assert words in result.stderr
    assert len(own_lines(result.stderr)) == 1


def test_parameters_cannot_change_while_it_runs(graph):
    graph.start("sim://")
    change = Parameter("allow_dangerous_commands", value=True).to_parameter_msg()
    [result] = graph.call("bynav_driver/set_parameters", SetParameters, parameters=[change]).results
    assert not result.successful
    assert not graph.call("factory_reset").success


def test_qos_can_be_overridden_for_all_topics_and_for_one(graph):
    override = f"qos_overrides.{graph.namespace}/fix.publisher"
    parameters = {
        f"{override}.reliability": "reliable",
        f"{override}.durability": "transient_local",
    }
    graph.start("sim://", {"qos.reliability": "best_effort", **parameters})
    fix, odom = (
        wait_until(lambda name=name: graph.node.get_publishers_info_by_topic(name), 30)[
            0
        ].qos_profile
        for name in (f"{graph.namespace}/fix", f"{graph.namespace}/odom")
    )
    assert (fix.reliability, fix.durability) == (
        ReliabilityPolicy.RELIABLE,
        DurabilityPolicy.TRANSIENT_LOCAL,
    )
    assert odom.reliability == ReliabilityPolicy.BEST_EFFORT


def test_lever_arms_from_the_urdf_reach_the_receiver_and_odom_moves_to_base_link(graph):
    publish_urdf(graph)
    static, moving, odometry = map(graph.listen, ("/tf_static", "/tf", "odom"))
    receiver = SimReceiver(SimOptions(motion="still", noise=False, azimuth=90))
    with SimServer(receiver) as server:
        graph.start(
            server.source,
            {"lever_arms.source": "tf", "frames.base": "base_link", "publish_tf": True},
        )
        wait_until(lambda: moving and odometry and len(static) > 1, 40)
        wait_until(lambda: any("ANT2 0 1 1 " in line for line in receiver.commands))
    assert any(line.startswith("SETINSTRANSLATION ANT1 0 -0.5 1 ") for line in receiver.commands)
    assert not any(line.startswith(("SETINSROTATION", "SAVECONFIG")) for line in receiver.commands)
    parents = {
        (each.child_frame_id, each.header.frame_id)
        for message in static
        for each in message.transforms
    }
    assert len(parents) == len(dict(parents)) == 5
    assert moving[-1].transforms[0].child_frame_id == odometry[-1].child_frame_id == "base_link"
    position = odometry[0].pose.pose.position
    # The URDF's antenna is not where the simulated one is, so writing it moves the pose by 0.24 m.
    assert math.dist((position.x, position.y, position.z), (-1, 0, -0.5)) < 0.3


def test_two_receivers_run_side_by_side(graph):
    static = graph.listen("/tf_static")
    odometry = {side: graph.listen(f"{side}/odom", "odom") for side in ("front", "rear")}
    drivers = [
        graph.start("sim://", {"frames.prefix": side}, namespace=f"{graph.namespace}/{side}")
        for side in odometry
    ]
    wait_until(lambda: all(odometry.values()) and len(latest_frames(static)) == 8, 60)
    assert [each[0].child_frame_id for each in odometry.values()] == ["front_ins", "rear_ins"]
    assert all(
        frame.split("_")[0] + "_imu" == each.header.frame_id
        for frame, each in latest_frames(static).items()
    )
    assert not any("WARN" in driver.log for driver in drivers)


def test_stamps_follow_simulated_time(graph):
    clock, fixes = graph.publisher("/clock", "rosgraph_msgs/Clock"), graph.listen("fix")
    graph.start("sim://", {"use_sim_time": True})
    tick = Clock()
    tick.clock.sec = 1234
    wait_until(lambda: clock.publish(tick) or (fixes and fixes[-1].header.stamp.sec), 40)
    assert fixes[-1].header.stamp.sec == 1234


@pytest.mark.parametrize(
    ("name", "model", "topic"),
    [
        ("bynav", "X1-5", "odom"),
        ("car", "X1-3", "odom"),
        ("dual_antenna", "C1", "odom"),
        ("base_station", "M20", "rtcm_out"),
        ("nav2", "X1-5", "odom"),
        ("autoware", "X1-5", "autoware_orientation"),
        ("lidar_inertial", "X1-6", "imu/data"),
    ],
)
def test_a_shipped_parameter_file_works(graph, name, model, topic):
    if not message_class(TOPICS[topic].type):
        pytest.skip(f"{TOPICS[topic].type} is not installed")
    if name in ("nav2", "autoware"):
        publish_urdf(graph)
    messages = graph.listen(topic)
    driver = graph.start(
        f"sim://?model={model}", None, "--params-file", ROOT / f"config/{name}.yaml"
    )
    wait_until(lambda: len(messages) > 5, 40)
    assert "refused" not in driver.log


def test_the_demo_shows_a_line_a_second_for_its_duration():
    result = bynav("demo", "--duration", 2)
    assert result.returncode == 0, result.stderr
    first, second = own_lines(result.stdout)
    assert first != second


def test_the_demo_shows_live_data_until_it_is_stopped():
    command = [*BYNAV, "demo", "--duration", "60"]
    words = ("lat 28.23", "RTK", "heading", "m/s", "Hz")
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment()) as demo:
        # Discovery may connect odom later than fix, so the first lines can lack the motion.
        complete = any(all(word in line for word in words) for line in demo.stdout)
        demo.terminate()
        demo.communicate(timeout=60)
    assert complete
    assert demo.returncode == 0
