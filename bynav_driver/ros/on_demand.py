"""Publishers that are made only once their topic has a message or a subscriber.

A subscriber needs time to find a new publisher, and would miss its first messages. So those are
kept until the subscribers that were waiting have connected, or for a second if there were none, so
that a recorder can find the topic. They are then sent at about twice the log's rate.
"""

import time
from collections import deque
from collections.abc import Callable

from bynav_driver.topics.topic import Outlet

_MATCHING = 0.1  # s that a subscriber gets to find the publisher that has found it
_DISCOVERY = 1.0  # s that a recorder gets to see a new topic, subscribe, and be matched
_LONGEST_WAIT = 5.0  # s, for a subscriber that is known but not matched, as its QoS may never be
_AT_ONCE = 2  # of the messages that waited; a burst would overflow a subscriber's short queue


class OnDemand:
    """Stands in for a publisher until `make` has made it and subscribers have had time to find it.

    One thread at a time may use it.
    """

    def __init__(
        self, make: Callable[[], Outlet], known: Callable[[], int], matched: Callable[[], int]
    ) -> None:
        """`known` counts the topic's subscribers, and `matched` those that the publisher serves."""
        self._make = make
        self._known = known
        self._matched = matched
        self._outlet: Outlet | None = None
        self._made_at = 0.0
        self._was_awaited = self._is_found = False
        self._waiting: deque[bytes] = deque()

    def is_awaited(self) -> bool:
        """Whether the topic has a subscriber, but no publisher yet."""
        return self._outlet is None and self._known() > 0

    def wanted(self) -> object:
        """True until subscribers have found the topic, since nobody knows yet who will listen.

        It stays true while messages wait. Otherwise a late subscriber would get those, then a gap.
        """
        if self._outlet and self._is_found and not self._waiting:
            return self._outlet.wanted()
        return True

    def send(self, data: bytes) -> None:
        """Publishes the message, at once or after those that have waited."""
        self.make()
        self._waiting.append(data)
        if self._is_found:
            self._send(_AT_ONCE)

    def make(self) -> None:
        """Makes the publisher, unless it exists."""
        if self._outlet is None:
            self._was_awaited = self._known() > 0
            self._outlet, self._made_at = self._make(), time.monotonic()

    def catch_up(self, now: float) -> bool:
        """Sends some of what has waited, if its time has come. True once nothing waits."""
        self._is_found = self._is_found or self._has_waited_enough(now - self._made_at)
        if self._is_found:
            self._send(_AT_ONCE)
        return self._is_found and not self._waiting

    def flush(self) -> None:
        """Sends all that waits, to whoever has found the topic."""
        self._send(len(self._waiting))

    def _has_waited_enough(self, seconds: float) -> bool:
        if seconds < _DISCOVERY:
            return self._was_awaited and seconds >= _MATCHING and self._matched() >= self._known()
        return seconds >= _LONGEST_WAIT or self._matched() > 0 or not self._known()

    def _send(self, count: int) -> None:
        while self._outlet and self._waiting and count:
            self._outlet.send(self._waiting.popleft())
            count -= 1
