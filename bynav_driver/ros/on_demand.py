"""Publishers that are made only once their topic has a message or a subscriber."""

import time
from collections.abc import Callable

from bynav_driver.topics.topic import Outlet

# s that the first messages wait. A recorder has to see the new topic, subscribe, and be matched.
_DISCOVERY = 1.0
_LONGEST_WAIT = 5.0  # s, for a subscriber that is known but not matched, as its QoS may never be


class OnDemand:
    """Stands in for a publisher until `make` has made it and subscribers have had time to find it.

    One thread at a time may use it.
    """

    def __init__(self, make: Callable[[], Outlet], is_matched: Callable[[], bool]) -> None:
        """`is_matched` says whether the publisher has found every subscriber that is known."""
        self._make = make
        self._is_matched = is_matched
        self._made: Outlet | None = None
        self._made_at = 0.0
        self._waiting: list[bytes] = []
        self._ready: Outlet | None = None

    @property
    def is_made(self) -> bool:
        """Whether the topic exists."""
        return self._made is not None

    def wanted(self) -> object:
        """True until the topic is ready, since nobody knows yet who will listen."""
        return self._ready is None or self._ready.wanted()

    def send(self, data: bytes) -> None:
        """Publishes the message, at once or when the topic is ready."""
        if self._ready is None:
            self.make()
            self._waiting.append(data)
        else:
            self._ready.send(data)

    def make(self) -> None:
        """Makes the publisher, unless it exists."""
        if self._made is None:
            self._made, self._made_at = self._make(), time.monotonic()

    def release_when_due(self, now: float) -> bool:
        """Sends what has waited, if its time has come. True once the topic is ready."""
        waited = now - self._made_at
        if self._made is None or waited < _DISCOVERY:
            return False
        if waited < _LONGEST_WAIT and not self._is_matched():
            return False
        waiting, self._waiting, self._ready = self._waiting, [], self._made
        for data in waiting:
            self._made.send(data)
        return True

    def discard(self) -> None:
        """Drops the messages that wait."""
        self._waiting.clear()
