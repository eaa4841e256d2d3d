"""Tells what one route of a capture carries."""

import re

from bynav_driver import protocol as p

_SAMPLE = 1 << 15
_MOST_NAMES = 4
# Looking for these is far cheaper than decoding, which matters for a lidar's gigabytes.
_LOG_SIGNS = (b"\xaaD\x12", b"\xaaD\x13")
_TEXT_LOG_SIGN = re.compile(rb"\*[0-9A-Fa-f]{2}(?:[0-9A-Fa-f]{6})?[\r\n$]")
_REQUEST = re.compile(rb"(?:GET|POST|SOURCE) \S+ \S+\r?\n")
_NOT_LOGS = (p.Text, p.Prompt, p.Reply, p.Unknown)


class Content:
    """Decodes samples of a route's bytes, until it is plain that they are a receiver's."""

    def __init__(self) -> None:
        self.logs: list[str] = []  # the names of the first few
        self.is_mostly_frames = False  # as opposed to a few logs inside another protocol
        self.has_rtcm = False
        self.is_request = False  # it starts as an NTRIP client does
        self._is_first = True
        self._sample = bytearray()

    @property
    def is_settled(self) -> bool:
        """Whether more bytes could not change the outcome."""
        return self.is_mostly_frames and self.logs != ["GGA"]

    def add(self, pieces: list[bytes]) -> None:
        """Takes the route's next bytes."""
        for piece in pieces:
            # DDS may carry whole logs, which a ROS driver has published.
            if not piece.startswith(b"RTPS"):
                self._sample += piece
        if len(self._sample) >= _SAMPLE:
            self.examine()

    def examine(self) -> None:
        """Decodes the bytes that have been taken since the last time."""
        sample, self._sample = bytes(self._sample), bytearray()
        if not sample or self.is_settled:
            return
        if self._is_first:
            self.is_request = bool(_REQUEST.match(sample))
        could_be_rtcm = self._is_first and b"\xd3\0" in sample
        self._is_first = False
        if could_be_rtcm or any(s in sample for s in _LOG_SIGNS) or _TEXT_LOG_SIGN.search(sample):
            self._decode(sample)

    def _decode(self, sample: bytes) -> None:
        decoder, has_logs = p.Decoder(), False
        for record in decoder.feed(sample) + decoder.flush():
            if isinstance(record, p.Rtcm):
                self.has_rtcm = True
            elif not isinstance(record, _NOT_LOGS):
                has_logs, name = True, p.log_name(record)
                if name not in self.logs and len(self.logs) < _MOST_NAMES:
                    self.logs.append(name)
        self.is_mostly_frames |= has_logs and decoder.stats.skipped_bytes < len(sample) / 2
