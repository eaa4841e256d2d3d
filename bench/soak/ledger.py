"""Matches what the simulator wrote, framed without the driver's decoder, to what was published."""

import re
import struct
import zlib
from collections import deque

# The receiver's message ids: INSPVAX and RAWIMUSX at 125 Hz, BESTPOS and HEADING2 at 10 Hz.
COMPARED = {1465: "logs/inspvax", 1462: "logs/rawimusx", 42: "logs/bestpos", 1335: "logs/heading2"}
_SYNC = re.compile(rb"\xaa\x44[\x12\x13]")
_LONGEST_FRAME = 512  # of the compared logs


class Ledger:
    """Adds each intact frame that was sent and takes off each message: all must come to zero."""

    def __init__(self) -> None:
        self.sent = 0
        self.chunks: deque[bytes] = deque()
        self._balance: dict[tuple[int, int], int] = {}
        self._rest = b""

    def book(self, log: int, milliseconds: int, amount: int) -> None:
        if total := self._balance.pop((log, milliseconds), 0) + amount:
            self._balance[log, milliseconds] = total

    def frame_chunks(self, *, final: bool = False) -> None:
        data = self._rest + b"".join(self.chunks.popleft() for _ in range(len(self.chunks)))
        data += bytes(_LONGEST_FRAME * final)
        position, horizon = 0, max(len(data) - _LONGEST_FRAME, 0)
        while (sync := _SYNC.search(data, position)) and (start := sync.start()) < horizon:
            if data[start + 2] == 0x13:
                body, log, milliseconds = struct.unpack_from("<BH2xI", data, start + 3)
                end = start + 12 + body + 4
            else:
                log, body, milliseconds = struct.unpack_from("<H2xH6xI", data, start + 4)
                end = start + 28 + body + 4
            position = start + 1
            if log in COMPARED and zlib.crc32(data[start:end], 0xFFFFFFFF) == 0xFFFFFFFF:
                self.sent += 1
                self.book(log, milliseconds, 1)
                position = end
        self._rest = data[max(position, horizon) :]

    @property
    def unmatched_times(self) -> list[int]:
        return [milliseconds for _, milliseconds in self._balance]

    @property
    def missing(self) -> int:
        return sum(each for each in self._balance.values() if each > 0)

    @property
    def invented(self) -> int:
        return -sum(each for each in self._balance.values() if each < 0)
