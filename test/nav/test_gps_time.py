"""The times that records state, and the leap seconds and the date that they teach."""

from datetime import date, datetime

import pytest
from support.mapping import START, UNIX_START, bestpos, header, rawimu

from bynav_driver import protocol as p
from bynav_driver.nav.timing.gps_time import GpsTime, event_time, uptime_of
from bynav_driver.protocol.units import DAY, MILLISECOND, SECOND, WEEK

NOW = 2438 * WEEK + round(START) * SECOND
OF_DAY, TODAY = START - 18, date(2026, 9, 27)
UNKNOWN = {"time_status": p.TimeStatus.UNKNOWN, "port": p.Port.COM1}


def knowing(*records):
    gps = GpsTime()
    for record in records:
        gps.time_of(record)
    return gps


def gga(seconds=0.0, quality=1):
    return p.Gga(utc_time=OF_DAY + seconds, quality=p.FixQuality(quality))


def test_a_pulse_is_corrected_by_the_clock_offset():
    event = p.MarkTime(header(), 2438, START, 0.25)
    assert event_time(event) == NOW - 250 * MILLISECOND
    assert event_time(event._replace(seconds=0.0)) == 2438 * WEEK - 250 * MILLISECOND
    wrong = {"week": 0}, {"seconds": -1.0}, {"seconds": 604_801.5}, {"header": header(**UNKNOWN)}
    assert [event_time(event._replace(**fields)) for fields in wrong] == [None] * 4


def test_the_uptime_is_what_a_header_reads():
    assert uptime_of(bestpos(header=header(**UNKNOWN))) == NOW
    assert uptime_of(bestpos(header=p.Header())) is None
    assert uptime_of(gga()) is None


@pytest.mark.parametrize(("finer", "added"), [(4e-4, 400), (-4e-4, -400), (0.2, 0), (-0.2, 0)])
def test_a_samples_own_time_counts_only_near_its_headers(finer, added):
    assert GpsTime().time_of(rawimu()._replace(seconds=START + finer)) == NOW + added * 1000


def test_a_short_header_is_doubted_after_two_unknown_times_and_until_a_known_one():
    def sample(seconds):
        return rawimu(seconds, header=header(seconds, port=p.Port.NO_PORTS))

    gps = knowing(bestpos(), bestpos(header=header(1, **UNKNOWN)))
    assert gps.time_of(sample(1)) == NOW + SECOND
    gps.time_of(bestpos(header=header(2, **UNKNOWN)))
    assert [gps.time_of(sample(seconds)) for seconds in (2, 12, 22)] == [None] * 3
    assert gps.time_of(gga(2, quality=0)) is None
    gps.time_of(bestpos(header=header(23, port=p.Port.COM1)))
    assert gps.time_of(sample(23)) == NOW + 23 * SECOND


def test_a_leap_of_the_date_takes_two_records():
    gps = knowing(bestpos(), bestpos(86_400), bestpos(86_400))
    assert gps.time_of(gga(1)) == NOW + SECOND
    gps.time_of(bestpos(86_400))
    gps.time_of(bestpos(86_401))
    assert gps.time_of(gga(2)) == NOW + DAY + 2 * SECOND


@pytest.mark.parametrize(
    "record",
    [
        p.Rmc(utc_time=OF_DAY, valid=True, date=TODAY),
        p.Zda("GP", OF_DAY, 27, 9, 2026),
        p.Ksxt(time=datetime.fromisoformat("2026-09-27 10:05:58"), quality=1),
    ],
)
def test_a_date_replaces_the_guess(record):
    gps = GpsTime((UNIX_START - 3 * 86_400) * SECOND)
    assert (gps.time_of(gga()), gps.date_is_guessed) == (NOW - 3 * DAY, True)
    assert (gps.time_of(record), gps.date_is_guessed) == (NOW, False)
    assert gps.time_of(gga(1)) == NOW + SECOND


def test_a_sentence_without_a_fix_counts_only_near_a_known_time():
    assert GpsTime(UNIX_START * SECOND).time_of(gga(quality=0)) is None
    assert GpsTime(UNIX_START * SECOND).time_of(p.Zda("GP", OF_DAY, 27, 9, 2026)) is None
    assert knowing(bestpos()).time_of(gga(10, quality=0)) == NOW + 10 * SECOND
    assert knowing(bestpos()).time_of(gga(11, quality=0)) is None


@pytest.mark.parametrize("day", [(6, 1, 1980), (31, 2, 2026), (None, 9, 2026), (27, None, 2026)])
def test_a_default_or_impossible_date_is_ignored(day):
    assert knowing(bestpos()).time_of(p.Zda("GP", OF_DAY, *day)) == NOW


@pytest.mark.parametrize("week", [2439, 2439 % 256, 2437 % 256])
def test_an_announced_leap_second_takes_effect_at_the_end_of_its_day(week):
    leap = {"leap_week": week, "leap_day": 3, "leap_seconds": 18, "future_leap_seconds": 19}
    gps = knowing(p.IonUtc(header(), **leap))
    then = (2304 + week % 256) * WEEK + 3 * DAY + 19 * SECOND
    assert gps.to_utc(then - 1) % DAY == SECOND - 1
    assert gps.to_utc(then) % DAY == 0


@pytest.mark.parametrize(("hours", "days"), [(-13, -1), (-11, 0), (11, 0), (13, 1)])
def test_a_time_of_day_gets_the_nearest_date(hours, days):
    assert GpsTime((UNIX_START + hours * 3600) * SECOND).time_of(gga()) == NOW + days * DAY


def test_an_announcement_of_more_than_one_leap_second_is_ignored():
    gps = knowing(p.IonUtc(header(), leap_week=2437, leap_seconds=18, future_leap_seconds=0))
    assert gps.to_utc(NOW) == UNIX_START * SECOND


def test_a_sentence_before_an_announced_leap_second_is_not_moved_by_it():
    leap = {"leap_week": 2439, "leap_day": 3, "leap_seconds": 18, "future_leap_seconds": 19}
    assert knowing(p.IonUtc(header(), **leap)).time_of(gga()) == NOW


@pytest.mark.parametrize(("status", "times"), [("UNKNOWN", [1]), ("SATTIME", [1, 2])])
def test_neither_one_unknown_time_nor_a_satellites_casts_doubt_on_others(status, times):
    fields = {"time_status": p.TimeStatus[status], "port": p.Port.COM1}
    gps = knowing(bestpos(), *(bestpos(header=header(time, **fields)) for time in times))
    assert gps.time_of(gga(3, quality=0)) == NOW + 3 * SECOND
