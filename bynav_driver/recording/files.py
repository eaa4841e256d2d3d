"""Takes the receiver's bytes out of a recording, whatever program saved it."""

import io
import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

from bynav_driver.errors import BynavError, needing
from bynav_driver.link.source import Drive, FileChoice, split_choice
from bynav_driver.recording.capture.pcap import is_capture
from bynav_driver.recording.chunks import GZIP, Progress, file_chunks, gunzip, peek, size_on_disk
from bynav_driver.recording.foreign import describe_bytes
from bynav_driver.recording.losses import Losses
from bynav_driver.recording.rosbag.formats import bag_suffix
from bynav_driver.recording.saved_text import as_sent
from bynav_driver.recording.window import cut

_SAMPLE = 4096
_CHOSEN_IN = {"flow": "a packet capture", "topic": "a rosbag"}


def read_recording(
    path: str | os.PathLike[str], progress: Progress | None = None, losses: Losses | None = None
) -> Iterator[bytes]:
    """The receiver's bytes in pieces. `progress` is told how much of the file has been read.

    `path` may end in `?flow=N` for a packet capture, or in `?topic=NAME` for a rosbag.
    """
    losses = Losses() if losses is None else losses
    if isinstance(path, Drive):
        yield from _read_drive(path, progress, losses)
        return
    choice = split_choice(path)
    if choice.file.is_dir():
        yield from _read_bag(choice, str(choice.file), "", progress, losses)
        return
    with choice.file.open("rb") as file:
        yield from _read(file, choice, progress, losses)


def read_stream(
    file: io.BufferedIOBase, progress: Progress | None = None, losses: Losses | None = None
) -> Iterator[bytes]:
    """As `read_recording`, for an open file or pipe.

    It does not wait for a full buffer, but a capture or a bag is read only once it has ended.
    """
    return _read(file, None, progress, Losses() if losses is None else losses)


def recording_size(path: str | os.PathLike[str]) -> int:
    """The bytes of a file or of a bag's folder: what `read_recording`'s progress counts up to."""
    if isinstance(path, Drive):
        return sum(map(recording_size, path.parts))
    return size_on_disk(split_choice(path).file)


def describe_foreign(path: str | os.PathLike[str]) -> str:
    """What a file without receiver data seems to be: words that follow "it looks like"."""
    sample = b""
    for chunk in read_recording(path):
        sample += chunk
        if len(sample) >= _SAMPLE:
            break
    return describe_bytes(sample)


def _read_drive(drive: Drive, progress: Progress | None, losses: Losses) -> Iterator[bytes]:
    if drive.is_window:
        yield from cut(drive, lambda part: read_recording(part, None, losses))
        return
    done = 0
    for part in drive.parts:
        size = recording_size(part)
        yield from read_recording(part, progress and partial(_after, progress, done), losses)
        done += size


def _after(progress: Progress, earlier: int, count: int) -> None:
    progress(earlier + count)


def _read(
    file: io.BufferedIOBase, choice: FileChoice | None, progress: Progress | None, losses: Losses
) -> Iterator[bytes]:
    name = str(choice.file) if choice else "Standard input"
    head, chunks = _start(file_chunks(file, progress))
    if is_gzipped := head.startswith(GZIP):
        head, chunks = _start(gunzip(chunks, name, losses))
    suffix = bag_suffix(head)
    if not suffix and not is_capture(head):
        if choice:
            _chosen(choice, "", name)
        yield from as_sent(chunks, losses)
        return
    with ExitStack() as stack:
        # A capture is read twice, first to list its flows, and a bag's index is at its end.
        if choice is None or not choice.file.is_file() or (suffix and is_gzipped):
            copy = stack.enter_context(_temporary_copy(chunks))
            choice, progress = (choice or FileChoice(copy))._replace(file=copy), None
        if suffix:
            yield from _read_bag(choice, name, suffix, progress, losses)
        else:
            with needing("dpkt", f"reading {name}"):
                from bynav_driver.recording.capture.reading import read_capture
            flow = _chosen(choice, "flow", name)
            yield from read_capture(choice.file, name, flow, progress, losses)


def _start(chunks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    head, chunks = peek(chunks)
    # What pcapng starts with looks like a blank line, and the proof comes after its length.
    return peek(chunks, 12) if head.startswith(b"\n\r\r\n") else (head, chunks)


def _read_bag(
    choice: FileChoice, name: str, suffix: str, progress: Progress | None, losses: Losses
) -> Iterator[bytes]:
    with needing("rosbags", f"reading {name}"):
        from bynav_driver.recording.rosbag.reading import read_bag
    return read_bag(choice.file, name, suffix, _chosen(choice, "topic", name), progress, losses)


def _chosen(choice: FileChoice, option: str, name: str) -> str | None:
    """The value of the option that this kind of file takes. Any other option is refused."""
    if choice.option not in ("", option):
        kind = _CHOSEN_IN[choice.option]
        raise BynavError(f"{name} is not {kind}, so it has no ?{choice.option}= to choose.")
    return choice.value if choice.option else None


@contextmanager
def _temporary_copy(chunks: Iterator[bytes]) -> Iterator[Path]:
    with tempfile.NamedTemporaryFile(prefix="bynav-") as copy:
        copy.writelines(chunks)
        copy.flush()
        yield Path(copy.name)
