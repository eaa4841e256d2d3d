"""A standing delay between the receiver's line and the client, like a slow radio or network."""

import math
from collections import deque
from collections.abc import Callable

# Half an hour of the driver's logs. Beyond it the line backs up, so that memory stays bounded.
_MOST_HELD = 64 * 1024 * 1024

Write = Callable[[bytearray], int]


class Lag:
    """Holds output back for `seconds` before the client gets it. Times are on the host's clock."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self._held: deque[tuple[float, bytearray]] = deque()  # with when each was sent
        self._size = 0
        self._is_read = True  # the client took some of what was due at the last delivery

    @property
    def next_due(self) -> float:
        """When the oldest held bytes are due, or infinity if none are held."""
        return self._held[0][0] + self.seconds if self._held else math.inf

    def clear(self) -> None:
        """Drops the bytes that are held."""
        self._held.clear()
        self._size = 0

    def deliver(self, write: Write, now: float) -> None:
        """Writes what has waited long enough, as far as the client takes it."""
        self._is_read = self.next_due > now
        while self.next_due <= now:
            data = self._held[0][1]
            taken = write(data)
            self._size -= taken
            self._is_read |= taken > 0
            if taken < len(data):
                del data[:taken]
                return
            self._held.popleft()

    def take(self, write: Write, now: float, data: bytearray) -> int:
        """Holds bytes, or writes them if there is no delay. Gives the number taken."""
        if not (self.seconds or self._held):
            return write(data)
        # A client that is still catching up after a lag must not count as one that does not read.
        if not self._is_read or self._size >= _MOST_HELD:
            return 0
        self._held.append((now, data))
        self._size += len(data)
        return len(data)
