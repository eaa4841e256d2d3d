"""Covariances against numerical derivatives, and the gyros against numbers worked by hand."""

import numpy as np
import pytest
from support.mapping import pose
from transforms3d.euler import euler2mat, mat2euler

from bynav_driver.geo.geodesy import EARTH_RATE, TangentPlane
from bynav_driver.geo.rotation import IDENTITY, ZERO
from bynav_driver.nav.covariance import attitude_variance
from bynav_driver.nav.imu.attitude import Inertial
from bynav_driver.nav.pose.odometry import odometry
from bynav_driver.nav.values import UNMEASURED, Attitude, Motion
from bynav_driver.protocol.units import MILLISECOND, SECOND

NOW = 1000 * SECOND
ANGLES, ARM, TURN = np.array([0.4, -0.5, 0.9]), np.array([1.5, -0.5, 0.8]), euler2mat(0.5, -0.3, 1)
RATE, RATE_VARIANCE = np.array([0.1, -0.2, 0.3]), 0.04
MOVING = Motion(
    NOW,
    (28.0, 112.0, 63.0),
    (12.0, 15.0, -6.0),
    pose(rotation=euler2mat(*ANGLES)).rotation,
    (0.1, 0.2, 0.3),
    (0.4, 0.5, 0.7),
    (0.002, 0.003, 0.005),
)
WORLD = TangentPlane(MOVING.place)
LEVEL = MOVING._replace(orientation=IDENTITY)


def propagated(function, variances):
    """The covariance of a function of independent errors."""
    steps = 1e-6 * np.eye(len(variances))
    slopes = np.array([function(step) - function(-step) for step in steps]) / 2e-6
    return slopes.T @ np.diag(variances) @ slopes


@pytest.mark.parametrize("moved", [False, True], ids=["ins", "base_link"])
def test_every_term_of_both_covariances(moved):
    arm, turn = (ARM, TURN) if moved else (np.zeros(3), np.eye(3))

    def pose_with(error):
        body = euler2mat(*(ANGLES + error[3:]))
        return np.array([*(error[:3] + body @ arm), *mat2euler(body @ turn)])

    def twist_with(error):
        body, rate = euler2mat(*(ANGLES + error[3:6])), RATE + error[6:]
        linear = body.T @ (MOVING.velocity + error[:3]) + np.cross(rate, arm)
        return np.array([*(turn.T @ linear), *(turn.T @ rate)])

    values = odometry(MOVING, tuple(RATE), RATE_VARIANCE, WORLD, pose(arm, turn) if moved else None)
    of_pose = propagated(pose_with, [*MOVING.position_variance, *MOVING.attitude_variance])
    errors = [*MOVING.velocity_variance, *MOVING.attitude_variance, *[RATE_VARIANCE] * 3]
    assert values[7:43] == pytest.approx(of_pose.ravel(), abs=1e-7)
    assert values[43:49] == pytest.approx(twist_with(np.zeros(9)))
    assert values[49:] == pytest.approx(propagated(twist_with, errors).ravel(), abs=1e-7)


def test_the_attitude_variance_of_another_frame():
    attitude = Attitude(MOVING.orientation, MOVING.attitude_variance)
    expected = propagated(
        lambda error: np.array(mat2euler(euler2mat(*(ANGLES + error)) @ TURN)), attitude.variance
    )
    other = pose(rotation=euler2mat(*ANGLES) @ TURN).rotation
    assert attitude_variance(attitude, other) == pytest.approx(expected.diagonal())


@pytest.mark.parametrize("base", [None, pose(ARM, TURN)], ids=["ins", "base_link"])
def test_an_unmeasured_twist_has_no_cross_terms(base):
    motion = MOVING._replace(velocity_variance=(0.1, 0.1, UNMEASURED))
    assert list(odometry(motion, ZERO, UNMEASURED, WORLD, base)[49:]) == [*1e6 * np.eye(6).ravel()]


def test_a_rate_from_attitudes_adds_its_likely_error_times_the_arm():
    standing = LEVEL._replace(velocity=ZERO)
    values = odometry(standing, ZERO, UNMEASURED, WORLD, pose((2, 0, 0)))
    assert values[49::7] == pytest.approx([0.4, 0.51, 0.71, 1e6, 1e6, 1e6])


