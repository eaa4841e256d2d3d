"""Which of the requested logs come, and which have stopped."""

import threading
import time
from collections.abc import Mapping

from bynav_driver.link.traffic import Traffic
from bynav_driver.receiver.requests import Request

_MISSED_EPOCHS = 2.5  # after which a slow log has stopped


class LogWatch:
    """Compares the logs that the receiver accepted with what arrives. Any thread may use it."""

    def __init__(self, traffic: Traffic, timeout: float) -> None:
        """A log has stopped once it is `timeout` seconds behind other data. 0 turns that off."""
        self.requests: dict[str, Request] = {}
        self._traffic = traffic
        self._timeout = timeout
        self._changes: dict[str, Request | None] = {}
        self._changed_at: dict[str, float] = {}
        self._lock = threading.Lock()

    @property
    def changes(self) -> dict[str, Request | None]:
        """The logs that the user has started or stopped. They outlast a reconnection."""
        return dict(self._changes)

    @property
    def expected(self) -> dict[str, Request]:
        """The logs that feed a topic, and come often enough for their absence to mean something."""
        requests = self.requests.items()
        return {log: each for log, each in requests if each.feeds and each.rate >= 1 and each.spec}

    def note_change(self, log: str, request: Request | None) -> None:
        """Notes that the user has started a log, or has stopped it if `request` is None."""
        with self._lock:
            self._changes[log], self._changed_at[log] = request, time.monotonic()
            self._expect({**self.requests, log: request})

    def note_set_up(self, granted: Mapping[str, Request], began: float) -> None:
        """Expects the logs that a set-up was granted, with the user's changes since it `began`."""
        with self._lock:
            since = {log: self._changes[log] for log, at in self._changed_at.items() if at > began}
            self._expect({**granted, **since})

    def arrivals(self, since: float) -> dict[str, float]:
        """The last arrival of each expected log that has come since then and since its request."""
        return {
            log: tally.arrived
            for log, request in self.expected.items()
            if (tally := self._traffic.tally(request.key))
            and tally.arrived > max(since, self._changed_at.get(log, 0))
        }

    def stopped(self, since: float) -> list[str]:
        """The expected logs that have stopped while other data goes on.

        If everything stops, it is the link that notices.
        """
        newest, expected = self._traffic.last_arrival, self.expected
        return [
            log
            for log, arrived in self.arrivals(since).items()
            if self._timeout
            and log in expected
            and newest - arrived > max(self._timeout, _MISSED_EPOCHS / expected[log].rate)
        ]

    def _expect(self, requests: Mapping[str, Request | None]) -> None:
        self.requests = {name: each for name, each in requests.items() if each}
        self._traffic.restart()
