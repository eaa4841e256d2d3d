"""Cuts a stretch of time out of a drive, without reading what lies before it.

The part and the place to begin at are found by bisection. From there the frames are decoded, and
the bytes between the two times pass on unchanged, after the version and the INSCONFIG that held.
"""

import mmap
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from itertools import chain, islice
from pathlib import Path
from statistics import median_low
from typing import Any

from bynav_driver import protocol as p
from bynav_driver.link.source import Drive
from bynav_driver.nav.timing.gps_time import GpsTime
from bynav_driver.recording.chunks import CHUNK, file_chunks

Read = Callable[[Path], Any]  # a generator of a file's receiver bytes, in whichever container
_WITNESSES = 3  # records in a row, so that one with a wrong time cuts nothing
_LOOKED_AT = 64  # chunks, for a time; a cold start has none
_MOUNTINGS = b"#INSCONFIGA,", b"<INSCONFIG ", b"\xaaD\x12\x1c\x99\x07"  # its three forms


def utc_in(chunks: Iterable[bytes], nearby: int) -> int | None:
    """The UTC of the first records, if any has a time. `nearby` dates a sentence."""
    decoder, clock, times = p.Decoder(), GpsTime(nearby), list[int]()
    for chunk in islice(chunks, _LOOKED_AT):
        for record in decoder.feed(chunk):
            times += filter(None, [clock.time_of(record)])
            if len(times) == 9:
                return clock.to_utc(median_low(times))
    return clock.to_utc(median_low(times)) if times else None


def last_utc(drive: Drive, read: Read, nearby: int) -> int | None:
    """About when the drive ends, where that can be seen without reading it all."""
    for part in reversed(drive.parts):
        start = max(part.stat().st_size - CHUNK // 8, 0)
        if not _is_plain(part, read):
            return None
        if (utc := utc_in(_from(part, start), nearby)) is not None:
            return utc
    return None


def cut(drive: Drive, read: Read) -> Iterator[bytes]:
    """The drive's bytes from its `start` to its `end`."""
    parts, start, nearby = drive.parts, drive.start, drive.nearby

    def is_reached(chunks: Iterable[bytes]) -> bool:
        return (utc_in(chunks, nearby) or start) >= start  # in doubt, begin earlier

    index = max(bisect_left(parts, True, key=lambda each: is_reached(read(each))) - 1, 0)
    first, opening = parts[index], b""
    chunks = read(first)
    if _is_plain(first, read):
        places = range(0, first.stat().st_size, CHUNK)
        place = max(bisect_left(places, True, key=lambda at: is_reached(_from(first, at))) - 1, 0)
        if place:
            opening, chunks = _opening(first, places[place]), _from(first, places[place])
    later = chain.from_iterable(map(read, parts[index + 1 :]))
    return _between(chain([opening], chunks, later), start, drive.end, GpsTime(start or nearby))


def _between(chunks: Iterable[bytes], start: int, end: int, clock: GpsTime) -> Iterator[bytes]:
    decoder, held, searched = p.Decoder(), b"", 0
    opening: dict[type, bytes] | None = {} if start else None  # None once the window has begun
    beyond: list[int] = []  # where the last records lie in `held`, if they are past the limit
    for chunk in chunks:
        held += chunk
        for record, raw in decoder.feed_frames(chunk):
            searched = (place := max(held.find(raw, searched), searched)) + len(raw)
            if opening is not None and not beyond and isinstance(record, p.Version | p.InsConfig):
                opening[type(record)] = raw
            if (time := clock.time_of(record)) is None:
                continue
            utc = clock.to_utc(time)
            beyond = [*beyond, place] if (utc > end if opening is None else utc >= start) else []
            if len(beyond) == _WITNESSES and opening is None:
                yield held[: beyond[0]]
                return
            if len(beyond) == _WITNESSES and opening is not None:
                if utc > end:
                    return
                yield b"".join(opening.values())
                held, searched, opening, beyond = held[beyond[0] :], searched - beyond[0], None, []
        settled = beyond[0] if beyond else max(len(held) - decoder.pending, 0)
        if opening is None:
            yield held[:settled]
        held, searched = held[settled:], max(searched - settled, 0)
        beyond = [each - settled for each in beyond]
    if opening is None:
        yield held[: beyond[0]] if beyond else held


def _opening(part: Path, place: int) -> bytes:
    """The version at the part's start, and the last INSCONFIG before `place`."""
    with part.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        last = max(*(data.rfind(each, 0, place) for each in _MOUNTINGS), 0)
        frames = chain(*(p.Decoder().feed_frames(data[at : at + 4096]) for at in (0, last)))
        return b"".join(raw for each, raw in frames if isinstance(each, p.Version | p.InsConfig))


def _from(part: Path, place: int) -> Iterator[bytes]:
    with part.open("rb") as file:
        file.seek(place)
        yield from file_chunks(file)


def _is_plain(part: Path, read: Read) -> bool:
    """Whether the file is the receiver's bytes as they are, and so can be entered anywhere."""
    with closing(read(part)) as chunks:
        head = next(filter(None, chunks), b"")[:4096]
    return bool(head) and part.is_file() and next(_from(part, 0)).startswith(head)
