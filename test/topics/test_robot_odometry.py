"""With `odom.robot_topic`, the robot owns odom → base and the driver corrects it."""

import math

import numpy as np
import pytest
from support.mapping import UNIX_START, Mapped, elapsed, inspvax, matrix, pose, xyz, yaw_degrees
from transforms3d.euler import euler2mat

from bynav_driver.nav.pose.transforms import RobotPose
from bynav_driver.nav.values import Reason

PARAMETERS = {"odom.robot_topic": "/odom", "frames.base": "base_link"}
URDF = {
    "bynav_imu": ("base_link", pose()),
    "base_link": ("base_footprint", pose((0.0, 0.0, 0.25))),
}
DEGREES_A_METRE = 9.0234e-6  # of latitude, at 28° north


def ours(seconds):
    """North at 10 m/s."""
    return inspvax(seconds, latitude=28 + 10 * seconds * DEGREES_A_METRE, north_velocity=10.0)


def theirs(seconds, frame="odom", child="base_footprint", late=0):
    """The same drive, along the x axis of the wheels' frame and 5 m from its origin."""
    stamp = (UNIX_START + late) * 10**9 + round(seconds * 1e9)
    return RobotPose(stamp, frame, child, pose((5 + 10 * seconds, 0, 0)))


def drive(seconds, delay=0.0, **how):
    """Our poses at 10 Hz, and the robot's at other instants, arriving `delay` after ours."""
    mapped = Mapped(PARAMETERS, URDF)
    events = [(n / 10, ours(n / 10)) for n in range(seconds * 10)]
    events += [(t + delay, theirs(t, **how)) for t in np.arange(-0.013, seconds, 0.03).tolist()]
    for _, event in sorted(events, key=lambda each: each[0]):
        if isinstance(event, RobotPose):
            mapped.pipeline.add_robot_pose(event)
        else:
            mapped.feed(event, flush=False)
    return mapped.feed()


@pytest.mark.parametrize("delay", [-0.3, 0.0, 0.3])
def test_the_correction_is_of_one_instant_whichever_comes_first(delay):
    mapped = drive(3, delay)
    assert len(mapped["/tf"]) >= 27
    for message in mapped["/tf"]:
        [each] = message.transforms
        assert (each.header.frame_id, each.child_frame_id) == ("map", "odom")
        assert xyz(each.transform.translation) == pytest.approx([0, -5, -0.25], abs=0.005)
        assert yaw_degrees(each.transform.rotation) == pytest.approx(90, abs=0.01)
    assert elapsed(mapped["/tf"][-1].transforms[0]) == pytest.approx(2.9 + 0.5)
    assert mapped["odom/local"] == []
    assert mapped.status.topics["/tf"].silence is None


def test_a_turn_is_interpolated_the_short_way():
    mapped = Mapped({**PARAMETERS, "odom.transform_tolerance": 0.0}, URDF)
    for seconds, yaw in ((-0.05, 170), (0.15, -170)):
        turned = pose(rotation=euler2mat(0, 0, math.radians(yaw)))
        mapped.pipeline.add_robot_pose(theirs(seconds)._replace(pose=turned))
    [[each]] = (message.transforms for message in mapped.feed(ours(0))["/tf"])
    assert matrix(each.transform.rotation) == pytest.approx(euler2mat(0, 0, math.radians(90 - 175)))
    assert elapsed(each) == 0


def test_a_gap_in_the_robots_odometry_is_not_bridged():
    mapped = Mapped(PARAMETERS, URDF)
    for seconds in (-1, 1):
        mapped.pipeline.add_robot_pose(theirs(seconds))
    assert mapped.feed(ours(0))["/tf"] == []


@pytest.mark.parametrize(
    ("how", "reason"),
    [
        ({"frame": "wheels"}, Reason.ROBOT_FRAMES_DIFFER),
        ({"child": "trailer"}, Reason.ROBOT_FRAMES_DIFFER),
        ({"late": 3600}, Reason.ROBOT_STAMPS_DIFFER),
        ({"late": -3600}, Reason.ROBOT_STAMPS_DIFFER),
    ],
)
def test_odometry_that_does_not_fit_is_reported(how, reason):
    mapped = drive(1, **how)
    assert mapped["/tf"] == []
    assert reason.value in mapped.problems["moving transform"].text


def test_odometry_that_stops_is_reported():
    mapped = drive(1)
    count = len(mapped["/tf"])
    mapped.feed(*(ours(1 + n / 10) for n in range(1, 30)))
    assert len(mapped["/tf"]) == count
    assert mapped.status.topics["/tf"].silence is Reason.NO_ROBOT_ODOMETRY
