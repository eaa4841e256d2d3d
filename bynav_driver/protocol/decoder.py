"""The incremental decoder of a mixed stream."""

import re
import struct
import sys
from zlib import crc32

from bynav_driver.protocol import framing
from bynav_driver.protocol.checksums import ALL_ONES, nmea_xor
from bynav_driver.protocol.framing import (
    ASCII_LEADS,
    BINARY_LEAD,
    EXAMINERS,
    NMEA_LEAD,
    PROMPT_LEAD,
    RTCM_LEAD,
    Verdict,
)
from bynav_driver.protocol.header import CRC_SIZE, LONG_SIZE, LONG_SYNC, SHORT_SIZE, SHORT_SYNC
from bynav_driver.protocol.layout import Record
from bynav_driver.protocol.limits import MAX_ASCII_FRAME, MAX_BINARY_BODY
from bynav_driver.protocol.lines import LineReader, WireFrames
from bynav_driver.protocol.other_records import Prompt, Rtcm, Unknown
from bynav_driver.protocol.parsing import (
    ASCII_DECODERS,
    LONG_DECODERS,
    MALFORMED,
    SENTENCE_DECODERS,
    SHORT_DECODERS,
    parse_ascii,
    parse_binary,
    parse_sentence,
)
from bynav_driver.protocol.stats import DecoderStats
from bynav_driver.protocol.wire import memoized

# The sync with the byte after it, the id, and a long header's body size.
_peek = struct.Struct("<IH2xH").unpack_from
_LONG_START = int.from_bytes(LONG_SYNC + bytes([LONG_SIZE]), "little")
_SHORT_START = int.from_bytes(SHORT_SYNC, "little")
_LONG_OVERHEAD = LONG_SIZE + CRC_SIZE
_SHORT_OVERHEAD = SHORT_SIZE + CRC_SIZE
_usual_ascii = framing.USUAL_ASCII.match
_usual_sentence = framing.USUAL_SENTENCE.match
_long_decoder = LONG_DECODERS.__getitem__
_short_decoder = SHORT_DECODERS.__getitem__
_ascii_decoder = ASCII_DECODERS.__getitem__
_sentence_decoder = SENTENCE_DECODERS.__getitem__
_hex_byte = memoized(lambda digits: int(digits, 16))
# Bytes that could start a frame, a reply or a line end. Each pattern allows for the buffer's end.
_next_event = re.compile(rb"[\r\n<\[]|\xaa(?:D|\Z)|\xd3(?:[\0-\3]|\Z)|[#$%](?:[A-Z]|\Z)").search
_EVERYTHING = sys.maxsize
_LONG_ASCII_LEAD = ord("#")
_CR, _LF = b"\r\n"


