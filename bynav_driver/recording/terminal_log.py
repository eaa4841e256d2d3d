"""Joins the reads in a terminal's log again, without its marks and the line breaks that it added.

In text, a line that lacks its checksum shows that the break after it is the terminal's. In binary
data any byte may look like a break, so each style is tried, and the checksums choose.
"""

import codecs
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from bynav_driver import protocol as p
from bynav_driver.recording.terminal_marks import MarkSplitter, Piece, common_length

_BREAKS = b"\r\n"
_LONGEST_BREAKS = 16
_LONGEST_LINE = 8192
_TRIAL = 16_384  # bytes of binary data in which the style is chosen
_BINARY_START = re.compile(rb"\xaa(?:D[\x12\x13]|D?[\r\n]*\Z)|\xd3(?:[\0-\3]|[\r\n]*\Z)")
_OPEN_FRAME = re.compile(
    rb"[#$%](?:[A-Z][A-Z0-9_]*(?:[,;][^#$%*]*(?:\*[0-9A-Fa-f]{0,7})?)?)?\Z"
    rb"|\[(?:[A-Z]{0,4}|[A-Z]{3,4}\d\d?)\Z|<O?\Z"  # a prompt, or a reply
)
_WHOLE_LINE = re.compile(rb"(?:\$[^#$%*]*\*[0-9A-Fa-f]{2}|\*[0-9A-Fa-f]{8}|<OK)\Z")
_NEW_LINE = re.compile(rb"[#$%<]|\[[A-Z]")


class _BreakStyle(NamedTuple):
    """The line breaks that a terminal adds before and after each mark."""

    before: bytes
    after: bytes


class _Score(NamedTuple):
    """How well some bytes decode."""

    intact: int  # bytes in intact frames
    with_line_ends: int
    is_between_frames: bool  # at their end


_BREAK_STYLES = [
    _BreakStyle(before, after)
    for before in (b"\r\n", b"", b"\n", b"\r\n\r\n", b"\n\n", b"\r\r\n")
    for after in (b"", b"\r\n", b"\n")
]


