"""Tells what each flow of a capture carries, and lists the likeliest to be a receiver's first."""

import re
from collections import defaultdict
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

from bynav_driver import protocol as p
from bynav_driver.recording.capture.ordering import stream_for
from bynav_driver.recording.capture.pcap import read_packets
from bynav_driver.recording.capture.segments import FIN, RESET, TCP, Route, Segment, SegmentFinder
from bynav_driver.recording.losses import Losses

_SAMPLE = 1 << 15
_MOST_NAMES = 4
# Looking for these is far cheaper than decoding, which matters for a lidar's gigabytes.
_LOG_SIGNS = (b"\xaaD\x12", b"\xaaD\x13")
_TEXT_LOG_SIGN = re.compile(rb"\*[0-9A-Fa-f]{2}(?:[0-9A-Fa-f]{6})?[\r\n$]")
_REQUEST = re.compile(rb"(?:GET|POST|SOURCE) \S+ \S+\r?\n")
_NOT_LOGS = (p.Text, p.Prompt, p.Reply, p.Unknown)


class Content:
    """Decodes samples of a route's bytes, until it is plain that they are a receiver's."""

    def __init__(self) -> None:
        self.logs: list[str] = []  # the names of the first few
        self.is_mostly_frames = False  # as opposed to a few logs inside another protocol
        self.has_rtcm = False
        self.is_request = False  # it starts as an NTRIP client does
        self._is_first = True
        self._sample = bytearray()

    @property
    def is_settled(self) -> bool:
        """Whether more bytes could not change the outcome."""
        return self.is_mostly_frames and self.logs != ["GGA"]

    def add(self, pieces: list[bytes]) -> None:
        """Takes the route's next bytes."""
        for piece in pieces:
            # DDS may carry whole logs, which a ROS driver has published.
            if not piece.startswith(b"RTPS"):
                self._sample += piece
        if len(self._sample) >= _SAMPLE:
            self.examine()

    def examine(self) -> None:
        """Decodes the bytes that have been taken since the last time."""
        sample, self._sample = bytes(self._sample), bytearray()
        if not sample or self.is_settled:
            return
        if self._is_first:
            self.is_request = bool(_REQUEST.match(sample))
        could_be_rtcm = self._is_first and b"\xd3\0" in sample
        self._is_first = False
        if could_be_rtcm or any(s in sample for s in _LOG_SIGNS) or _TEXT_LOG_SIGN.search(sample):
            self._decode(sample)

    def _decode(self, sample: bytes) -> None:
        decoder, has_logs = p.Decoder(), False
        for record in decoder.feed(sample) + decoder.flush():
            if isinstance(record, p.Rtcm):
                self.has_rtcm = True
            elif not isinstance(record, _NOT_LOGS):
                has_logs, name = True, p.log_name(record)
                if name not in self.logs and len(self.logs) < _MOST_NAMES:
                    self.logs.append(name)
        self.is_mostly_frames |= has_logs and decoder.stats.skipped_bytes < len(sample) / 2


_CAPACITY = 1 << 16  # small, since every route has one; a gap here only spoils a sample
_NTRIP_PORT = 2101


class Likelihood(IntEnum):
    """How likely a flow is to be a receiver's output. The best that a capture has is taken."""

    NONE = 0
    POSSIBLE = 1  # a few logs among other bytes, or what may be the GGA for a caster
    LIKELY = 2


class Connection(NamedTuple):
    """A route, and the numbers of its first and last packets with new data."""

    route: Route
    first: int
    last: int


class Flow(NamedTuple):
    """One sender's data: a connection, and those that took its place. `holds` describes it."""

    connections: list[Connection]
    size: int
    likelihood: Likelihood
    holds: str

    def __str__(self) -> str:
        count = len(self.connections)
        connections = f" in {count} connections" if count > 1 else ""
        return f"{self.connections[0].route}, {self.size} bytes{connections}, {self.holds}"


class Listing(NamedTuple):
    """All that a pass through a capture shows."""

    flows: list[Flow]
    problems: str  # what may have hidden a flow


