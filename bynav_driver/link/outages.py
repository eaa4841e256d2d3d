"""Tells of a link's ups and downs: once each, and not at all while it keeps flapping."""

import logging

_STEADY = 1.0  # s of data after which the next outage is news again


class Outages:
    """Counts reconnections, and logs each cause once for an outage."""

    def __init__(self, name: str, log: logging.Logger) -> None:
        self.reconnections = 0
        self.is_steady = False
        self._is_up = False
        self._name = name
        self._log = log
        self._told: set[str] = set()
        self._returns = 0  # since it was last steady
        self._up_since: float | None = None
        self._greeting = ""  # held back while it flaps

    def down(self, problem: str) -> None:
        """The link is down, or still is."""
        fell, self._is_up, self.is_steady = self._is_up, False, False
        if problem not in self._told:
            self._told.add(problem)
            self._log.warning(f"{self._name}: {problem}; waiting for the receiver")
        elif fell and self._returns == 1:
            self._log.warning(f"{self._name}: {problem} again; silent until the link is steady")

    def up(self, now: float, baud: int | None) -> None:
        """The receiver is heard."""
        again = self._up_since is not None
        self.reconnections += again
        self._returns += again
        self._is_up, self._up_since = True, now
        self._greeting = f"{'reconnected' if again else 'connected'} to {self._name}"
        self._greeting += f" at {baud} baud" if baud else ""
        if self._returns <= 1:
            self._greet()

    def data_came(self, now: float) -> None:
        """A log has come."""
        if self._up_since is not None and now - self._up_since >= _STEADY:
            self.is_steady, self._returns = True, 0
            self._told.clear()
            self._greet()

    def _greet(self) -> None:
        if self._greeting:
            self._log.info(self._greeting)
        self._greeting = ""
