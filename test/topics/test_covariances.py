"""Published covariances, against sampled errors and numbers worked by hand."""

import numpy as np
import pytest
from support.mapping import Mapped, bestpos, header, heading2, inspvax, pose, rawimu, xyz
from transforms3d.euler import euler2mat, mat2euler

from bynav_driver import protocol as p

SAMPLES = 20000
LIKELY_TILT = 0.1  # rad
ARM, TURN = np.array([1.5, -0.5, 1.0]), euler2mat(0.5, -0.3, 1.0)
COMPUTED = p.SolutionStatus.SOL_COMPUTED, p.PositionType.NARROW_INT


def assert_agrees(published, samples, tolerance=0.04):
    sampled = np.cov(np.array(samples).T)
    scale = np.sqrt(np.outer(sampled.diagonal(), sampled.diagonal()))
    assert np.abs((published - sampled) / scale).max() < tolerance


def sampled_velocities(angles, angle_stddev, velocity, velocity_stddev, turn):
    rng = np.random.default_rng(2)
    for _ in range(SAMPLES):
        attitude = euler2mat(*(angles + angle_stddev * rng.normal(size=3))) @ turn
        yield attitude.T @ (velocity + velocity_stddev * rng.normal(size=3))


def two_antennas(parameters=None, robot=None, heading=30.0, track=30.0):
    velocity = p.BestGnssVel(header(), *COMPUTED, horizontal_speed=20.0, track=track)
    return Mapped(parameters, robot).feed(bestpos(), heading2(heading=heading), velocity)["odom"][0]


def test_half_a_degree_of_heading_at_20_metres_a_second():
    slow = dict.fromkeys(["north_velocity_stddev", "east_velocity_stddev"], 0.05)
    [odom] = Mapped().feed(inspvax(north_velocity=20.0, azimuth_stddev=0.5, **slow))["odom"]
    assert np.sqrt(odom.twist.covariance[[0, 7]]) == pytest.approx([0.05, 0.1816], abs=1e-4)


@pytest.mark.parametrize("moved", [False, True], ids=["ins", "base_link"])
def test_the_twist_of_an_ins_at_speed(moved):
    motion = {"east_velocity": 12.0, "north_velocity": 15.0, "up_velocity": -6.0}
    record = inspvax(roll=25.0, pitch=20.0, azimuth=70.0, **motion)
    parameters = {"frames.base": "base_link" * moved, "imu.gyro_stddev": 1e-6}
    mapped = Mapped(parameters, {"base_link": ("bynav_imu", pose(ARM, TURN))})
    [odom] = mapped.feed(rawimu(), record)["odom"]
    samples = sampled_velocities(
        np.radians([25, -20, 20]),
        np.radians([1, 2, 4]),
        np.array([12, 15, -6]),
        np.array([0.25, 0.125, 0.5]),
        TURN if moved else np.eye(3),
    )
    assert_agrees(odom.twist.covariance.reshape(6, 6)[:3, :3], list(samples))


@pytest.mark.parametrize("track", [30.0, 120.0, 75.0], ids=["along", "across", "slanted"])
def test_the_twist_of_two_antennas_at_speed(track):
    odom = two_antennas({"odom.velocity_stddev": 0.3}, track=track)
    velocity = 20 * np.array([np.sin(np.radians(track)), np.cos(np.radians(track)), 0])
    spread = np.array([LIKELY_TILT, *np.radians([0.5, 0.25])])
    samples = sampled_velocities(np.radians([0, 0, 60]), spread, velocity, 0.3, np.eye(3))
    # A tilt of 6° is not quite small: it also shortens the level speed a little.
    assert_agrees(odom.twist.covariance.reshape(6, 6)[:3, :3], list(samples), 0.2)
    assert odom.twist.covariance[0 if track == 30 else 7] == pytest.approx(0.09, rel=0.05)


def test_a_pitch_or_a_climb_that_no_log_gives_makes_the_vertical_speed_unsure():
    course = "GPRMC,100558.00,A,2800.0,N,11200.0,E,38.877,30.0,270926,,,R"
    velocity = p.BestGnssVel(header(), *COMPUTED, horizontal_speed=20.0, track=30.0)
    for records in ([velocity, "GPHDT,30.0,T"], [heading2(), course]):
        [odom] = Mapped().feed(bestpos(), *records)["odom"]
        assert odom.twist.covariance[14] ** 0.5 == pytest.approx(20 * LIKELY_TILT, rel=0.01)


@pytest.mark.parametrize("ant2", [(1.0, 0.0, 2.0), (0.0, 1.0, 2.0)], ids=["along", "across"])
def test_an_unseen_tilt_moves_the_base_but_has_no_cross_terms(ant2):
    robot = {"bynav_ant1": ("base_link", pose((0, 0, 2))), "bynav_ant2": ("base_link", pose(ant2))}
    odom = two_antennas({"frames.base": "base_link"}, robot, heading=90.0)
    # The baseline points east, so the roll about it moves the base, 2 m below, north or south.
    assert odom.pose.covariance[7] == pytest.approx(0.25 + (2 * LIKELY_TILT) ** 2)
    for covariance, count in ((odom.pose.covariance, 1), (odom.twist.covariance, 3)):
        matrix = covariance.reshape(6, 6)
        unmeasured = matrix.diagonal() >= 1e6
        assert unmeasured.sum() == count
        assert (matrix[unmeasured] == 1e6 * np.eye(6)[unmeasured]).all()
        assert (matrix == matrix.T).all()
        assert np.linalg.eigvalsh(matrix).min() > 0


def test_the_attitude_variance_of_imu_data_is_turned_by_the_user_rotation():
    turned = p.InsOffset(p.OffsetType.USER, p.OffsetFrame.IMUBODY, 0.0, 0.0, 90.0)
    config = p.InsConfig(header(form=p.Form.ASCII), p.ImuType.X1_3)._replace(rotations=(turned,))
    [level] = Mapped().feed(config, inspvax(), rawimu())["imu/data"]
    assert level.orientation_covariance[::4] == pytest.approx(np.radians([2, 1, 4]) ** 2)

    [tilted] = Mapped().feed(config, inspvax(roll=25.0, pitch=20.0), rawimu())["imu/data"]
    rng, back = np.random.default_rng(3), euler2mat(0, 0, -np.pi / 2)
    noise = np.radians([1, 2, 4]) * rng.normal(size=(SAMPLES, 3))
    angles = [mat2euler(euler2mat(*each) @ back) for each in np.radians([25, -20, 90]) + noise]
    assert tilted.orientation_covariance[::4] == pytest.approx(np.var(angles, axis=0), rel=0.04)


def test_gyros_that_feel_only_the_earth_turn_give_no_turn_over_it():
    # Level and facing north at 28° north; the IMU's y is forward. One count is 1e-9 rad/s.
    forward, up = (round(7.292115e4 * f(np.radians(28))) for f in (np.cos, np.sin))
    scales = {"imu.rate": 100, "imu.gyro_scale": np.degrees(1e-11), "imu.accel_scale": 4.66e-8}
    samples = [rawimu(n / 100, gyro_minus_y=-forward, gyro_z=up) for n in range(101)]
    mapped = Mapped(scales).feed(samples[0], inspvax(), *samples[1:])
    assert xyz(mapped["odom"][0].twist.twist.angular) == pytest.approx([0, 0, 0], abs=2e-9)
    assert xyz(mapped["imu/data"][-1].orientation) == pytest.approx([0, 0, 0.5**0.5], abs=1e-8)
