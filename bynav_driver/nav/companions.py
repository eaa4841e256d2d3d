"""Lets a record wait for the log that has its deviations, as GGA does for the GST behind it."""

from collections.abc import Callable
from typing import Any, NamedTuple

from bynav_driver.nav.gps_time import MILLISECOND
from bynav_driver.nav.solutions import Epoch
from bynav_driver.nav.sources import QUANTITIES
from bynav_driver.protocol.cadence import Cadence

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

    def take(self, record: Any, epoch: Epoch) -> None:
        """Passes this record to `use`, now or later, after any that have waited long enough."""
        kind, time = type(record), epoch.time
        if (cadence := self._cadences.get(kind)) and time > cadence.last:
            cadence.saw(time, trusted=True)
        for each in list(self.waiting):
            waiter, waited = type(each.record), time - each.epoch.time
            if (
                waited > _LONGEST_WAIT
                or (waited > 0 and kind in _RIVALS_OF[waiter])
                or kind in (waiter, _COMPANION_OF[waiter])
            ):
                self.waiting.remove(each)
                self._use(*each)
        if kind in _COMPANION_OF and self._is_companion_due(kind, time):
            self.waiting.append(_Waiting(record, epoch))
        else:
            self._use(record, epoch)

    def flush(self) -> None:
        """Passes on every waiting record, since nothing more is coming for now."""
        while self.waiting:
            self._use(*self.waiting.pop(0))

    def _is_companion_due(self, kind: type, time: int) -> bool:
        is_first, cadence = kind not in self._seen, self._cadences[_COMPANION_OF[kind]]
        self._seen.add(kind)
        return cadence.is_awaited(time, time) if cadence.last else is_first
