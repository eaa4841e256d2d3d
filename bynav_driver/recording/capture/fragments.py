"""Puts fragmented IP datagrams together."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

_MOST_DATAGRAMS = 128
_LONGEST_WAIT = 2.0  # seconds; a busy sender soon uses an identification again
_MOST_FRAGMENTS = 256  # of one datagram


class DatagramId(NamedTuple):
    """What the fragments of one datagram share."""

    source: bytes
    destination: bytes
    protocol: int
    identification: int


@dataclass
class _Datagram:
    """The fragments of one datagram that have come so far."""

    time: float
    pieces: dict[int, bytes] = field(default_factory=dict)  # by offset
    size: int | None = None  # known from the last fragment
    is_whole: bool = False


class Fragments:
    """Holds a bounded number of fragments until their datagrams are whole."""

    def __init__(self) -> None:
        # Whole datagrams stay a while, so that a fragment captured twice does not begin another.
        self._datagrams: dict[DatagramId, _Datagram] = {}
        self._lost = Counter[tuple[bytes, bytes, int]]()

    def add(self, key: DatagramId, time: float, offset: int, data: bytes, is_last: bool) -> bytes:
        """The datagram's payload if this fragment completes it, and otherwise nothing."""
        if datagram := self._datagrams.get(key):
            is_old = abs(time - datagram.time) > _LONGEST_WAIT
            if not is_old and datagram.pieces.get(offset) == data:
                return b""
            if is_old or datagram.is_whole or len(datagram.pieces) >= _MOST_FRAGMENTS:
                self._forget(key)
        elif len(self._datagrams) >= _MOST_DATAGRAMS:
            self._forget(next(iter(self._datagrams)))
        datagram = self._datagrams.setdefault(key, _Datagram(time))
        datagram.pieces[offset] = data
        if is_last:
            datagram.size = offset + len(data)
        if datagram.size is None:
            return b""
        payload = bytearray()
        for start, piece in sorted(datagram.pieces.items()):
            if start > len(payload):
                return b""
            payload += piece[len(payload) - start :]
        datagram.is_whole = True
        return bytes(payload)

    def lost(self, source: bytes, destination: bytes, protocol: int) -> int:
        """How many datagrams of this route never became whole. Call it at the capture's end."""
        for key in list(self._datagrams):
            self._forget(key)
        return self._lost[source, destination, protocol]

    def _forget(self, key: DatagramId) -> None:
        if not self._datagrams.pop(key).is_whole:
            self._lost[key.source, key.destination, key.protocol] += 1
