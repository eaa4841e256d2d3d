"""Gives each record its epoch: a time that can be believed, and a stamp."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, Protocol

from bynav_driver import protocol as p
from bynav_driver.nav.clock import Stamper
from bynav_driver.nav.gps_time import SECOND, GpsTime, uptime_of
from bynav_driver.nav.solutions import Basis, Epoch
from bynav_driver.nav.sources import POSITION, QUANTITIES
from bynav_driver.nav.status import TimeStatus
from bynav_driver.nav.timeline import Pace, Timeline

_SOURCES = {source.record: source for quantity in QUANTITIES for source in quantity.sources}
_POSITION_LOGS = {source.record for source in POSITION.sources}
_DATED, _UNDATED, _ESTIMATED = Basis.DATED, Basis.UNDATED, Basis.ESTIMATED
_NO_EPOCH = Epoch(0, 0, _ESTIMATED)


class _Log(NamedTuple):
    """How to read one log's time, and what the timeline knows of that log."""

    time_of: Callable[[Any], int | None]
    pace: Pace
    leads: bool  # its time is when it was sent, near enough


class _Held(NamedTuple):
    """A record that waits for the timeline's verdict, with the clocks' readings at its arrival."""

    record: Any
    raw: bytes
    leads: bool
    basis: Basis
    arrival: tuple[int, int]


class Consumer(Protocol):
    """Receives what an `Intake` has timed. Each record comes once, to `use` or to `pass_on`."""

    def use(self, epoch: Epoch, record: Any, raw: bytes) -> None:
        """The record was measured at this epoch."""

    def pass_on(self, epoch: Epoch, record: Any, raw: bytes) -> None:
        """The record has no time to be used under. It arrived during this epoch."""

    def jump(self, time: int, new_stamps: bool) -> None:
        """A new timeline begins here. With `new_stamps`, the stamps begin again too."""

    def gap(self) -> None:
        """Every log has missed an epoch, as when the receiver restarts."""

    def set_config(self, config: p.InsConfig) -> None:
        """The mounting holds from when it arrives, whatever its record's time turns out to be."""


