"""Keeps messages back until their frames are on /tf_static."""

from collections import deque
from collections.abc import Callable, Mapping

from bynav_driver.topics.catalogue import TopicSpec
from bynav_driver.topics.topic import Outlet, Sink

_MOST_HELD = 30_000  # over half a minute of every topic at full rate
_WITHOUT_WAIT = "rtcm_out", "readiness", "not_ready"  # these need no frame, and are useless late


class HeldSink(Sink):
    """Passes messages on to another sink, once released. One thread at a time may use it."""

    def __init__(self, sink: Sink) -> None:
        self._sink = sink
        self._held: deque[tuple[Callable[[bytes], None], bytes]] | None = deque(maxlen=_MOST_HELD)

    def definitions(self, type_name: str) -> Mapping[str, str]:
        return self._sink.definitions(type_name)

    def has_type(self, type_name: str) -> bool:
        return self._sink.has_type(type_name)

    def outlet(self, spec: TopicSpec) -> Outlet:
        wanted, send = outlet = self._sink.outlet(spec)
        if spec.name in _WITHOUT_WAIT or spec.latched:
            return outlet

        def send_or_hold(data: bytes) -> None:
            if self._held is None:
                send(data)
            else:
                self._held.append((send, data))

        return Outlet(wanted, send_or_hold)

    def release(self) -> None:
        """Sends what was held, in order and under its own stamps, and holds nothing more."""
        held, self._held = self._held, None
        for send, data in held or ():
            send(data)

    def discard(self) -> None:
        """Drops what is held so far."""
        if self._held:
            self._held.clear()
