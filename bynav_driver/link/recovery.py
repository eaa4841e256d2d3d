"""What a connection needs to come back: how long to wait, which baud rate to try, what to log."""

import logging
from collections.abc import Iterator

from bynav_driver.link.source import BAUD_RATES


class Backoff:
    """A wait that doubles each time, up to a limit."""

    def __init__(self, first: float, longest: float) -> None:
        self._first = self._delay = first
        self._longest = longest

    def next(self) -> float:
        """The seconds to wait now. The next call returns twice as many, up to the limit."""
        delay, self._delay = self._delay, min(self._delay * 2.0, self._longest)
        return delay

    def reset(self) -> None:
        """Goes back to the first, shortest wait."""
        self._delay = self._first


class BaudSearch:
    """Tries the likeliest rates first, and remembers the one that the receiver boots at."""

    def __init__(self, stated: int | None, raised: int) -> None:
        """`stated` is the source's rate, or None if any may be right.

        `raised` is the rate that the set-up raises the line to, or 0 if it raises none.
        """
        self._candidates = (stated, raised) if stated else (BAUD_RATES[0], raised, *BAUD_RATES)
        self._raised = raised
        self._at_boot: int | None = None
        self.line_is_quiet = True  # not even garbage came at the last rate

    def rates(self, current: int | None) -> list[int]:
        """Every rate worth trying, once each, starting with the line's `current` one."""
        return list(dict.fromkeys(filter(None, (current, self._at_boot, *self._candidates))))

    def one_round(self, current: int | None) -> Iterator[int]:
        """The rates of one pass. On a quiet line, those that worked before come more often."""
        rates = self.rates(current)
        known = rates[: 1 + (self._at_boot != current)] if self._at_boot else []
        for baud in rates:
            yield baud
            # A receiver that is booting comes back at a rate it had, so those get most turns.
            if baud not in known and self.line_is_quiet:
                yield from known

    def found(self, baud: int) -> None:
        """Notes that the receiver was heard at this rate, so that it is tried early next time."""
        if baud != self._raised or self._at_boot is None:
            self._at_boot = baud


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
