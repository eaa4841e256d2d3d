"""Forwards RTCM 3 to the receiver: only whole frames, intact and fresh."""

import re
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace

from bynav_driver import protocol as p
from bynav_driver.corrections.stream import BaseWatch, not_rtcm_3, other_format
from bynav_driver.link.notices import Notices
from bynav_driver.link.source import Source
from bynav_driver.link.threads import Event, Worker
from bynav_driver.link.transports import transport_for
from bynav_driver.link.transports.base import LinkError
from bynav_driver.protocol.commands import COMMANDS

MAX_WAITING_FRAMES = 1024
_REOPEN_DELAY = 1.0  # s
_NO_FRAME_IN = 3000  # bytes: more than two of the longest frames
# A port that is not set to take RTCM reads a frame's payload as text. Short names turn up in real
# frames by chance, so those count only where they make a line.
_HIDDEN_COMMAND = re.compile(
    rb"%b|(?<![A-Z])(?:%b)(?:[ ,\t][ -~\t]{0,1024})?[\r\n]"
    % (
        "|".join(name for name in COMMANDS if len(name) > 5).encode(),
        "|".join(name for name in COMMANDS if len(name) <= 5).encode(),
    )
)


class Corrections:
    """Queues RTCM frames from any sender, and passes those younger than `max_age` to `write`.

    It writes on its own thread, so that a blocked port holds up neither caster nor executor.
    """

    def __init__(self, write: Callable[[bytes], None], max_age: float, notices: Notices) -> None:
        self.forwarded = self.dropped = self.rejected_bytes = 0
        self.base = BaseWatch()
        self._last_forwarded = float("-inf")
        self._write = write
        self._max_age = max_age
        self._notices = notices
        self._waiting: deque[tuple[float, bytes]] = deque()
        self._changed = threading.Condition()
        self._stopping = Event()
        self._thread = Worker("rtcm", self._run, notices.log, self._stopping)

    @property
    def silence(self) -> float:
        """Seconds since a frame was forwarded."""
        return time.monotonic() - self._last_forwarded

    def drop_stale(self, cause: str) -> None:
        """Counts a correction that was too old to forward, and reports `cause` if it has one."""
        self.dropped += 1
        if cause and "corrections" not in self._notices.current:
            self._notices.set("corrections", f"corrections are being dropped: {cause}")

    def inlet(self) -> Callable[[bytes], int]:
        """Returns a function that takes one sender's bytes, however they are cut.

        That function queues the RTCM frames that the bytes complete, and returns their number.
        """
        decoder, last_fed, unframed = p.Decoder(), 0.0, b""

        def feed(data: bytes) -> int:
            nonlocal last_fed, unframed
            now, before = time.monotonic(), decoder.pending
            if now - last_fed > self._max_age:
                decoder.flush()  # the start of a frame that is stale by now
            last_fed = now
            records = decoder.feed(data) + [record for record, _ in decoder.release_frames()]
            found = [record for record in records if isinstance(record, p.Rtcm)]
            for each in found:
                self.base.add(each)
            unframed = b"" if found else (unframed + data)[-_NO_FRAME_IN:]
            if len(unframed) == _NO_FRAME_IN or other_format(unframed):
                self._notices.set("corrections", not_rtcm_3(unframed))
            frames = [
                each.data for each in found if not _HIDDEN_COMMAND.search(each.data.upper() + b"\n")
            ]
            self.rejected_bytes += before + len(data) - decoder.pending - sum(map(len, frames))
            self._queue(now, frames)
            return len(frames)

        return feed

    def stop(self) -> None:
        """Ends the forwarding without waiting. Frames still queued are not sent."""
        with self._changed:
            self._stopping.set()
            self._changed.notify()

    def _queue(self, now: float, frames: list[bytes]) -> None:
        with self._changed:
            self._waiting.extend((now, frame) for frame in frames)
            while len(self._waiting) > MAX_WAITING_FRAMES:
                self._waiting.popleft()
                self.dropped += 1
            if frames and self._thread.ident is None:
                self._thread.start()
            self._changed.notify()

    def _run(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._stopping.is_set())
                if self._stopping.is_set():
                    return
                arrived, frame = self._waiting.popleft()
            self._forward(frame, arrived + self._max_age)

    def _forward(self, frame: bytes, expires: float) -> None:
        problem = ""
        while time.monotonic() < expires and not self._stopping.is_set():
            try:
                self._write(frame)
            except LinkError as error:
                problem = str(error)
                time.sleep(0.1)
            else:
                self.forwarded += 1
                self._last_forwarded = time.monotonic()
                self._notices.set("corrections", "")
                return
        self.drop_stale(problem)


class SecondPort:
    """A port that only takes corrections. It is opened when there are some."""

    def __init__(self, source: Source) -> None:
        self._source = source
        # Nothing comes from it, so UDP could never learn its address by listening.
        self._transport = transport_for(
            replace(source, options={"mode": "connect", **source.options})
        )
        self._writing = threading.Lock()
        self._is_released = False
        self._is_open = False
        self._retry_at = 0.0
        self._problem = ""

    def write(self, data: bytes) -> None:
        """Sends `data`, opening the port if need be. Raises LinkError if either fails."""
        with self._writing:
            try:
                self._write(data)
            finally:
                if self._is_released:
                    self._transport.release()

    def _write(self, data: bytes) -> None:
        if self._is_released:
            raise LinkError("the driver is stopping")
        if not self._is_open and time.monotonic() < self._retry_at:
            raise LinkError(self._problem)
        try:
            if not self._is_open:
                self._transport.open()
                self._is_open = True
            self._transport.read(0.0)  # discards its output, and notices a closed connection
            self._transport.write(data)
        except LinkError as error:
            self._transport.close()
            self._is_open, self._retry_at = False, time.monotonic() + _REOPEN_DELAY
            self._problem = f"{self._source}: {error}"
            raise LinkError(self._problem) from None

    def release(self) -> None:
        """Closes the port for good. Any thread may call it."""
        self._is_released = self._transport.is_closing = True
        if self._writing.acquire(timeout=0.1):  # else the writer does it, when its connect() ends
            self._transport.release()
            self._writing.release()
