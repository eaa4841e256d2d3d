"""Reads a recording as the receiver sent it, whatever terminal or editor saved it.

The decoder itself copes with any line end, blank lines and titles. What is undone here, in this
order, is UTF-16 and UTF-32, a terminal's marks, a hex view, and text mode.

In text mode a program on Windows writes each LF as CR LF, which breaks every binary frame that
holds the byte 10. A frame is mended only if its checksum is wrong as it stands and right
afterwards, so an intact one never changes. An intact frame with an LF shows that the file has no
such damage, and ends the search.
"""

import codecs
import re
from collections.abc import Iterator

from bynav_driver.protocol.framing import EXAMINERS, Verdict
from bynav_driver.protocol.wide_text import wide_encoding
from bynav_driver.recording.chunks import peek
from bynav_driver.recording.hex_view import without_hex_view
from bynav_driver.recording.losses import Losses
from bynav_driver.recording.terminal_log import without_marks

# A binary recording may start anywhere, so even with the two bytes of a byte order mark.
_BINARY_FRAME = re.compile(rb"\xaaD[\x12\x13]|\xd3\0.[\x3e-\x4d]")


def as_sent(chunks: Iterator[bytes], losses: Losses) -> Iterator[bytes]:
    """Restores the bytes that the receiver sent. What cannot be restored is added to `losses`."""
    head, chunks = peek(chunks)
    encoding = wide_encoding(head, characters=16)
    is_marked = encoding in ("utf-16", "utf-32")
    if encoding and not (is_marked and _BINARY_FRAME.search(head)):
        chunks = (text.encode() for text in codecs.iterdecode(chunks, encoding, "replace"))
    yield from filter(None, without_text_mode(without_hex_view(without_marks(chunks), losses)))


_SYNC = re.compile(rb"\xaa(?:D|\Z)|\xd3(?:[\0-\3]|\Z)")
_ENOUGH_FOR_A_HEADER = 32


def without_text_mode(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Turns CR LF back into LF. A frame is changed only if that makes its checksum right."""
    repairer = _Repairer()
    for chunk in chunks:
        yield repairer.feed(chunk)
        if repairer.is_clean:
            yield from chunks
            return
    yield repairer.feed(b"", final=True)


class _Repairer:
    """Repairs one stream, until an intact frame proves that it was not written in text mode."""

    def __init__(self) -> None:
        self.is_clean = False  # an intact frame had an LF, before any needed repair
        self._has_repaired = False
        self._is_text_mode: bool | None = None  # by the last evidence
        self._held = b""

    def feed(self, chunk: bytes, final: bool = False) -> bytes:
        """Returns the repaired bytes that are certain. `final` says that no more will come."""
        buffer = self._held + chunk
        parts: list[bytes] = []
        settled = position = 0
        # CRs at the end may be the start of CR CR LF.
        cut = len(buffer) if final else max(len(buffer.rstrip(b"\r")), len(buffer) - 2)
        while sync := None if buffer.isascii() else _SYNC.search(buffer, position):
            start, was_text_mode = sync.start(), self._is_text_mode
            verdict, end = EXAMINERS[buffer[start]](buffer, start, final)
            if verdict is Verdict.INTACT:
                frame = buffer[start:end]
                if b"\n" in frame:
                    self._is_text_mode = False
                    if not self._has_repaired:
                        self.is_clean = True
                        return b"".join([*parts, buffer[settled:]])
            else:
                repaired, frame = _repaired(buffer, start, final)
                if repaired is not Verdict.INTACT:
                    if not final and Verdict.INCOMPLETE in (verdict, repaired):
                        cut = start
                        break
                    position = start + 1
                    continue
                end = start + len(frame) + frame.count(b"\n")
                self._is_text_mode = self._has_repaired = True
            parts += (
                _between_frames(buffer[settled:start], was_text_mode or self._is_text_mode),
                frame,
            )
            settled = position = end
        cut = max(cut, settled)
        self._held = buffer[cut:]
        return b"".join([*parts, _between_frames(buffer[settled:cut], self._is_text_mode)])


def _between_frames(data: bytes, is_text_mode: bool | None) -> bytes:
    if is_text_mode and data.count(b"\n") == data.count(b"\r\n"):
        return data.replace(b"\r\n", b"\n")
    if is_text_mode is None and data.isascii():
        return data.replace(b"\r\r\n", b"\r\n")
    return data


def _repaired(buffer: bytes, start: int, final: bool) -> tuple[Verdict, bytes]:
    """The frame at `start` with LF for each CR LF. Its header may hold one, even in the length."""
    size = _ENOUGH_FOR_A_HEADER
    while True:
        saved = buffer[start : start + size]
        is_all = start + size >= len(buffer)
        data = (saved if final and is_all else saved.removesuffix(b"\r")).replace(b"\r\n", b"\n")
        verdict, end = EXAMINERS[data[0]](data, 0, final)
        if verdict is Verdict.INTACT and not saved.startswith(data[:end].replace(b"\n", b"\r\n")):
            return Verdict.DAMAGED, b""  # text mode leaves no LF alone
        if verdict is not Verdict.INCOMPLETE or is_all:
            return verdict, data[:end]
        size = 2 * end + 2
