"""Undoes text mode, in which a program on Windows writes each LF as CR LF, in binary data too."""

import re
from collections.abc import Iterator

from bynav_driver.protocol.framing import EXAMINERS, Verdict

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
