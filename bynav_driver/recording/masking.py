"""Overwrites passwords and licence codes in a receiver's byte stream, and changes nothing else.

Each byte of a secret is replaced by one other byte, so every frame stays where it was.
"""

import re

from bynav_driver import protocol as p
from bynav_driver.protocol.checksums import crc32, nmea_xor
from bynav_driver.protocol.commands.redaction import KEYWORDS, Span, secret_spans
from bynav_driver.protocol.framing import BINARY_LEAD, EXAMINERS, RTCM_LEAD, Verdict
from bynav_driver.protocol.limits import MAX_TEXT_LINE

_KEYWORD = re.compile("|".join(KEYWORDS).encode(), re.IGNORECASE)
# A line end, or what could start a frame. A prompt has no checksum, so it counts as text.
_EVENT = re.compile(rb"[\r\n]|\xaa(?:D|\Z)|\xd3(?:[\0-\3]|\Z)|[#$%](?:[A-Z]|\Z)")
_REPLY = re.compile(rb"<(?:OK|ERROR)|\[[A-Z]?COM\d\]")
_LAST_PROMPT = re.compile(r"\[[A-Z]?COM\d\]$")
_ASCII_HEADER = re.compile(r"[#%](AUTH(?=ORIZATION)|NTRIPCONFIG)\w*,[^;]*;")
_ABBREVIATED_HEADER = re.compile(
    r"<(AUTH(?=ORIZATION)|NTRIPCONFIG)\w*(?: +\w+ +\d+ +[\d.]+ .*| +\d+ +[\d.]+)? *$"
)
_CONTINUATION = re.compile(r"<[ \t]")
_LABEL = re.compile(r"[A-Za-z]: ")
# Lost bytes may have begun a secret, so the rest of their line is read as if it followed this.
_LOST_START = b"AUTH ADD "


def _overwriting(mask: bytes, kept: bytes) -> bytes:
    """A table for `bytes.translate` that leaves `kept`, spaces and control bytes alone."""
    return bytes(byte if byte <= ord(" ") or byte in kept else mask[0] for byte in range(256))


_IN_TEXT = _overwriting(b"*", b"")
_IN_LOG = _overwriting(b"X", b',"')  # a star would end the log's content


def masked(data: bytes) -> bytes:
    """A whole stream, with its secrets overwritten."""
    masker = SecretMasker()
    return masker.feed(data) + masker.finish()


