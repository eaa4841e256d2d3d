"""Finds the TCP segment or UDP datagram in captured packets, and joins IP fragments to do so."""

import struct
from collections import Counter
from dataclasses import dataclass, field
from ipaddress import ip_address
from typing import Any, NamedTuple

import dpkt

from bynav_driver.recording.capture.pcap import Packet

_MOST_DATAGRAMS = 128
_LONGEST_WAIT = 2.0  # seconds; a busy sender soon uses an identification again
_MOST_FRAGMENTS = 256  # of one datagram


class DatagramId(NamedTuple):
    """What the fragments of one datagram share."""

    source: bytes
    destination: bytes
    protocol: int
    identification: int


@dataclass
class _Datagram:
    """The fragments of one datagram that have come so far."""

    time: float
    pieces: dict[int, bytes] = field(default_factory=dict)  # by offset
    size: int | None = None  # known from the last fragment
    is_whole: bool = False


class Fragments:
    """Holds a bounded number of fragments until their datagrams are whole."""

    def __init__(self) -> None:
        # Whole datagrams stay a while, so that a fragment captured twice does not begin another.
        self._datagrams: dict[DatagramId, _Datagram] = {}
        self._lost = Counter[tuple[bytes, bytes, int]]()

    def add(self, key: DatagramId, time: float, offset: int, data: bytes, is_last: bool) -> bytes:
        """The datagram's payload if this fragment completes it, and otherwise nothing."""
        if datagram := self._datagrams.get(key):
            is_old = abs(time - datagram.time) > _LONGEST_WAIT
            if not is_old and datagram.pieces.get(offset) == data:
                return b""
            if is_old or datagram.is_whole or len(datagram.pieces) >= _MOST_FRAGMENTS:
                self._forget(key)
        elif len(self._datagrams) >= _MOST_DATAGRAMS:
            self._forget(next(iter(self._datagrams)))
        datagram = self._datagrams.setdefault(key, _Datagram(time))
        datagram.pieces[offset] = data
        if is_last:
            datagram.size = offset + len(data)
        if datagram.size is None:
            return b""
        payload = bytearray()
        for start, piece in sorted(datagram.pieces.items()):
            if start > len(payload):
                return b""
            payload += piece[len(payload) - start :]
        datagram.is_whole = True
        return bytes(payload)

    def lost(self, source: bytes, destination: bytes, protocol: int) -> int:
        """How many datagrams of this route never became whole. Call it at the capture's end."""
        for key in list(self._datagrams):
            self._forget(key)
        return self._lost[source, destination, protocol]

    def _forget(self, key: DatagramId) -> None:
        if not self._datagrams.pop(key).is_whole:
            self._lost[key.source, key.destination, key.protocol] += 1


TCP, UDP = 6, 17
FIN, SYN, RESET = 1, 2, 4

# For each link type, where it names the next protocol (if it does), and the size of its header.
# dpkt's classes are not used for this, as the version in Ubuntu 22.04 lacks Linux cooked v2.
_LINKS: dict[int, tuple[int | None, int]] = {
    0: (None, 4),  # BSD loopback
    1: (12, 14),  # Ethernet
    12: (None, 0),  # raw IP, as most systems number it
    14: (None, 0),  # raw IP, as OpenBSD numbers it
    101: (None, 0),  # raw IP
    108: (None, 4),  # OpenBSD loopback
    113: (14, 16),  # Linux cooked v1
    228: (None, 0),  # IPv4
    229: (None, 0),  # IPv6
    276: (0, 20),  # Linux cooked v2
}
_VLAN_TYPES = (b"\x81\x00", b"\x88\xa8", b"\x91\x00", b"\x92\x00")
_IP_TYPES = (b"\x08\x00", b"\x86\xdd")
_MORE_FRAGMENTS, _FRAGMENT_OFFSET = 0x2000, 0x1FFF
# dpkt lets more than its own error out, for a malformed packet of a protocol that IP carries.
_MALFORMED = (dpkt.Error, struct.error, AttributeError, LookupError, ValueError, RecursionError)


