"""What a line does to the receiver's output: it limits it, drops it, damages it and delays it."""

import math
import random
from collections import deque
from collections.abc import Callable

# Logs are dropped while this much waits: a UART's small buffer, or a TCP client's backlog.
SERIAL_BUFFER = 4096
BACKLOG = 256 * 1024


class OutputQueue:
    """The queue of bytes on their way to the client, with its limits and its bit errors."""

    def __init__(self, seed: int) -> None:
        self.frames_dropped = 0
        self.frames_damaged = 0
        self._random = random.Random(seed)
        self._queue = bytearray()
        self._credit = 0.0
        self.set_bit_errors(0.0)

    @property
    def is_busy(self) -> bool:
        """Whether bytes are waiting to be sent."""
        return bool(self._queue)

    def set_bit_errors(self, rate: float) -> None:
        """Flips each bit of later frames with this probability."""
        self._error_rate = rate
        self._bits_until_error = self._gap()

    def clear(self) -> None:
        """Drops the bytes that are waiting."""
        self._queue.clear()

    def put(self, frame: bytes, limit: int = BACKLOG) -> None:
        """Queues the frame, or drops it if `limit` bytes or more are waiting already."""
        if len(self._queue) >= limit:
            self.frames_dropped += 1
        else:
            self._queue += self._damaged(frame)

    def garbled(self, frame: bytes) -> bytes:
        """Random bytes of the same length, as a UART at another baud rate would read."""
        return self._random.randbytes(len(frame))

    def send(self, write: Callable[[bytearray], int], allowance: float | None) -> None:
        """Writes what waits. `allowance` is the bytes that the line could carry since last time."""
        if allowance is None:
            size = len(self._queue)
        else:
            self._credit += allowance
            size = min(len(self._queue), int(self._credit))
            # An idle line saves nothing up.
            self._credit %= 1.0
        if size:
            del self._queue[: write(self._queue[:size])]

    def _damaged(self, frame: bytes) -> bytes:
        bits = len(frame) * 8
        if self._bits_until_error < bits:
            self.frames_damaged += 1
            damaged = bytearray(frame)
            while self._bits_until_error < bits:
                byte, bit = divmod(int(self._bits_until_error), 8)
                damaged[byte] ^= 1 << bit
                self._bits_until_error += 1 + self._gap()
            frame = bytes(damaged)
        self._bits_until_error -= bits
        return frame

    def _gap(self) -> float:
        """The number of good bits before the next bad one."""
        if self._error_rate == 0:
            return math.inf
        return math.log(1 - self._random.random()) / math.log1p(-self._error_rate) // 1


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
