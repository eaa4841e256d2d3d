"""Reads a recording as the receiver sent it, whatever terminal or editor saved it.

The decoder itself copes with any line end, blank lines and titles. What is undone here, in this
order, is UTF-16 and UTF-32, a terminal's marks, a hex view, and text mode.
"""

import codecs
import re
from collections.abc import Iterator

from bynav_driver.recording.chunks import peek
from bynav_driver.recording.hex_view import without_hex_view
from bynav_driver.recording.losses import Losses
from bynav_driver.recording.terminal_log import without_marks
from bynav_driver.recording.text_mode import without_text_mode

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


def as_sent(chunks: Iterator[bytes], losses: Losses) -> Iterator[bytes]:
    """Restores the bytes that the receiver sent. What cannot be restored is added to `losses`."""
    head, chunks = peek(chunks)
    if encoding := _wide_encoding(head):
        chunks = (text.encode() for text in codecs.iterdecode(chunks, encoding, "replace"))
    yield from filter(None, without_text_mode(without_hex_view(without_marks(chunks), losses)))


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        # A binary recording may start anywhere, so even with these two bytes.
        if head.startswith(mark) and not re.search(rb"\xaaD[\x12\x13]|\xd3\0.[\x3e-\x4d]", head):
            return encoding
    return next((encoding for start, encoding in _UNMARKED if start.match(head)), None)
