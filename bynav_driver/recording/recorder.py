"""Saves the receiver's bytes, on a thread of its own so that a slow disk never holds up reading."""

import errno
import logging
import os
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeVar

from bynav_driver.errors import BynavError
from bynav_driver.link.threads import Event, Worker
from bynav_driver.recording.black_box import BlackBox
from bynav_driver.recording.masking import SecretMasker, masked

MAX_BACKLOG = 16_000_000  # bytes held for a slow disk; more are dropped and counted
_FLUSH_PERIOD = 0.25  # s
_IDENTITY_WAIT = 0.7  # s; with the flush period, the most that a kill can lose
_Result = TypeVar("_Result")


class _Read(NamedTuple):
    """One read from the receiver, waiting for the disk."""

    data: bytes
    unfinished: int
    follows_loss: bool


class Recorder:
    """Writes the receiver's bytes to `path`, then `name.001.ext` and so on, with secrets masked.

    A new file begins after `max_size` bytes, or never if that is 0. With `keep`, the files take at
    most so many bytes in all. No existing file is ever opened. Raises BynavError if the first file
    cannot be made. Later failures are not raised: `error` names the present one, and `lost` counts
    the bytes that did not reach the disk.
    """

    def __init__(self, path: Path, max_size: int, log: logging.Logger, keep: int = 0) -> None:
        if keep:  # so that deleting one part leaves most of the history
            max_size = min(max_size or keep, keep // 8) or 1
        self.paths: list[Path] = []  # with `keep`, only the last
        self.written = 0
        self.lost = 0
        self.error = ""
        self._max_size = self._limit = max_size
        self._keep = keep
        self._log = log
        self._identity = b""
        self._later_identity: Callable[[], bytes] | None = None
        self._backlog: deque[_Read] = deque()
        self._masker = SecretMasker()
        self._is_dropping = False
        self._queued = self._taken = self._size = 0
        self._first_byte: float | None = None
        self._stopping = Event()
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._box = BlackBox(path, keep, log)
            self._descriptor = self._create()
        except OSError as error:
            raise BynavError(f"cannot record to {path}: {error.strerror}") from None
        self._thread = Worker("recorder", self._run, log, self._stopping)
        self._thread.start()

    def identify(self, frames: bytes, later: Callable[[], bytes] | None = None) -> None:
        """Sets the frames that begin each file: the receiver's version and INS configuration.

        `later` gives them for a later file, since the mounting may have changed by then.
        """
        self._identity, self._later_identity = frames, later

    def write(self, data: bytes, unfinished: int) -> None:
        """Queues `data` for the disk, and returns at once.

        `unfinished` counts the last bytes read that are part of a frame still arriving.
        """
        if self._first_byte is None:
            self._first_byte = time.monotonic()
        if self._queued - self._taken > MAX_BACKLOG:
            self._fail("the disk is too slow", len(data))
            self._is_dropping = True
        else:
            self._queued += len(data)
            self._backlog.append(_Read(data, unfinished, self._is_dropping))
            self._is_dropping = False

    def close(self) -> None:
        """Writes what is queued, waiting up to 5 s for the disk. An empty file is removed."""
        self._stopping.set()
        self._thread.join(5.0)

    def _run(self) -> None:
        while not self._stopping.wait(_FLUSH_PERIOD):
            first = self._first_byte
            if self._identity or (first and time.monotonic() - first > _IDENTITY_WAIT):
                self._flush()
        self._flush()
        if rest := self._masker.finish():
            self._append(bytearray(rest))
        os.close(self._descriptor)
        if not self._size:
            self.paths.pop().unlink(missing_ok=True)
        self._box.close()

    def _flush(self) -> None:
        masker, batch, unmasked = self._masker, bytearray(), bytearray()
        # Only what is queued now, so that a fast source cannot make the batch grow without end.
        for _ in range(len(self._backlog)):
            data, unfinished, follows_loss = self._backlog.popleft()
            self._taken += len(data)
            if follows_loss:
                batch += masker.feed(bytes(unmasked)) + masker.skip()
                unmasked.clear()
            unmasked += data
            if self._max_size and self._size + len(batch) + len(unmasked) >= self._limit:
                batch += masker.feed(bytes(unmasked))
                unmasked.clear()
                if masker.held:
                    unfinished = max(unfinished, masker.unfinished) - masker.held
                cut = len(batch) - unfinished  # between two frames, so each file stands alone
                if cut > 0:
                    self._append(batch[:cut])
                    self._rotate()
                    del batch[:cut]
        batch += masker.feed(bytes(unmasked))
        if batch:
            self._append(batch)

    def _append(self, data: bytearray) -> None:
        rest = memoryview(data if self._size else masked(self._identity) + data)
        self._box.make_room(self._size + len(rest))
        try:
            while rest:
                count = self._with_room(partial(os.write, self._descriptor, rest))
                self._size += count
                self.written += count
                rest = rest[count:]
            os.fsync(self._descriptor)  # a robot is more often switched off than shut down
        except OSError as error:
            self._fail(error.strerror or str(error), len(rest))
        else:
            if self.error:
                self._log.info(f"recording to {self.paths[-1]} again; {self.lost} bytes were lost")
            self.error = ""

    def _rotate(self) -> None:
        try:
            descriptor = self._create()
        except OSError as error:
            if self._limit == self._max_size:
                self._log.error(
                    f"cannot begin a new file: {error.strerror}; {self.paths[-1]} grows"
                )
            self._limit += self._max_size
            return
        os.close(self._descriptor)
        self._descriptor, self._size, self._limit = descriptor, 0, self._max_size
        if self._later_identity:
            self._identity = self._later_identity()

    def _create(self) -> int:
        path, descriptor = self._with_room(self._box.create)
        if not (self._keep and self.paths):
            self._log.info(f"recording to {path}")
        self.paths[0 if self._keep else len(self.paths) :] = [path]
        return descriptor

    def _with_room(self, action: Callable[[], _Result]) -> _Result:
        """On a disk that others have filled, the newest data is worth more than the oldest."""
        while True:
            try:
                return action()
            except OSError as error:
                if error.errno not in (errno.ENOSPC, errno.EDQUOT) or not self._box.delete_oldest():
                    raise

    def _fail(self, cause: str, lost: int) -> None:
        self.lost += lost
        if not self.error:
            self._log.error(f"cannot record to {self.paths[-1]}: {cause}; still trying")
        self.error = cause
