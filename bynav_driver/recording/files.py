"""Takes the receiver's bytes out of a recording, whatever program saved it."""

import io
import os
from collections.abc import Iterator

from bynav_driver.link.source import split_choice
from bynav_driver.recording.chunks import GZIP, Progress, file_chunks, gunzip, peek
from bynav_driver.recording.foreign import describe_bytes
from bynav_driver.recording.losses import Losses
from bynav_driver.recording.saved_text import as_sent

_SAMPLE = 4096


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
    yield from as_sent(chunks, losses)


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
