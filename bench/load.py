"""Full load: INSPVAX and RAWIMU at 125 Hz, BESTPOS and HEADING2 at 10 Hz, from the simulator."""

import itertools
import struct
import zlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from bynav_driver.sim import SimOptions, SimReceiver
from bynav_driver.sim.motion import LAP_SECONDS

RAWIMU, INSPVAX, BESTPOS = 268, 1465, 42
OPTIONS = SimOptions(model="X1-5", start_time=2438 * 604800.0)
_LOGS = ("INSPVAXB ONTIME 0.008", "RAWIMUB ONNEW", "BESTPOSB ONTIME 0.1", "HEADING2B ONTIME 0.1")


def message_id(frame: bytes) -> int:
    return int.from_bytes(frame[4:6], "little")


def epochs() -> Iterator[tuple[float, list[bytes]]]:
    """Each epoch's seconds from the start, and its frames: the closed course, lap after lap."""
    for lap in itertools.count():
        shift = round(lap * LAP_SECONDS * 1000)
        for milliseconds, frames in itertools.groupby(_lap(), _milliseconds):
            yield (milliseconds + shift) / 1000, [_later(frame, shift) for frame in frames]


def write_recording(path: Path, seconds: float) -> None:
    with path.open("wb") as file:
        file.write(SimReceiver(OPTIONS).write(b"LOG INSCONFIGA ONCE\r\n"))
        for _, frames in itertools.takewhile(lambda epoch: epoch[0] <= seconds, epochs()):
            file.writelines(frames)


@cache
def _lap() -> list[bytes]:
    receiver = SimReceiver(OPTIONS)
    receiver.obey(*(f"LOG {log}" for log in _LOGS))
    return receiver.advance_frames(LAP_SECONDS)


def _milliseconds(frame: bytes) -> int:
    return int.from_bytes(frame[16:20], "little")


def _later(frame: bytes, shift: int) -> bytes:
    body, milliseconds = bytearray(frame[:-4]), _milliseconds(frame) + shift
    struct.pack_into("<I", body, 16, milliseconds)
    if message_id(frame) == RAWIMU:
        struct.pack_into("<d", body, 32, milliseconds / 1000)
    return bytes(body) + struct.pack("<I", zlib.crc32(body, 0xFFFFFFFF) ^ 0xFFFFFFFF)
