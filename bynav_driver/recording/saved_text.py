"""Reads a recording as the receiver sent it, whatever saved it.

The decoder itself copes with any line end, blank lines and titles. What is undone here is gzip,
byte-order marks, UTF-16 and UTF-32, and a terminal's time stamps. Binary passes untouched.
"""

import codecs
import io
import os
import re
from collections.abc import Iterator

from bynav_driver.link.source import split_choice
from bynav_driver.protocol.limits import MAX_ASCII_FRAME
from bynav_driver.recording.chunks import CHUNK, GZIP, Progress, file_chunks, gunzip, peek
from bynav_driver.recording.foreign import CONTROL, describe_bytes
from bynav_driver.recording.losses import Losses

_SAMPLE = 4096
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


def read_recording(
    path: str | os.PathLike[str], progress: Progress | None = None, losses: Losses | None = None
) -> Iterator[bytes]:
    """The receiver's bytes in pieces. `progress` is told how much of the file has been read."""
    with open(path, "rb") as file:
        yield from read_stream(file, progress, losses)


def read_stream(
    file: io.BufferedIOBase, progress: Progress | None = None, losses: Losses | None = None
) -> Iterator[bytes]:
    """As `read_recording`, for an open file or pipe. It does not wait for a full buffer."""
    losses = Losses() if losses is None else losses
    head, chunks = peek(file_chunks(file, progress))
    if head.startswith(GZIP):
        head, chunks = peek(gunzip(chunks, getattr(file, "name", "The recording"), losses))
    if encoding := _wide_encoding(head):
        head, chunks = peek(
            text.encode() for text in codecs.iterdecode(chunks, encoding, "replace")
        )
    yield from chunks if CONTROL.search(head) else _without_stamps(chunks)


def recording_size(path: str | os.PathLike[str]) -> int:
    """The bytes of a file or of a bag's folder: what `read_recording`'s progress counts up to."""
    file = split_choice(path).file
    parts = (each for each in file.iterdir() if each.is_file()) if file.is_dir() else [file]
    return sum(each.stat().st_size for each in parts)


def describe_foreign(path: str | os.PathLike[str]) -> str:
    """What a file without receiver data seems to be: words that follow "it looks like"."""
    sample = b""
    for chunk in read_recording(path):
        sample += chunk
        if len(sample) >= _SAMPLE:
            break
    return describe_bytes(sample)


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
