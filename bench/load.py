"""Full load: INSPVAX and RAWIMU at 125 Hz, BESTPOS and HEADING2 at 10 Hz, from the simulator."""

import itertools
import struct
import zlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import dpkt

from bynav_driver.sim import SimOptions, SimReceiver
from bynav_driver.sim.motion import LAP_SECONDS

RAWIMU = 268
OPTIONS = SimOptions(model="X1-5", start_time=2438 * 604800.0)
_SEGMENT = 250  # bytes: about an epoch
_LOOPBACK = bytes([127, 0, 0, 1])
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


def write_capture(path: Path, recording: Path) -> None:
    """The recording as tcpdump would save it, in TCP segments that end inside frames."""
    with recording.open("rb") as source, path.open("wb") as file:
        writer, sent = dpkt.pcap.Writer(file), 0
        while data := source.read(_SEGMENT):
            segment = dpkt.tcp.TCP(sport=1111, dport=50000, seq=sent % 2**32, data=data)
            segment.flags = dpkt.tcp.TH_ACK
            packet = dpkt.ip.IP(src=_LOOPBACK, dst=_LOOPBACK, p=dpkt.ip.IP_PROTO_TCP, data=segment)
            writer.writepkt(dpkt.ethernet.Ethernet(data=packet), sent / 30_000)
            sent += len(data)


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
