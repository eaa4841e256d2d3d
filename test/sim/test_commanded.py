"""The vehicle that goes where it is told."""

import math

import numpy as np
import pytest
from support.mapping import Mapped, simulate, xyz

from bynav_driver.sim import SimError, SimOptions, SimReceiver


def driven(receiver, speed, turn_rate, seconds):
    data = b""
    for _ in range(round(seconds * 10)):
        receiver.drive(speed, turn_rate)
        data += receiver.advance(0.1)
    return data


def test_it_speeds_up_at_its_limit_and_stops_when_the_commands_do():
    receiver = SimReceiver(SimOptions(motion="commanded", azimuth=0, slope=10))
    start = receiver.truth()
    driven(receiver, 3.0, 0.0, 4)
    assert receiver.truth(1.0).velocity_body == pytest.approx([1.5, 0, 0])
    receiver.advance(60)
    end = receiver.truth()
    # It brakes from 4.4 s on, and gains on braking what it lost on speeding up.
    assert math.dist(start.ecef, end.ecef) == pytest.approx(3.0 * 4.4)
    assert end.height - start.height == pytest.approx(13.2 * math.sin(math.radians(10)), abs=1e-3)
    assert (end.pitch, *end.velocity_enu) == pytest.approx([10, 0, 0, 0], abs=1e-3)


def test_a_positive_turn_rate_is_a_circle_to_the_left():
    receiver = SimReceiver(SimOptions(motion="commanded", azimuth=0))
    driven(receiver, 1.0, 0.5, 15)
    early, opposite = receiver.truth(2.0), receiver.truth(2.0 + 2 * math.pi)
    assert early.enu_from_body.T @ early.velocity_enu == pytest.approx([1, 0, 0], abs=1e-9)
    assert early.ecef_from_body.T @ (opposite.ecef - early.ecef) == pytest.approx(
        [0, 4, 0], abs=1e-6
    )


def test_the_imu_agrees_with_the_motion_and_the_self_checks_pass():
    receiver, data = simulate(SimOptions(motion="commanded", noise=False, axle=(0, -1, 0)), 1)
    for speed, turn_rate in ((2, 0), (2, 0.5), (4, -0.3), (2, 0.5)):
        data += driven(receiver, speed, turn_rate, 5)
    mapped = Mapped().feed(data)
    last = mapped["imu/data_raw"][-1]
    assert last.angular_velocity.z == pytest.approx(0.5, abs=1e-3)
    # 1 m/s² to the centre, and the IMU a metre ahead of the axle is pulled back by 0.5² m/s².
    assert xyz(last.linear_acceleration) == pytest.approx([-0.25, 1.0, 9.79], abs=0.01)
    forward = [each.linear_acceleration.x for each in mapped["imu/data_raw"][: 6 * 125]]
    assert np.sum(forward) / 125 == pytest.approx(2.0, abs=0.01)
    assert not any(each.failure for each in mapped.status.checks.values())


def test_other_vehicles_and_wild_commands_are_refused():
    with pytest.raises(SimError, match="motion=commanded"):
        SimReceiver().drive(1, 0)
    with pytest.raises(SimError, match="not nan"):
        SimReceiver(SimOptions(motion="commanded")).drive(math.nan, 0)
