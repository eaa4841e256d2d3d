"""Splits what a receiver is sent into lines and RTCM frames."""

import re

from bynav_driver.protocol.commands import MAX_COMMAND_LENGTH
from bynav_driver.sim.rtcm import crc24q

_BOUNDARY = re.compile(rb"[\r\n]|\xd3(?:[\x00-\x03]|\Z)")


class Splitter:
    """Collects the bytes that a client sends, until they make a line or an RTCM frame."""

    def __init__(self) -> None:
        self._waiting = b""
        self._line = b""

    def feed(self, data: bytes) -> list[str | bytes]:
        """Returns what these bytes complete: lines as text, and RTCM frames as bytes.

        A frame in the middle of a line ends that line.
        """
        data, start = self._waiting + data, 0
        items: list[str | bytes] = []
        while found := _BOUNDARY.search(data, start):
            self._extend(data[start : found.start()])
            start = found.start()
            if data[start] != 0xD3:
                items += self._end_line()
                start += 1
                continue
            end = start + 6 + int.from_bytes(data[start + 1 : start + 3], "big")
            if end > len(data):
                self._waiting = data[start:]
                return items
            if crc24q(data[start:end]) == 0:
                items += [*self._end_line(), data[start:end]]
                start = end
            else:
                self._extend(b"\xd3")
                start += 1
        self._extend(data[start:])
        self._waiting = b""
        return items

    def _extend(self, data: bytes) -> None:
        # One more than is allowed, so that the line is still refused as too long.
        self._line = (self._line + data)[: MAX_COMMAND_LENGTH + 1]

    def _end_line(self) -> list[str]:
        line, self._line = self._line, b""
        return [line.decode("latin-1")] if line.strip() else []
