"""Reads a recording as the receiver sent it, whatever saved it.

The decoder itself copes with any line end, blank lines and titles. What is undone here is
byte-order marks, UTF-16 and UTF-32, and a terminal's time stamps. Binary passes untouched.
"""

import codecs
import re
from collections.abc import Iterator

from bynav_driver.protocol.limits import MAX_ASCII_FRAME
from bynav_driver.recording.chunks import CHUNK, peek
from bynav_driver.recording.foreign import CONTROL
from bynav_driver.recording.losses import Losses

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNMARKED = (
    (re.compile(rb"(?:[\t\n\r -~]\0){16}"), "utf-16-le"),
    (re.compile(rb"(?:\0[\t\n\r -~]){16}"), "utf-16-be"),
)
_BINARY_FRAME = re.compile(rb"\xaaD[\x12\x13]|\xd3[\0-\3]")
_CLOCK = (
    rb"(?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[ T_])?\d\d?:\d\d:\d\d(?:[.,:]\d+)?(?:Z|[-+]\d\d:?\d\d)?"
)
_STAMP = re.compile(
    rb"(?:^|(?<=\r))(?:"
    rb"\[[^\]\r\n]{0,24}\d[:.]\d\d[^\]\r\n]{0,24}\]"  # [2024-05-01 12:00:00.123], [  12.345]
    rb"|(?:[A-Z][a-z]{2} +\d\d? )?" + _CLOCK + rb"|\d{10}\.\d+"  # Unix time
    rb")(?: ?->|[:,;])?[ \t]*",
    re.MULTILINE,
)


def as_sent(chunks: Iterator[bytes], losses: Losses) -> Iterator[bytes]:
    """The bytes as the receiver sent them. What cannot be restored is added to `losses`."""
    head, chunks = peek(chunks)
    if encoding := _wide_encoding(head):
        head, chunks = peek(
            text.encode() for text in codecs.iterdecode(chunks, encoding, "replace")
        )
    yield from chunks if CONTROL.search(head) else _without_stamps(chunks)


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        # A binary recording may start anywhere, so even with these two bytes.
        if head.startswith(mark) and not re.search(rb"\xaaD[\x12\x13]|\xd3\0.[\x3e-\x4d]", head):
            return encoding
    return next((encoding for start, encoding in _UNMARKED if start.match(head)), None)


def _without_stamps(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Stops meddling at the first binary frame, since its bytes could look like a stamp."""
    rest = b""
    for chunk in chunks:
        rest += chunk
        if _BINARY_FRAME.search(rest) or len(rest) > MAX_ASCII_FRAME + 2 * CHUNK:
            yield rest
            yield from chunks
            return
        cut = max(rest.rfind(b"\n"), rest.rfind(b"\r")) + 1
        if cut:
            yield _cleaned(rest[:cut])
            rest = rest[cut:]
    if rest:
        yield _cleaned(rest)


def _cleaned(lines: bytes) -> bytes:
    # Joining files leaves byte-order marks in the middle too.
    return _STAMP.sub(b"", lines.replace(codecs.BOM_UTF8, b""))
