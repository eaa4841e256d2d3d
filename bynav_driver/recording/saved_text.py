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
from bynav_driver.wide_text import wide_encoding

# A binary recording may start anywhere, so even with the two bytes of a byte order mark.
_BINARY_FRAME = re.compile(rb"\xaaD[\x12\x13]|\xd3\0.[\x3e-\x4d]")


def as_sent(chunks: Iterator[bytes], losses: Losses) -> Iterator[bytes]:
    """Restores the bytes that the receiver sent. What cannot be restored is added to `losses`."""
    head, chunks = peek(chunks)
    encoding = wide_encoding(head, characters=16)
    is_marked = encoding in ("utf-16", "utf-32")
    if encoding and not (is_marked and _BINARY_FRAME.search(head)):
        chunks = (text.encode() for text in codecs.iterdecode(chunks, encoding, "replace"))
    yield from filter(None, without_text_mode(without_hex_view(without_marks(chunks), losses)))
