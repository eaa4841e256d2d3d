"""Logs a link's ups and downs: once each, and not at all while it keeps flapping."""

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
        self._logged_problems: set[str] = set()
        self._returns = 0  # since it was last steady
        self._up_since: float | None = None
        self._up_message = ""  # held back while it flaps

    def down(self, problem: str) -> None:
        """Notes that the link is down, or still is, and warns unless the problem is known."""
        fell, self._is_up, self.is_steady = self._is_up, False, False
        if problem not in self._logged_problems:
            self._logged_problems.add(problem)
            self._log.warning(f"{self._name}: {problem}; waiting for the receiver")
        elif fell and self._returns == 1:
            self._log.warning(f"{self._name}: {problem} again; silent until the link is steady")

    def up(self, now: float, baud: int | None) -> None:
        """Notes that the receiver is heard, and logs that unless the link is flapping."""
        again = self._up_since is not None
        if again:
            self.reconnections += 1
            self._returns += 1
        self._is_up, self._up_since = True, now
        self._up_message = f"{'reconnected' if again else 'connected'} to {self._name}"
        if baud:
            self._up_message += f" at {baud} baud"
        if self._returns <= 1:
            self._log_up_message()

    def data_came(self, now: float) -> None:
        """Notes that a log has come. After a second of them, the link counts as steady."""
        if self._up_since is not None and now - self._up_since >= _STEADY:
            self.is_steady, self._returns = True, 0
            self._logged_problems.clear()
            self._log_up_message()

    def _log_up_message(self) -> None:
        if self._up_message:
            self._log.info(self._up_message)
        self._up_message = ""
