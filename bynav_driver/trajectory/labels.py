"""A value that seldom changes, such as the INS's state, kept once and not in each row."""

from bisect import bisect_right
from typing import Any

import numpy as np
from numpy.typing import NDArray


class Label:
    """Remembers from which stamp on each value holds."""

    def __init__(self, first: Any) -> None:
        self.last = first
        self._stamps, self._values = [0], [first]

    def change(self, stamp: int, value: Any) -> None:
        """Sets the value from this stamp on. A change that comes late is ignored."""
        if stamp >= self._stamps[-1] and value != self.last:
            self.last = value
            self._stamps.append(stamp)
            self._values.append(value)

    def keep_last(self, count: int) -> None:
        """Forgets all changes but so many."""
        del self._stamps[:-count], self._values[:-count]

    def values(self) -> set[Any]:
        """The distinct values that are still remembered."""
        return {*self._values}

    def at(self, stamps: NDArray[np.int64]) -> NDArray[Any]:
        """The value at each of these rising stamps. What held before them is forgotten."""
        first, end = (bisect_right(self._stamps, stamps[index]) for index in (0, -1))
        first = max(first - 1, 0)
        indices = np.searchsorted(self._stamps[first + 1 : end], stamps, "right")
        found: NDArray[Any] = np.array(self._values[first : max(end, 1)], dtype=object)[indices]
        del self._stamps[:first], self._values[:first]
        return found
