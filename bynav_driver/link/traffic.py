"""Counts what arrives: each log's rate and gaps, and the bytes."""

import threading
import time
from collections import deque
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from bynav_driver import protocol as p
from bynav_driver.protocol.cadence import Cadence
from bynav_driver.protocol.lines import WireFrames
from bynav_driver.protocol.units import MILLISECOND

WINDOW = 5.0  # s
_BINARY_LEAD = 0xAA
_NOT_LOGS = (p.Reply, p.Prompt, p.Text)
# The solutions and the samples, which keep a pace. Other logs may come only with news.
_PERIODIC = (
    *(p.Position, p.BestPvt, p.Velocity, p.Heading, p.Heading2, p.InsPvaX, p.InsSolution),
    *(p.RawImuSample, p.ExtendedRawImuSample, p.CorrectedImuSample),
)
_WEEK_MS = 604_800_000
Key = tuple[type, bool]  # a kind of record, and whether it is binary


@dataclass(slots=True)
class Tally:
    """What has arrived of one log in one form."""

    is_timed: bool  # the log is periodic, so its header's times show gaps
    latest: Any = None
    arrived: float = 0.0  # on the monotonic clock
    count: int = 0
    gaps: int = 0
    cadence: Cadence = field(default_factory=Cadence)


class Throughput(NamedTuple):
    """The rates and the losses over the last `seconds`."""

    seconds: float
    bytes_per_second: float
    rates: dict[str, float]  # Hz, by the name under which a log is requested
    gaps: int
    damaged: int  # frames with a wrong checksum
    malformed: int  # frames with a right checksum and a wrong layout


class _Sample(NamedTuple):
    """The running totals at one moment. A `Throughput` is the difference between two."""

    time: float
    received: int
    counts: dict[Key, int]
    gaps: int
    damaged: int
    malformed: int


class Traffic:
    """Counts the bytes and each log. Only the reader's thread counts, but any thread may read."""

    def __init__(self, stats: p.DecoderStats) -> None:
        self.stats = stats
        self.received = 0
        self.last_arrival = 0.0
        self.rtcm: dict[int, float] = {}  # when each message last arrived
        self._tallies: dict[Key, Tally] = {}
        self._samples: deque[_Sample] = deque()
        self._lock = threading.Lock()

    def count(self, frames: WireFrames, now: float) -> None:
        """Counts frames that arrived at the monotonic time `now`, and notes gaps in their times."""
        tallies, self.last_arrival = self._tallies, now
        for record, raw in frames:
            key = type(record), raw[0] == _BINARY_LEAD
            tally = tallies.get(key)
            if tally is None:
                tally = tallies[key] = Tally(isinstance(record, _PERIODIC))
            tally.latest, tally.arrived = record, now
            tally.count += 1
            if tally.is_timed:
                header, cadence = tally.latest.header, tally.cadence
                moment = (header.week * _WEEK_MS + header.milliseconds) * MILLISECOND
                if cadence.goes_on(moment):
                    continue
                if moment > cadence.last:
                    tally.gaps += cadence.skips(moment)
                    cadence.saw(moment)
                elif moment < cadence.last:
                    cadence.last = moment
            elif type(record) is p.Rtcm:
                self.rtcm[record.number] = now

    def restart(self) -> None:
        """Forgets the measured rates and periods, because the logs' rates are about to change."""
        with self._lock:
            self._samples.clear()
        for tally in list(self._tallies.values()):
            tally.cadence = Cadence()

    @property
    def gaps(self) -> int:
        """How many times a periodic log has skipped epochs, over all logs since the start."""
        return sum(tally.gaps for tally in list(self._tallies.values()))

    def tally(self, key: Key | None) -> Tally | None:
        """What has come of one log in one form, if anything has."""
        return self._tallies.get(key) if key else None

    def latest(self, kind: type, age: float) -> Any:
        """The newest record of a kind, unless it came more than `age` seconds ago."""
        found = filter(None, (self._tallies.get((kind, form)) for form in (True, False)))
        newest = max(found, key=lambda tally: tally.arrived, default=None)
        return newest.latest if newest and time.monotonic() - newest.arrived <= age else None

    def throughput(self) -> Throughput:
        """The recent rates and losses.

        They are measured from an earlier call, so call this about once a second.
        """
        counts = {key: tally.count for key, tally in list(self._tallies.items())}
        errors = self.stats.checksum_errors, self.stats.malformed
        now = _Sample(time.monotonic(), self.received, counts, self.gaps, *errors)
        with self._lock:
            self._samples.append(now)
            while len(self._samples) > 2 and now.time - self._samples[1].time >= WINDOW:
                self._samples.popleft()
            then = self._samples[0]
        seconds = now.time - then.time
        per_second = 1.0 / seconds if seconds else 0.0
        rates = {
            self._name(key): (count - then.counts.get(key, 0)) * per_second
            for key, count in counts.items()
            if key[0] not in _NOT_LOGS
        }
        received = (now.received - then.received) * per_second
        damaged, malformed = now.damaged - then.damaged, now.malformed - then.malformed
        return Throughput(seconds, received, rates, now.gaps - then.gaps, damaged, malformed)

    def _name(self, key: Key) -> str:
        record = self._tallies[key].latest
        suffix = ("B" if key[1] else "A") if hasattr(record, "header") else ""
        return p.log_name(record) + suffix
