"""Turns a hex view of a receiver's bytes back into those bytes.

A view may be bare digits, the output of `xxd`, `hexdump` or `od`, or Wireshark's dump of a stream.
Looks cannot tell these apart, since `od -x` swaps each pair of bytes. So each layout is tried on
the start of the file, and the file counts as a view only if one gives a frame with a right
checksum. Titles and other lines are left out. A file that turns to hex after plain logs is read
as plain logs only.
"""

import itertools
import re
from collections.abc import Iterable, Iterator
from typing import Literal

from bynav_driver import protocol as p
from bynav_driver.recording.chunks import CHUNK
from bynav_driver.recording.foreign import CONTROL
from bynav_driver.recording.losses import Losses

_DIGITS = rb"[0-9A-Fa-f]"
_SEPARATORS = re.compile(rb"0[xX]|\\x|^HEX:")
_TO_SPACES = bytes.maketrans(b",;{}", b"    ")
_PAIRS = re.compile(rb"\s*%b{2}(?:[-:]%b{2})+\s*" % (_DIGITS, _DIGITS))
_PAIRS_THEN_TEXT = re.compile(rb"\s*((?:%b{2} )+)(?:  | ?\|)" % _DIGITS)
_ONLY_DIGITS = re.compile(rb"[0-9A-Fa-f \t]*")
_LOG_LINE = re.compile(rb"[#$%][A-Z]{3,}\w*,|^<OK|[\0-\x08]")
_ROW = re.compile(rb"([ \t]*)(?:0x)?(%b{4,16})(?:h?:|(?=\s)|\Z)[ \t]*" % _DIGITS)
# The column of text starts after a wider gap, and may itself look like digits.
_GROUPS = re.compile(
    rb"(?:H(?: H){7}(?:  |-)H(?: H){0,7}|H(?: H)*|(?:H){2,}(?: (?:H)+)*)(?=\s|\Z)".replace(
        b"H", _DIGITS * 2
    )
)
_OCTAL_WORDS = re.compile(rb"[01][0-7]{5}(?: [01][0-7]{5})*(?=\s|\Z)")
_ETHERNET_AND_IP = re.compile(rb"(?s:.{12})\x08\0E")
_LONG_LINE = 48
_LONGEST_LINE = 65_536
_LONGEST_REPEAT = 1 << 16
_PACKETS = "the dump holds network packets with their headers; save them as a pcap instead"
_LEFT_OUT = "{} bytes of the dump only repeat one row, and were left out"

Words = Literal["bytes", "swapped", "octal"]


class HexLines:
    """Reads one view, however its text is cut. Other lines, such as titles, give nothing."""

    def __init__(self) -> None:
        self.keeps_logs = False  # a line of a receiver's own text passes as it is
        self.losses: list[tuple[str, int]] = []  # for `Losses.add`, if this layout is right
        self._held = b""

    def feed(self, text: bytes) -> bytes:
        """The bytes that this text completes."""
        lines = (self._held + text).splitlines(keepends=True)
        self._held = b"" if not lines or lines[-1].endswith((b"\n", b"\r")) else lines.pop()
        if len(self._held) > _LONGEST_LINE and not self._can_cut():
            lines.append(self._held)
            self._held = b""
        return b"".join(map(self._any_line, lines)) + self._start_of_line()

    def finish(self) -> bytes:
        """Ends the text, and returns the bytes that were still held."""
        return self.feed(b"\n") if self._held else b""

    def _any_line(self, line: bytes) -> bytes:
        if (data := self._line(line.rstrip())) is not None:
            return data
        if self.keeps_logs and _LOG_LINE.search(line):
            return line.rstrip(b"\r\n") + b"\r\n"
        return b""

    def _line(self, line: bytes) -> bytes | None:
        raise NotImplementedError

    def _can_cut(self) -> bool:
        return False

    def _start_of_line(self) -> bytes:
        return b""


