"""Reads the bytes between frames: replies, abbreviated logs, plain lines and noise."""

import re
from dataclasses import dataclass, field

from bynav_driver.protocol.enums import Form
from bynav_driver.protocol.layout import Record
from bynav_driver.protocol.limits import (
    MAX_ABBREVIATED_BYTES,
    MAX_ABBREVIATED_LINES,
    MAX_TEXT_LINE,
    MIN_TEXT_LINE,
)
from bynav_driver.protocol.other_records import Reply, Text, Unknown
from bynav_driver.protocol.parsing import MALFORMED, find_log, parse_tokens
from bynav_driver.protocol.stats import DecoderStats

WireFrames = list[tuple[Record, bytes]]

_PRINTABLE = re.compile(rb"[\t -~]*")
_REPLY = re.compile(rb"<(?:OK\s*$|ERROR\b:?(.*))")
_BLOCK_START = re.compile(
    rb"<[A-Z][A-Z0-9_]+ +"
    rb"(?:\w+ +-?\d+ +-?[\d.]+ +\w+ +\d+ +[\d.]+ +-?\w+ +-?\w+ +-?\d+|\d+ +\d+\.\d+) *$"
)
_CONTINUATIONS = (b"< ", b"<\t")
_TOKEN = re.compile(rb'"[^"]*"|\S+')
_PIECE_OF_A_FRAME = re.compile(rb"^[#$%][A-Z][A-Z0-9_]+,|\*(?:[0-9A-Fa-f]{2}|[0-9A-Fa-f]{8})$")


@dataclass
class _Block:
    """An abbreviated log that is still arriving."""

    head: list[bytes]
    wire: bytearray
    declared: bool
    body: list[bytes] = field(default_factory=list)
    lines: int = 0

    def parse(self, more: bytes = b"") -> Record | None:
        """The record, or None while fields are missing. Raises for a wrong field."""
        body = self.body + _TOKEN.findall(more) if more else self.body
        try:
            return parse_tokens(Form.ABBREVIATED, self.head, body)
        except IndexError:
            return None


class LineReader:
    """Collects the bytes that are in no frame, and reads them line by line.

    Its methods append the records that they complete to `out`.
    """

    def __init__(self, stats: DecoderStats) -> None:
        self._stats = stats
        self._line = bytearray()
        self._noise = False  # the current line is being skipped
        self._block: _Block | None = None
        self.busy = False  # `interrupt` has something to do

    @property
    def pending(self) -> int:
        """How many bytes are held in an unfinished line or abbreviated log."""
        return len(self._line) + (len(self._block.wire) if self._block else 0)

    def add(self, data: bytes, out: WireFrames) -> None:
        """Adds bytes to the current line. They hold no line end, and `<` only as the first byte."""
        if data.startswith(b"<"):
            if self._continues_block():
                self.end_line(b"", out)
            self._noise = False
        self.busy = True
        if not self._noise:
            self._line += data
            if len(self._line) > MAX_TEXT_LINE or not _PRINTABLE.fullmatch(data):
                self.skip_line(out)
        else:
            self._stats.skipped_bytes += len(data)

    def skip_line(self, out: WireFrames) -> None:
        """Treats the current line as noise, and skips it up to its end."""
        self._close_block(out)
        self._stats.skipped_bytes += len(self._line)
        self._line.clear()
        self._noise = self.busy = True

    def end_line(self, ending: bytes, out: WireFrames) -> None:
        """Reads the current line. `ending` is the line end that came, and may be empty."""
        line = bytes(self._line)
        self._line.clear()
        if self._noise:
            self._noise = False
            self._stats.skipped_bytes += len(ending)
        elif self._block and line.startswith(_CONTINUATIONS):
            self._extend_block(self._block, line, ending, out)
        elif line.strip():
            self._close_block(out)
            self._read_line(line, ending, out)
        self.busy = self._block is not None

    def interrupt(self, out: WireFrames) -> None:
        """Ends the current line and abbreviated log, because a frame starts here."""
        # The last line of an abbreviated PSRDOP has no line end, and a refusal may quote a prompt.
        if self._continues_block() or _REPLY.match(self._line):
            self.end_line(b"", out)
        self.skip_line(out)
        self._noise = self.busy = False

    def finish(self, out: WireFrames) -> None:
        """Delivers or drops all that is held, because the input has ended."""
        self.end_line(b"", out)
        self.interrupt(out)

    def settle(self, out: WireFrames) -> None:
        """Delivers an abbreviated log that may already be whole, because the link is quiet."""
        block = self._block
        if block is None or (self._line and not self._continues_block()):
            return
        try:
            whole = block.parse(bytes(self._line[1:])) if block.declared else not self._line
        except MALFORMED:
            return
        if whole:
            self.interrupt(out)

    def _continues_block(self) -> bool:
        return self._block is not None and self._line.startswith(_CONTINUATIONS)

    def _read_line(self, line: bytes, ending: bytes, out: WireFrames) -> None:
        if match := _REPLY.search(line) or _BLOCK_START.search(line):
            self._stats.skipped_bytes += match.start()
            wire = line[match.start() :] + ending
            if match.re is _BLOCK_START:
                head = wire[1:].split()
                self._block = _Block(head, bytearray(wire), find_log(head[0]) is not None)
            else:
                ok = match[1] is None
                self._stats.frames += 1
                out.append((Reply(ok, "OK" if ok else match[1].decode().strip()), wire))
        elif len(line) < MIN_TEXT_LINE or _PIECE_OF_A_FRAME.search(line):
            self._stats.skipped_bytes += len(line) + len(ending)
        else:
            self._stats.text_lines += 1
            out.append((Text(line.decode().rstrip()), line + ending))

    def _extend_block(self, block: _Block, line: bytes, ending: bytes, out: WireFrames) -> None:
        block.wire += line + ending
        block.body += _TOKEN.findall(line, 1)
        block.lines += 1
        if block.lines > MAX_ABBREVIATED_LINES or len(block.wire) > MAX_ABBREVIATED_BYTES:
            self._drop_block(block)
        elif block.declared:
            try:
                record = block.parse()
            except MALFORMED:
                self._drop_block(block)
            else:
                if record is not None:
                    self._deliver_block(block, record, out)

    def _close_block(self, out: WireFrames) -> None:
        """Ends the open abbreviated log. An undeclared one is delivered as `Unknown`.

        A declared one is dropped: if it were whole, it would have been delivered already.
        """
        block = self._block
        if block is None:
            return
        if block.declared:
            self._drop_block(block)
        else:
            record = Unknown(Form.ABBREVIATED, block.head[0].decode(), None, bytes(block.wire))
            self._stats.unknown += 1
            self._deliver_block(block, record, out)

    def _deliver_block(self, block: _Block, record: Record, out: WireFrames) -> None:
        self._block = None
        self._stats.frames += 1
        out.append((record, bytes(block.wire)))

    def _drop_block(self, block: _Block) -> None:
        self._block = None
        if block.declared:
            self._stats.malformed += 1
        self._stats.skipped_bytes += len(block.wire)