def gyros(samples, motion=LEVEL, senses_earth=False):
    """At 100 Hz. Each sample's rate, by the milliseconds after the solution at which it ends."""
    inertial = Inertial(SECOND)
    inertial.motion = motion
    for end, rate in samples.items():
        inertial.add(NOW + end * MILLISECOND, rate, senses_earth, 100.0)
    return inertial


@pytest.mark.parametrize(
    ("ends", "factor", "variance"),
    [
        ((0, 10), 2.0, 0.25),  # midway between the middles of two intervals
        ((-10, 0), 4.0, 1.25),  # half an interval on
        ((-30, -20), 3.0, 0.5 + 0.025**2),  # too old to extrapolate
        ((-20, 0), 3.0, 0.5 + 0.005**2),  # a sample is missing
        ((10, 20), 1.0, 0.5 + 0.005**2),  # nothing from before
    ],
)
def test_the_turn_rate_is_brought_to_the_instant_of_the_pose(ends, factor, variance):
    rate, spread = gyros(dict(zip(ends, [(1, 2, 3), (3, 6, 9)], strict=True))).rate(LEVEL, 0.5)
    assert rate == pytest.approx(factor * np.array([1, 2, 3]))
    assert spread == pytest.approx(variance)


def test_later_samples_do_not_change_the_rate_at_the_pose():
    samples = {end: (end**2, 0, 0) for end in range(-20, 50, 10)}
    assert gyros(samples).rate(LEVEL, 0.5)[0] == pytest.approx((50, 0, 0))


def test_a_distant_sample_gives_no_rate():
    assert [end for end in (-105, -100, 110, 115) if gyros({end: ZERO}).rate(LEVEL, 1)] == [
        -100,
        110,
    ]


@pytest.mark.parametrize("end", [200, -200], ids=["on", "back"])
def test_the_attitude_is_carried_to_the_sample_and_gets_less_sure(end):
    attitude = gyros({end: (0, 0, 1)}).attitude(NOW + end * MILLISECOND)
    assert attitude.orientation == pytest.approx((0, 0, np.sin(end / 2e3), np.cos(0.1)), abs=1e-6)
    added = np.subtract(attitude.variance, LEVEL.attitude_variance)
    assert added == pytest.approx([(0.2 * 0.002) ** 2] * 3)


@pytest.mark.parametrize(
    ("ends", "known"),
    [
        ([250], True),
        ([251], False),
        ([-250], True),
        ([-251], False),
        ([250, 500, 750, 1000], True),
        ([250, 500, 750, 1000, 1001], False),
    ],
)
def test_how_far_an_attitude_is_carried(ends, known):
    attitude = gyros(dict.fromkeys(ends, ZERO)).attitude(NOW + ends[-1] * MILLISECOND)
    assert (attitude is not None) is known


def test_the_earths_rate_is_taken_out_on_every_axis_as_the_vehicle_turns():
    earth = EARTH_RATE * np.array([0, np.cos(np.radians(28)), np.sin(np.radians(28))])
    inertial = gyros({})
    for n, body in enumerate([TURN, euler2mat(*ANGLES)]):
        motion = MOVING._replace(time=NOW + n * SECOND, orientation=pose(rotation=body).rotation)
        inertial.motion, later = motion, motion.time + 100 * MILLISECOND
        inertial.add(later, tuple(body.T @ earth), True, 100.0)
        assert inertial.rate(motion, 1.0)[0] == pytest.approx(ZERO, abs=1e-12)
        assert inertial.orientation(later) == pytest.approx(motion.orientation, abs=1e-12)


def test_the_turn_rate_is_in_the_axes_of_the_ins():
    inertial = gyros({5: (1, 2, 3)})
    inertial.set_ins_rotation(pose(rotation=euler2mat(0, 0, np.pi / 2)).rotation)
    assert inertial.rate(LEVEL, 1.0)[0] == pytest.approx((2, -1, 3))
