"""Stamps around breaks, loops and delays, worked by hand. Times are in milliseconds."""

import pytest

from bynav_driver.nav.timing.gps_time import GpsTime
from bynav_driver.nav.timing.offset import Offset
from bynav_driver.nav.timing.stamps import Stamper
from bynav_driver.protocol.units import MILLISECOND, SECOND, WEEK

START = 2438 * WEEK
UTC, HOST = GpsTime().to_utc(START), 1_700_000_000 * SECOND


def stamp(stamper, time, arrival=0, leads=True):
    stamper.arrive(SECOND + arrival * MILLISECOND, HOST + arrival * MILLISECOND)
    return stamper.stamp(START + time * MILLISECOND, leads)


def test_a_looped_recording_goes_on_after_its_pause():
    stamper = Stamper("gnss", GpsTime(), live=False)
    assert [stamp(stamper, 0), stamp(stamper, 5000)] == [UTC, UTC + 5 * SECOND]
    stamper.rewind(START, SECOND)
    assert [stamp(stamper, 0), stamp(stamper, 5000)] == [UTC + 6 * SECOND, UTC + 11 * SECOND]


def test_joined_recordings_go_on_until_utc_overtakes_them():
    stamper = Stamper("gnss", GpsTime(), live=False)
    stamp(stamper, 20_000)
    stamper.jump(START)
    assert stamper.went_back == 20 * SECOND
    stamps = [(stamp(stamper, time) - UTC) / MILLISECOND for time in (0, 1000, 30_000)]
    assert stamps == [20_100, 21_100, 30_000]


@pytest.mark.parametrize(
    ("mode", "expected"),
    [("host", HOST - SECOND), ("gnss", UTC - SECOND), ("arrival", HOST + 7 * MILLISECOND)],
)
def test_the_stamp_of_an_older_epoch(mode, expected):
    stamper = Stamper(mode, GpsTime(), live=True)
    stamp(stamper, 0)
    assert stamp(stamper, -1000, 7) == expected


def test_the_host_offset_leaves_out_a_slow_delivery():
    stamper = Stamper("host", GpsTime(), live=True)
    stamp(stamper, 0)
    stamp(stamper, 100, 130)
    assert stamper.host_offset() == HOST - UTC


@pytest.mark.parametrize("off", [2000, -1000])
def test_sentences_that_are_seconds_off_take_over_only_after_three_seconds_alone(off):
    stamper = Stamper("host", GpsTime(), live=True)
    for time in range(-5000, 1, 100):
        stamp(stamper, time, time + 5000)
    for time in (1100, 4099):
        stamp(stamper, time + off, time + 5000, leads=False)
    assert stamper.newest_time == START
    assert stamp(stamper, 4100 + off, 9100, leads=False) == HOST + 9100 * MILLISECOND
    assert stamp(stamper, 4200, 9200) == HOST + 9200 * MILLISECOND
    assert stamper.delay() == 0


def offsets(delays):
    """After each delivery, at 10 Hz."""
    offset, found = Offset(), []
    for n, delay in enumerate(delays):
        offset.observe(n * 100 * MILLISECOND, (n * 100 + delay) * MILLISECOND)
        found.append(offset.value / MILLISECOND)
    return found


def test_a_delay_that_stays_for_two_seconds_is_not_taken_for_an_offset():
    assert offsets([10] * 30 + [500] * 30) == [10] * 60


def test_a_backlog_that_shrinks_is_no_offset_either():
    assert offsets([10] * 30 + list(range(1500, 200, -20))) == [10] * 95


def test_a_quicker_delivery_counts_at_once_only_at_the_start_or_if_much_quicker():
    assert offsets([200, 100, 170]) == [200, 100, 100]
    assert offsets([200] * 300 + [195])[-1] == pytest.approx(200 - 5 * 0.095 / 8, abs=1e-5)
    assert offsets([200] * 30 + [150])[-1] == 150


def test_quicker_deliveries_move_the_line_only_after_ten_seconds():
    assert offsets([200] * 300 + [150] * 99 + [200])[-1] == 200
    assert offsets([200] * 300 + [150] * 102 + [200])[-1] == 150


def test_the_rate_is_the_slope_of_the_quickest_deliveries():
    offset = Offset()
    for n in range(600):
        offset.observe(n * SECOND // 10, n * 100_020_000 + n % 7 * MILLISECOND)
    assert offset.rate == pytest.approx(200e-6, rel=1e-3)
    assert offset.value == pytest.approx(599 * 20_000, abs=10_000)


def test_a_jump_back_in_the_second_round_of_a_loop():
    stamper = Stamper("gnss", GpsTime(), live=False)
    stamp(stamper, 20_000)
    stamper.rewind(START, SECOND)
    assert stamp(stamper, 20_000) == UTC + 41 * SECOND
    stamper.jump(START)
    assert stamp(stamper, 0) == UTC + 41_100 * MILLISECOND
