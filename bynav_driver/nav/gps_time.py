"""GPS time and UTC, as whole nanoseconds since 1980-01-06 and since 1970."""

from collections.abc import Callable
from contextlib import suppress
from datetime import date
from functools import cache
from typing import Any

from bynav_driver import protocol as p

MILLISECOND = 1_000_000
SECOND = 1_000_000_000
DAY = 86_400 * SECOND
WEEK = 7 * DAY
DEFAULT_LEAP_SECONDS = 18
_GPS_EPOCH = 315_964_800 * SECOND
_UNIX_EPOCH = date(1970, 1, 1)
_PLAUSIBLE_LEAP_SECONDS = range(10, 40)  # a receiver with no almanac says 0
# A short header has no time status. After a long one says UNKNOWN, so many are not believed.
_DOUBTED_RECORDS = 500
_CONTINUOUS = 11 * SECOND
_UNKNOWN = p.TimeStatus.UNKNOWN
# SATTIME is when an ephemeris was broadcast, which can be hours ago.
_NOT_NOW = frozenset((_UNKNOWN, p.TimeStatus.SATTIME))


def event_time(event: p.MarkEvent) -> int | None:
    seconds = event.seconds - event.clock_offset
    if event.header.time_status is _UNKNOWN or event.week <= 0 or not -1.0 < seconds < 604_801.0:
        return None
    return event.week * WEEK + round(seconds * 1e9)


class GpsTime:
    """Reads each record's time, and learns the leap seconds and the date from the stream."""

    def __init__(self, nearby_utc: int = 0) -> None:
        """Most NMEA sentences hold no date: they get the one nearest `nearby_utc`."""
        self.leap_seconds = DEFAULT_LEAP_SECONDS
        self.date_is_guessed = True
        self._nearby = nearby_utc - _GPS_EPOCH
        self._coming_leap: tuple[int, int] | None = None  # when, and the new value
        self._doubts = self._known = 0
        self.reader_for: Callable[[type], Callable[[Any], int | None]] = cache(self._reader_for)

    @property
    def is_doubtful(self) -> bool:
        """The receiver's last word on its time was UNKNOWN."""
        return bool(self._doubts)

    def time_of(self, record: p.Record) -> int | None:
        return self.reader_for(type(record))(record)

    def go_near(self, time: int) -> None:
        self._nearby = time

    def to_utc(self, time: int) -> int:
        coming = self._coming_leap
        leap = coming[1] if coming and time >= coming[0] else self.leap_seconds
        return time + _GPS_EPOCH - leap * SECOND

    def _reader_for(self, kind: type) -> Callable[[Any], int | None]:
        """The function that gives the GPS time of such a record, or None where it has none."""
        fields = getattr(kind, "_fields", ())
        if kind is p.IonUtc:
            return self._ionutc
        if kind is p.Time:
            return self._time_log
        if issubclass(kind, p.RawImuSample | p.ExtendedRawImuSample | p.CorrectedImuSample):
            return self._sample
        if "header" in fields and not kind.__name__.endswith(("Ephemeris", "Ephem")):
            return self._header
        if kind in (p.Rmc, p.Zda):
            return self._dated
        if kind is p.Ksxt:
            return self._ksxt
        if "utc_time" in fields:
            return lambda record: self._at(record.utc_time, bool(getattr(record, "quality", 0)))
        return lambda _: None

    def _header(self, record: Any) -> int | None:
        header = record.header
        if header.time_status in _NOT_NOW or not header.week:
            if header.time_status is _UNKNOWN and header.port is not p.Port.NO_PORTS:
                self._doubts = _DOUBTED_RECORDS
            return None
        if self._doubts:
            if header.port is p.Port.NO_PORTS:
                self._doubts -= 1
                return None
            self._doubts = 0
        time: int = header.week * WEEK + header.milliseconds * MILLISECOND
        self._nearby = self._known = time
        self.date_is_guessed = False
        return time

    def _sample(self, record: Any) -> int | None:
        """An IMU sample's own time is finer than its header's."""
        time = self._header(record)
        finer = record.seconds - record.header.milliseconds * 1e-3
        if time is not None and -0.1 < finer < 0.1:
            time += round(finer * 1e6) * 1000
        return time

    def _ionutc(self, record: p.IonUtc) -> int | None:
        time = self._header(record)
        now, then = record.leap_seconds, record.future_leap_seconds
        if now in _PLAUSIBLE_LEAP_SECONDS:
            self.leap_seconds, self._coming_leap = now, None
            if abs(then - now) == 1 and time is not None:
                # Satellites send only the week's low eight bits.
                week = record.header.week
                week += (record.leap_week - week + 128) % 256 - 128
                self._coming_leap = week * WEEK + record.leap_day * DAY + then * SECOND, then
        return time

    def _time_log(self, record: p.Time) -> int | None:
        if record.utc_status is p.UtcStatus.VALID and abs(record.utc_offset) < 100.0:
            leap = round(-record.utc_offset)
            if leap in _PLAUSIBLE_LEAP_SECONDS:
                self.leap_seconds = leap
        return self._header(record)

    def _dated(self, record: p.Rmc | p.Zda) -> int | None:
        day = None
        if isinstance(record, p.Rmc):
            day = record.date if record.valid else None  # before a fix it counts from a default
        elif record.year and record.month and record.day and not self._doubts:
            with suppress(ValueError, OverflowError):
                day = date(record.year, record.month, record.day)
        self._learn_date(day, record.utc_time)
        return self._at(record.utc_time, day is not None and day.year > 1980)

    def _ksxt(self, record: p.Ksxt) -> int | None:
        if (moment := record.time) is None:
            return None
        seconds = (
            moment - moment.replace(hour=0, minute=0, second=0, microsecond=0)
        ).total_seconds()
        if record.quality:
            self._learn_date(moment.date(), seconds)
        return self._at(seconds, bool(record.quality))

    def _learn_date(self, day: date | None, seconds: float | None) -> None:
        if day is not None and seconds is not None and day.year > 1980:
            self._nearby = (day - _UNIX_EPOCH).days * DAY - _GPS_EPOCH + int(seconds) * SECOND
            self.date_is_guessed = False

    def _at(self, seconds_of_day: float | None, has_fix: bool) -> int | None:
        """Without a fix, the time may be a default: it counts only if it follows a known one."""
        if seconds_of_day is None:
            return None
        in_day = round(seconds_of_day * 1e3) * MILLISECOND
        utc = in_day + (self._nearby - in_day + DAY // 2) // DAY * DAY + _GPS_EPOCH
        time = utc - _GPS_EPOCH + self.leap_seconds * SECOND
        time += utc - self.to_utc(time)  # a leap second may have passed
        if has_fix:
            self._doubts = 0
        elif self._doubts or abs(time - self._known) > _CONTINUOUS:
            return None
        self._nearby = self._known = time
        return time
