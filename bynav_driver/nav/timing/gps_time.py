"""GPS time and UTC, as whole nanoseconds since 1980-01-06 and since 1970."""

from collections.abc import Callable
from contextlib import suppress
from datetime import date, timedelta
from functools import cache
from typing import Any

from bynav_driver import protocol as p
from bynav_driver.protocol.cadence import CONTINUOUS
from bynav_driver.protocol.units import DAY, MILLISECOND, SECOND, WEEK

DEFAULT_LEAP_SECONDS = 18
_GPS_EPOCH = 315_964_800 * SECOND
_UNIX_EPOCH = date(1970, 1, 1)
_PLAUSIBLE_LEAP_SECONDS = range(10, 40)  # a receiver with no almanac says 0
_DEFAULT_WEEKS = (0, 1356)  # what a receiver counts from until it has heard a satellite
_SHORT_HEADER = p.Port.NO_PORTS
_UNKNOWN, _APPROXIMATE = p.TimeStatus.UNKNOWN, p.TimeStatus.APPROXIMATE
# SATTIME is when an ephemeris was broadcast, which can be hours ago.
_NOT_NOW = frozenset((_UNKNOWN, p.TimeStatus.SATTIME))


def event_time(event: p.MarkEvent) -> int | None:
    """The GPS time of a pulse, or None where the receiver does not know it."""
    seconds = event.seconds - event.clock_offset
    if event.header.time_status is _UNKNOWN or event.week <= 0 or not -1.0 < seconds < 604_801.0:
        return None
    return event.week * WEEK + round(seconds * 1e9)


def uptime_of(record: p.Record) -> int | None:
    """What a log's header reads, believed or not. None where it has none, or one of zeros."""
    header = getattr(record, "header", None)
    return (header.week * WEEK + header.milliseconds * MILLISECOND or None) if header else None