class Route(NamedTuple):
    """One direction of a TCP connection, or the way that some UDP datagrams take."""

    protocol: int
    source: bytes
    source_port: int
    destination: bytes
    destination_port: int

    def reverse(self) -> "Route":
        """The way that answers take."""
        return Route(
            self.protocol, self.destination, self.destination_port, self.source, self.source_port
        )

    def __str__(self) -> str:
        source = _endpoint(self.source, self.source_port)
        destination = _endpoint(self.destination, self.destination_port)
        return f"{'TCP' if self.protocol == TCP else 'UDP'} {source} to {destination}"


class Segment(NamedTuple):
    """A TCP segment or a UDP datagram."""

    route: Route
    payload: bytes
    cut: int  # the bytes of the payload that the snapshot length left out
    sequence: int  # TCP's sequence number; for UDP, IPv4's identification or else 0
    flags: int
    time: float
    seen_at: tuple[int, bytes]  # the interface and the link's header


class SegmentFinder:
    """Strips the link and IP headers from one capture's packets, which it must get in order."""

    def __init__(self) -> None:
        self.fragments = Fragments()
        self.unknown_links: set[int] = set()

    def find(self, packet: Packet) -> Segment | None:
        """The packet's TCP segment or UDP datagram.

        Returns None for another protocol, a malformed packet, or a fragment that awaits others.
        """
        if packet.link_type not in _LINKS:
            self.unknown_links.add(packet.link_type)
            return None
        type_at, start = _LINKS[packet.link_type]
        data = packet.data
        if type_at is not None:
            kind = data[type_at : type_at + 2]
            while kind in _VLAN_TYPES:
                kind, start = data[start + 2 : start + 4], start + 4
            if kind not in _IP_TYPES:
                return None
        try:
            return self._in_ip(packet, start)
        except _MALFORMED:
            return None

    def _in_ip(self, packet: Packet, start: int) -> Segment | None:
        data = packet.data[start:]
        # A length of 0 is a large segment that the network card was left to cut up.
        if data[0] >> 4 == 4:
            ip = dpkt.ip.IP(data)
            header, length, identification = ip.hl * 4, ip.len, ip.id
            bits = data[6] << 8 | data[7]  # dpkt's versions differ in the unit of the offset
            offset, has_more = (bits & _FRAGMENT_OFFSET) * 8, bool(bits & _MORE_FRAGMENTS)
        elif data[0] >> 4 == 6:
            ip = dpkt.ip6.IP6(data)
            header = 40 + sum(each.length for each in ip.all_extension_headers)
            length, identification, offset, has_more = ip.plen and 40 + ip.plen, 0, 0, False
            if (fragment := ip.extension_hdrs.get(dpkt.ip.IP_PROTO_FRAGMENT)) is not None:
                identification, offset = fragment.id, fragment.frag_off * 8
                has_more = bool(fragment.m_flag)
        else:
            return None
        if ip.p not in (TCP, UDP):
            return None
        # What was cut may be only Ethernet's padding or check sequence.
        cut = min(packet.cut, max(length - len(data), 0)) if length else packet.cut
        inner: Any = ip.data
        if offset or has_more:
            key = DatagramId(ip.src, ip.dst, ip.p, identification)
            piece = data[header : length or None]
            whole = self.fragments.add(key, packet.time, offset, piece, not has_more)
            if not whole:
                return None
            inner = dpkt.tcp.TCP(whole) if ip.p == TCP else dpkt.udp.UDP(whole)
        if isinstance(inner, bytes):  # dpkt found no whole header
            return None
        route = Route(ip.p, ip.src, inner.sport, ip.dst, inner.dport)
        sequence, flags = (inner.seq, inner.flags) if ip.p == TCP else (identification, 0)
        seen_at = packet.interface, packet.data[:start]
        return Segment(route, inner.data, cut, sequence, flags, packet.time, seen_at)


def _endpoint(address: bytes, port: int) -> str:
    host = ip_address(address)
    return f"{host}:{port}" if host.version == 4 else f"[{host}]:{port}"
