"""Joining the position, heading and velocity of an epoch."""

from math import nan

import pytest

from bynav_driver.nav.pose.two_antennas import TwoAntennas
from bynav_driver.nav.values import Basis, Bearing, Epoch, Fix, Quality, Reason, Velocity

TENTH = 100_000_000
FIX = Fix(Quality.SINGLE, (28.0, 112.0, 63.0), (1.0, 1.0, 1.0))
BEARING, VELOCITY = Bearing(30.0, 0.0, 0.01, 0.01), Velocity(20.0, 90.0, 1.0)


def joined(*parts):
    antennas, motions = TwoAntennas(0.5), []
    for time, *group in parts:
        for part in group:
            motions += [each.motion for each in antennas.add(Epoch(time, time, Basis.DATED), part)]
    return motions


@pytest.mark.parametrize(
    ("velocity", "variance"),
    [
        (VELOCITY, (0.25, 0.25, 0.25)),
        (Velocity(20.0, 90.0, nan), (0.25, 0.25, 4.25)),
        (Velocity(0.05, nan, 0.0), (0.2525, 0.2525, 0.25)),
        (Velocity(20.0, nan, 0.0), (1e6, 1e6, 1e6)),
        (Reason.NO_VELOCITY, (1e6, 1e6, 1e6)),
    ],
)
def test_what_a_velocity_lacks_adds_to_its_variance(velocity, variance):
    [motion] = joined((1, FIX, BEARING, velocity))
    assert motion.velocity_variance == pytest.approx(variance)


def test_a_velocity_is_awaited_only_when_it_is_due_or_may_yet_show_itself():
    def is_given(last, *parts):
        return last * TENTH in [each.time for each in joined(*parts, (last * TENTH, FIX, BEARING))]

    slow = [(n * TENTH, FIX, BEARING, VELOCITY) for n in (10, 20)]
    assert [is_given(last, *slow) for last in (21, 29, 30)] == [True, True, False]
    assert [is_given(last, (TENTH, FIX, BEARING)) for last in (2, 25, 26)] == [False, False, True]


def test_between_slow_velocities_the_last_turns_with_the_heading_and_grows_less_sure():
    slow = [(n * TENTH, FIX, BEARING, VELOCITY) for n in (10, 20)]
    turned = BEARING._replace(heading=120.0)
    *_, carried, stale = joined(*slow, (24 * TENTH, FIX, turned), (36 * TENTH, FIX, turned))
    assert carried.velocity == pytest.approx((0, -20, 1))
    assert carried.velocity_variance == pytest.approx([0.25 + 0.2**2] * 3)
    assert stale.velocity_variance == (1e6, 1e6, 1e6)


def test_the_first_position_with_a_height_counts():
    flat, other = FIX._replace(place=(1.0, 2.0, nan)), FIX._replace(place=(1.0, 2.0, 3.0))
    [motion] = joined((1, flat, FIX, other, BEARING, VELOCITY))
    assert motion.place == FIX.place


@pytest.mark.parametrize(("lag", "count"), [(1_900_000_000, 1), (2_100_000_000, 0)])
def test_a_heading_may_trail_its_position_by_two_seconds(lag, count):
    positions = [(time, FIX, VELOCITY) for time in (1, lag)]
    assert len(joined(*positions, (1, BEARING))) == count
