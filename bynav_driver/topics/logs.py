"""Records as they came, in the custom messages.

An ASCII log can hold a whole number that is too big for its message's field. Packing raises
`struct.error` for it, and only then is it replaced by the nearest that fits.
"""

import struct
from collections.abc import Callable, Sequence
from functools import cached_property
from math import nan
from operator import attrgetter
from typing import Any

from bynav_driver.topics.cdr import Layout, Leaf
from bynav_driver.topics.topic import Topic

_LIMITS = {
    "octet": (0, 255),
    **{f"uint{bits}": (0, (1 << bits) - 1) for bits in (8, 16, 32, 64)},
    **{f"int{bits}": (-(1 << bits - 1), (1 << bits - 1) - 1) for bits in (8, 16, 32, 64)},
}


def saturated(layout: Layout, values: Sequence[Any]) -> list[Any]:
    """`values` are the layout's last leaves, as `Topic.publish` takes them."""
    leaves = layout.leaves[len(layout.leaves) - len(values) :]
    return [_fitted(layout, leaf, value) for leaf, value in zip(leaves, values, strict=True)]


def _fitted(layout: Layout, leaf: Leaf, value: Any) -> Any:
    if item := layout.items.get(leaf.path):
        return [saturated(item, row) for row in value]
    if leaf.type not in _LIMITS:
        return value
    low, high = _LIMITS[leaf.type]
    if leaf.sequence:
        return [min(max(each, low), high) for each in value]
    return min(max(value, low), high)


_HEADER_LEAVES = 3  # seconds, nanoseconds, frame id


class LogTopic:
    """A custom message, whose fields are named as its record's are."""

    def __init__(self, topic: Topic, frame_of: Callable[[Any], str]) -> None:
        self._frame_of = frame_of
        self.wanted = topic.wanted
        self._topic = topic

    def publish(self, record: Any, stamp: int) -> None:
        """A number too big for its field saturates there."""
        values, frame = self._read(record), (self._frame_of(record),)
        try:
            self._topic.senders[frame](stamp, values)
        except struct.error:
            self._topic.publish(stamp, frame, saturated(self._topic.layout, values))

    @cached_property
    def _read(self) -> Callable[[Any], Sequence[Any]]:
        layout = self._topic.layout
        leaves = layout.leaves[_HEADER_LEAVES:]
        read = _reader(layout, leaves)
        if any(leaf.path.startswith("receiver.") for leaf in leaves):
            return read
        return lambda sentence: list(map(_filled, leaves, read(sentence)))


class WheelTopic(LogTopic):
    """RADMI's topic. A wheel that is not valid must not look like one that stands still."""

    def publish(self, record: Any, stamp: int) -> None:
        """What is not valid goes out as an empty field does."""
        super().publish(record.only_valid(), stamp)


def _reader(layout: Layout, leaves: Sequence[Leaf]) -> Callable[[Any], Sequence[Any]]:
    read = attrgetter(*(leaf.path.replace("receiver.", "header.") for leaf in leaves))
    nested = [
        (index, _reader(item, item.leaves))
        for index, leaf in enumerate(leaves)
        if (item := layout.items.get(leaf.path))
    ]
    if not nested:
        return read

    def read_nested(record: Any) -> list[Any]:
        values = list(read(record))
        for index, read_item in nested:
            values[index] = list(map(read_item, values[index]))
        return values

    return read_nested


def _filled(leaf: Leaf, value: Any) -> Any:
    """An empty NMEA field is NaN, zero or the empty string."""
    if value is not None:
        return value
    return nan if leaf.type in ("double", "float") else 0 if leaf.code else ""