class PlainHex(HexLines):
    """Digits with no offsets: `AA 44`, `aa44`, `0xAA, 0x44`, `AA-44`, in lines of any length."""

    def __init__(self) -> None:
        super().__init__()
        self._odd = b""  # half a byte, where unspaced digits were wrapped
        self._is_unspaced = False

    def _line(self, line: bytes) -> bytes | None:
        if _PAIRS.fullmatch(line):
            line = line.replace(b"-", b" ").replace(b":", b" ")
        if not _ONLY_DIGITS.fullmatch(digits := _spaced(line)):
            pairs = _PAIRS_THEN_TEXT.match(line)
            return bytes.fromhex(pairs[1].decode()) if pairs else None
        groups = digits.split()
        if len(groups) == 1 and (len(groups[0]) > 2 or self._is_unspaced):
            digits, self._is_unspaced = self._odd + groups[0], True
            size = len(digits) & ~1
            groups, self._odd = [digits[:size]], digits[size:]
        try:
            return bytes.fromhex(b" ".join(groups).decode())
        except ValueError:  # some programs print no leading zero
            return bytes.fromhex(b" ".join(b"0" * (len(g) % 2) + g for g in groups).decode())

    def _can_cut(self) -> bool:
        return bool(_ONLY_DIGITS.fullmatch(_spaced(self._held.removesuffix(b"\\"))))

    def _start_of_line(self) -> bytes:
        """A terminal may never end the line, so a long one is not waited for."""
        if len(self._held) < _LONG_LINE or self._held.endswith(b"\\") or not self._can_cut():
            return b""
        digits = _spaced(self._held)
        cut = digits.rfind(b" ") + 1
        if len(digits) - cut > _LONG_LINE:
            cut += (len(digits) - cut - 1) & ~1
        self._held = digits[cut:]
        return self._line(digits[:cut]) or b""


