"""The rhythm of one log. Times are in milliseconds."""

import pytest

from bynav_driver.protocol.cadence import Cadence
from bynav_driver.protocol.units import MILLISECOND


def at(milliseconds):
    return (1_000_000 + milliseconds) * MILLISECOND


def cadence(*times, trusted=False):
    log = Cadence()
    for time in times:
        log.saw(at(time), trusted)
    return log


@pytest.mark.parametrize(
    ("times", "period"),
    [
        ((0, 100), 0),
        ((0, 100, 200), 100),
        ((0, 100, 210), 110),
        ((0, 100, 211), 0),
        ((0, 16, 40), 24),
        ((0, 4, 14), 0),
        ((0, 100, 200, 400, 600), 100),  # two lost records
        ((0, 100, 200, 400, 600, 800), 200),
        ((0, 100, 200, 350, 500), 150),
        ((0, 100, 200, 250, 300), 50),
        ((0, 10_000, 20_000), 10_000),
        ((0, 11_000, 22_000), 0),
    ],
)
def test_the_period_is_a_step_that_repeats(times, period):
    assert cadence(*times).period == period * MILLISECOND


def test_a_trusted_log_is_regular_from_its_first_step():
    assert cadence(0, 2500, trusted=True).period == 2500 * MILLISECOND
    assert cadence(0, 2501, trusted=True).period == 0


@pytest.mark.parametrize(("period", "patience"), [(100, 350), (1000, 1500)])
def test_a_log_is_overdue_after_half_its_period_or_a_quarter_second(period, patience):
    log = cadence(0, period, 2 * period)
    assert log.until == at(2 * period + patience)
    assert not log.goes_on(at(4 * period))
    assert log.goes_on(at(3 * period))
    assert log.until == at(3 * period + patience)


def test_a_record_off_the_beat_ends_the_rhythm():
    assert cadence(0, 100, 200, 330).until == 0


@pytest.mark.parametrize(("period", "near"), [(100, 5), (8, 2)])
def test_how_near_the_beat_an_epoch_must_be(period, near):
    log = cadence(-2 * period, -period, 0)
    errors = [
        error for error in range(-3 * near + 1, 3 * near) if log.is_on_beat(at(period + error))
    ]
    assert errors == list(range(-near, near + 1))


def test_a_beat_is_missed_if_nothing_near_it_was_given():
    log = cadence(0, 100, 200)
    assert log.misses(at(300), at(289))
    assert not log.misses(at(300), at(290))
    assert not log.misses(at(205), at(100))
    assert not log.misses(at(250), at(200))


def test_only_a_coming_beat_is_awaited_and_not_for_ever():
    log = cadence(0, 100, 200)
    assert log.is_awaited(at(300), at(549))
    assert not log.is_awaited(at(300), at(550))
    assert not log.is_awaited(at(250), at(250))
    assert not log.is_awaited(at(200), at(200))
