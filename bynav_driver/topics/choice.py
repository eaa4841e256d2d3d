"""Picks among the logs that can feed one topic."""

from collections.abc import Callable
from typing import Any, NamedTuple

from bynav_driver.nav.gps_time import MILLISECOND, SECOND

_SHORTEST_ABSENCE = 300 * MILLISECOND
_FIRST_ABSENCE = 2500 * MILLISECOND  # until a log's period is known
_LONGEST_ABSENCE = 13 * SECOND  # of a log that comes every 5 s
_OTHER_TIMELINE = 5 * SECOND


class _Offer(NamedTuple):
    rank: int
    time: int
    use: Callable[..., None]
    arguments: tuple[Any, ...]


class Choice:
    """Rank 0 is the best log. A lesser one is used while all better ones are absent.

    A stream may begin in the middle of an epoch, after the better log. So a lesser log's first
    record waits for the next one, or for `grace` nanoseconds if that is longer, or for a pause.
    """

    def __init__(self, ranks: int, grace: int = 0) -> None:
        self._grace = grace
        self._ranks = ranks
        self.reset()

    def reset(self) -> None:
        self._seen = [-_OTHER_TIMELINE] * self._ranks
        self._absent_from = [-1] * self._ranks
        self._used_rank: int | None = None
        self._used_time = 0
        self._best_seen = self._ranks
        self._held: list[_Offer] = []

    def offer(self, rank: int, time: int, use: Callable[..., None], *arguments: Any) -> None:
        patience = (time - self._seen[rank]) * 5 // 2
        if not 0 < patience < _LONGEST_ABSENCE:
            patience = _FIRST_ABSENCE
        self._seen[rank] = time
        self._absent_from[rank] = time + (
            patience if patience > _SHORTEST_ABSENCE else _SHORTEST_ABSENCE
        )
        if rank <= self._best_seen:
            self._best_seen = rank
        elif any(self.is_present(better, time) for better in range(self._best_seen, rank)):
            return
        if rank != self._used_rank and not self._take_over(_Offer(rank, time, use, arguments)):
            return
        self._used_time = time
        use(*arguments)

    def is_present(self, rank: int, time: int) -> bool:
        return self._seen[rank] - _OTHER_TIMELINE < time < self._absent_from[rank]

    def withdraw(self, rank: int) -> None:
        self._absent_from[rank] = -1

    def release(self) -> None:
        """Uses the records that wait, if any do."""
        held, self._held = self._held, []
        for offer in held:
            self._used_rank, self._used_time = offer.rank, offer.time
            offer.use(*offer.arguments)

    def _take_over(self, offer: _Offer) -> bool:
        rank, time, held = offer.rank, offer.time, self._held
        if held and rank < held[0].rank:
            held.clear()
        elif held and not (rank == held[0].rank and 0 < time - held[0].time < self._grace):
            self.release()
        if self._used_rank is None:
            if rank:
                held.append(offer)
                return False
        elif rank != self._used_rank and 0 <= self._used_time - time < _OTHER_TIMELINE:
            return False  # another log has given this epoch already
        self._used_rank = rank
        return True
