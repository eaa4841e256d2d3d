"""How long to wait before trying again."""


class Backoff:
    """A wait that doubles each time, up to a limit."""

    def __init__(self, first: float, longest: float) -> None:
        self._first = self._delay = first
        self._longest = longest

    def next(self) -> float:
        delay, self._delay = self._delay, min(self._delay * 2.0, self._longest)
        return delay

    def reset(self) -> None:
        self._delay = self._first
