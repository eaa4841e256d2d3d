"""Picks among the logs that can feed one topic."""

from collections.abc import Callable
from typing import Any

from bynav_driver.nav.gps_time import MILLISECOND, SECOND

_SHORTEST_ABSENCE = 300 * MILLISECOND
_FIRST_ABSENCE = 1500 * MILLISECOND  # until a log's period is known
_LONGEST_ABSENCE = 3 * SECOND
_OTHER_TIMELINE = 5 * SECOND


class Choice:
    """Rank 0 is the best log. A lesser one is used while all better ones are absent.

    A stream's very first record waits for the next one, or for a pause: it may have begun in the
    middle of an epoch, after the better log.
    """

    def __init__(self, ranks: int) -> None:
        self._ranks = ranks
        self.reset()

    def reset(self) -> None:
        self._seen = [-_OTHER_TIMELINE] * self._ranks
        self._absent_from = [-1] * self._ranks
        self._used_rank: int | None = None
        self._used_time = 0
        self._held: tuple[int, int, Callable[..., None], tuple[Any, ...]] | None = None

    def offer(self, rank: int, time: int, use: Callable[..., None], *arguments: Any) -> None:
        patience = (time - self._seen[rank]) * 5 // 2
        if not 0 < patience < _LONGEST_ABSENCE:
            patience = _FIRST_ABSENCE
        self._seen[rank] = time
        self._absent_from[rank] = time + (
            patience if patience > _SHORTEST_ABSENCE else _SHORTEST_ABSENCE
        )
        if rank and any(self.is_present(better, time) for better in range(rank)):
            return
        if rank != self._used_rank and not self._take_over(rank, time, use, arguments):
            return
        self._used_time = time
        use(*arguments)

    def is_present(self, rank: int, time: int) -> bool:
        return self._seen[rank] - _OTHER_TIMELINE < time < self._absent_from[rank]

    def withdraw(self, rank: int) -> None:
        self._absent_from[rank] = -1

    def release(self) -> None:
        """Uses the record that waits, if one does."""
        if self._held is not None:
            (self._used_rank, self._used_time, use, arguments), self._held = self._held, None
            use(*arguments)

    def _take_over(
        self, rank: int, time: int, use: Callable[..., None], arguments: tuple[Any, ...]
    ) -> bool:
        if self._held is not None and self._held[0] <= rank:
            self.release()
        self._held = None
        if self._used_rank is None:
            if rank:
                self._held = rank, time, use, arguments
                return False
        elif rank != self._used_rank and 0 <= self._used_time - time < _OTHER_TIMELINE:
            return False  # another log has given this epoch already
        self._used_rank = rank
        return True