def without_marks(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """The received bytes alone. Binary data that has no marks passes untouched."""
    splitter = MarkSplitter()
    text, batches = _TextJoiner(splitter), _batches(splitter, chunks)
    for pieces in batches:
        pieces, binary = _split_at_binary(pieces)
        if joined := text.feed(pieces):
            yield joined
        if binary:
            yield text.finish()
            yield from _binary(binary, splitter, chunks, text.has_marks)
            return
    yield text.finish()


def _batches(splitter: MarkSplitter, chunks: Iterator[bytes]) -> Iterator[list[Piece]]:
    for chunk in chunks:
        yield splitter.feed(chunk)
    yield splitter.flush()


def _split_at_binary(pieces: list[Piece]) -> tuple[list[Piece], list[Piece]]:
    for index, (mark, data) in enumerate(pieces):
        if not data.isascii() and (sync := _BINARY_START.search(data)):
            text, binary = Piece(mark, data[: sync.start()]), Piece(b"", data[sync.start() :])
            return [*pieces[:index], text], [binary, *pieces[index + 1 :]]
    return pieces, []


class _Joiner:
    """Holds the line breaks at the end of the data, until it is known whether a mark follows."""

    def __init__(self) -> None:
        self.has_marks = False
        self._line = b""  # the end of what was given out, from the start of its line
        self._breaks = b""
        self._is_after_mark = False
        self._early = b""  # given out ahead of time, so that a slow pipe's last line is decoded

    def feed(self, pieces: Iterable[Piece]) -> bytes:
        """The received bytes, as far as they are certain."""
        parts = []
        for mark, data in pieces:
            self._is_after_mark |= bool(mark)
            if not data:
                continue
            if self._is_after_mark:
                data = self._across_mark(self._breaks, data)
                self._is_after_mark, self.has_marks = False, True
            else:
                data = self._breaks + data
            size = max(len(data.rstrip(_BREAKS)), len(data) - _LONGEST_BREAKS)
            parts.append(self._give(data[:size]))
            self._breaks = data[size:]
        if self._breaks and self._is_line_over():
            first = self._breaks[: 2 if self._breaks.startswith(b"\r\n") else 1]
            certain = first if self.has_marks else self._breaks
            parts.append(certain[len(self._early) :])
            self._early = certain
        return b"".join(parts)

    def finish(self) -> bytes:
        """What is still held."""
        self.has_marks |= self._is_after_mark
        return self._give(
            self._across_mark(self._breaks, b"") if self._is_after_mark else self._breaks
        )

    def _give(self, data: bytes) -> bytes:
        if not data:
            return data
        start = max(data.rfind(b"\n"), data.rfind(b"\r", -_LONGEST_LINE)) + 1
        self._line = (data[start:] if start else self._line + data)[-_LONGEST_LINE:]
        given, self._early = common_length(self._early, data), b""
        return data[given:]

    def _is_line_over(self) -> bool:
        return bool(_WHOLE_LINE.search(self._line))

    def _across_mark(self, breaks: bytes, data: bytes) -> bytes:
        """What was received of the `breaks` before a mark and the `data` after it."""
        raise NotImplementedError


class _TextJoiner(_Joiner):
    """Joins text, where a line without its checksum shows that a break is the terminal's."""

    def __init__(self, splitter: MarkSplitter) -> None:
        super().__init__()
        self._splitter = splitter
        self._added: bytes | None = None  # before every mark; None while that is not known

    def feed(self, pieces: Iterable[Piece]) -> bytes:
        # Joining files leaves byte-order marks in the middle too.
        return super().feed(
            Piece(mark, data if data.isascii() else data.replace(codecs.BOM_UTF8, b""))
            for mark, data in pieces
        )

    def _is_line_over(self) -> bool:
        is_plain = not self._splitter.has_marks and not _OPEN_FRAME.search(self._line)
        return bool(self._line) and (is_plain or super()._is_line_over())

    def _across_mark(self, breaks: bytes, data: bytes) -> bytes:
        if not self._line:
            return data
        is_whole, rest = _WHOLE_LINE.search(self._line), data.lstrip(_BREAKS)
        if not is_whole and _OPEN_FRAME.search(self._line) and not _NEW_LINE.match(rest):
            if self._added is None and rest and self.has_marks:
                self._added = breaks
            return rest
        added = self._added
        if added is None and self._splitter.is_sscom and self.has_marks:
            added = b"\r\n" if breaks.endswith(b"\r\n") else b"\n"
        own = breaks.removesuffix(added or b"")
        if not own and is_whole and _NEW_LINE.match(data):
            self._added, own = b"", breaks  # this terminal breaks only an unfinished line
        return own + data


class _BinaryJoiner(_Joiner):
    """Joins binary data, by removing the breaks of one style around each mark."""

    def __init__(self, style: _BreakStyle) -> None:
        super().__init__()
        self.style = style

    def _across_mark(self, breaks: bytes, data: bytes) -> bytes:
        return breaks.removesuffix(self.style.before) + data.removeprefix(self.style.after)


def _binary(
    pieces: list[Piece], splitter: MarkSplitter, chunks: Iterator[bytes], is_marked: bool
) -> Iterator[bytes]:
    """Goes on from the first binary frame. `is_marked` says that there were marks before it."""
    joiner, batches = _BinaryJoiner(_BREAK_STYLES[0]), _batches(splitter, chunks)
    unmarked = 0
    while not is_marked and not any(mark for mark, _ in pieces):
        pieces += splitter.flush()
        if any(mark for mark, _ in pieces):
            break
        yield (data := _as_saved(pieces))
        unmarked += len(data)
        if unmarked >= _TRIAL:
            yield from chunks
            return
        if (more := next(batches, None)) is None:
            return
        pieces = more
    while True:
        size = sum(len(mark) + len(data) for mark, data in pieces)
        style, is_sure, is_between_frames = _try_styles(pieces)
        if style is None and not is_marked and (is_sure or size >= _TRIAL):
            yield _as_saved(pieces + splitter.flush())
            yield from chunks
            return
        joiner.style = style or joiner.style
        if style and (is_sure or size >= _TRIAL):
            break
        if size >= _TRIAL or (style and is_between_frames):
            yield joiner.feed(pieces)
            pieces = []
        if (more := next(batches, None)) is None:
            if style is None and not is_marked:
                yield _as_saved(pieces)
                return
            break
        pieces += more
    yield joiner.feed(pieces)
    yield from map(joiner.feed, batches)
    yield joiner.finish()


def _try_styles(pieces: list[Piece]) -> tuple[_BreakStyle | None, bool, bool]:
    """The best style, whether the checksums prove it, and whether it leaves no frame open.

    There is no style if it gives no frame, or if the marks are really bytes of intact frames.
    """
    sample, size = [], 0
    for piece in pieces:
        sample.append(piece)
        if (size := size + len(piece.data)) > _TRIAL:
            break
    readings: dict[bytes, _BreakStyle] = {}
    for style in _BREAK_STYLES:
        if not all(data.startswith(style.after) for mark, data in sample if mark and data):
            continue
        joiner = _BinaryJoiner(style)
        readings.setdefault(joiner.feed(sample) + joiner.finish(), style)
    scores = {data: _score(data) for data in readings}
    best, *others = sorted(
        readings, key=lambda data: (-scores[data].intact, -scores[data].with_line_ends, len(data))
    )
    intact, as_saved = scores[best].intact, _score(_as_saved(sample)).intact
    if not intact or as_saved > intact:
        return None, as_saved > intact, False
    is_sure = intact > max([as_saved, *(scores[data].intact for data in others)])
    return readings[best], is_sure, scores[best].is_between_frames


def _score(data: bytes) -> _Score:
    decoder = p.Decoder()
    frames = decoder.feed_frames(data) + decoder.flush_frames()
    raws = [raw for record, raw in frames if type(record) is not p.Text]
    is_between_frames = bool(raws) and data.rstrip(_BREAKS).endswith(raws[-1].rstrip(_BREAKS))
    intact = sum(len(raw.rstrip(_BREAKS)) for raw in raws)
    return _Score(intact, sum(map(len, raws)), is_between_frames)


def _as_saved(pieces: list[Piece]) -> bytes:
    return b"".join(mark + data for mark, data in pieces)
