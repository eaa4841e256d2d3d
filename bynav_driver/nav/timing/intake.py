"""Gives each record its epoch: a time that can be believed, and a stamp."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from bynav_driver import protocol as p
from bynav_driver.nav.sources.table import POSITION, SOURCES
from bynav_driver.nav.timing.gps_time import GpsTime, uptime_of
from bynav_driver.nav.timing.stamps import Stamper
from bynav_driver.nav.timing.timeline import Findings, Gap, Jump, Pace, Timeline
from bynav_driver.nav.values import Basis, Break, Epoch
from bynav_driver.protocol.cadence import CONTINUOUS
from bynav_driver.protocol.units import DAY, MILLISECOND, SECOND

_POSITION_LOGS = {source.record for source in POSITION.sources}
_DATED, _UNDATED, _ESTIMATED = Basis.DATED, Basis.UNDATED, Basis.ESTIMATED
_DATE_WAIT = 1500 * MILLISECOND  # of a quiet link
_MOST_UNDATED = 5000


class TimeStatus(NamedTuple):
    """What is known of the receiver's time and of the stamps. Durations are in seconds."""

    utc: int | None  # ns; None while the receiver does not know the time
    has_date: bool
    leap_seconds: int
    host_offset: float | None  # this computer's clock minus UTC
    held: float  # how far the stamps are ahead of a clock that was set back
    went_back: float  # the last step back in the receiver's time that took the stamps off UTC
    delay: float  # how much later than at its best the link delivers
    steps: tuple[int, float] = 0, 0.0  # how often this computer's clock was stepped, and the last


class Sighting(NamedTuple):
    """An epoch that a clock can be set by."""

    utc: int
    leap: int  # 1 or -1 if a leap second ends its day


class _Log(NamedTuple):
    """How to read one log's time, and what the timeline knows of that log."""

    time_of: Callable[[Any], int | None]
    pace: Pace
    leads: bool  # its time is when it was sent, near enough


class _Held(NamedTuple):
    """A record that waits for its date or for the timeline's verdict, and when it arrived."""

    record: Any
    raw: bytes
    log: _Log | None
    basis: Basis
    is_approximate: bool
    arrival: tuple[int, int]


class Timed(NamedTuple):
    """A record that was measured at this epoch."""

    epoch: Epoch
    record: Any
    raw: bytes


class Untimed(NamedTuple):
    """A record that has no time to be used under. It arrived during this epoch."""

    epoch: Epoch
    record: Any
    raw: bytes


Events = Iterator[Timed | Untimed | Gap | Break]


