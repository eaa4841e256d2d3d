"""Routes each record to the selectors of the quantities that it gives, once it is complete.

GGA and INSPVA have no deviations. A companion log has them, and comes just behind. Such a record
waits for its companion only where that is due, so a stream without one is never delayed.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from bynav_driver.nav.sources.recent import Recent
from bynav_driver.nav.sources.selector import Selected, Selector
from bynav_driver.nav.sources.table import QUANTITIES
from bynav_driver.nav.values import Break, Epoch
from bynav_driver.protocol.cadence import LATENCY, SAME_EPOCH, Cadence
from bynav_driver.protocol.units import MILLISECOND

_LONGEST_WAIT = 100 * MILLISECOND
_COMPANION_OF = {
    source.record: source.deviations
    for quantity in QUANTITIES
    for source in quantity.sources
    if source.deviations
}
# The logs whose next epoch must not overtake a record that waits.
_RIVALS_OF = {
    source.record: {rival.record for rival in quantity.sources}
    for quantity in QUANTITIES
    for source in quantity.sources
    if source.deviations
}
_INVOLVED = frozenset((*_COMPANION_OF, *_COMPANION_OF.values()))


class _Waiting(NamedTuple):
    """A record that waits for the log with its deviations."""

    epoch: Epoch
    record: Any
    is_first: bool  # nothing is known of the other logs yet, so it waits for its whole epoch


class Selection:
    """Takes timed records, and gives each epoch of each quantity once and in order."""

    def __init__(self, recent: Recent) -> None:
        self.selectors = {quantity: Selector(quantity, recent) for quantity in QUANTITIES}
        self._recent = recent
        self._routes: dict[type, list[tuple[Selector, int]]] = {}  # who takes a log, as which rank
        for quantity, selector in self.selectors.items():
            for rank, source in enumerate(quantity.sources):
                self._routes.setdefault(source.record, []).append((selector, rank))
        self._waiting: list[_Waiting] = []
        self.reset(Break())

    def reset(self, at: Break) -> None:
        """Forgets which logs come. Call `flush` first."""
        self._companions = {kind: Cadence() for kind in _COMPANION_OF.values()}
        self._seen: set[type] = set()
        self._next_sweep = 0
        for selector in self.selectors.values():
            selector.reset(at)

    def take(self, epoch: Epoch, record: Any) -> Sequence[Selected]:
        """Takes a record that was measured at this epoch."""
        kind, time = type(record), epoch.time
        # A record that it overtakes goes first, or that one would borrow from a later epoch.
        ready = self._overtaken(kind, time) if self._waiting else []
        self._recent.records[kind] = time, record
        if kind in _INVOLVED:
            ready += self._pair(epoch, record)
        else:
            for selector, rank in self._routes.get(kind, ()):
                ready += selector.take(rank, epoch, record)
        if time > self._next_sweep:
            self._next_sweep = time + LATENCY
            for selector in self.selectors.values():
                ready += selector.sweep()
        return ready

    def flush(self) -> list[Selected]:
        """Gives all that waits, since nothing more is coming for now."""
        ready = self._release(self._waiting)
        for selector in self.selectors.values():
            ready += selector.flush()
        return ready

    def _overtaken(self, kind: type, time: int) -> list[Selected]:
        def is_overtaken(each: _Waiting) -> bool:
            waiter, waited = type(each.record), time - each.epoch.time
            is_rival = waited > 0 and kind in _RIVALS_OF[waiter]
            is_next = waited > SAME_EPOCH and kind is _COMPANION_OF[waiter]
            return waited > _LONGEST_WAIT or is_rival or is_next or kind is waiter

        return self._release([*filter(is_overtaken, self._waiting)])

    def _pair(self, epoch: Epoch, record: Any) -> list[Selected]:
        """Takes a record that has a companion, or is one."""
        kind, time = type(record), epoch.time
        if cadence := self._companions.get(kind):
            if time > cadence.last:
                cadence.saw(time, trusted=True)
            served = [each for each in self._waiting if _COMPANION_OF[type(each.record)] is kind]
            return self._release([each for each in served if not each.is_first])
        waiting = _Waiting(epoch, record, kind not in self._seen)
        self._seen.add(kind)
        self._waiting.append(waiting)
        is_due = waiting.is_first or self._companions[_COMPANION_OF[kind]].is_awaited(time, time)
        return [] if is_due else self._release([waiting])

    def _release(self, records: list[_Waiting]) -> list[Selected]:
        self._waiting = [each for each in self._waiting if not any(each is x for x in records)]
        return [
            selected
            for epoch, record, _ in records
            for selector, rank in self._routes[type(record)]
            for selected in selector.take(rank, epoch, record)
        ]
