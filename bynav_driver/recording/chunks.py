"""A file as a stream of small pieces, which is what each step of reading takes and gives."""

import io
import itertools
import zlib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from bynav_driver.errors import BynavError
from bynav_driver.recording.losses import Losses

CHUNK = 1 << 16
GZIP = b"\x1f\x8b\x08"
_GZIP_WINDOW = 16 + zlib.MAX_WBITS

Progress = Callable[[int], object]


def size_on_disk(path: Path) -> int:
    """The size in bytes of a file, or of all the files in a folder."""
    parts = (each for each in path.iterdir() if each.is_file()) if path.is_dir() else [path]
    return sum(each.stat().st_size for each in parts)


def file_chunks(file: io.BufferedIOBase, progress: Progress | None = None) -> Iterator[bytes]:
    """Yields each read of the file. `progress` is told the number of bytes read so far."""
    done = 0
    while chunk := file.read1(CHUNK):
        done += len(chunk)
        if progress:
            progress(done)
        yield chunk


def peek(chunks: Iterator[bytes], size: int = 0) -> tuple[bytes, Iterator[bytes]]:
    """The start, and the whole stream again.

    The start has at least `size` bytes if the stream has. With no `size`, a line is enough, so
    that a slow pipe is not kept waiting.
    """
    head = b""
    for chunk in chunks:
        head += chunk
        if len(head) >= (size or 32) or (not size and b"\n" in head.lstrip()):
            break
    return head, itertools.chain([head] if head else [], chunks)


def gathered(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """Joins many small pieces into chunks, since each chunk has a fixed cost later on."""
    held = bytearray()
    for piece in pieces:
        held += piece
        if len(held) >= CHUNK:
            yield bytes(held)
            held.clear()
    if held:
        yield bytes(held)


def gunzip(chunks: Iterable[bytes], name: object, losses: Losses) -> Iterator[bytes]:
    """Decompresses a stream. Unlike `gzip`, it gives all there is of a file that was cut off.

    Raises BynavError, with the file's `name`, for damaged data.
    """
    member = zlib.decompressobj(_GZIP_WINDOW)
    try:
        for chunk in chunks:
            while chunk:
                if member.eof:
                    if not (chunk := chunk.lstrip(b"\0")):
                        break
                    member = zlib.decompressobj(_GZIP_WINDOW)
                yield member.decompress(chunk, CHUNK)
                chunk = member.unused_data if member.eof else member.unconsumed_tail
        yield member.flush()
    except zlib.error as error:
        raise BynavError(f"{name} is a damaged gzip file ({error}).") from error
    if not member.eof:
        losses.add("the gzip file was cut short, so its end is missing")