class GpsTime:
    """Reads each record's time, and learns the leap seconds and the date from the stream."""

    def __init__(self, nearby_utc: int = 0) -> None:
        """Most NMEA sentences hold no date: they get the one nearest `nearby_utc`."""
        self.leap_seconds = DEFAULT_LEAP_SECONDS
        self.date_is_guessed = True
        # The stream's last time, or a guess at its first. A computer with no battery says 1970,
        # which is before GPS time began.
        self.nearby = max(nearby_utc - _GPS_EPOCH, WEEK)
        self.awaits_date = False  # sentences go on after a gap, which may have been days long
        self.is_approximate = False  # the receiver has the time from its battery, not from the sky
        self._status: p.TimeStatus | None = None  # of the last log that has one
        self._last_fix = 0  # the time of the last sentence with a fix
        self._has_time = False
        self._elsewhere: tuple[int, int, type] | None = None  # a far date, and how far it was
        self._configured: int | None = None  # when an INSCONFIG was sent
        self._coming_leap: tuple[int, int] | None = None  # when, and the new value
        self._unknown = self._unknowns = 0  # the last time called UNKNOWN, and how many in a row
        self.reader_for: Callable[[type], Callable[[Any], int | None]] = cache(self._reader_for)

    def time_of(self, record: p.Record) -> int | None:
        """The GPS time that a record states. None where it has none, or the receiver doubts it."""
        return self.reader_for(type(record))(record)

    def to_utc(self, time: int) -> int:
        """Converts a GPS time to nanoseconds since 1970, with the leap seconds that hold then."""
        return time + _GPS_EPOCH - self.leap_seconds_at(time) * SECOND

    def leap_seconds_at(self, time: int) -> int:
        """By how many seconds GPS time is ahead of UTC then."""
        coming = self._coming_leap
        return coming[1] if coming and time >= coming[0] else self.leap_seconds

    def next_leap(self, time: int) -> tuple[int, int]:
        """How long it is until the announced leap second ends, and its sign. Zeros for none."""
        coming = self._coming_leap
        return (coming[0] - time, coming[1] - self.leap_seconds) if coming else (0, 0)

    def is_fine(self, time: int) -> bool:
        """Whether satellites hold the receiver's clock then. Sentences show it only by a fix."""
        if self._status is None:
            return abs(time - self._last_fix) < 3 * SECOND
        return self._status >= p.TimeStatus.FINEADJUSTING

    def expect(self, time: int) -> None:
        """Takes the time that this computer's clock predicts, which dates a sentence after a night.

        It matters only after hours, and sooner it might pull at a receiver that has gone back.
        """
        if time - self.nearby > DAY // 4:
            self.nearby = time

    def dated(self, time: int) -> int:
        """The same time of day, on the date that the stream has reached."""
        return _nearest(time, self.nearby)

    def _reader_for(self, kind: type) -> Callable[[Any], int | None]:
        """The function that gives the GPS time of such a record, or None where it has none."""
        fields = getattr(kind, "_fields", ())
        if kind is p.IonUtc:
            return self._ionutc
        if kind is p.InsConfig:
            return self._configuration
        if kind is p.Time:
            return self._time_log
        if issubclass(kind, p.RawImuSample | p.ExtendedRawImuSample | p.CorrectedImuSample):
            return self._sample
        if "header" in fields and not kind.__name__.endswith(("Ephemeris", "Ephem")):
            return self._header
        if kind is p.Rmc:
            return self._rmc
        if kind is p.Zda:
            return self._zda
        if kind is p.Ksxt:
            return self._ksxt
        if kind is p.RaDmi:
            return self._radmi
        if "utc_time" in fields:
            return lambda record: self._at(record, record.utc_time, getattr(record, "quality", 0))
        return lambda _: None

    def _header(self, record: Any) -> int | None:
        header = record.header
        week = header.week
        time: int = week * WEEK + header.milliseconds * MILLISECOND
        if header.time_status in _NOT_NOW or week in _DEFAULT_WEEKS:
            if header.time_status is _UNKNOWN and header.port is not _SHORT_HEADER:
                self._unknowns += time != self._unknown
                self._unknown, self._status = time, _UNKNOWN
            return None
        if header.port is not _SHORT_HEADER:
            self._unknowns, self._status = 0, header.time_status
            self.is_approximate = self._status is _APPROXIMATE
        elif self._unknowns and self._shares_unknown_time(time):
            return None
        if abs(time - self.nearby) < CONTINUOUS and not self.date_is_guessed:
            self.nearby, self._has_time, self.awaits_date = time, True, False
        else:
            self._follow(time, type(record), has_date=True)
        return time

    def _shares_unknown_time(self, time: int) -> bool:
        """A short header has no time status, so it is doubted while it agrees with UNKNOWN ones."""
        if abs(time - self._unknown) > CONTINUOUS:
            return False
        if self._unknowns == 1 and self._follows_known(time):  # a single one may be a slip
            return False
        self._unknown = time
        return True

    def _follows_known(self, time: int) -> bool:
        return self._has_time and abs(time - self.nearby) < CONTINUOUS

    def _follow(self, time: int, kind: type, *, has_date: bool) -> None:
        """Moves `nearby` to this time.

        A leap to another date needs two records that agree, so that one wrong date does not pass to
        the sentences that have none. After a gap in those sentences, the gap is the second witness.
        """
        leap = time - self.nearby
        is_leap = self._has_time and abs(leap) >= CONTINUOUS and not self.date_is_guessed
        if not has_date:
            self.awaits_date |= is_leap
        else:
            other, self._elsewhere = self._elsewhere, None
            agrees = other and abs(leap - other[1]) < CONTINUOUS and other[::2] != (time, kind)
            if is_leap and not (agrees or self.awaits_date):
                self._elsewhere = time, leap, kind
                return
            self.date_is_guessed = self.awaits_date = False
        self.nearby, self._has_time = time, True

    def _configuration(self, record: p.InsConfig) -> None:
        """INSCONFIG is no epoch: each part of a recording begins with the one from its start.

        Its date counts only for sentences whose time of day shows that it is fresh.
        """
        header = record.header
        if header.time_status not in _NOT_NOW and header.week not in _DEFAULT_WEEKS:
            self._configured = uptime_of(record)

    def _sample(self, record: Any) -> int | None:
        """An IMU sample's own time is finer than its header's."""
        time = self._header(record)
        finer = record.seconds - record.header.milliseconds * 1e-3
        if time is not None and 5e-7 < abs(finer) < 0.1:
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

    def _rmc(self, record: p.Rmc) -> int | None:
        # Before a fix, the date counts from a default.
        return self._at(
            record, record.utc_time, record.valid, record.date if record.valid else None
        )

    def _zda(self, record: p.Zda) -> int | None:
        """ZDA tells nothing of a fix, so its date counts only beside a time that had one."""
        day = None
        if record.year and record.month and record.day:
            with suppress(ValueError, OverflowError):
                day = date(record.year, record.month, record.day)
        return self._at(record, record.utc_time, False, day)

    def _ksxt(self, record: p.Ksxt) -> int | None:
        if (moment := record.time) is None:
            return None
        midnight = moment.replace(hour=0, minute=0, second=0, microsecond=0)
        midnight -= timedelta(days=moment.fold)  # a leap second belongs to the day before
        day = midnight.date() if record.quality else None
        return self._at(record, (moment - midnight).total_seconds(), record.quality, day)

    def _radmi(self, record: p.RaDmi) -> int | None:
        """RADMI has no week and no time status, so its time counts only beside a known one."""
        if record.seconds is None or not 0.0 <= record.seconds <= 604_800.0 or self._unknowns > 1:
            return None
        in_week = round(record.seconds * 1e6) * 1000
        time = in_week + (self.nearby - in_week + WEEK // 2) // WEEK * WEEK
        return time if self._follows_known(time) else None

    def _at(
        self, record: Any, seconds_of_day: float | None, has_fix: object, day: date | None = None
    ) -> int | None:
        """The GPS time of a sentence's UTC time of day.

        Without a fix that time may be a default, so it counts only if it follows a known one.
        """
        if seconds_of_day is None:
            return None
        in_day = round(seconds_of_day * 1e3) * MILLISECOND
        midnight = _nearest(in_day, self.nearby + _GPS_EPOCH) - in_day
        if has_fix:
            self._unknowns = 0
        elif self._unknowns > 1 or not self._follows_known(self._from_utc(midnight, in_day)):
            return None
        has_date = day is not None and day.year > 1980
        if day is not None and has_date:
            midnight = (day - _UNIX_EPOCH).days * DAY
        elif self.date_is_guessed and self._configured:
            configured = self.to_utc(self._configured)
            if has_date := abs(_nearest(in_day, configured) - configured) < CONTINUOUS:
                midnight = _nearest(in_day, configured) - in_day
        if in_day >= DAY:
            self._note_leap_second(midnight + DAY)
        time = self._from_utc(midnight, in_day)
        self._follow(time, type(record), has_date=has_date)
        if has_fix:
            self._last_fix = time
        return time

    def _note_leap_second(self, ends: int) -> None:
        """A sentence says 23:59:60. On any other day, a receiver has only rounded 59.999 up."""
        following = _UNIX_EPOCH + timedelta(days=ends // DAY)
        if following.day == 1 or self.date_is_guessed:
            self.leap_seconds = now = self.leap_seconds_at(ends - _GPS_EPOCH)
            self._coming_leap = ends - _GPS_EPOCH + (now + 1) * SECOND, now + 1

    def _from_utc(self, midnight: int, in_day: int) -> int:
        """Leap seconds change only at midnight, so those of noon hold for the whole day."""
        start = midnight - _GPS_EPOCH
        return start + in_day + self.leap_seconds_at(start + DAY // 2) * SECOND


def _nearest(time: int, nearby: int) -> int:
    """`time`, moved by whole days to within half a day of `nearby`."""
    return time + (nearby - time + DAY // 2) // DAY * DAY
