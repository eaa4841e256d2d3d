"""What the receiver has been through: cold starts, reboots, alignment and outages of GNSS."""

from dataclasses import dataclass, replace
from math import sqrt
from typing import Any, NamedTuple

from bynav_driver import protocol as p
from bynav_driver.geo.rotation import Vector
from bynav_driver.nav.values import UNMEASURED, Break, Fix, Motion
from bynav_driver.protocol.units import SECOND

_Status = p.TimeStatus
# A receiver that has had a fix never comes back to these, unless it starts again.
_STARTING = frozenset((_Status.UNKNOWN, _Status.APPROXIMATE, _Status.COARSE))
_SHORTEST_OUTAGE = 1.0  # s


class Outage(NamedTuple):
    """A time without GNSS."""

    began: float  # s after the start
    duration: float  # s
    stddev: float | None  # m; the worst horizontal one of a coasting INS. None: no position


@dataclass(frozen=True)
class Past:
    """The receiver's starts and outages so far. Times are seconds after the stream's start."""

    is_starting: bool = False  # the receiver has booted, and has had no fix yet
    cold_starts: int = 0
    cold_seconds: float = 0.0  # spent starting, in all
    cold_is_timed: bool = True  # sentences have no time then, so their seconds mean nothing
    reboots: int = 0
    last_reboot: float = 0.0
    aligned_after: float | None = None
    outage: Outage | None = None  # the one that is going on
    outages: int = 0
    longest_outage: Outage | None = None


class History:
    """Builds a `Past` from the positions and the INS solutions, as they are given."""

    def __init__(self) -> None:
        self._past = Past()
        self._start: int | None = None
        self._now = 0
        self._has_fix = False  # since the receiver last started
        self._is_warm = False  # it has had more than a coarse time since then
        self._runtime = 0
        self._cold_since: float | None = None
        self._outage: Outage | None = None

    def past(self) -> Past:
        """What has happened so far."""
        past = self._with_outage()
        if self._cold_since is not None:
            cold = past.cold_seconds + self.elapsed(self._now) - self._cold_since
            past = replace(past, is_starting=True, cold_seconds=cold)
        outage = self._outage
        return replace(past, outage=outage if _counts(outage) else None)

    def elapsed(self, time: int) -> float:
        """Seconds from the start to a GPS time."""
        if self._start is None:
            self._start = time
        return (time - self._start) / SECOND

    def reset(self, at: Break) -> None:
        """A jump in the receiver's time adds no elapsed time."""
        if at.time is not None:
            self._runtime = 0
            if self._start is not None:
                self._start += at.time - self._now
                self._now = at.time

    def add_fix(self, time: int, fix: Fix, record: Any, *, beside_ins: bool) -> bool:
        """Takes a position, or NO_FIX. True if it shows that the receiver has rebooted.

        With `beside_ins`, valid INS solutions come too, and those are what outages are judged by.
        """
        self._now = time
        header = getattr(record, "header", None)
        if header is not None:
            is_cold = header.time_status in _STARTING
        else:  # through an outage a sentence keeps its time
            is_cold = getattr(record, "utc_time", getattr(record, "time", None)) is None
        if has_rebooted := is_cold and self._is_warm and not fix.quality:
            self._reboot(time)
        is_warm = not is_cold and bool(header or fix.quality)
        self._is_warm |= is_warm
        self._has_fix |= bool(fix.quality)
        if fix.quality or is_warm:
            self._end_cold_start(time)
        elif is_cold and not self._has_fix and self._cold_since is None:
            self._cold_since, past = self.elapsed(time), self._past
            self._past = replace(past, cold_starts=past.cold_starts + 1, cold_is_timed=bool(header))
        if not beside_ins:
            is_out = fix.coasting if fix.quality else self._has_fix
            self._note_outage(time, is_out, fix.variance if fix.quality else None)
        return has_rebooted

    def add_ins(self, time: int, motion: Motion) -> None:
        """Takes a valid INS solution. It may be skipped if it and the last both have GNSS."""
        self._now = time
        if self._past.aligned_after is None:
            self._past = replace(self._past, aligned_after=self.elapsed(time))
        self._note_outage(time, motion.coasting, motion.position_variance)

    def add_runtime(self, time: int, seconds: int) -> bool:
        """Takes the receiver's own count of how long it has run. True if it shows a new reboot."""
        since_reboot = self.elapsed(time) - self._past.last_reboot
        is_counted = self._past.reboots and since_reboot <= seconds + 1
        if has_rebooted := seconds < self._runtime and not is_counted:
            self._reboot(time - seconds * SECOND)
        self._runtime = seconds
        return has_rebooted

    def _reboot(self, time: int) -> None:
        self._note_outage(time, False, None)
        self._has_fix = self._is_warm = False
        past = self._past
        self._past = replace(past, reboots=past.reboots + 1, last_reboot=self.elapsed(time))

    def _end_cold_start(self, time: int) -> None:
        now = self.elapsed(time)
        if self._cold_since is not None:
            cold = self._past.cold_seconds + now - self._cold_since
            self._past, self._cold_since = replace(self._past, cold_seconds=cold), None

    def _note_outage(self, time: int, is_out: bool, variance: Vector | None) -> None:
        if not is_out:
            if self._outage is not None:
                self._past, self._outage = self._with_outage(), None
            return
        now = self.elapsed(time)
        began, _, worst = self._outage or Outage(now, 0.0, None)
        if variance is not None and variance[0] < UNMEASURED:
            worst = max(worst or 0.0, sqrt(variance[0] + variance[1]))
        self._outage = Outage(began, now - began, worst)

    def _with_outage(self) -> Past:
        past, outage = self._past, self._outage
        if outage is None or not _counts(outage):
            return past
        longest = max(past.longest_outage or outage, outage, key=lambda each: each.duration)
        return replace(past, outages=past.outages + 1, longest_outage=longest)


def _counts(outage: Outage | None) -> bool:
    return outage is not None and outage.duration >= _SHORTEST_OUTAGE
