"""Host stamps, against a simulated link and host clock."""

import random
from itertools import pairwise

import pytest

from bynav_driver.nav.timing.gps_time import GpsTime
from bynav_driver.nav.timing.stamps import Stamper
from bynav_driver.protocol.units import MILLISECOND, SECOND, WEEK

START = 2438 * WEEK
HOST = 1_700_000_000 * SECOND  # far from GNSS time


class Link:
    def __init__(self, mode="host", ppm=0, seed=0, delay=20 * MILLISECOND):
        self.stamper = Stamper(mode, GpsTime(), live=True)
        self.elapsed = self.step = self.gps_shift = self.arrival = self._last = self.lag = 0
        self._rng, self._ppm, self._delay = random.Random(seed), ppm, delay

    def run(self, seconds, rate, stalled=False, other_log=None):
        """Each epoch's stamp, and the host's time at that epoch."""
        pairs = []
        if stalled:
            self.arrival = self.elapsed + seconds * SECOND
        for _ in range(round(seconds * rate)):
            self.elapsed += SECOND // rate
            steady = self.elapsed + self.elapsed * self._ppm // 1_000_000
            self.arrival = max(self.arrival, steady + self.lag + self._rng.randint(0, self._delay))
            self.stamper.arrive(self.arrival, self.arrival + HOST + self.step)
            time = START + self.gps_shift + self.elapsed
            if time < self._last:
                self.stamper.jump(time)
            stamp, self._last = self.stamper.stamp(time, True), time
            if other_log is not None:
                self.stamper.stamp(time + other_log * SECOND, False)
            pairs.append((stamp, steady + HOST + self.step))
        return pairs


def worst_error(pairs):
    return max(abs(stamp - truth) for stamp, truth in pairs)


def is_increasing(pairs):
    return all(a[0] < b[0] for a, b in pairwise(pairs))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("ppm", [100, -100])