class _RouteTally:
    """What has been seen of one route."""

    def __init__(self, route: Route) -> None:
        self.route, self.content = route, Content()
        self.first = self.last = self.size = 0
        self.is_cut = False
        self._stream = stream_for(route, Losses(), _CAPACITY)

    def add(self, number: int, segment: Segment) -> None:
        """Takes the segment of the packet with this number."""
        self.content.add(self._stream.add(segment))
        self.is_cut |= segment.cut > 0
        if self._stream.has_advanced:
            self.first, self.last = self.first or number, number
            self.size += len(segment.payload)
        if segment.flags & (FIN | RESET):
            self.content.examine()

    def finish(self) -> None:
        """Examines what is left at the end of the capture."""
        self.content.add(self._stream.finish())
        self.content.examine()


def list_flows(chunks: Iterator[bytes]) -> Listing:
    """Reads the whole capture, and lists its flows with the likeliest receiver first."""
    finder, problems = SegmentFinder(), Losses()
    tallies: dict[Route, _RouteTally] = {}
    for number, packet in enumerate(read_packets(chunks, problems), 1):
        if segment := finder.find(packet):
            if segment.route not in tallies:
                if not segment.payload and not segment.cut:
                    continue
                tallies[segment.route] = _RouteTally(segment.route)
            tallies[segment.route].add(number, segment)
    for tally in tallies.values():
        tally.finish()
    if any(tally.is_cut for tally in tallies.values()):
        problems.add("its snapshot length cut packets short (capture with `tcpdump -s 0`)")
    for link_type in sorted(finder.unknown_links):
        problems.add(f"it has packets of link type {link_type}, which cannot be read")
    flows = _joined([_flow(each, tallies.get(each.route.reverse())) for each in tallies.values()])
    flows.sort(key=lambda flow: (-flow.likelihood, 0 if flow.likelihood else -flow.size))
    return Listing(flows, str(problems))


def _flow(tally: _RouteTally, answers: _RouteTally | None) -> Flow:
    content, route = tally.content, tally.route
    holds = " ".join(content.logs) or ("RTCM" if content.has_rtcm else "no logs")
    gets_rtcm = answers is not None and answers.content.has_rtcm
    if not content.logs:
        likelihood = Likelihood.NONE
    elif content.logs == ["GGA"] and content.is_request:
        likelihood, holds = Likelihood.NONE, "GGA for an NTRIP caster"
    elif content.logs == ["GGA"] and (gets_rtcm or route.destination_port == _NTRIP_PORT):
        # A receiver that gives only GGA, and takes corrections on that port, looks the same.
        likelihood = Likelihood.POSSIBLE
    elif content.is_mostly_frames:
        likelihood = Likelihood.LIKELY
    else:
        # A lidar repeats the RMC that sets its clock, inside datagrams of its own.
        may_be_damaged = route.protocol == TCP or tally.is_cut
        likelihood = Likelihood.POSSIBLE if may_be_damaged else Likelihood.NONE
        holds += " among other data"
    return Flow([Connection(route, tally.first, tally.last)], tally.size, likelihood, holds)


def _joined(singles: list[Flow]) -> list[Flow]:
    """Joins each connection to one that it replaces. Either end may have a new port.

    Connections that are open at once stay apart, since each has its own copy of the logs.
    """
    flows: list[Flow] = []
    by_end = defaultdict[tuple[object, ...], list[int]](list)
    for single in singles:
        route, first, _ = single.connections[0]
        sender = bool(single.likelihood), route.protocol, route.source
        ends = (*sender, route.source_port), (*sender, route.destination, route.destination_port)
        ended = (n for end in ends for n in by_end[end] if flows[n].connections[-1].last < first)
        if (index := next(ended, None)) is None:
            index = len(flows)
            flows.append(single)
        else:
            flow = flows[index]
            flow.connections.extend(single.connections)
            best = max(flow, single, key=lambda each: each.likelihood)
            flows[index] = Flow(
                flow.connections, flow.size + single.size, best.likelihood, best.holds
            )
        for end in ends:
            if index not in by_end[end]:
                by_end[end].append(index)
    return flows
