"""Summaries of a recording of any length, in bounded memory."""

import heapq
from dataclasses import dataclass, field
from typing import NamedTuple

from bynav_driver.nav.values import FixType
from bynav_driver.protocol.cadence import Cadence
from bynav_driver.protocol.units import SECOND

MAX_BINS = 1000
MAX_TRACK_POINTS = 4000
MAX_GAPS_KEPT = 200
_MAX_WAITING_ROWS = 256
Row = tuple[float, ...]


class Bin(NamedTuple):
    """The rows of one stretch of time, reduced to the last and to each column's extremes."""

    first_time: float
    time: float
    last: Row
    low: Row
    high: Row

    def then(self, later: "Bin") -> "Bin":
        """One bin that covers this one and a later one."""
        low, high = tuple(map(min, self.low, later.low)), tuple(map(max, self.high, later.high))
        return Bin(self.first_time, later.time, later.last, low, high)


class Series:
    """Values against time, in bins that widen as needed.

    Each keeps its extremes, so spikes stay.
    """

    def __init__(self) -> None:
        self.width = 0.01  # s
        self._bins: dict[int, Bin] = {}
        self._key = 0
        self._rows: list[Row] = []
        self._first_time = self._time = 0.0

    def add(self, time: float, *values: float) -> None:
        """Adds one row of values, at a time in seconds."""
        if time // self.width != self._key or len(self._rows) >= _MAX_WAITING_ROWS:
            self._close_bin()
            self._key = int(time // self.width)
        if not self._rows:
            self._first_time = time
        self._time = time
        self._rows.append(values)

    def bins(self) -> list[Bin]:
        """The bins so far, in order of time."""
        self._close_bin()
        return [self._bins[key] for key in sorted(self._bins)]

    def _close_bin(self) -> None:
        if not self._rows:
            return
        columns = list(zip(*self._rows, strict=True))
        low, high = tuple(map(min, columns)), tuple(map(max, columns))
        self._merge(self._key, Bin(self._first_time, self._time, self._rows[-1], low, high))
        self._rows = []
        while len(self._bins) > MAX_BINS:
            narrow, self._bins = self._bins, {}
            self.width *= 2
            for key in sorted(narrow):
                self._merge(key // 2, narrow[key])

    def _merge(self, key: int, later: Bin) -> None:
        self._bins[key] = self._bins[key].then(later) if key in self._bins else later


class TrackPoint(NamedTuple):
    """A position in metres from the first fix, with its fix type."""

    east: float
    north: float
    quality: FixType
    joined: bool  # no outage lies between the point before and this one


class Track:
    """The path travelled, thinned evenly. A point has the worst fix of those that it stands for."""

    def __init__(self) -> None:
        self.points: list[TrackPoint] = []
        self._stride = 1
        self._filled = 1

    def add(self, point: TrackPoint) -> None:
        """Adds the next position, halving the number of points if there are too many."""
        if self._filled < self._stride:
            self.points[-1] = _both(self.points[-1], point)
            self._filled += 1
            return
        if len(self.points) > MAX_TRACK_POINTS:
            start, *rest = self.points
            self.points = [start, *map(_both, rest[::2], rest[1::2])]
            self._stride *= 2
        self.points.append(point)
        self._filled = 1


def _both(early: TrackPoint, late: TrackPoint) -> TrackPoint:
    worst = min(early.quality, late.quality)
    return TrackPoint(late.east, late.north, worst, early.joined and late.joined)


@dataclass
class Arrivals:
    """When one log came, in seconds from the start."""

    count: int = 0
    first: float | None = None
    last: float = 0.0
    gap_count: int = 0
    missing: float = 0.0
    longest_gaps: list[tuple[float, float]] = field(default_factory=list)  # length, start
    _cadence: Cadence = field(default_factory=Cadence)
    _steps: int = 0
    _steady_time: float = 0.0

    @property
    def period(self) -> float:
        """In seconds; 0 for a log that keeps no pace."""
        return self._cadence.period / SECOND

    @property
    def rate(self) -> float:
        """In Hz, between the gaps; 0 for a log that keeps no pace."""
        return self._steps / self._steady_time if self.period else 0.0

    def add(self, time: float) -> None:
        """Notes a record's time, from which the period and the gaps are learned."""
        moment = round(time * SECOND) + 1  # to a cadence, 0 means that nothing has come
        if self.first is None:
            self.first = self.last = time
            self._cadence.saw(moment)
        step = time - self.last
        if step <= 0.0:
            return
        if self._cadence.skips(moment):
            self.gap_count += 1
            self.missing += step - self.period
            keep = heapq.heappush if self.gap_count <= MAX_GAPS_KEPT else heapq.heappushpop
            keep(self.longest_gaps, (step - self.period, self.last + self.period))
        else:
            self._steps += 1
            self._steady_time += step
        self._cadence.saw(moment)
        self.last = time
