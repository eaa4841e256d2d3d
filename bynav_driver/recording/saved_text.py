"""Reads a recording as the receiver sent it, whatever saved it.

The decoder itself copes with any line end, blank lines and titles. What is undone here is gzip,
byte-order marks, UTF-16 and UTF-32, and a terminal's time stamps. Binary passes untouched.
"""

import codecs
import io
import itertools
import os
import re
import zlib
from collections.abc import Callable, Iterable, Iterator

from bynav_driver.errors import BynavError
from bynav_driver.protocol.limits import MAX_ASCII_FRAME

_CHUNK = 1 << 16
_SAMPLE = 4096
_GZIP = b"\x1f\x8b\x08"
_GZIP_WINDOW = 16 + zlib.MAX_WBITS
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
_CONTROL = re.compile(rb"[\0-\x08\x0e-\x19\x1c-\x1f]")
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
_SIGNATURES = (
    (rb"PK\x03\x04", "a zip archive; unpack it first"),
    (rb"BZh\d|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!", "a compressed archive; unpack it first"),
    (rb"(?s:.{257})ustar", "a tar archive; unpack it first"),
    (rb"\x89MCAP|#ROSBAG|SQLite format 3", "a ROS bag or a database, not a receiver's own output"),
    (rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\n\r\r\n", "a network capture; extract the stream first"),
    (rb"%PDF", "a PDF document"),
    (rb"\x89PNG|\xff\xd8\xff|GIF8", "an image"),
    (rb"\x7fELF", "a program"),
    (rb".{60}RINEX VERSION", "a RINEX file, not a receiver's own output"),
    (rb"(?s:.*?)(?:\xb5b[\x01\x02\x0a\x0d](?s:.*?)){3}", "u-blox UBX data"),
    (rb"\$@", "Septentrio SBF data"),
    (rb"\xaaD\xb5", "Unicore binary data"),
    (rb"\s*[{\[]\s*[\"{]", "JSON"),
    (rb"\s*<[?!]|\s*<(?:html|gpx|kml)", "XML or HTML"),
    (rb"(?:[0-9A-Fa-f]{2,8}:?\s+){12}", "a hexadecimal dump; save the raw bytes instead"),
)

Progress = Callable[[int], object]


def read_recording(
    path: str | os.PathLike[str], progress: Progress | None = None
) -> Iterator[bytes]:
    """The receiver's bytes in pieces. `progress` is told how much of the file has been read."""
    with open(path, "rb") as file:
        yield from read_stream(file, progress)


def read_stream(file: io.BufferedIOBase, progress: Progress | None = None) -> Iterator[bytes]:
    """As `read_recording`, for an open file or pipe. It does not wait for a full buffer."""
    head, chunks = _peek(_chunks(file, progress))
    if head.startswith(_GZIP):
        head, chunks = _peek(_gunzip(chunks, getattr(file, "name", "The recording")))
    if encoding := _wide_encoding(head):
        head, chunks = _peek(
            text.encode() for text in codecs.iterdecode(chunks, encoding, "replace")
        )
    yield from chunks if _CONTROL.search(head) else _without_stamps(chunks)


def describe_foreign(path: str | os.PathLike[str]) -> str:
    """What a file without receiver data seems to be: words that follow "it looks like"."""
    sample = b""
    for chunk in read_recording(path):
        sample += chunk
        if len(sample) >= _SAMPLE:
            break
    return describe_bytes(sample)


def describe_bytes(start: bytes) -> str:
    """As `describe_foreign`, from the first bytes."""
    start = start[:_SAMPLE]
    if not start.strip():
        return "an empty file"
    for pattern, description in _SIGNATURES:
        if re.match(pattern, start):
            return description
    if re.search(rb"\xaaD[\x12\x13]|[#%$][A-Z]{4,}[A-Z0-9]*,", start):
        return "a receiver's output that was cut short or altered: no checksum in it is right"
    if _CONTROL.search(start):
        return "other binary data, or a serial port read at the wrong baud rate"
    return (
        "a table of text, such as CSV" if re.match(rb"(.*[,;\t].*\n){2}", start) else "plain text"
    )


def _chunks(file: io.BufferedIOBase, progress: Progress | None) -> Iterator[bytes]:
    done = 0
    while chunk := file.read1(_CHUNK):
        done += len(chunk)
        if progress:
            progress(done)
        yield chunk


def _peek(chunks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    """Enough of the start to tell its kind, and the whole stream again."""
    head = b""
    for chunk in chunks:
        head += chunk
        if len(head) >= 32 or b"\n" in head:
            break
    return head, itertools.chain([head] if head else [], chunks)


def _gunzip(chunks: Iterable[bytes], name: object) -> Iterator[bytes]:
    """Unlike `gzip`, gives all that there is of a file whose writer was cut off."""
    member = zlib.decompressobj(_GZIP_WINDOW)
    try:
        for chunk in chunks:
            while chunk:
                if member.eof:
                    if not (chunk := chunk.lstrip(b"\0")):
                        break
                    member = zlib.decompressobj(_GZIP_WINDOW)
                yield member.decompress(chunk, _CHUNK)
                chunk = member.unused_data if member.eof else member.unconsumed_tail
        yield member.flush()
    except zlib.error as error:
        raise BynavError(f"{name} is a damaged gzip file ({error}).") from error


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
        if _BINARY_FRAME.search(rest) or len(rest) > MAX_ASCII_FRAME + 2 * _CHUNK:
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
