"""Lets a record wait for the log that has its deviations, as GGA does for the GST behind it."""

from collections.abc import Callable
from typing import Any, NamedTuple

from bynav_driver.nav.sources.table import QUANTITIES
from bynav_driver.nav.values import Epoch
from bynav_driver.protocol.cadence import SAME_EPOCH, Cadence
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
INVOLVED_LOGS = frozenset((*_COMPANION_OF, *_COMPANION_OF.values()))


class _Waiting(NamedTuple):
    """A record that waits for the log with its deviations."""

    record: Any
    epoch: Epoch
    is_first: bool  # nothing is known of the other logs yet, so it waits for its whole epoch


class Companions:
    """Delays a record briefly, until the companion log with its deviations has come.

    A record waits only where its companion is due, and at the start, when that is unknown.
    """

    def __init__(self, use: Callable[[Any, Epoch], None]) -> None:
        self.waiting: list[_Waiting] = []
        self._use = use
        self.begin()

    def begin(self) -> None:
        """Forgets which logs come. Call `flush` first."""
        self._cadences = {kind: Cadence() for kind in _COMPANION_OF.values()}
        self._seen: set[type] = set()

    def make_way(self, kind: type, time: int) -> None:
        """Passes on what a record of a later epoch would overtake.

        Call it before that record can be borrowed from, since its values are not those of theirs.
        """
        for each in list(self.waiting):
            waiter, waited = type(each.record), time - each.epoch.time
            is_rival = waited > 0 and kind in _RIVALS_OF[waiter]
            is_next = waited > SAME_EPOCH and kind is _COMPANION_OF[waiter]
            if waited > _LONGEST_WAIT or is_rival or is_next or kind is waiter:
                self._release(each)

    def take(self, record: Any, epoch: Epoch) -> None:
        """Passes this record to `use`, now or later, after any that have waited for it."""
        kind, time = type(record), epoch.time
        if (cadence := self._cadences.get(kind)) and time > cadence.last:
            cadence.saw(time, trusted=True)
        for each in list(self.waiting):
            if kind is _COMPANION_OF[type(each.record)] and not each.is_first:
                self._release(each)
        is_first = kind not in self._seen
        self._seen.add(kind)
        companion = _COMPANION_OF.get(kind)
        if companion and (is_first or self._cadences[companion].is_awaited(time, time)):
            self.waiting.append(_Waiting(record, epoch, is_first))
        else:
            self._use(record, epoch)

    def flush(self) -> None:
        """Passes on every waiting record, since nothing more is coming for now."""
        while self.waiting:
            self._release(self.waiting[0])

    def _release(self, each: _Waiting) -> None:
        self.waiting.remove(each)
        self._use(each.record, each.epoch)
