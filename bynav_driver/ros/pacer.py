"""Holds a flat-out replay to the pace at which its subscribers acknowledge it.

The publisher then loses nothing, whatever its depth, and a small depth only makes the replay
slower. A best-effort subscriber is never waited for. One that stops acknowledging is given up on
until it has caught up.

The middleware acknowledges a message when it arrives, not when the callback has run. So a
subscriber with a `keep_last` history and a slow callback can still overwrite its own queue, and no
publisher can see that.
"""

import logging
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from rclpy.duration import Duration
from rclpy.publisher import Publisher

_PATIENCE = 10.0  # s; Fast DDS may take 3 s even to ask for an acknowledgement
_POLL = 0.001  # s
_AT_ONCE = Duration(seconds=0)  # rclpy would hold Python's lock while it waited


def is_acknowledged(publisher: Publisher) -> bool:
    """Whether every reliable subscriber has received all that was published."""
    return bool(publisher.wait_for_all_acked(_AT_ONCE))


@dataclass
class _Window:
    """How much of one publisher's history may hold messages that a subscriber still lacks."""

    publisher: Publisher
    size: int
    used: int = 0
    is_stuck: bool = False  # a subscriber has stopped acknowledging, and is not waited for

    def has_room(self) -> bool:
        if self.used and is_acknowledged(self.publisher):
            self.used, self.is_stuck = 0, False
        return self.used < self.size or self.is_stuck


class Pacer:
    """Queues messages, and publishes each once it cannot push an unacknowledged one out."""

    def __init__(self, log: logging.Logger) -> None:
        self._log = log
        self._windows: list[_Window] = []
        self._queue: deque[tuple[_Window, bytes]] = deque()

    def sender(self, publisher: Publisher, history: int) -> Callable[[bytes], None]:
        """A function that queues a message for a publisher that keeps `history` of them."""
        window = _Window(publisher, history)
        self._windows.append(window)
        return lambda data: self._queue.append((window, data))

    def deliver(self, may_publish: Callable[[], bool]) -> None:
        """Publishes the queue in order, for as long as it may. Only one thread may call this."""
        deadline = None
        while self._queue and may_publish():
            window, data = self._queue[0]
            if window.has_room():
                window.publisher.publish(data)
                window.used += 1
                self._queue.popleft()
                deadline = None
            elif deadline is None:
                deadline = time.monotonic() + _PATIENCE
            elif time.monotonic() < deadline:
                time.sleep(_POLL)
            else:
                self._give_up()

    def discard(self) -> None:
        """Forgets what is still queued."""
        self._queue.clear()

    def _give_up(self) -> None:
        """On every topic that lags, so that one stuck node costs one wait."""
        stuck = [
            each for each in self._windows if not (each.is_stuck or is_acknowledged(each.publisher))
        ]
        for window in stuck:
            window.is_stuck = True
        if stuck:
            topics = ", ".join(each.publisher.topic_name for each in stuck)
            self._log.warning(
                f"a subscriber of {topics} has not caught up in {_PATIENCE:g} s; until it does, "
                "the replay goes on without waiting, and messages there may be lost"
            )
