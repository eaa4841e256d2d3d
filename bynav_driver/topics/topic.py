"""One topic, and the sink behind it: a node's publishers, a bag, or nothing."""

from collections.abc import Callable, Container, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from bynav_driver.topics.catalogue import TopicSpec
from bynav_driver.topics.cdr import Layout

# As `lambda: True`, at a fraction of its cost. It is asked several times for each record.
always = (True,).__len__
_FrameIds = tuple[Any, ...]  # for a sequence of items, a tuple of them for each
_Sender = Callable[[int, Sequence[Any]], None]


class Outlet(NamedTuple):
    """One topic of a sink."""

    wanted: Callable[[], object]  # true while anyone listens
    send: Callable[[bytes], None]


NOWHERE = Outlet(bool, lambda _data: None)  # never wanted


class Sink:
    """Where packed messages go. This one takes no topic."""

    def definitions(self, type_name: str) -> Mapping[str, str]:
        """The fields of a message type, and their types."""
        raise KeyError(type_name)

    def has_type(self, type_name: str) -> bool:
        """Whether the sink knows this message type."""
        return False

    def outlet(self, spec: TopicSpec) -> Outlet:
        """Where the messages of this topic go."""
        raise KeyError(spec.name)


class Topic:
    """Ask `wanted()` first: a message that nobody listens to is not worth computing."""

    def __init__(
        self, spec: TopicSpec, sink: Sink, enabled: bool = True, zeros: Container[str] = ()
    ) -> None:
        """The leaves whose paths are in `zeros` are always zero, and are not given."""
        self.spec = spec
        self.exists = enabled and sink.has_type(spec.type)
        self.wanted, self.send = sink.outlet(spec) if self.exists else NOWHERE
        self._definitions = sink.definitions
        self.senders = _Senders(lambda frames: self.layout.sender(self.send, frames, zeros))
        self.sequence_senders = _Senders(lambda each: self.layout.sequence_sender(self.send, each))

    @cached_property
    def layout(self) -> Layout:
        """The layout of the topic's message type."""
        return Layout(self._definitions, self.spec.type)

    def publish(self, stamp: int, frames: tuple[str, ...], values: Sequence[Any]) -> None:
        """`values` are the message's leaves after its stamp and its leading frame ids."""
        self.senders[frames](stamp, values)


class _Senders(dict[_FrameIds, _Sender]):
    """By frame ids: functions that do as `Topic.publish`, with one call fewer."""

    def __init__(self, make: Callable[[_FrameIds], _Sender]) -> None:
        self._make = make

    def __missing__(self, frames: _FrameIds) -> _Sender:
        return self.setdefault(frames, self._make(frames))
