"""Chooses a capture's flow, and gives its bytes."""

from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

from bynav_driver.errors import BynavError
from bynav_driver.recording.capture.flows import Flow, Listing, list_flows
from bynav_driver.recording.capture.ordering import stream_for
from bynav_driver.recording.capture.pcap import read_packets
from bynav_driver.recording.capture.segments import UDP, SegmentFinder
from bynav_driver.recording.chunks import GZIP, Progress, file_chunks, gathered, gunzip, peek
from bynav_driver.recording.losses import Losses

_CAPACITY = 1 << 22  # bytes that may wait for a resent segment; over a minute of full load
_MOST_LISTED = 10


def read_capture(
    path: Path, name: str, choice: str | None, progress: Progress | None, losses: Losses
) -> Iterator[bytes]:
    """The bytes of the chosen flow, or else of the only one with a receiver's data.

    Raises BynavError if there is no such flow. `name` is what to call the file.
    """
    status = path.stat()
    listing = _listing(path, name, (status.st_ino, status.st_size, status.st_mtime_ns))
    flow = _only_flow(listing, name) if choice is None else _chosen_flow(listing, name, choice)
    return gathered(_payloads(_chunks(path, name, progress, losses), flow, losses))


# A command opens its recording several times, to look ahead.
@lru_cache(maxsize=1)
def _listing(path: Path, name: str, _version: tuple[int, ...]) -> Listing:
    return list_flows(_chunks(path, name, None, Losses()))


def _chunks(path: Path, name: str, progress: Progress | None, losses: Losses) -> Iterator[bytes]:
    with path.open("rb") as file:
        head, chunks = peek(file_chunks(file, progress))
        yield from gunzip(chunks, name, losses) if head.startswith(GZIP) else chunks


def _only_flow(listing: Listing, name: str) -> Flow:
    flows = listing.flows
    best = [flow for flow in flows if flow.likelihood and flow.likelihood == flows[0].likelihood]
    if len(best) == 1:
        return best[0]
    if best:
        raise BynavError(
            f"{name} holds {len(best)} flows of receiver data: {_listed(best)}. "
            "Choose one by adding ?flow=1 or the like to the file's name, in quotes."
        )
    problems = f" Note that {listing.problems}." if listing.problems else ""
    raise BynavError(
        f"{name} is a packet capture with no receiver data. {_contents(flows)}{problems}"
    )


def _chosen_flow(listing: Listing, name: str, choice: str) -> Flow:
    for number, flow in enumerate(listing.flows, 1):
        if choice == str(number):
            return flow
    raise BynavError(f"{name} has no flow {choice!r}. {_contents(listing.flows)}")


def _contents(flows: list[Flow]) -> str:
    return f"It holds {_listed(flows)}." if flows else "It holds no TCP or UDP data."


def _listed(flows: list[Flow]) -> str:
    shown = [f"flow {number} ({flow})" for number, flow in enumerate(flows[:_MOST_LISTED], 1)]
    if len(flows) > _MOST_LISTED:
        shown.append(f"and {len(flows) - _MOST_LISTED} more")
    return "; ".join(shown)


def _payloads(chunks: Iterator[bytes], flow: Flow, losses: Losses) -> Iterator[bytes]:
    finder, later = SegmentFinder(), iter(flow.connections)
    route, following = next(later).route, next(later, None)
    stream = stream_for(route, losses, _CAPACITY)
    for number, packet in enumerate(read_packets(chunks, losses), 1):
        if following and number >= following.first:
            yield from stream.finish()
            route, following = following.route, next(later, None)
            stream = stream_for(route, losses, _CAPACITY)
        if route.source not in packet.data:  # spares decoding the packets of other hosts
            continue
        if (segment := finder.find(packet)) and segment.route == route:
            yield from stream.add(segment)
    yield from stream.finish()
    if route.protocol == UDP:  # TCP shows its own gaps
        lost = finder.fragments.lost(route.source, route.destination, UDP)
        losses.add("the capture lacks fragments of {} UDP datagrams, which were left out", lost)
