"""Recognises a hex view of a receiver's bytes, by trying each layout until a checksum is right."""

import itertools
import re
from collections.abc import Iterable, Iterator

from bynav_driver import protocol as p
from bynav_driver.recording.chunks import CHUNK
from bynav_driver.recording.foreign import CONTROL
from bynav_driver.recording.hex_lines import Dump, HexLines, PlainHex, Words
from bynav_driver.recording.losses import Losses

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
