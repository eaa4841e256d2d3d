"""Plays a recording as if it were a receiver."""

import logging
import threading
import time
import traceback
from collections.abc import Iterator

from bynav_driver import protocol as p
from bynav_driver.errors import BynavError, reason
from bynav_driver.link.listener import Listener
from bynav_driver.link.traffic import Traffic
from bynav_driver.pipeline.look_ahead import survey
from bynav_driver.protocol.lines import WireFrames
from bynav_driver.protocol.units import SECOND
from bynav_driver.recording.reader import RecordingReader

_LONGEST_PAUSE = 11 * SECOND  # a longer gap is skipped
_LONGEST_LAG = 5 * SECOND  # a record further back begins a new timeline


class Playback:
    """Reads a recording on a thread of its own, and gives it to a listener an epoch at a time.

    The listener can hold it up, by blocking or through `may_play`. It is told of the end, and of
    any problem, through `on_end`.
    """

    def __init__(
        self, path: str, rate: float, loop: bool, listener: Listener, log: logging.Logger
    ) -> None:
        """`rate` is a multiple of the recorded pace, or 0 for as fast as possible."""
        self._path = path
        self._rate = rate
        self._loop = loop
        self._listener = listener
        self._log = log
        self._decoder = p.Decoder()
        self.traffic = Traffic(self._decoder.stats)
        self.position = 0  # bytes of the file that have been read
        self.warning = ""  # what has not been understood so far, in the first pass
        self.loss = ""  # the part of `warning` that tells of lost data
        self._is_first_pass = True
        self._gps_time = survey(path).gps_time()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="bynav-playback", daemon=True)

    def start(self) -> None:
        """Starts the thread that plays, and returns at once."""
        self._thread.start()

    def stop(self) -> None:
        """Ends the playback. Once this returns, the listener is not called again."""
        self._stopping.set()
        if self._thread.ident and self._thread is not threading.current_thread():
            self._thread.join()

    def _run(self) -> None:
        problem = ""
        try:
            self._play()
            while self._loop and not self._stopping.wait(0.01):
                self._listener.on_rewind()
                self._play()
        except BynavError as error:
            problem = str(error)
        except Exception as error:
            self._log.error(traceback.format_exc())
            problem = f"a fault in the driver ended the replay: {error!r}"
        if not self._stopping.is_set():
            self._listener.on_end(problem)

    def _play(self) -> None:
        reader = RecordingReader(self._path, self._note_position, self._decoder)
        self._pace(reader)
        if self._is_first_pass:
            self._note_warning(reader)
            self._is_first_pass = False
            if self.warning:
                self._log.warning(self.warning)

    def _pace(self, reader: RecordingReader) -> None:
        newest: int | None = None
        due = 0.0  # when the newest epoch plays, on the monotonic clock
        for moment, frames in self._epochs(reader):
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
                return
            self._listener.on_frames(frames)
            self.traffic.count(frames, time.monotonic())
            self.traffic.received += sum(len(raw) for _, raw in frames)
        self._listener.on_pause()

    def _epochs(self, reader: RecordingReader) -> Iterator[tuple[int | None, WireFrames]]:
        """Runs of frames that share a time."""
        current: int | None = None
        frames: WireFrames = []
        for frame in self._frames(reader):
            moment = self._gps_time.time_of(frame[0])
            if frames and (moment not in (None, current) or len(frames) >= 64):
                yield current, frames
                frames = []
            current = current if moment is None else moment
            frames.append(frame)
        yield current, frames

    def _frames(self, reader: RecordingReader) -> Iterator[tuple[p.Record, bytes]]:
        try:
            for frames in reader:
                if self._stopping.is_set():  # a long stretch of the file may hold no frame
                    return
                self._note_warning(reader)
                yield from frames
        except OSError as error:
            raise BynavError(f"{self._path}: {reason(error)}") from None

    def _note_warning(self, reader: RecordingReader) -> None:
        if self._is_first_pass:  # later ones share the decoder's counts
            self.warning, self.loss = reader.warning(), reader.loss()

    def _note_position(self, position: int) -> None:
        self.position = position
