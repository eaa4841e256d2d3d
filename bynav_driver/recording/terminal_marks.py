"""Finds what a serial terminal writes among the received bytes: stamps, labels and sent data."""

import re
from typing import NamedTuple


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
