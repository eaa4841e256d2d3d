"""A live source's records, with nothing sent to it."""

import queue
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from bynav_driver.link.source import Source
from bynav_driver.protocol import DecoderStats, Record
from bynav_driver.protocol.lines import WireFrames
from bynav_driver.receiver.client import Client
from bynav_driver.tools.common.session import connected, interruptible, passive_settings

_MAX_WAITING_READS = 256


class _Inbox(Client):
    """Queues the link's frames for the main thread. While the queue is full, the link waits."""

    def __init__(self) -> None:
        self.reads: queue.Queue[WireFrames] = queue.Queue(_MAX_WAITING_READS)
        self.is_open = True
        self._has_data = False

    def on_frames(self, frames: WireFrames) -> None:
        self._has_data = True
        while self.is_open:
            with suppress(queue.Full):
                self.reads.put(frames, timeout=0.1)
                break

    def on_interrupt(self) -> None:
        self.is_open = self.is_open and not self._has_data

    def records(self, duration: float | None, on_idle: Callable[[], None]) -> Iterator[Record]:
        """Yields the records until `duration` is over or the link has closed."""
        end = time.monotonic() + (duration or float("inf"))
        while time.monotonic() < end:
            if not self.is_open and self.reads.empty():
                print("The link has closed.", file=sys.stderr)
                return
            with suppress(queue.Empty):
                yield from (record for record, _ in self.reads.get(timeout=0.05))
            on_idle()


@contextmanager
def live_records(
    source: Source, duration: float | None, on_idle: Callable[[], None]
) -> Iterator[tuple[Iterator[Record], DecoderStats]]:
    """Connects, and gives an iterator of the records with the decoder's counts.

    The records end when the link does, as a pipe's do. `on_idle` is called before each wait.
    """
    inbox, settings = _Inbox(), passive_settings({}, listen=True)
    with interruptible(), connected(source, settings, inbox, identify=False) as receiver:
        receiver.connection.expects_data = False
        try:
            yield inbox.records(duration, on_idle), receiver.traffic.stats
        finally:
            inbox.is_open = False
