"""Joins the reads in a terminal's log again, without its marks and the line breaks that it added.

A mark is what a terminal writes among the received bytes: a time stamp, or a label for the
direction. Many write one, with a line break, before each read from the port, and so in the middle
of a log. What is labelled as sent is dropped. An echo without a label cannot be told from received
data, and spoils the log that it interrupts.

In text, a line that lacks its checksum shows that the break after it is the terminal's. In binary
data any byte may look like a break, so each style is tried, and the checksums of the first frames
choose for the whole file.

SSCOM's Chinese marks and NetAssist's follow published samples. The others are not checked against
a real terminal's log.
"""

import codecs
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from bynav_driver import protocol as p


def _any_word(*words: str) -> bytes:
    """A pattern for any of the words, in UTF-8 or GBK."""
    forms = sorted({word.encode(code) for word in words for code in ("utf-8", "gbk")})
    return b"(?:%b)" % b"|".join(map(re.escape, forms))


_DATE = rb"(?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[ T_]|[A-Z][a-z]{2} +\d\d? )?"
_CLOCK = _DATE + rb"\d\d?:\d\d:\d\d(?:[.,:]\d+)?(?: [AP]M)?(?:Z|[-+]\d\d:?\d\d)?"
_BRACKETS = rb"\[[^\[\]\r\n]{0,24}\d[:.]\d\d[^\[\]\r\n]{0,24}\]"  # such as [  12.345] too
_STAMP = rb"(?:%b|\(%b\)|%b|\d{10}\.\d+)" % (_BRACKETS, _CLOCK, _CLOCK)
_RECEIVED = rb"(?:R[Xx]|RECV|Recv|Received?|%b)" % _any_word("接收", "收")
_SENT = rb"(?:T[Xx]|SEND|Sen[dt]|%b)" % _any_word("发送", "发")
_COLON = _any_word(":", "\N{FULLWIDTH COLON}")
_SSCOM = rb"(?P<sscom>(?:%b|IN)%b|(?P<sscom_sent>(?:%b|OUT)%b))" % (
    _any_word("收"),
    _any_word("←◆"),
    _any_word("发", "發"),
    _any_word("→◇"),
)
_LABEL = rb"(?P<label>\[(?:%b|(?P<tag_sent>%b))\]|(?:%b|(?P<label_sent>%b))(?:%b| ?-?>| ?<-))" % (
    _RECEIVED,
    _SENT,
    _RECEIVED,
    _SENT,
    _COLON,
)
# NetAssist and UartAssist give each read a heading, and note their own events in the same way.
_HEADING = (
    rb"(?P<heading># ?(?:RECV|(?P<heading_sent>SEND)) (?:ASCII|HEX)[ -~]{0,80}(?:\r?\n)?)"
    rb"|(?P<note># [A-Z][a-z])"
)
_ARROW = rb" (?:->|<=|=>)| ?%b" % _any_word("←", "→")
_AFTER_STAMP = rb"(?:%b|%b|(?: ?|\r?\n)%b|%b)?" % (_SSCOM, _HEADING, _LABEL, _ARROW)
_PADDING = rb"(?P<padding>[:,;]?[ \t]*)"
_STAMPED = re.compile(rb"(?:\xef\xbb\xbf)?" + _STAMP + _AFTER_STAMP + _PADDING)
_UNSTAMPED = re.compile(rb"(?:\xef\xbb\xbf)?(?:%b|%b)%b" % (_SSCOM, _LABEL, _PADDING))
_INSIDE_A_LINE = re.compile(rb"\[%b\]%b%b" % (_CLOCK, _AFTER_STAMP, _PADDING))
# A receiver's own lines are ruled out here, which is what keeps a clean file fast.
_CANDIDATE = re.compile(rb"[\r\n\[](?![#$%<\r\n])")
_LONGEST_MARK = 160
_MAY_BE_A_MARK = re.compile(rb"(?:(?<=[\r\n])(?![#$%<])|\[(?=\d|\Z))[^\0-\x08\n-\x1f]*\Z")
_END_OF_SSCOM_SENT = re.compile(_any_word("□") + rb"[\r\n]+(?=[^\r\n])")
_END_OF_LINE = re.compile(rb"[^\r\n][\r\n]+(?=[^\r\n])")


class Piece(NamedTuple):
    """The terminal's own bytes, then the received ones that follow. Either may be empty."""

    mark: bytes
    data: bytes