class SecretMasker:
    """Masks one stream, however its bytes are cut into pieces.

    A secret always follows a keyword, so bytes come straight back unless there is one in the
    unfinished line or frame. It keeps no more than the longest frame and two of the longest lines.
    """

    def __init__(self) -> None:
        self._open = b""  # the unfinished line or frame
        self._returned = 0  # how much of `_open` has already been given back
        self._line_start = b""  # the line's text before `_open`, if a frame or its size divided it
        self._log_keyword = ""  # of the abbreviated log with secrets that is arriving, if any

    @property
    def unfinished(self) -> int:
        """How many of the last bytes fed belong to a line or frame that has not ended."""
        return len(self._open)

    @property
    def held(self) -> int:
        """How many of the last bytes fed have not come back, since they may hold a secret."""
        return len(self._open) - self._returned

    def feed(self, data: bytes) -> bytes:
        """Takes the next bytes, and returns those that are now safe to save."""
        return self._advance(data, final=False) if data else b""

    def finish(self) -> bytes:
        """Returns all that is held, masked as if its line ended here."""
        return self._advance(b"", final=True)

    def skip(self) -> bytes:
        """As `finish`, where bytes were lost. The rest of the line that they began is masked."""
        rest = self.finish()
        self._line_start = _LOST_START
        return rest

    def _advance(self, data: bytes, final: bool) -> bytes:
        buffer = self._open + data
        pieces, settled = self._settle(buffer, final)
        self._open = buffer[settled:]
        pieces.append(self._open)
        safe = max(settled + self._safe_size(), self._returned)
        result = b"".join(pieces)[self._returned : safe]
        self._returned = safe - settled
        return result

    def _safe_size(self) -> int:
        """How much of the unfinished line or frame stays as it is, whatever follows."""
        if self._log_keyword:
            return 0
        keyword = _KEYWORD.search(self._line_start + self._open)
        return max(keyword.end() - len(self._line_start), 0) if keyword else len(self._open)

    def _settle(self, buffer: bytes, final: bool) -> tuple[list[bytes], int]:
        """The masked lines and frames that are complete, and where they end."""
        pieces: list[bytes] = []
        settled = position = 0
        text_end = len(buffer)
        while event := _EVENT.search(buffer, position):
            start = event.start()
            position = start + 1
            examine = EXAMINERS.get(buffer[start])
            if examine is None:
                pieces += self._mask_text(buffer[settled:start]), event[0]
                settled, self._line_start = position, b""
                continue
            verdict, end = examine(buffer, start, final)
            if verdict is Verdict.INTACT:
                pieces += self._mask_text(buffer[settled:start]), _mask_frame(buffer[start:end])
                settled = position = end
            elif verdict is Verdict.INCOMPLETE and not final:
                text_end = start
                break
        if final or text_end - settled > MAX_TEXT_LINE:
            pieces.append(self._mask_text(buffer[settled:text_end]))
            settled = text_end
        return pieces, settled

    def _mask_text(self, text: bytes) -> bytes:
        """Masks a line, or the next part of one."""
        if not text:
            return text
        before = b"" if _REPLY.match(text) else self._line_start
        line = before + text
        self._line_start = line[-MAX_TEXT_LINE:]
        if not self._log_keyword and not _KEYWORD.search(line):
            return text
        spans = self._line_spans(_LAST_PROMPT.sub("", line.decode("latin-1")))
        return _overwrite(line, spans, _IN_TEXT)[len(before) :]

    def _line_spans(self, line: str) -> list[Span]:
        if self._log_keyword and (lead := _CONTINUATION.match(line)):
            return _body_spans(self._log_keyword, line, lead.end())
        header = _ABBREVIATED_HEADER.search(line)
        self._log_keyword = header[1] if header else ""
        return _spans(line[: header.start()] if header else line)


def _mask_frame(frame: bytes) -> bytes:
    """An intact frame. If it is text with a secret, that is masked and the checksum made anew."""
    if frame[0] in (BINARY_LEAD, RTCM_LEAD) or not _KEYWORD.search(frame):
        return frame
    decoder = p.Decoder()
    # No declared log has a secret, though a station's name in one may look like a keyword.
    if any(type(record) is not p.Unknown for record in decoder.feed(frame) + decoder.flush()):
        return frame
    original, _, ending = frame.rpartition(b"*")
    text = _overwrite(original, _spans(original.decode("latin-1")), _IN_LOG)
    if text == original:
        return frame
    is_sentence = len(ending.rstrip()) == 2
    checksum = b"%02X" % nmea_xor(text[1:]) if is_sentence else b"%08x" % crc32(text[1:])
    return text + b"*" + checksum + ending[len(checksum) :]


def _spans(text: str) -> list[Span]:
    """The secrets of a line, or of an ASCII log, whole or damaged."""
    if header := _ASCII_HEADER.search(text):
        return [*secret_spans(text[: header.start()]), *_body_spans(header[1], text, header.end())]
    return list(secret_spans(text))


def _body_spans(keyword: str, text: str, start: int) -> list[Span]:
    """A log's fields have no keyword of their own, so they are read as if they followed one."""
    body = text[start:]
    prefix = "" if keyword == "AUTH" and _LABEL.search(body) else f"{keyword} "
    shift = start - len(prefix)
    return [(first + shift, last + shift) for first, last in secret_spans(prefix + body)]


def _overwrite(text: bytes, spans: list[Span], table: bytes) -> bytes:
    result = bytearray(text)
    for start, end in spans:
        result[start:end] = text[start:end].translate(table)
    return bytes(result)
