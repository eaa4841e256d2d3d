"""Decodes a recording, and says how much of it was not understood, and why."""

import io
import os
import re
from collections.abc import Iterator

from bynav_driver import protocol as p
from bynav_driver.protocol.lines import WireFrames
from bynav_driver.recording.chunks import Progress
from bynav_driver.recording.files import read_recording, read_stream
from bynav_driver.recording.foreign import DATA_AS_TEXT, SPREADSHEET, likeliest_cause
from bynav_driver.recording.losses import Losses

_TRACE = 0.005  # of the bytes; line noise stays below this
_FEW_BYTES = 32  # are a trace in however small a file
_MANY_BYTES = 100_000  # are more than a trace in however large a file
_CUT_FRAME = 1000  # bytes excused at each end, where a recording begins or stops inside a frame
_FRAME_START = re.compile(rb"\xaaD[\x12\x13]|[#$%][A-Z]{4}")
_FEW_UNKNOWN = 0.05  # of the frames


class RecordingReader:
    """One pass through a recording. Iterate over it for the frames, then ask for `warning`."""

    def __init__(
        self,
        file: str | os.PathLike[str] | io.BufferedIOBase,
        progress: Progress | None = None,
        decoder: p.Decoder | None = None,
    ) -> None:
        """`file` is a path or an open pipe. A given `decoder` keeps the counts that it has."""
        self.decoder = decoder or p.Decoder()
        self._losses = Losses()
        if isinstance(file, str | os.PathLike):
            self._name, self._chunks = f"{file}", read_recording(file, progress, self._losses)
        else:
            self._name, self._chunks = "standard input", read_stream(file, progress, self._losses)
        self._size = self._at_the_ends = 0
        self._data_as_text = 0  # bytes in plain lines that are really pieces of logs
        self._has_frames = self._is_from_spreadsheet = False
        self._worst = 0, b""  # the chunk with the most lost bytes, which shows the cause
        self._cause = ""  # of `_worst`, once it has been asked for

    def __iter__(self) -> Iterator[WireFrames]:
        return (frames for _, frames in self.with_bytes())

    def with_bytes(self) -> Iterator[tuple[bytes, WireFrames]]:
        """Each chunk of the receiver's bytes, with the frames that it completes."""
        stats = self.decoder.stats
        for chunk in self._chunks:
            before, lines = self._lost, stats.text_lines
            frames = self.decoder.feed_frames(chunk)
            if stats.text_lines > lines:
                self._data_as_text += sum(
                    len(raw)
                    for record, raw in frames
                    if type(record) is p.Text and DATA_AS_TEXT.search(raw)
                )
            lost = self._lost - before
            if frames and not self._has_frames:
                self._has_frames = True
                self._is_from_spreadsheet = bool(SPREADSHEET.search(chunk[:_CUT_FRAME]))
                lead = chunk[: max(chunk.find(frames[0][1]), 0)]
                if not _FRAME_START.search(lead):  # a cut frame has lost its start
                    self._at_the_ends += min(before + min(len(lead), lost), _CUT_FRAME)
            if lost > self._worst[0]:
                self._worst, self._cause = (lost, chunk), ""
            self._size += len(chunk)
            yield chunk, frames
        before = stats.skipped_bytes
        frames = self.decoder.flush_frames()
        self._at_the_ends += min(stats.skipped_bytes - before, _CUT_FRAME)
        yield b"", frames

    @property
    def _lost(self) -> int:
        return self.decoder.stats.skipped_bytes + self._data_as_text

    def warning(self) -> str:
        """One line on what has not been understood so far. It is empty for a mere trace."""
        parts = filter(None, (self.loss(), self._unknown_logs()))
        return f"{self._name}: {text}" if (text := "; ".join(parts)) else ""

    def loss(self) -> str:
        """The part of the warning that tells of lost data, without the file's name."""
        lost = self._lost
        if lost - self._at_the_ends <= min(max(_TRACE * self._size, _FEW_BYTES), _MANY_BYTES):
            return str(self._losses)
        share = 100 * lost / self._size
        amount = f"{share:.0f}" if share >= 10 else f"{share:.2g}"
        self._cause = self._cause or likeliest_cause(self._worst[1], self.decoder.stats)
        return (
            f"{amount} % of the data ({lost} of {self._size} bytes) was not "
            f"understood. The likeliest cause: {self._losses or self._cause}"
        )

    def _unknown_logs(self) -> str:
        stats = self.decoder.stats
        if stats.unknown <= max(_FEW_UNKNOWN * stats.frames, 2):
            return ""
        if self._is_from_spreadsheet:
            return (
                f"{stats.unknown} of {stats.frames} frames were not understood, since a "
                "spreadsheet saved the file again; use the original"
            )
        return (
            f"{stats.unknown} of {stats.frames} frames are intact, but of logs that this driver "
            "does not know (`bynav decode --log UNKNOWN` shows them)"
        )