class MarkSplitter:
    """Cuts one stream into pieces that, joined, are the stream again.

    The line breaks that a terminal adds around its marks stay in the data, since only the frames
    can tell them from the receiver's own.
    """

    def __init__(self) -> None:
        self.has_marks = False
        self.is_sscom = False  # which puts one line break before each mark
        self._held = b"\n"  # the last byte given out, then what may be the start of a mark
        self._paddings: dict[bytes, bytes] = {}  # by the last byte of the mark
        self._labels_reads = False
        self._is_sent = False
        self._sent_end: re.Pattern[bytes] | None = None  # where, short of the next mark
        self._sent_tail = b""

    def feed(self, chunk: bytes) -> list[Piece]:
        """The pieces that are certain. An end that may be the start of a mark is held."""
        return self._split(self._held + chunk, final=False)

    def flush(self) -> list[Piece]:
        """Returns the pieces that are still held. More may be fed afterwards."""
        return self._split(self._held, final=True)

    def _split(self, buffer: bytes, final: bool) -> list[Piece]:
        marks, cut = _find_marks(buffer), len(buffer)
        if not final:
            if unsure := _MAY_BE_A_MARK.search(buffer, max(cut - _LONGEST_MARK, 1)):
                cut = unsure.start()
            while marks and marks[-1].start() >= cut:
                marks.pop()
            if marks and cut - marks[-1].end() < 3 and not buffer[marks[-1].end() : cut].strip():
                cut = marks.pop().start()  # more of it may follow, even on the next line
        self._held = buffer[cut - 1 :]
        starts = [*(mark.start() for mark in marks), cut]
        pieces = [self._piece(b"", buffer[1 : starts[0]])]
        for mark, end in zip(marks, starts[1:], strict=True):
            start = self._take_mark(mark)
            pieces.append(self._piece(buffer[mark.start() : start], buffer[start:end]))
        return pieces

    def _take_mark(self, mark: re.Match[bytes]) -> int:
        """Notes what kind of data follows, and returns where that starts."""
        kinds = {name for name, text in mark.groupdict().items() if text}
        self.has_marks = True
        self.is_sscom |= "sscom" in kinds
        self._is_sent = not kinds.isdisjoint(
            ("sscom_sent", "tag_sent", "label_sent", "heading_sent", "note")
        )
        self._sent_tail = b""
        if "sscom" in kinds:
            self._sent_end = _END_OF_SSCOM_SENT
        else:
            self._sent_end = None if self._labels_reads else _END_OF_LINE
        self._labels_reads |= not self._is_sent and not kinds.isdisjoint(("label", "heading"))
        start = mark.start("padding")
        if self._is_sent or not kinds.isdisjoint(("sscom", "heading")):
            return start
        # A read may begin with a space or a comma, so only what every mark has is padding.
        key, padding = mark.string[start - 1 : start], mark["padding"]
        padding = padding[: common_length(self._paddings.get(key, padding), padding)]
        if mark.string[mark.end() : mark.end() + 1] not in b"\r\n":
            self._paddings[key] = padding
        return start + len(padding)

    def _piece(self, mark: bytes, data: bytes) -> Piece:
        if not self._is_sent:
            return Piece(mark, data)
        text = self._sent_tail + data
        if self._sent_end and (end := self._sent_end.search(text)):
            self._is_sent = False
            size = end.end() - len(self._sent_tail)
            return Piece(mark + data[:size], data[size:])
        self._sent_tail = text[-16:]
        return Piece(mark + data, b"")


def common_length(first: bytes, second: bytes) -> int:
    """How many bytes at the start are the same in both."""
    pairs = enumerate(zip(first, second, strict=False))
    return next((index for index, (a, b) in pairs if a != b), min(len(first), len(second)))


def _find_marks(buffer: bytes) -> list[re.Match[bytes]]:
    """The first byte is only there to tell whether a line starts after it."""
    marks, position = [], 0
    while candidate := _CANDIDATE.search(buffer, position):
        position = candidate.end()
        if candidate[0] != b"[":
            mark = _STAMPED.match(buffer, position) or _UNSTAMPED.match(buffer, position)
        else:
            mark = _INSIDE_A_LINE.match(buffer, position - 1) if position > 1 else None
        if mark:
            marks.append(mark)
            position = mark.end()
    return marks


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
