"""The shipped launch file with the real filters, from a cold start and through an outage."""

import numpy as np
import pytest
from support.process import wait_until
from support.stacks import CONFIG, needs, seconds, yaw

pytestmark = needs("robot_localization", "robot_state_publisher", "launch_ros")

LAUNCH = "robot_localization.launch.py"
MODELS = {"ins": "X1-5", "dual_antenna": "C1"}
# RTK is fixed again at second 54.
DRIVE = "startup=10&outage_start=30&outage=15"
CORRECTION = 0.1  # metres in one epoch that the velocity does not explain
SETTLING = 2.0  # seconds after a correction, a gap or the filter's first position


def track(messages):
    """Rows of time, x, y and unwrapped yaw."""
    poses = {seconds(each): each.pose.pose for each in list(messages)}
    rows = np.array(
        [(t, p.position.x, p.position.y, yaw(p.orientation)) for t, p in sorted(poses.items())]
    )
    rows[:, 3] = np.unwrap(rows[:, 3])
    return rows


def breaks(odom):
    """The times at which `odom` jumps or resumes, each with the time of the message before."""
    rows = track(odom)
    twists = [each.twist.twist.linear for each in odom]
    velocity = np.array([complex(v.x, v.y) for v in twists]) * np.exp(1j * rows[:, 3])
    steps = np.diff(rows[:, 0])
    moved = np.diff(rows[:, 1] + 1j * rows[:, 2])
    unexplained = abs(moved - (velocity[1:] + velocity[:-1]) / 2 * steps)
    found = np.flatnonzero((unexplained > CORRECTION) | (steps > 0.5))
    return [(rows[index, 0], rows[index + 1, 0]) for index in found]


def origin_in_map(graph, origin):
    """Where navsat_transform says that the driver's origin is."""
    from geographic_msgs.msg import GeoPoint
    from robot_localization.srv import FromLL

    place = GeoPoint(latitude=origin.latitude, longitude=origin.longitude, altitude=origin.altitude)
    point = graph.call("/fromLL", FromLL, ll_point=place).map_point
    return complex(point.x, point.y)


def start(order, receiver, graph, programs, odom):
    source = f"sim://?model={MODELS[receiver]}&{DRIVE}"
    if order == "together":
        programs.launch(LAUNCH, source=source, receiver=receiver, urdf="example")
        return
    driver = {"source": source, "params_file": CONFIG / "nav2.yaml"}
    if order == "driver_first":
        programs.publish_example_robot()
        programs.launch("bynav.launch.py", **driver)
        wait_until(lambda: odom, 90, "the driver's first pose")
        programs.launch(LAUNCH, receiver=receiver, start_driver="false")
    else:
        programs.launch(LAUNCH, receiver=receiver, start_driver="false", urdf="example")
        outputs = ("/odometry/local", "/odometry/global", "/odometry/gps")
        wait_until(lambda: all(map(graph.node.count_publishers, outputs)), 90, "the filters")
        programs.launch("bynav.launch.py", **driver)


@pytest.mark.parametrize("order", ["together", "driver_first", "filters_first"])
@pytest.mark.parametrize("receiver", MODELS)
def test_the_fused_pose_follows_odom(graph, programs, receiver, order):
    odom, fused, local, positions = (
        graph.listen(topic, "odom")
        for topic in ("/bynav/odom", "/odometry/global", "/odometry/local", "/odometry/gps")
    )
    origins = graph.listen("/bynav/origin", "origin")
    fixes = graph.listen("/bynav/gnss/fix", "gnss/fix")
    start(order, receiver, graph, programs, odom)

    wait_until(lambda: fixes and fixes[-1].status.status == 2, 90, "RTK")
    wait_until(lambda: fixes[-1].status.status < 0, 90, "the outage")
    wait_until(lambda: fixes[-1].status.status == 2, 90, "RTK again")
    back = seconds(fixes[-1])
    wait_until(lambda: odom and seconds(odom[-1]) > back + 14, 90, "the end of the drive")

    odom = list(odom)
    reference, estimate = track(odom), track(fused)
    time = estimate[:, 0]
    begins = max(reference[0, 0], seconds(positions[0])) + SETTLING
    driving = (time > begins) & (time < reference[-1, 0])
    counted = driving.copy()
    for before, after in breaks(odom):
        counted &= (time < before) | (time > after + SETTLING)
    x, y, heading = (np.interp(time, reference[:, 0], reference[:, axis]) for axis in (1, 2, 3))
    offset = origin_in_map(graph, origins[-1])
    distance = abs(estimate[:, 1] + 1j * estimate[:, 2] - offset - (x + 1j * y))
    turn = abs(np.angle(np.exp(1j * (estimate[:, 3] - heading)), deg=True))
    rms = np.sqrt(np.mean(distance[counted] ** 2))
    compared = np.diff(time)[counted[1:] & counted[:-1]].sum()
    print(
        f"{receiver}, {order}: {rms:.3f} m RMS, {distance[counted].max():.3f} m and "
        f"{turn[counted].max():.2f} deg at most, over {compared:.0f} s of "
        f"{np.ptp(time[driving]):.0f} s"
    )
    assert compared > 15
    assert rms < 0.15
    assert turn[counted].max() < 1.0
    assert (local[-1].header.frame_id, local[-1].child_frame_id) == ("odom", "base_link")
    assert (fused[-1].header.frame_id, fused[-1].child_frame_id) == ("map", "base_link")

    # The local filter drifts, but over a few seconds it goes as far as the vehicle.
    dead_reckoned = track(local)
    settled = max(begins, dead_reckoned[0, 0] + SETTLING)
    ends = settled, settled + 5
    lengths = [
        abs(np.diff(np.interp(ends, rows[:, 0], rows[:, 1] + 1j * rows[:, 2])))[0]
        for rows in (dead_reckoned, reference)
    ]
    assert lengths[0] == pytest.approx(lengths[1], abs=0.5)


INCLUDING = """
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction

def show(context):
    print("AFTERWARDS", sorted(context.launch_configurations.items()))

def generate_launch_description():
    return LaunchDescription([
        DeclareLaunchArgument("params_file", default_value="nav2_params.yaml"),
        DeclareLaunchArgument("namespace", default_value="robot"),
        IncludeLaunchDescription({path!r}, launch_arguments=[("source", "sim://")]),
        OpaqueFunction(function=show),
    ])
"""


def test_an_including_launch_keeps_its_own_arguments(graph, programs, tmp_path):
    outer = tmp_path / "outer.launch.py"
    outer.write_text(INCLUDING.format(path=str(CONFIG.parent / "launch" / LAUNCH)))
    launch = programs.start("ros2", "launch", outer)
    wait_until(lambda: "AFTERWARDS" in launch.log, 60, "the including launch")
    (line,) = (line for line in launch.log.splitlines() if "AFTERWARDS" in line)
    assert "('namespace', 'robot'), ('params_file', 'nav2_params.yaml')" in line
    assert not any(name in line for name in ("receiver", "urdf", "driver_", "filter_", "record"))
    wait_until(lambda: graph.node.count_publishers("/bynav/odom"), 60, "the driver")


@pytest.mark.parametrize("argument", ["urdf", "driver_params", "filter_params"])
def test_a_bad_path_starts_nothing(programs, argument):
    launch = programs.launch(LAUNCH, source="sim://", **{argument: "absent"})
    assert launch.process.wait(60) != 0
    assert f"{argument}: absent is not a file" in launch.log
    assert "process started" not in launch.log
