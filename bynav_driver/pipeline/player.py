"""Plays a recording as if it were a receiver. The node and all the tools use this one player."""

import logging
import threading
import time
from collections.abc import Iterator
from itertools import chain

from bynav_driver import protocol as p
from bynav_driver.errors import BynavError, reason
from bynav_driver.link.listener import Listener
from bynav_driver.link.threads import Event, FaultLog, Worker
from bynav_driver.link.traffic import Traffic
from bynav_driver.nav.timing.gps_time import GpsTime
from bynav_driver.pipeline.look_ahead import survey
from bynav_driver.protocol.lines import WireFrames
from bynav_driver.protocol.units import SECOND
from bynav_driver.recording.chunks import Progress
from bynav_driver.recording.reader import RecordingReader

_LONGEST_PAUSE = 11 * SECOND  # a longer gap is skipped
_LONGEST_LAG = 5 * SECOND  # a record further back begins a new timeline


class Player:
    """Reads a recording, and gives it to a listener.

    `play` goes through it once, as fast as it can. `start` replays it on a thread, an epoch at a
    time. The listener can hold a replay up, by blocking or through `may_play`, and is told of its
    end through `on_end`.
    """

    def __init__(
        self,
        path: str,
        listener: Listener,
        log: logging.Logger,
        rate: float = 0.0,
        loop: bool = False,
    ) -> None:
        """A replay's `rate` is a multiple of the recorded pace, or 0 for as fast as possible."""
        self._path = path
        self._rate = rate
        self._loop = loop
        self._listener = listener
        self._log = log
        self._decoder = p.Decoder()
        self.traffic = Traffic(self._decoder.stats)
        self.warning = ""  # what has not been understood so far, in the first pass
        self.loss = ""  # the part of `warning` that tells of lost data
        self._is_first_pass = True
        self._stopping = Event()
        self._thread = Worker("player", self._replay, log, self._stopping)

    def play(self, progress: Progress | None = None) -> Iterator[None]:
        """Yields after each piece of the file, so that the caller can store what it gave.

        `progress` is told the bytes read so far. Raises BynavError if the file cannot be read.
        """
        for frames in self._read(progress):
            self._give(frames)
            yield
        self._end_pass()
        yield

    def start(self) -> None:
        """Starts the replay, and returns at once."""
        self._thread.start()

    def stop(self) -> None:
        """Ends the replay. Once this returns, the listener is not called again."""
        self._stopping.set()
        if self._thread.ident and self._thread is not threading.current_thread():
            self._thread.join()

    def _read(self, progress: Progress | None = None) -> Iterator[WireFrames]:
        try:
            reader = RecordingReader(self._path, progress, self._decoder)
            for frames in reader:
                if self._stopping.is_set():  # a long stretch of the file may hold no frame
                    return
                if self._is_first_pass:  # later ones share the decoder's counts
                    self.warning, self.loss = reader.warning(), reader.loss()
                yield frames
        except OSError as error:
            raise BynavError(f"{self._path}: {reason(error)}") from None

    def _give(self, frames: WireFrames) -> None:
        self._listener.on_frames(frames)
        self.traffic.count(frames, time.monotonic())
        self.traffic.received += sum(len(raw) for _, raw in frames)

    def _end_pass(self) -> None:
        if not self._stopping.is_set():
            self._listener.on_pause()
        if self._is_first_pass and self.warning:
            self._log.warning(self.warning)
        self._is_first_pass = False

    def _replay(self) -> None:
        problem = ""
        try:
            gps_time = survey(self._path).gps_time()
            self._pace(gps_time)
            while self._loop and not self._stopping.wait(0.01):
                self._listener.on_rewind()
                self._pace(gps_time)
        except BynavError as error:
            problem = str(error)
        except Exception as error:  # starting over would publish the same again
            FaultLog(self._log).report("ended the replay")
            problem = f"a fault in the driver ended the replay: {error!r}"
        if not self._stopping.is_set():
            self._listener.on_end(problem)

    def _pace(self, gps_time: GpsTime) -> None:
        newest: int | None = None
        due = 0.0  # when the newest epoch plays, on the monotonic clock
        for moment, frames in self._epochs(gps_time):
            while not self._listener.may_play() and not self._stopping.wait(0.02):
                newest = None
            if moment is not None and self._rate:
                if newest is None or not -_LONGEST_LAG < moment - newest < _LONGEST_PAUSE:
                    newest, due = moment, time.monotonic()
                elif moment > newest:
                    due += (moment - newest) / SECOND / self._rate
                    newest = moment
                    self._stopping.wait(due - time.monotonic())
            if self._stopping.is_set():
                break
            self._give(frames)
        self._end_pass()

    def _epochs(self, gps_time: GpsTime) -> Iterator[tuple[int | None, WireFrames]]:
        """Runs of frames that share a time."""
        current: int | None = None
        frames: WireFrames = []
        for frame in chain.from_iterable(self._read()):
            moment = gps_time.time_of(frame[0])
            if frames and (moment not in (None, current) or len(frames) >= 64):
                yield current, frames
                frames = []
            current = current if moment is None else moment
            frames.append(frame)
        yield current, frames
