"""Tells chronyd, through its SOCK reference clock, how far this computer's clock is from UTC.

A sample is the arrival of an epoch against the time that the epoch states. Delay only ever makes
the computer look fast, so of each second's samples the quickest is sent. The layout is that of
`struct sock_sample` in chrony's refclock_sock.c.
"""

import errno
import socket
import struct
from typing import NamedTuple

from bynav_driver.errors import reason
from bynav_driver.health.status import ChronyStatus
from bynav_driver.nav.timing.intake import Sighting
from bynav_driver.protocol.units import MILLISECOND, SECOND

_SAMPLE = struct.Struct("@lldiiii")  # timeval, offset, pulse, leap, padding, magic
_MAGIC = 0x534F434B
_LEAP = {0: 0, 1: 1, -1: 2}  # none, insert, delete
_STEP = 100 * MILLISECOND  # chronyd slews by 83 ms a second at most
_SILENCE = 3 * SECOND
_CURES = {
    errno.ENOENT: "start chronyd with this path in a `refclock SOCK` line",
    errno.ECONNREFUSED: "chronyd has stopped; start it",
    errno.EACCES: "let this user write to the socket, as docs/time.md shows",
    errno.EAGAIN: "chronyd does not read it; restart chronyd",
}


class _Sample(NamedTuple):
    steady: int
    system: int
    seen: Sighting


class ChronyFeed:
    """Sends about one sample a second. It never waits, and keeps no connection that could break."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._best: _Sample | None = None
        self._sent = self._sent_at = self._newest = 0
        self._problem = self._cure = ""
        self._withheld = "no epoch has arrived"

    def offer(self, seen: Sighting | str, steady: int, system: int) -> None:
        """Takes the newest epoch after each read, or the reason why its time is of no use."""
        if isinstance(seen, str):
            self._withheld = seen
            return
        if seen.utc == self._newest:
            return
        self._newest, self._withheld = seen.utc, "no epoch has arrived lately"
        best, new = self._best, _Sample(steady, system, seen)
        if best is None or abs(system - steady - best.system + best.steady) > _STEP:
            self._best = new  # a sample from before the clock was stepped would undo the step
        elif seen.utc // SECOND != best.seen.utc // SECOND:
            self._best = new
            if steady - best.steady < _SILENCE:
                self._send(best)
        elif steady - seen.utc < best.steady - best.seen.utc:
            self._best = new

    def status(self, steady: int) -> ChronyStatus:
        """How the feed does at this reading of the steady clock."""
        is_silent = not self._sent_at or steady - self._sent_at > 2 * _SILENCE
        if is_silent and not self._problem:
            return ChronyStatus(self._sent, f"chronyd gets no samples, as {self._withheld}")
        return ChronyStatus(self._sent, self._problem, self._cure)

    def _send(self, sample: _Sample) -> None:
        microseconds = sample.system // 1000
        offset = (sample.seen.utc - microseconds * 1000) / SECOND
        leap = _LEAP[sample.seen.leap]
        data = _SAMPLE.pack(*divmod(microseconds, 1_000_000), offset, 0, leap, 0, _MAGIC)
        try:
            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
                link.setblocking(False)
                link.sendto(data, self._path)
        except OSError as error:
            self._problem = f"cannot reach chronyd at {self._path} ({reason(error)})"
            self._cure = _CURES.get(error.errno or 0, "check time.chrony_socket")
        else:
            self._problem = self._cure = ""
            self._sent, self._sent_at = self._sent + 1, sample.steady
