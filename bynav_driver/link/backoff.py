"""How long to wait before trying again."""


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
