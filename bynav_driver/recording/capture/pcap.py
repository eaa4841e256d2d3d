"""Cuts a pcap or pcapng file into packets.

dpkt's own readers are not used for this. They hide a packet's original length, take every
interface of a pcapng file to be like the first, and need a file that can seek.
"""

import struct
from collections.abc import Iterator
from typing import NamedTuple

from bynav_driver.recording.losses import Losses

# The byte order, the ticks in a second, and the size of a packet's header.
_PCAP = {
    struct.pack(f"{order}I", magic): (order, ticks, size)
    for order in "<>"
    for magic, ticks, size in ((0xA1B2C3D4, 1e6, 16), (0xA1B23C4D, 1e9, 16), (0xA1B2CD34, 1e6, 24))
}
_SECTION = b"\n\r\r\n"
_SECTION_ORDER = {b"\x4d\x3c\x2b\x1a": "<", b"\x1a\x2b\x3c\x4d": ">"}
_INTERFACE, _OLD_PACKET, _SIMPLE_PACKET, _ENHANCED_PACKET = 1, 2, 3, 6
_RESOLUTION_OPTION = 9
_LARGEST_PACKET = 1 << 20
_LARGEST_BLOCK = 1 << 24


class Packet(NamedTuple):
    """What was captured of one packet."""

    link_type: int
    interface: int
    time: float  # seconds
    data: bytes
    cut: int  # the bytes that the snapshot length left out


class _DamagedError(Exception):
    """The file's structure is wrong from here on."""


class _Input:
    """Gives a stream of chunks in pieces of any size."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks, self._held, self._at = chunks, b"", 0
        self.is_cut_short = False

    def has_more(self) -> bool:
        """Whether at least one more byte can be taken."""
        return self._fill(1)

    def take(self, size: int) -> bytes:
        """The next `size` bytes. There are fewer only at the end of the file."""
        if not self._fill(size):
            self.is_cut_short = True
        start, self._at = self._at, self._at + size
        return self._held[start : self._at]

    def _fill(self, size: int) -> bool:
        while len(self._held) - self._at < size:
            if (chunk := next(self._chunks, None)) is None:
                return False
            self._held, self._at = self._held[self._at :] + chunk, 0
        return True


def is_capture(head: bytes) -> bool:
    """Whether a file that starts so is a pcap or pcapng file."""
    return head[:4] in _PCAP or (head[:4] == _SECTION and head[8:12] in _SECTION_ORDER)


def read_packets(chunks: Iterator[bytes], losses: Losses) -> Iterator[Packet]:
    """The packets up to the end of the file, or up to damage, which is added to `losses`."""
    file, count = _Input(chunks), 0
    magic = file.take(4)
    try:
        for packet in _pcapng(file) if magic == _SECTION else _pcap(file, magic):
            count += 1
            yield packet
    except (_DamagedError, struct.error, IndexError, KeyError):
        if not file.is_cut_short:
            losses.add(f"the capture is damaged after packet {count}, so the rest was not read")
    if file.is_cut_short:
        losses.add("the capture was cut short inside a packet, so its end is missing")


def _pcap(file: _Input, magic: bytes) -> Iterator[Packet]:
    order, ticks, header_size = _PCAP[magic]
    link_type = struct.unpack(f"{order}16xI", file.take(20))[0] & 0xFFFF
    while file.has_more():
        header = file.take(header_size)
        if header[:4] == magic:  # files that were joined with cat
            header += file.take(24 - header_size)
            link_type = struct.unpack(f"{order}20xI", header)[0] & 0xFFFF
            continue
        seconds, fraction, size, original = struct.unpack_from(f"{order}4I", header)
        if size > _LARGEST_PACKET or not any(header):
            raise _DamagedError
        time = seconds + fraction / ticks
        yield Packet(link_type, 0, time, file.take(size), max(original - size, 0))


def _pcapng(file: _Input) -> Iterator[Packet]:
    interfaces: list[tuple[int, int]] = []  # the link type, and the ticks in a second
    order, head = "<", _SECTION + file.take(8)
    while True:
        if head[:4] == _SECTION:
            order, interfaces = _SECTION_ORDER[head[8:12]], []
        kind, length = struct.unpack_from(f"{order}II", head)
        if length % 4 or not 12 <= length <= _LARGEST_BLOCK:
            raise _DamagedError
        block = head + file.take(length - 12)
        if not file.is_cut_short and block[-4:] != block[4:8]:
            raise _DamagedError
        body = block[8 : length - 4]
        if kind == _INTERFACE:
            link_type = struct.unpack_from(f"{order}H", body)[0]
            interfaces.append((link_type, _ticks(body[8:], order)))
        elif kind in (_ENHANCED_PACKET, _OLD_PACKET):
            layout = "5I" if kind == _ENHANCED_PACKET else "H2x4I"
            index, high, low, size, original = struct.unpack_from(order + layout, body)
            link_type, ticks = interfaces[index]
            time = (high << 32 | low) / ticks
            yield Packet(link_type, index, time, body[20 : 20 + size], max(original - size, 0))
        elif kind == _SIMPLE_PACKET:
            original = struct.unpack_from(f"{order}I", body)[0]
            cut = max(original - (length - 16), 0)
            yield Packet(interfaces[0][0], 0, 0.0, body[4 : 4 + original], cut)
        if not file.has_more():
            return
        head = file.take(12)


def _ticks(options: bytes, order: str) -> int:
    at = 0
    while at + 4 < len(options):
        code, size = struct.unpack_from(f"{order}HH", options, at)
        if code == _RESOLUTION_OPTION:
            resolution = options[at + 4]
            return int((2 if resolution & 0x80 else 10) ** (resolution & 0x7F))
        at += 4 + size + -size % 4
    return 10**6
