"""The order in which a serial line's baud rates are tried."""

from collections.abc import Iterator

from bynav_driver.link.source import BAUD_RATES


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
