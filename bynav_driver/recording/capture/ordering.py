"""Turns the segments of one route into the bytes that were sent, each once and in order."""

import heapq
from collections import deque

from bynav_driver.recording.capture.segments import FIN, RESET, SYN, TCP, Route, Segment
from bynav_driver.recording.losses import Losses

_WRAP = 1 << 32
_FARTHEST = 1 << 26  # a longer jump in the sequence numbers is another connection
_FIRST_WAIT = 1 << 19  # bytes held to find the earliest segment; each look ahead pays for this
_SEGMENT_COST = 200  # bytes of memory, beside the payload
_RECENT_DATAGRAMS = 16
_COPY_DELAY = 0.05  # seconds within which a second interface sees the same datagram
_CUT = (
    "the capture's snapshot length cut {} bytes off the receiver's packets (capture with "
    "`tcpdump -s 0`)"
)
_MISSED = "the capture missed {} bytes of the TCP stream"
_JUMPED = "the capture missed a long stretch of the TCP stream, or the start of a connection"


class TcpStream:
    """Holds segments that come early until those before them come, or until it is full."""

    def __init__(self, losses: Losses, capacity: int) -> None:
        self._losses, self._capacity = losses, capacity
        # Positions are sequence numbers that do not wrap.
        self._held: list[tuple[int, int, bytes]] = []  # a heap of position, bytes cut, payload
        self._size = 0
        self._next: int | None = None  # unknown at first, in a capture begun after the SYN
        self._end: int | None = None  # of the furthest segment
        self._syn: int | None = None
        self.has_advanced = False  # the last segment had data beyond all that came before

    def add(self, segment: Segment) -> list[bytes]:
        """Takes a segment, and returns the pieces of the stream that are now in order."""
        ready, sequence, self.has_advanced = [], segment.sequence, False
        size = len(segment.payload) + segment.cut
        if segment.flags & SYN:
            sequence += 1
            if sequence != self._syn:
                ready = self.finish()
                self._syn = self._next = self._end = sequence
        # A FIN has no data, but shows whether the last data was missed.
        if segment.flags & RESET or not (size or segment.flags & FIN):
            return ready
        position = sequence
        if self._end is not None:
            step = (sequence - self._end + _WRAP // 2) % _WRAP - _WRAP // 2
            if abs(step) < _FARTHEST:
                position = self._end + step
            else:
                self._losses.add(_JUMPED)
                ready += self.finish()
        if self._end is None or position + size > self._end:
            self._end, self.has_advanced = position + size, size > 0
        heapq.heappush(self._held, (position, segment.cut, segment.payload))
        self._size += len(segment.payload) + _SEGMENT_COST
        if self._next is None and self._size > _FIRST_WAIT:
            self._next = self._held[0][0]
        return ready + self._release(self._capacity)

    def finish(self) -> list[bytes]:
        """Gives all that is held, across any gaps."""
        ready = self._release(0)
        self._next = self._end = None
        return ready

    def _release(self, capacity: int) -> list[bytes]:
        ready = []
        while self._held:
            is_due = self._next is not None and self._held[0][0] <= self._next
            if not is_due and self._size <= capacity:
                break
            position, cut, payload = heapq.heappop(self._held)
            self._size -= len(payload) + _SEGMENT_COST
            start = position if self._next is None else self._next
            end = position + len(payload) + cut
            if position > start:
                self._losses.add(_MISSED, position - start)
            if cut and end > start:
                self._losses.add(_CUT, min(cut, end - start))
            ready.append(payload[max(start - position, 0) :])
            self._next = max(start, end)
        return ready


class UdpStream:
    """Gives datagrams as they were captured, but one that was captured twice only once."""

    def __init__(self, losses: Losses) -> None:
        self._losses = losses
        self._recent = deque[Segment](maxlen=_RECENT_DATAGRAMS)
        self.has_advanced = False  # the last datagram was not a copy

    def add(self, segment: Segment) -> list[bytes]:
        """Takes a datagram, and returns its payload unless it is a copy."""
        self.has_advanced = not self._is_copy(segment)
        if not self.has_advanced:
            return []
        self._recent.append(segment)
        self._losses.add(_CUT, segment.cut)
        return [segment.payload]

    def finish(self) -> list[bytes]:
        """Returns nothing, since datagrams are never held."""
        return []

    def _is_copy(self, new: Segment) -> bool:
        # A receiver may well repeat itself. Without an identification to tell by, only a
        # datagram that was seen at another place is taken for a copy.
        return any(
            old.sequence == new.sequence
            and old.payload == new.payload
            and abs(new.time - old.time) < _COPY_DELAY
            and (new.sequence != 0 or old.seen_at != new.seen_at)
            for old in self._recent
        )


def stream_for(route: Route, losses: Losses, capacity: int) -> TcpStream | UdpStream:
    """A stream for the route's protocol. `capacity` bytes may wait for a missing segment."""
    return TcpStream(losses, capacity) if route.protocol == TCP else UdpStream(losses)