class Intake:
    """Reads each record's time, has the `Timeline` judge it, and stamps it for a `Consumer`."""

    def __init__(
        self, gps_time: GpsTime, mode: str, consumer: Consumer, *, live: bool, start: int
    ) -> None:
        """`start` is the GPS time to count from while the receiver does not know it."""
        self.wrong_times = 0
        self._gps_time = gps_time
        self._use, self._pass_on = consumer.use, consumer.pass_on
        self._jumped, self._set_config = consumer.jump, consumer.set_config
        self.gap = consumer.gap  # the timeline calls it
        self._live = live
        self._stamper = Stamper(mode, gps_time, live=live)
        self._timeline = Timeline[_Held](self, start, live=live)
        self._arrival = 0, 0
        # A stamp from this computer's clock would be no UTC, and the first true one might go back.
        self.awaits_time = live and mode == "gnss"
        self._guessed_utc = False  # the stamps are UTC, with this computer's date
        self._stamps_are_utc = mode == "gnss"
        self._logs = {
            spec.record: _Log(
                gps_time.reader_for(spec.record),
                self._timeline.new_pace(),
                spec.record in _SOURCES and not _SOURCES[spec.record].is_sentence,
            )
            for spec in p.LOGS.values()
            if p.Form.TEXT not in spec.forms
        }
        self._first_stamp = gps_time.to_utc(start) if self._stamps_are_utc and not live else 0

    def newest_stamp(self) -> int:
        """The stamp of the newest epoch; before a recording's first, that of its start."""
        return self._stamper.newest_stamp or self._first_stamp

    def take(self, frames: Iterable[tuple[p.Record, bytes]], steady: int = 0, now: int = 0) -> None:
        """Takes records that arrived when a steady clock and the node's clock read this."""
        self._arrival, self._timeline.steady = (steady, now), steady
        self._stamper.arrive(steady, now)
        epoch = _NO_EPOCH
        logs, passes, stamp, gps_time = (
            self._logs,
            self._timeline.passes,
            self._stamper.stamp,
            self._gps_time,
        )
        for record, raw in frames:
            log = logs.get(type(record))
            if log is None:
                self._pass_on(self._current(), record, raw)
                continue
            time_of, pace, leads = log
            if not leads and type(record) is p.InsConfig:
                self._set_config(record)
            time = time_of(record)
            basis = _UNDATED if gps_time.date_is_guessed else _DATED
            if time is None:
                self._estimate(log, record, raw)
            elif passes(pace, time):
                if time != epoch[0] or basis is not epoch[2]:
                    epoch = tuple.__new__(Epoch, (time, stamp(time, leads), basis))
                self._use(epoch, record, raw)
            else:
                epoch = _NO_EPOCH  # the stamps may begin anew
                self._timeline.weigh(pace, time, _Held(record, raw, leads, basis, self._arrival))

    @property
    def steady(self) -> int:
        """The steady clock when the last records arrived."""
        return self._arrival[0]

    def stamp_of(self, time: int) -> int:
        """The stamp of an event near the newest epoch."""
        return self._stamper.stamp_near(time)

    def age(self, time: int, steady: int) -> float:
        """Seconds since a GPS time, the link's silence included."""
        return (self._timeline.newest - time + steady - self._arrival[0]) / SECOND

    def pause(self, steady: int) -> None:
        """Notes that the link is quiet, which may release records whose time was in doubt."""
        self._timeline.pause(steady)

    def flush(self) -> None:
        """Settles every record whose time is in doubt, since nothing more will come."""
        self._timeline.flush()

    def interrupt(self) -> None:
        """Notes that the stream broke off, so that what follows may have any time."""
        self._timeline.interrupt()
        self._stamper.reconnect()

    def rewind(self, start: int, pause: int) -> None:
        """A recording starts over, and its stamps go on after `pause`."""
        self._timeline.restart(start)
        self._jumped(start, False)
        self._stamper.rewind(start, pause)
        self._gps_time.nearby = start

    def restart_stamps(self) -> None:
        """The node's clock began again, as simulated time does."""
        self._timeline.flush()
        self._jumped(self._timeline.newest, True)
        self._stamper.restart()

    def status(self, *, on_system_clock: bool) -> TimeStatus:
        """A snapshot of the time. Only `on_system_clock` does it give the host's offset."""
        gps_time, stamper, is_known = self._gps_time, self._stamper, self._timeline.is_known
        compares = is_known and self._live and on_system_clock
        return TimeStatus(
            gps_time.to_utc(self._timeline.newest) if is_known else None,
            not gps_time.date_is_guessed,
            gps_time.leap_seconds,
            stamper.host_offset() / SECOND if compares else None,
            0.0 if self._stamps_are_utc else stamper.held / SECOND,
            stamper.went_back / SECOND,
            stamper.delay() / SECOND,
        )

    def believe(self, item: _Held, time: int) -> None:
        """Stamps a held record, and passes it on for use. The timeline calls this."""
        self.awaits_time = False
        if item.basis is not _ESTIMATED:
            self._guessed_utc = self._live and self._stamps_are_utc and item.basis is _UNDATED
        self._stamper.arrive(*item.arrival)
        stamp = self._stamper.stamp(time, item.leads)
        self._stamper.arrive(*self._arrival)
        self._use(Epoch(time, stamp, item.basis), item.record, item.raw)

    def disbelieve(self, item: _Held) -> None:
        """Passes on a record whose time is wrong, unused. The timeline calls this."""
        self.wrong_times += type(item.record) in _SOURCES
        self._pass_on(self._current(), item.record, item.raw)

    def jump(self, time: int) -> None:
        """Starts the consumer and the stamps on a new timeline. The timeline calls this."""
        # The true date must win over this computer's, even if the stamps then go back.
        new_stamps = self._guessed_utc and not self._gps_time.date_is_guessed
        self._jumped(time, new_stamps)
        if new_stamps:
            self._stamper.restart()
        self._stamper.jump(time)

    def _current(self) -> Epoch:
        time = self._timeline.current()
        return Epoch(
            time, self._arrival[1] if self.awaits_time else self.stamp_of(time), _ESTIMATED
        )

    def _estimate(self, log: _Log, record: Any, raw: bytes) -> None:
        kind, timeline = type(record), self._timeline
        if kind not in _SOURCES:
            self._pass_on(self._current(), record, raw)
            return
        uptime = uptime_of(record)
        # HDT and VTG belong to the log before them, even if its time is still in doubt.
        if (
            uptime is None
            and kind not in _POSITION_LOGS
            and timeline.follow(_Held(record, raw, False, _ESTIMATED, self._arrival), log.pace)
        ):
            return
        time = None
        if not self.awaits_time:
            time = timeline.estimate(log.pace, uptime, own_epoch=kind in _POSITION_LOGS)
            self.wrong_times += time is None
        if time is None:
            self._pass_on(self._current(), record, raw)
        elif timeline.is_known:
            self._use(Epoch(time, self.stamp_of(time), _ESTIMATED), record, raw)
        else:
            self._use(
                Epoch(time, self._stamper.stamp(time, False, is_estimate=True), _ESTIMATED),
                record,
                raw,
            )