@pytest.mark.parametrize("rate", [5, 10, 125])
def test_stamps_keep_the_receivers_spacing(rate, ppm, seed):
    link = Link(ppm=ppm, seed=seed)
    settling, settled = link.run(30, rate), link.run(300, rate)
    assert is_increasing(settling + settled)
    assert worst_error(settled) < 3 * MILLISECOND
    assert max(abs(b[0] - a[0] - SECOND // rate) for a, b in pairwise(settled)) < MILLISECOND // 10


def test_logs_of_one_epoch_share_one_stamp():
    link = Link()
    stamps = link.run(3, 125)
    assert link.stamper.stamp(START + link.elapsed - 25 * 8 * MILLISECOND, False) == stamps[-26][0]


def test_a_clock_stepped_forward_is_followed_at_once():
    link = Link()
    link.run(20, 50)
    link.step = 3600 * SECOND
    assert worst_error(link.run(1, 50)) < 3 * MILLISECOND


def test_stamps_wait_for_a_clock_that_is_stepped_back():
    link = Link()
    before = link.run(20, 50)
    link.step = -2 * SECOND
    waiting = link.run(1, 50)
    assert link.stamper.held > SECOND // 2
    waiting += link.run(1.5, 50)
    after = link.run(1, 50)
    assert is_increasing(before + waiting + after)
    assert worst_error(after) < 3 * MILLISECOND
    assert link.stamper.held == 0


def test_a_backlog_keeps_the_stamps_of_when_it_was_measured():
    link = Link()
    link.run(20, 50)
    assert worst_error(link.run(3, 50, stalled=True) + link.run(2, 50)) < 3 * MILLISECOND


@pytest.mark.parametrize("jump", [-3600, -1, 1, 3600])
def test_stamps_recover_when_the_receivers_time_jumps(jump):
    link = Link()
    link.run(20, 50)
    link.gps_shift = jump * SECOND
    assert worst_error(link.run(5, 50)) < 25 * MILLISECOND
    assert worst_error(link.run(5, 50)) < 5 * MILLISECOND


@pytest.mark.parametrize("seconds_off", [-20, 3])
def test_a_log_with_another_time_does_not_move_the_clock(seconds_off):
    link = Link()
    link.run(10, 50)
    pairs = link.run(20, 50, other_log=seconds_off)
    assert worst_error(pairs) < 3 * MILLISECOND
    assert max(abs(b[0] - a[0] - SECOND // 50) for a, b in pairwise(pairs)) < MILLISECOND // 10


def test_a_backlog_that_drains_slowly_keeps_its_stamps():
    stamper = Stamper("host", GpsTime(), live=True)
    for elapsed in range(0, 30 * SECOND, 10 * MILLISECOND):
        backlog = SECOND - (elapsed - 20 * SECOND) // 5 if elapsed >= 20 * SECOND else 0
        arrival = elapsed + max(backlog, 0)
        stamper.arrive(arrival, arrival + HOST)
        assert abs(stamper.stamp(START + elapsed, True) - HOST - elapsed) < 3 * MILLISECOND


def test_arrival_stamps_are_the_clock_on_arrival():
    link = Link("arrival")
    assert link.run(1, 10)[-1][0] == link.arrival + HOST


def test_the_offset_between_host_and_gnss_time_is_known():
    link = Link(delay=0)
    link.run(1, 10)
    assert link.stamper.host_offset() == HOST - (2438 * 604800 + 315964800 - 18) * SECOND


@pytest.mark.parametrize("ppm", [100, -100])
def test_a_standing_delay_stays_in_the_stamps_and_is_reported(ppm):
    link = Link(ppm=ppm)
    before = link.run(20, 50)
    assert link.stamper.delay() < 5 * MILLISECOND
    link.lag = 800 * MILLISECOND
    late = link.run(1.5, 50)
    assert link.stamper.delay() == pytest.approx(link.lag, abs=10 * MILLISECOND)
    late += link.run(60, 50)
    assert worst_error(late) < 12 * MILLISECOND
    assert link.stamper.delay() == pytest.approx(link.lag, abs=15 * MILLISECOND)
    link.lag = 0
    assert is_increasing(before + late + link.run(2, 50))
    assert link.stamper.delay() < 10 * MILLISECOND


def test_a_delay_that_creeps_in_is_no_drift():
    link = Link()
    link.run(20, 50)
    for _ in range(100):
        link.lag += 5 * MILLISECOND
        pairs = link.run(1, 50)
    assert worst_error(pairs) < 10 * MILLISECOND
    assert link.stamper.delay() > 480 * MILLISECOND


@pytest.mark.parametrize("reboots", [False, True])
def test_a_delay_that_comes_with_a_new_connection_is_one_too(reboots):
    link = Link()
    link.run(20, 50)
    link.stamper.reconnect()
    link.elapsed += 30 * SECOND
    link.lag = 800 * MILLISECOND
    if reboots:
        link.stamper.jump(START + link.elapsed)
    link.stamper.arrive(link.elapsed + link.lag, link.elapsed + link.lag + HOST)
    link.stamper.stamp(START + link.elapsed, False)  # the answer to a query comes first
    assert worst_error(link.run(5, 50)) < 6 * MILLISECOND
    assert link.stamper.delay() > 790 * MILLISECOND


def test_the_drift_of_a_long_silence_is_no_delay():
    link = Link(ppm=90)
    link.run(20, 50)
    link.elapsed += 3600 * SECOND
    assert worst_error(link.run(2, 50)) < 25 * MILLISECOND
    assert link.stamper.delay() < 10 * MILLISECOND


def test_a_paused_replay_is_not_late():
    link = Link()
    link.stamper = Stamper("host", GpsTime(), live=False)
    link.run(5, 50)
    link.lag = 3 * SECOND
    assert link.run(3, 50)[-1][0] == pytest.approx(link.arrival + HOST, abs=25 * MILLISECOND)


def test_a_delay_that_begins_in_the_first_second_shows():
    link = Link()
    link.run(0.6, 125)
    link.lag = 800 * MILLISECOND
    link.run(10, 125)
    assert link.stamper.delay() == pytest.approx(link.lag, abs=15 * MILLISECOND)
