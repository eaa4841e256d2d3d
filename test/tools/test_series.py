"""Long recordings are summarised in bounded memory, without losing what stands out."""

import pytest

from bynav_driver.nav.values import FixType
from bynav_driver.tools.common import series
from bynav_driver.tools.common.series import Arrivals, Series, Track, TrackPoint


def test_a_series_stays_small_and_keeps_a_single_spike_in_its_place():
    summary = Series()
    for n in range(72_000):
        summary.add(n / 20, 50.0 if n == 40_001 else 1.0, -n)
    bins = summary.bins()
    assert series.MAX_BINS / 2 <= len(bins) <= series.MAX_BINS
    (spike,) = (each for each in bins if each.high[0] == 50.0)
    assert spike.first_time <= 40_001 / 20 <= spike.time
    assert (bins[0].high[1], bins[-1].low[1], bins[-1].last) == (0, -71_999, (1.0, -71_999))


def test_a_track_keeps_its_ends_its_worst_fix_and_its_outage():
    track = Track()
    for n in range(50_000):
        quality = FixType.SINGLE if n == 12_345 else FixType.RTK_FIXED
        track.add(TrackPoint(n, 0.0, quality, n not in (0, 30_001)))
    points = track.points
    assert len(points) <= series.MAX_TRACK_POINTS + 1
    assert (points[0].east, points[-1].east) == (0, 49_999)
    worse = [each.east for each in points if each.quality is FixType.SINGLE]
    assert worse == [pytest.approx(12_345, abs=16)]
    assert [each.east for each in points if not each.joined] == [0, pytest.approx(30_001, abs=16)]


def test_gaps_are_counted_and_the_longest_are_kept():
    arrivals = Arrivals()
    for n in range(10_000):
        if n % 10 != 5 and not 7_000 < n < 7_100:
            arrivals.add(n / 10)
    assert arrivals.period == pytest.approx(0.1)
    assert (arrivals.gap_count, len(arrivals.longest_gaps)) == (991, series.MAX_GAPS_KEPT)
    assert max(arrivals.longest_gaps) == pytest.approx((9.9, 700.1))
    assert arrivals.missing == pytest.approx(99.0 + 9.9)


def test_a_log_that_keeps_to_the_imus_samples_has_its_mean_rate_and_no_gap():
    arrivals = Arrivals()
    for n in range(501):
        arrivals.add(n * 5 // 2 * 0.008)
    assert (arrivals.rate, arrivals.gap_count) == (pytest.approx(50.0), 0)