class Intake:
    """Reads each record's time, has the `Timeline` judge it, and stamps it.

    Each record comes out once, as `Timed` or as `Untimed`. The methods that give events work only
    as they are iterated, so the time of "now" is always that of the event in hand. That keeps the
    results the same however the reads split the bytes.
    """

    def __init__(self, gps_time: GpsTime, mode: str, *, live: bool, start: int) -> None:
        """`start` is the GPS time to count from while the receiver does not know it."""
        self.wrong_times = 0
        self._steps = 0, 0.0
        self._gps_time = gps_time
        self._live = live
        self._stamper = Stamper(mode, gps_time, live=live)
        self._timeline = Timeline[_Held](start, live=live)
        self._arrival = 0, 0
        self._undated: list[tuple[int | None, _Held]] = []  # each with its time, but for the date
        # A stamp from this computer's clock would be no UTC, and the first true one might go back.
        self.awaits_time = live and mode == "gnss"
        self._guessed_utc = False  # the stamps are UTC, with this computer's date
        self._stamps_are_utc = mode == "gnss"
        self._logs = {
            spec.record: _Log(
                gps_time.reader_for(spec.record),
                self._timeline.new_pace(),
                spec.record in SOURCES and not SOURCES[spec.record].is_sentence,
            )
            for spec in p.LOGS.values()
            if p.Form.TEXT not in spec.forms
        }
        self._first_stamp = gps_time.to_utc(start) if self._stamps_are_utc and not live else 0

    def newest_stamp(self) -> int:
        """The stamp of the newest epoch; before a recording's first, that of its start."""
        return self._stamper.newest_stamp or self._first_stamp

    def take(
        self, frames: Iterable[tuple[p.Record, bytes]], steady: int = 0, now: int = 0
    ) -> Events:
        """Takes records that arrived when a steady clock and the node's clock read this."""
        self._arrive((steady, now))
        logs, passes, stamp = self._logs, self._timeline.passes, self._stamper.stamp
        gps_time = self._gps_time
        if self._live:
            gps_time.expect(self._timeline.current())
        for record, raw in frames:
            log = logs.get(type(record))
            time = log.time_of(record) if log else None
            basis = _UNDATED if gps_time.date_is_guessed else _DATED
            is_usual = time is not None and not (gps_time.awaits_date or self._undated)
            if log and time and is_usual and passes(log.pace, time):
                if log.pace.shortfall:
                    self._stamper.fell_short(time, log.pace.shortfall)
                fields = time, stamp(time, log.leads, gps_time.is_approximate), basis
                yield tuple.__new__(Timed, (tuple.__new__(Epoch, fields), record, raw))
                continue
            item = _Held(record, raw, log, basis, gps_time.is_approximate, self._arrival)
            if gps_time.awaits_date or self._undated:
                yield from self._await_date(time, item)
            else:
                yield from self._judge(time, item)

    @property
    def steady(self) -> int:
        """The steady clock when the last records arrived."""
        return self._arrival[0]

    @property
    def newest(self) -> int:
        """The newest time that is believed."""
        return self._timeline.newest

    def delay(self) -> float:
        """By how many seconds the link delivers later than at its best."""
        return self._stamper.delay() / SECOND

    def true_time(self, steady: int) -> int:
        """Live, GPS time at this reading of the steady clock, however late the records come."""
        return max(self._stamper.time_at(steady), self._timeline.newest)

    def sighting(self) -> Sighting | str:
        """The newest epoch, or why no clock should be set by it."""
        gps_time, time = self._gps_time, self._stamper.newest_time
        if not (self._timeline.is_known and gps_time.is_fine(time)):
            return "the receiver's time is unknown or coarse"
        if gps_time.date_is_guessed:
            return "no log gives the date"
        if not self._stamper.is_punctual():
            return "the data does not arrive on time"
        until, sign = gps_time.next_leap(time)
        if sign and abs(until) < 3 * SECOND:  # the computer makes its own leap about now
            return "a leap second is under way"
        return Sighting(gps_time.to_utc(time), sign if 0 < until <= DAY else 0)

    def follow_step(self, step: int) -> int:
        """The node's clock was stepped. Call `flush` first. Returns how far the stamps move."""
        self._steps = self._steps[0] + 1, step / SECOND
        self._arrival = self._arrival[0], self._arrival[1] + step
        if self._stamps_are_utc:
            return 0
        self._stamper.shift(step)
        return step

    def stamp_of(self, time: int) -> int:
        """The stamp of an event near the newest epoch."""
        return self._stamper.stamp_near(time)

    def now(self, steady: int) -> int:
        """GPS time at this reading of the steady clock, if the last records came punctually."""
        return self._timeline.newest + steady - self._arrival[0]

    def pause(self, steady: int) -> Events:
        """Notes that the link is quiet, which may release records whose time was in doubt."""
        if self._undated and steady - self._undated[0][1].arrival[0] > _DATE_WAIT:
            yield from self._release_undated()
        yield from self._settle(self._timeline.pause(steady))

    def flush(self) -> Events:
        """Settles every record whose time is in doubt, since nothing more will come."""
        yield from self._release_undated()
        yield from self._settle(self._timeline.flush())

    def interrupt(self) -> Events:
        """Notes that the stream broke off, so that what follows may have any time."""
        yield from self._release_undated()
        yield from self._settle(self._timeline.interrupt())
        self._stamper.reconnect()

    def rewind(self, start: int, pause: int) -> Events:
        """A recording starts over, and its stamps go on after `pause`."""
        yield from self._release_undated()
        yield from self._settle(self._timeline.restart(start))
        yield Break(start)
        self._stamper.rewind(start, pause)
        self._gps_time.nearby = start

    def restart_stamps(self) -> Events:
        """The node's clock began again, as simulated time does."""
        yield from self._settle(self._timeline.flush())
        yield Break(self._timeline.newest, new_stamps=True)
        self._stamper.restart()

    def status(self, *, on_system_clock: bool) -> TimeStatus:
        """A snapshot of the time. Only `on_system_clock` does it give the host's offset."""
        gps_time, stamper, is_known = self._gps_time, self._stamper, self._timeline.is_known
        compares = is_known and on_system_clock
        offset = stamper.host_offset()
        if gps_time.date_is_guessed:  # whole days are then our own guess
            offset = (offset + DAY // 2) % DAY - DAY // 2
        return TimeStatus(
            gps_time.to_utc(self._timeline.newest) if is_known else None,
            not gps_time.date_is_guessed,
            gps_time.leap_seconds_at(self._timeline.newest),
            offset / SECOND if compares else None,
            0.0 if self._stamps_are_utc else stamper.held / SECOND,
            stamper.went_back / SECOND,
            self.delay(),
            self._steps,
        )

    def _settle(self, findings: Findings[_Held]) -> Events:
        for each in findings:
            if isinstance(each, Gap):
                yield each
            elif isinstance(each, Jump):
                yield from self._jump(each.time)
            elif each.is_believed:
                yield self._believe(each.item, each.time, each.shortfall)
            else:
                self.wrong_times += type(each.item.record) in SOURCES
                yield Untimed(self._epoch_at(each.time), each.item.record, each.item.raw)

    def _believe(self, item: _Held, time: int, shortfall: int) -> Timed:
        self.awaits_time = False
        self._stamper.arrive(*item.arrival)
        leads = False
        if item.log and item.basis is not _ESTIMATED:
            self._guessed_utc = self._live and self._stamps_are_utc and item.basis is _UNDATED
            leads = item.log.leads
            self._stamper.fell_short(time, shortfall)
        stamp = self._stamper.stamp(time, leads, item.is_approximate)
        self._stamper.arrive(*self._arrival)
        return Timed(Epoch(time, stamp, item.basis), item.record, item.raw)

    def _jump(self, time: int) -> Events:
        # The true date must win over this computer's, even if the stamps then go back.
        new_stamps = self._guessed_utc and not self._gps_time.date_is_guessed
        yield Break(time, new_stamps)
        if new_stamps:
            self._stamper.restart()
        self._stamper.jump(time)

    def _arrive(self, arrival: tuple[int, int]) -> None:
        self._arrival, self._timeline.steady = arrival, arrival[0]
        self._stamper.arrive(*arrival)

    def _await_date(self, time: int | None, item: _Held) -> Events:
        """After a gap, only a dated log can tell how many days it lasted. The rest wait for one."""
        undated = self._undated
        undated.append((time, item))
        first = undated[0][0] or 0
        is_overdue = time and abs(time - first) >= CONTINUOUS
        if not self._gps_time.awaits_date or is_overdue or len(undated) > _MOST_UNDATED:
            yield from self._release_undated()

    def _release_undated(self) -> Events:
        undated, self._undated, latest = self._undated, [], self._arrival
        self._gps_time.awaits_date = False
        for time, item in undated:
            self._arrive(item.arrival)
            yield from self._judge(time and self._gps_time.dated(time), item)
        self._arrive(latest)

    def _judge(self, time: int | None, item: _Held) -> Events:
        if item.log and time is not None:
            yield from self._settle(self._timeline.weigh(item.log.pace, time, item))
        elif item.log and type(item.record) in SOURCES:
            yield from self._estimate(item.log.pace, item)
        else:
            yield Untimed(self._current(), item.record, item.raw)

    def _current(self) -> Epoch:
        return self._epoch_at(self._timeline.current())

    def _epoch_at(self, time: int) -> Epoch:
        return Epoch(
            time, self._arrival[1] if self.awaits_time else self.stamp_of(time), _ESTIMATED
        )

    def _estimate(self, pace: Pace, item: _Held) -> Events:
        record, raw, timeline = item.record, item.raw, self._timeline
        uptime, is_position = uptime_of(record), type(record) in _POSITION_LOGS
        # HDT and VTG belong to the log before them, even if its time is still in doubt.
        is_part = uptime is None and not is_position
        if is_part and timeline.follow(item._replace(basis=_ESTIMATED), pace):
            return
        time = None
        if not self.awaits_time:
            findings, time = timeline.estimate(pace, uptime, own_epoch=is_position)
            yield from self._settle(findings)
            self.wrong_times += time is None
        if time is None:
            yield Untimed(self._current(), record, raw)
        elif timeline.is_known:
            yield Timed(Epoch(time, self._stamper.reserve(time), _ESTIMATED), record, raw)
        else:
            stamp = self._stamper.stamp(time, False, is_estimate=True)
            yield Timed(Epoch(time, stamp, _ESTIMATED), record, raw)