class Dump(HexLines):
    """Rows that start with an offset, as xxd, hexdump, od and Wireshark write them.

    Wireshark indents one side of a conversation, so only the rows of one side are read.
    """

    def __init__(self, words: Words, *, indented: bool) -> None:
        super().__init__()
        self._words = words
        self._indented = indented
        self._radixes = [16, 8, 10]  # of the offsets; those that have fitted so far
        self._offset = self._row = b""
        self._repeats = False
        self._padding = b""  # a last zero, which may only fill the last word of an odd file

    def finish(self) -> bytes:
        return super().finish() + self._padding

    def _line(self, line: bytes) -> bytes | None:
        if line.strip() == b"*":
            self._repeats = True
            return b""
        if not (start := _ROW.match(line)):
            return None
        if bool(start[1]) != self._indented:
            return b""
        if (row := self._bytes(line[start.end() :])) is None:
            return None
        if not int(start[2], 16) and _ETHERNET_AND_IP.match(row):
            self.losses.append((_PACKETS, 1))
        data = self._before(start[2]) + row
        self._offset, self._row, self._repeats = start[2], row, False
        self._padding = b"\0" if self._words != "bytes" and row.endswith(b"\0") else b""
        return data.removesuffix(self._padding)

    def _bytes(self, text: bytes) -> bytes | None:
        if not text:
            return b""  # the last line has only the length
        if not (groups := (_OCTAL_WORDS if self._words == "octal" else _GROUPS).match(text)):
            return None
        words = groups[0].decode().replace("-", " ")
        if self._words == "octal":
            return b"".join(int(word, 8).to_bytes(2, "little") for word in words.split())
        if self._words == "swapped":
            return b"".join(bytes.fromhex(word)[::-1] for word in words.split())
        return bytes.fromhex(words)

    def _before(self, offset: bytes) -> bytes:
        """What the step to this offset shows to lie before its row."""
        if not (size := len(self._row)):
            return b""
        steps = {}
        for radix in self._radixes:
            if max(int(chr(digit), 16) for digit in offset + self._offset) < radix:
                steps[radix] = int(offset, radix) - int(self._offset, radix)
        if self._repeats:
            step = next((step for step in steps.values() if step > 0 and not step % size), size)
            if step > _LONGEST_REPEAT:
                self.losses.append((_LEFT_OUT, step - _LONGEST_REPEAT))
            return self._padding + self._row * (min(step, _LONGEST_REPEAT) // size - 1)
        if fitting := [radix for radix, step in steps.items() if step == size]:
            self._radixes = fitting
        return b"" if not fitting and size - 1 in steps.values() else self._padding


def _spaced(line: bytes) -> bytes:
    return _SEPARATORS.sub(b" ", line).translate(_TO_SPACES)


_TRIAL = 1 << 18  # bytes of text in which a frame must turn up
_STEP = 4096  # so that a `*` row in each line cannot fill the memory
_WORDS: tuple[Words, ...] = ("bytes", "swapped", "octal")
_RECEIVER_LINE = re.compile(
    rb"(?m)^(?:[#$%][A-Z]{3,}\w*,|<[A-Z]{2}|\[[A-Z]{3,4}\d)|\xaaD|\xd3[\0-\3]"
)


class _Trial:
    """One layout, and what it has given so far."""

    def __init__(self, lines: HexLines) -> None:
        self.lines = lines
        self.data = bytearray()
        self.logs = self.corrections = 0  # bytes in intact frames
        self._decoder = p.Decoder()

    @property
    def is_spent(self) -> bool:
        """Whether repeated rows have given far more bytes than their text, and still no frame."""
        return len(self.data) > 8 * _TRIAL and not (self.logs or self.corrections)

    def feed(self, text: bytes | None) -> None:
        """Takes more text, or None at its end, and counts the frames that it gives."""
        if text is None:
            parts: Iterable[bytes] = [self.lines.finish()]
        else:
            parts = map(self.lines.feed, _slices(text, _STEP))
        for data in parts:
            self.data += data
            self._count(self._decoder.feed_frames(data))
            if self.is_spent:
                return
        if text is None:
            self._count(self._decoder.flush_frames())

    def _count(self, frames: Iterable[tuple[p.Record, bytes]]) -> None:
        for record, raw in frames:
            if isinstance(record, p.Rtcm):
                self.corrections += len(raw)
            elif not isinstance(record, p.Text | p.Prompt | p.Reply):
                self.logs += len(raw)


def without_hex_view(chunks: Iterator[bytes], losses: Losses) -> Iterator[bytes]:
    """The bytes that a hex view shows. Anything else passes untouched."""
    layouts = [Dump(words, indented=indented) for words in _WORDS for indented in (False, True)]
    trials, seen = [_Trial(lines) for lines in (*layouts, PlainHex())], bytearray()
    for chunk in itertools.chain(chunks, [None]):
        start = max(len(seen) - 16, 0)
        seen += chunk or b""
        if not any(trial.data for trial in trials) and _starts_raw(seen):
            break
        for trial in trials:
            trial.feed(chunk)
        # The other side of a conversation may hold corrections, but never logs.
        best = max(trials, key=lambda trial: (trial.logs, trial.corrections))
        if best.logs or best.corrections:
            yield from _slices(bytes(best.data), CHUNK)
            yield from _rest(best.lines, chunks, losses, is_over=chunk is None)
            return
        is_spent = len(seen) > _TRIAL or any(trial.is_spent for trial in trials)
        if is_spent or _RECEIVER_LINE.search(seen, start):
            break
    yield from _slices(bytes(seen), CHUNK)
    yield from chunks


def _starts_raw(seen: bytearray) -> bool:
    start = bytes(seen[:_STEP])
    return bool(_RECEIVER_LINE.match(start.lstrip()) or CONTROL.search(start))


def _rest(
    lines: HexLines, chunks: Iterator[bytes], losses: Losses, is_over: bool
) -> Iterator[bytes]:
    lines.keeps_logs = True
    for chunk in chunks:
        yield from map(lines.feed, _slices(chunk, _STEP))
        _report(lines, losses)
    if not is_over:
        yield lines.finish()
    _report(lines, losses)


def _report(lines: HexLines, losses: Losses) -> None:
    while lines.losses:
        losses.add(*lines.losses.pop())


def _slices(data: bytes, size: int) -> Iterator[bytes]:
    return (data[start : start + size] for start in range(0, len(data), size))
