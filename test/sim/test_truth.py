"""The truth is held to numerical derivatives, pyproj, transforms3d and worked numbers."""

import numpy as np
import pytest
from pyproj import Transformer
from transforms3d.axangles import mat2axangle
from transforms3d.euler import euler2mat
from transforms3d.quaternions import quat2mat

from bynav_driver.sim import SimError, SimOptions, SimReceiver, earth
from bynav_driver.sim.motion import LAP_SECONDS

PLACES = [(28.2, 112.9), (-33.9, -70.6), (-16.8, 179.9999), (89.0, 0.0), (0.0, 0.0)]
MOUNTED = {"rbv": (20, 170, -100), "user": (0.5, -2, 0.3), "user_rotation": (-40, 15, 75)}


@pytest.mark.parametrize(("latitude", "longitude"), PLACES)
def test_rates_are_the_derivatives_of_the_pose(latitude, longitude):
    receiver = SimReceiver(SimOptions(latitude=latitude, longitude=longitude, **MOUNTED))
    to_ecef = Transformer.from_crs("EPSG:4979", "EPSG:4978")
    h = 0.002
    for time in (1.0, 13.7, 30.0, 34.0, 36.0, 61.3, 72.0, 3601.0):
        before, now, after = (receiver.truth(time + step, "ins", (1, 2, 3)) for step in (-h, 0, h))
        assert (after.ecef - before.ecef) / (2 * h) == pytest.approx(now.velocity_ecef, abs=1e-5)
        turn = before.ecef_from_body.T @ after.ecef_from_body
        rate = (turn - turn.T)[[2, 0, 1], [1, 2, 0]] / (4 * h)
        assert rate == pytest.approx(now.angular_rate, abs=1e-6)
        assert to_ecef.transform(now.latitude, now.longitude, now.height) == pytest.approx(
            now.ecef, abs=1e-5
        )
        local = Transformer.from_pipeline(
            "+proj=topocentric +ellps=WGS84 +X_0={} +Y_0={} +Z_0={}".format(*now.ecef)
        )
        assert local.transform(*now.ecef + now.velocity_ecef) == pytest.approx(
            now.velocity_enu, abs=1e-6
        )
        ros_angles = np.radians([now.roll, -now.pitch, 90 - now.azimuth])
        assert euler2mat(*ros_angles) == pytest.approx(now.enu_from_body, abs=1e-12)


def test_the_worked_attitude():
    enu_from_ros = quat2mat([0.842056, 0.160826, -0.106896, 0.503637])
    angles = earth.attitude_angles(enu_from_ros @ earth.BYNAV_FROM_ROS.T)
    assert angles == pytest.approx([10, 20, 30], abs=2e-4)


def test_a_mounting_is_intrinsic_z_x_y():
    expected = euler2mat(*np.radians([30, 10, 20]), "rzxy")
    assert earth.mounting((10, 20, 30)) == pytest.approx(expected)


def test_the_worked_lever_arm():
    receiver = SimReceiver(SimOptions(rbv=(0, 0, 90), ant1=(0, 1, 0)))
    imu, antenna = receiver.truth(5, "imu"), receiver.truth(5, "ant1")
    assert imu.ecef_from_body.T @ (antenna.ecef - imu.ecef) == pytest.approx([0, 1, 0], abs=1e-8)


def test_an_attached_body_is_given_in_ros_axes():
    receiver = SimReceiver()
    rotation = euler2mat(0.1, 0.2, 0.3)
    imu, body = receiver.truth(9, "imu"), receiver.truth(9, "imu", (1, 2, 3), rotation)
    assert imu.ecef_from_body.T @ (body.ecef - imu.ecef) == pytest.approx([1, 2, 3], abs=1e-8)
    assert imu.ecef_from_body.T @ body.ecef_from_body == pytest.approx(rotation)
    with pytest.raises(SimError, match="frame must be"):
        receiver.truth(0, "roof")


def test_the_baseline_points_at_the_second_antenna():
    receiver = SimReceiver(SimOptions(ant1=(0, 0, 1), ant2=(2, 2, 2), rbv=(10, 20, 30)))
    baseline, second = receiver.truth(7, "baseline"), receiver.truth(7, "ant2")
    assert baseline.ecef + 3 * baseline.ecef_from_body[:, 0] == pytest.approx(second.ecef, abs=1e-6)


def test_the_course_turns_climbs_banks_stops_and_closes():
    receiver = SimReceiver(SimOptions(azimuth=200, height=10, **MOUNTED))
    lap = [receiver.truth(time, "vehicle") for time in np.arange(0, LAP_SECONDS + 0.1, 0.25)]
    velocity = np.array([each.velocity_body for each in lap])
    rate = np.array([each.angular_rate for each in lap])
    assert (lap[0].azimuth, lap[0].height) == pytest.approx((200, 10))
    assert lap[-1].ecef == pytest.approx(lap[0].ecef, abs=1e-6)
    assert mat2axangle(lap[0].ecef_from_body.T @ lap[-1].ecef_from_body)[1] == pytest.approx(0)
    assert velocity[8, 0] > 1  # after 2 s
    assert abs(velocity[:, 1:]).max() < 1e-9
    assert (abs(velocity[:, 0]) < 1e-9).sum() >= 32
    assert rate[:, 2].min() < -0.2 < 0.2 < rate[:, 2].max()
    assert np.ptp([each.pitch for each in lap]) > 8
    assert np.ptp([each.roll for each in lap]) > 8
    assert np.linalg.norm(np.diff(rate, axis=0), axis=1).max() / 0.25 < 0.2


def test_a_still_vehicle_stays():
    receiver = SimReceiver(SimOptions(motion="still"))
    later = receiver.truth(20)
    assert (later.ecef == receiver.truth(0).ecef).all()
    assert not later.velocity_ecef.any()
    assert not later.angular_rate.any()


@pytest.mark.parametrize(
    ("latitude", "height", "size"),
    [(0, 0, 9.7803253359), (90, 0, 9.8321849378), (45, 1000, 9.806198 - 1000 * 3.085e-6)],
)
def test_gravity_has_the_published_size(latitude, height, size):
    assert np.linalg.norm(earth.gravity(earth.to_ecef(latitude, 7, height))) == pytest.approx(
        size, abs=2e-6
    )


def test_the_axle_does_not_slip_and_the_imu_ahead_of_it_does():
    receiver = SimReceiver(SimOptions(axle=(0.3, -1.5, -0.5)))
    assert receiver.truth(0.0, "imu").height == pytest.approx(65.0)
    for time in (8.0, 13.7, 50.0):
        axle, imu = (receiver.truth(time, "vehicle", at) for at in ((-1.5, -0.3, -0.5), (0, 0, 0)))
        roll_rate, _, yaw_rate = imu.angular_rate
        assert axle.velocity_body[1:] == pytest.approx([0, 0], abs=1e-9)
        assert imu.velocity_body[1] == pytest.approx(1.5 * yaw_rate - 0.5 * roll_rate)
        assert abs(imu.velocity_body[1]) > 0.01


def test_the_straight_road_never_turns():
    receiver = SimReceiver(SimOptions(motion="straight"))
    states = [receiver.truth(time, "imu") for time in range(0, 150, 5)]
    assert [each.azimuth for each in states] == pytest.approx([30] * 30, abs=0.01)
    assert np.linalg.norm(states[-1].ecef - states[0].ecef) > 600