class Decoder:
    """Turns a receiver's bytes into records, as they arrive.

    How the bytes are cut into pieces changes neither the records nor `stats`. No input makes it
    raise. One decoder serves one stream, on one thread at a time.
    """

    def __init__(self) -> None:
        self.stats = DecoderStats()
        self._lines = LineReader(self.stats)
        self._held = bytearray()  # from the start of an incomplete frame
        self._wanted = 0  # the size below which `_held` is sure to stay incomplete
        self._cannot_complete: re.Pattern[bytes] | None = None  # bytes that cannot complete it
        self._quiet = False  # nothing was fed since the last `release_frames`

    @property
    def pending(self) -> int:
        """How many bytes are held, waiting for more."""
        return len(self._held) + self._lines.pending

    def feed(self, data: bytes | bytearray | memoryview) -> list[Record]:
        """The records that these bytes complete."""
        return [record for record, _ in self.feed_frames(data)]

    def feed_frames(self, data: bytes | bytearray | memoryview) -> list[tuple[Record, bytes]]:
        """As `feed`, each record with the bytes that it came from."""
        if not data:
            return []
        self._quiet = False
        held = self._held
        if not held:
            return self._scan(data if type(data) is bytes else bytes(data), 0)
        held += data
        if len(held) < self._wanted or (
            self._cannot_complete
            and len(held) <= MAX_ASCII_FRAME
            and self._cannot_complete.fullmatch(data)
        ):
            return []
        return self._rescan(0)

    def flush(self) -> list[Record]:
        """Stops waiting for an incomplete frame, and returns the records that were behind it.

        Call it at the end of the input. The decoder can still be fed afterwards.
        """
        return [record for record, _ in self.flush_frames()]

    def flush_frames(self) -> list[tuple[Record, bytes]]:
        """As `flush`, each record with the bytes that it came from."""
        out = self._rescan(_EVERYTHING)
        self._lines.finish(out)
        return out

    def release_frames(self) -> list[tuple[Record, bytes]]:
        """Returns the frames that wait behind bytes which only look like the start of a frame.

        Call it on a live link when bytes have been pending for a while. A real frame that is only
        slow to arrive is not harmed. A second call, with nothing fed in between, also delivers a
        log, sentence or line that lacks only its line end.
        """
        held = bytes(self._held)
        horizon = framing.last_intact_start(held)
        if self._quiet and held and not horizon:
            examine = EXAMINERS.get(held[0])
            if examine is None or examine(held, 0, True)[0] is Verdict.INTACT:
                horizon = 1  # stop waiting for what starts at the first byte
        out = self._rescan(horizon) if horizon else []
        if self._quiet and not self._held:
            self._lines.settle(out)
        self._quiet = True
        return out

    def _rescan(self, horizon: int) -> WireFrames:
        buffer = bytes(self._held)
        self._held.clear()
        return self._scan(buffer, horizon)

    def _scan(self, buffer: bytes, horizon: int) -> WireFrames:
        """Decodes the buffer, and holds back an incomplete frame at its end.

        An incomplete frame that starts before the offset `horizon` is skipped instead.
        """
        out: WireFrames = []
        position, size, lines = 0, len(buffer), self._lines
        while position < size:
            if not lines.busy:
                position = self._take_usual_frames(buffer, position, out)
                if position == size:
                    break
            after = self._step(buffer, position, position < horizon, out)
            if after == position:
                rest = buffer[position:]
                self._held += rest
                self._cannot_complete = framing.cannot_complete(rest)
                break
            position = after
        return out

    def _take_usual_frames(self, buffer: bytes, position: int, out: WireFrames) -> int:
        """Decodes frames up to the first unusual one, and returns the position after them.

        This is the hot loop. It is only a shortcut: `_step` gives the same results.
        """
        size, before, unknown = len(buffer), len(out), 0
        try:
            while position < size:
                lead = buffer[position]
                if lead == BINARY_LEAD:
                    start, number, length = _peek(buffer, position)
                    if start == _LONG_START and length <= MAX_BINARY_BODY:
                        end = position + length + _LONG_OVERHEAD
                        decode = _long_decoder(number)
                    elif start & 0xFFFFFF == _SHORT_START:
                        end = position + (start >> 24) + _SHORT_OVERHEAD
                        decode = _short_decoder(number)
                    else:
                        break
                    frame = buffer[position:end]
                    if end > size or crc32(frame, ALL_ONES) != ALL_ONES:
                        break
                    record = decode(frame)
                    if type(record) is Unknown:
                        unknown += 1
                elif lead == NMEA_LEAD:
                    match = _usual_sentence(buffer, position, position + MAX_ASCII_FRAME)
                    if match is None:
                        break
                    frame, content, digits = match.group(0, 1, 2)
                    tokens = content.split(b",")
                    read = _sentence_decoder(tokens[0])
                    if read is None or nmea_xor(content) != _hex_byte(digits):
                        break
                    record, end = read(tokens), position + len(frame)
                elif lead in ASCII_LEADS:
                    match = _usual_ascii(buffer, position, position + MAX_ASCII_FRAME)
                    if match is None:
                        break
                    frame, plain, with_quotes, digits = match.group(0, 1, 2, 3)
                    content = plain or with_quotes
                    head, _, body = content.partition(b";")
                    tokens = head.rsplit(b",", 4 if lead == _LONG_ASCII_LEAD else 1)
                    finish = _ascii_decoder(tokens[0])
                    if finish is None or crc32(content, ALL_ONES) ^ int(digits, 16) != ALL_ONES:
                        break
                    record, end = finish(tokens, body), position + len(frame)
                else:
                    break
                out.append((record, frame))
                position = end
        except MALFORMED:
            pass
        self.stats.frames += len(out) - before
        self.stats.unknown += unknown
        return position

    def _step(self, buffer: bytes, start: int, final: bool, out: WireFrames) -> int:
        """Takes one frame, line end or run of other bytes. Returns `start` to wait for more."""
        lead = buffer[start]
        if lead in (_CR, _LF):
            if lead == _CR and start + 1 == len(buffer) and not final:
                self._wanted = 0
                return start
            end = start + (2 if buffer.startswith(b"\r\n", start) else 1)
            self._lines.end_line(buffer[start:end], out)
            return end
        if examine := EXAMINERS.get(lead):
            verdict, end = examine(buffer, start, final)
            if verdict is Verdict.INTACT:
                self._take(buffer[start:end], out)
                return end
            if verdict is Verdict.INCOMPLETE and not final:
                self._wanted = end - start
                return start
            if verdict is Verdict.DAMAGED:
                self.stats.checksum_errors += 1
                self._lines.skip_line(out)
        event = _next_event(buffer, start + 1)
        end = event.start() if event else len(buffer)
        self._lines.add(buffer[start:end], out)
        return end

    def _take(self, frame: bytes, out: WireFrames) -> None:
        if self._lines.busy:
            self._lines.interrupt(out)
        try:
            record = _parse(frame)
        except MALFORMED:
            self.stats.malformed += 1
            self.stats.skipped_bytes += len(frame)
            return
        self.stats.frames += 1
        if type(record) is Unknown:
            self.stats.unknown += 1
        out.append((record, frame))


def _parse(frame: bytes) -> Record:
    lead = frame[0]
    if lead == BINARY_LEAD:
        return parse_binary(frame)
    if lead == RTCM_LEAD:
        payload = frame[3:-3]
        return Rtcm(payload[0] << 4 | payload[1] >> 4 if len(payload) > 1 else 0, frame)
    if lead == PROMPT_LEAD:
        return Prompt(frame[1:-1].decode())
    content = frame[1 : frame.rindex(b"*")]
    return parse_sentence(content, frame) if lead == NMEA_LEAD else parse_ascii(content, frame)
