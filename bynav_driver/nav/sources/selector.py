"""Gives each epoch of a quantity once, in order, from the best log that has it."""

from collections import Counter
from collections.abc import Sequence
from math import inf
from typing import Any, NamedTuple

from bynav_driver.nav.sources.recent import Recent
from bynav_driver.nav.sources.table import Quantity
from bynav_driver.nav.values import Break, Epoch, Reason
from bynav_driver.protocol.cadence import FIRST_WAIT, LATENCY, SAME_EPOCH, Cadence
from bynav_driver.protocol.units import MILLISECOND

_OPENING = 250 * MILLISECOND  # that a fast log waits at the start, for a slower and better one
_FAST = 50 * MILLISECOND
_SHORTEST_STEP = MILLISECOND // 2


class Selected(NamedTuple):
    """One epoch of a quantity, and the record that gave it."""

    quantity: Quantity
    value: Any  # such as a Fix, or the Reason why there is none
    epoch: Epoch
    record: Any


class _Offer(NamedTuple):
    """A converted value that is held, in case a better log gives the same epoch."""

    rank: int
    epoch: Epoch
    value: Any
    record: Any


class Selector:
    """Chooses which log's record gives each epoch of one quantity, and converts it.

    A log's rank is its place in the quantity's sources, so 0 is the best. A better log displaces a
    lesser one only while it comes regularly, and then the lesser one fills in just the epochs that
    it misses. The logs of a merged quantity displace nothing. A stream can begin in the middle of
    an epoch, so at first a lesser log waits for the next one.
    """

    def __init__(self, quantity: Quantity, recent: Recent) -> None:
        self.last: Selected | None = None
        self.late, self.repeated = Counter[type](), Counter[type]()  # records dropped, by log
        self._sources = quantity.sources
        self._merged = quantity.merged
        self._converters = [source.convert for source in quantity.sources]
        self._recent = recent
        self._quantity = quantity
        self._time = self.newest_stamp = 0
        self.reset(Break())

    def reset(self, at: Break) -> None:
        """Forgets which logs come. Call `flush` first."""
        self.last = None
        self.refusals: dict[Reason, int] = {}  # when a log last gave way for each reason
        self._logs = [Cadence() for _ in self._sources]
        # For each rank, the better logs that have come. The extra rank is for those that gave way.
        self._better: list[list[Cadence]] = [[] for _ in range(len(self._sources) + 1)]
        self._held: list[_Offer] = []  # in order of time, one for each epoch
        self._offered = [0] * len(self._sources)  # when each log last had an answer
        self._swept = 0  # the newest epoch that was held at the last sweep
        self._is_opening = True
        self._best = len(self._sources)  # the best rank that has come
        self._next_beat = 0  # until then, the best log displaces the others
        if at.time is not None:
            self._time = 0
        if at.new_stamps:
            self.newest_stamp = 0

    def take(self, rank: int, epoch: Epoch, record: Any) -> Sequence[Selected]:
        """Takes a record of the source with this rank, and gives the epochs now settled."""
        time, stamp, _ = epoch
        # Between the beats of the best log, a lesser one could only change the topic's rate.
        if rank > self._best and self._time < time < self._next_beat:
            return ()
        log = self._logs[rank]
        # The usual case comes first: the best log goes on at its pace, and nothing waits.
        is_usual = rank == self._best and not self._held and log.goes_on(time)
        if not (time > self._time if is_usual else self._wants(rank, time)):
            return ()
        value = self._converters[rank](record, time, self._recent)
        if not is_usual or type(value) is Reason or self._is_opening or stamp <= self.newest_stamp:
            ready = self._offer(rank, epoch, value, record)
        else:
            self._time = self._offered[rank] = time
            self.newest_stamp = stamp
            self.last = tuple.__new__(Selected, (self._quantity, value, epoch, record))
            ready = [self.last]
        if rank == self._best and not self._merged:
            self._next_beat = log.until and time + log.period - SAME_EPOCH
        return ready

    def flush(self, before: float = inf) -> list[Selected]:
        """Gives what waits for a better log, since nothing more is coming for those epochs."""
        ready = []
        while self._held and self._held[0].epoch.time < before:
            ready += self._give(self._held.pop(0))
        return ready

    def sweep(self) -> list[Selected]:
        """Gives what has waited too long for a better log. Call it once in each LATENCY.

        A slow log would otherwise wait for its own next record, while other logs show that time
        has passed.
        """
        ready = []
        while self._held:
            rank, time = self._held[0].rank, self._held[0].epoch.time
            if time > self._swept or self._awaits_better(rank, time, time + LATENCY):
                break
            ready += self._give(self._held.pop(0))
        self._swept = self._held[-1].epoch.time if self._held else 0
        return ready

    def period(self) -> int:
        """The shortest period among the logs, or 0."""
        return min((log.period for log in self._logs if log.period), default=0)

    def _wants(self, rank: int, time: int) -> bool:
        """Notes a record, and says whether it is worth converting."""
        log = self._logs[rank]
        if time <= log.last:
            (self.late if time < log.last else self.repeated)[self._sources[rank].record] += 1
            return False
        is_new = not log.last
        log.saw(time, self._is_opening)
        if is_new:
            self._best, self._next_beat = min(self._best, rank), 0
            ranks = range(len(self._better))
            self._better = [[each for each in self._logs[:n] if each.last] for n in ranks]
        if time > self._time:
            return not self._is_displaced(rank, time)
        if not self._sources[rank].gives_way:
            self._offered[rank] = time
        return False

    def _offer(self, rank: int, epoch: Epoch, value: Any, record: Any) -> list[Selected]:
        time = epoch.time
        if type(value) is Reason and self._sources[rank].gives_way:
            # It stops displacing the others. Its Reason counts only if none of them has a value.
            self._logs[rank].until = 0
            self.refusals[value] = time
            if any(log.last and time - log.last < FIRST_WAIT for log in self._logs[rank + 1 :]):
                return []
            rank = len(self._sources)
        else:
            self._offered[rank] = time
        ready = self._settle(rank, time) if self._held else []
        if time <= self._time or any(held.epoch.time == time for held in self._held):
            return ready
        offer = _Offer(rank, epoch, value, record)
        if rank and (self._may_be_bettered(rank, time) or self._awaits_better(rank, time, time)):
            self._held = sorted([*self._held, offer], key=lambda held: held.epoch.time)
            return ready
        return ready + self._give(offer)

    def _is_displaced(self, rank: int, time: int) -> bool:
        """The best log that comes regularly sets the beat."""
        if not self._merged:
            for log in self._better[rank]:
                if time < log.until and log.period:
                    return not log.misses(time, self._time)
        return False

    def _may_be_bettered(self, rank: int, time: int) -> bool:
        """Until the logs have a settled rhythm, a better one gets the rest of the epoch."""
        if self._is_opening:
            return True
        if rank == len(self._logs):
            return len(self._better[rank]) > 1
        if self._merged:
            return False
        return not self._logs[rank].until or time - max(self._offered[:rank]) < FIRST_WAIT

    def _awaits_better(self, rank: int, time: int, now: int) -> bool:
        for log in self._better[rank]:
            # The forms of one solution come together, so those are awaited only within the epoch.
            if (not self._merged or (time == now and log.period)) and log.is_awaited(time, now):
                return True
        return False

    def _settle(self, rank: int, now: int) -> list[Selected]:
        """Decides what has been held, now that a log of this rank has reached `now`."""
        held, self._held = self._held, []
        first, newest = held[0].epoch.time, held[-1].epoch.time
        ready = []
        # A fast log would otherwise set the topic's rate before a slow, better one has come at all.
        is_opening = self._is_opening and now - first < _OPENING and now - newest <= _FAST
        for offer in held:
            time = offer.epoch.time
            if (time == now and rank < offer.rank) or self._is_displaced(offer.rank, time):
                continue
            if time >= now or self._awaits_better(offer.rank, time, now):
                self._held.append(offer)
            elif self._merged or not is_opening:
                ready += self._give(offer)
            elif rank >= offer.rank:  # else the better log has come, and it starts the beat
                self._held.append(offer)
        return ready

    def _give(self, offer: _Offer) -> list[Selected]:
        _, epoch, value, record = offer
        if epoch.time <= self._time:
            return []
        if (
            epoch.stamp <= self.newest_stamp
        ):  # a log that trails the others, while the clock settles
            epoch = epoch._replace(stamp=self.newest_stamp + _SHORTEST_STEP)
        self._time, self.newest_stamp, _ = epoch
        self._is_opening = False
        self.last = Selected(self._quantity, value, epoch, record)
        return [self.last]
