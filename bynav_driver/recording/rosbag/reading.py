"""Chooses a bag's topic, and gives the receiver's bytes in it."""

import re
import struct
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from rosbags.serde import SerdeError
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from bynav_driver.errors import BynavError
from bynav_driver.recording.chunks import Progress, gathered, size_on_disk
from bynav_driver.recording.losses import Losses
from bynav_driver.recording.rosbag.storage import Reader, in_one_line, open_bag

# NovAtel's driver and Bynav's both publish novatel_oem7_msgs/Oem7RawMsg. Copies rename it.
_RAW = re.compile(r"(?i).*(?:oem|bynav|novatel).*Raw(?:Msg|Message)")
_SENTENCE = "nmea_msgs/msg/Sentence"
# Both are a header and one field, and a string is laid out like an array of bytes. So neither
# type need be installed or be in the bag, and bytes that are not UTF-8 do no harm.
_TYPE = "bynav_driver/msg/Carrier"
_FIELDS = "int32 sec\nuint32 nanosec\nuint8[] frame_id\nuint8[] data"
_UNENDED_LOG = re.compile(rb"[$#%][ -~]+\*(?:[0-9A-Fa-f]{2}|[0-9A-Fa-f]{8})")


def carries_bytes(message_type: str) -> bool:
    """Whether messages of this type hold what a receiver sent."""
    return message_type == _SENTENCE or bool(_RAW.fullmatch(message_type))


class Unpacker:
    """Takes the receiver's bytes out of serialized messages."""

    def __init__(self, is_ros1: bool) -> None:
        store = get_typestore(Stores.EMPTY)
        store.register(get_types_from_msg(f"uint32 seq\n{_FIELDS}" if is_ros1 else _FIELDS, _TYPE))
        self._deserialize = store.deserialize_ros1 if is_ros1 else store.deserialize_cdr

    def unpack(self, message_type: str, message: bytes) -> bytes | None:
        """The bytes with the line end that drivers take off, or None for a wrong layout."""
        try:
            data = bytes(vars(self._deserialize(message, _TYPE))["data"])
        except (SerdeError, AssertionError, IndexError, ValueError, struct.error):
            return None
        if message_type == _SENTENCE:
            return data.rstrip(b"\0\r\n") + b"\r\n"
        return data + b"\r\n" if _UNENDED_LOG.fullmatch(data) else data


_MOST_LISTED = 20
_NEEDED = "novatel_oem7_msgs/Oem7RawMsg or nmea_msgs/Sentence"


class _Topic(NamedTuple):
    """One topic of a bag, with its message type and its number of messages."""

    name: str
    type: str
    messages: int

    @property
    def is_usable(self) -> bool:
        return self.messages > 0 and carries_bytes(self.type)

    def __str__(self) -> str:
        return f"{self.name} ({self.type.replace('/msg/', '/')}, {self.messages} messages)"


def read_bag(
    path: Path,
    name: str,
    suffix: str,
    choice: str | None,
    progress: Progress | None,
    losses: Losses,
) -> Iterator[bytes]:
    """The bytes of the chosen topic, or else of the only one with a receiver's data.

    Raises BynavError if there is no such topic. `name` is what to call the bag, and `suffix` is
    a lone file's true format.
    """
    with ExitStack() as stack:
        readers = open_bag(path, name, suffix, stack, losses)
        topics = _topics(readers)
        topic = _only_topic(topics, name) if choice is None else _chosen(topics, name, choice)
        unpacker, size = Unpacker(is_ros1=suffix == ".bag"), size_on_disk(path)
        done = unpacked = 0

        def payloads() -> Iterator[bytes]:
            nonlocal done, unpacked
            for message in _messages(readers, topic, losses):
                done += 1
                if (data := unpacker.unpack(topic.type, message)) is None:
                    losses.add(f"{{}} messages on {topic.name} lack their type's usual layout")
                else:
                    unpacked += 1
                    yield data

        for chunk in gathered(payloads()):
            if progress:
                progress(min(size * done // topic.messages, size))
            yield chunk
        if done < topic.messages:
            missing = topic.messages - done
            losses.add(f"{missing} of the {topic.messages} messages on {topic.name} are missing")
        if not unpacked:
            raise BynavError(f"{name} cannot be read: {losses}.")


def _topics(readers: list[Reader]) -> list[_Topic]:
    """Those of a type that can be read come first."""
    counts: dict[tuple[str, str], int] = {}
    for reader in readers:
        for each in reader.connections:
            key = each.topic, each.msgtype
            counts[key] = counts.get(key, 0) + each.msgcount
    topics = (_Topic(name, kind, count) for (name, kind), count in counts.items())
    return sorted(topics, key=lambda topic: (not carries_bytes(topic.type), topic.name))


def _only_topic(topics: list[_Topic], name: str) -> _Topic:
    usable = [topic for topic in topics if topic.is_usable]
    if len(usable) == 1:
        return usable[0]
    if usable:
        raise BynavError(
            f"{name} holds {len(usable)} topics of receiver data: {_listed(usable)}. "
            f"Choose one by adding ?topic={usable[0].name} or the like to the bag's name, "
            "in quotes."
        )
    raise BynavError(f"{name} is a rosbag with no {_NEEDED} messages. It holds {_listed(topics)}.")


def _chosen(topics: list[_Topic], name: str, choice: str) -> _Topic:
    named = [topic for topic in topics if topic.name.lstrip("/") == choice.lstrip("/")]
    if not named:
        raise BynavError(f"{name} has no topic {choice!r}. It holds {_listed(topics)}.")
    if not named[0].is_usable:
        raise BynavError(f"{name}: {named[0]} has no {_NEEDED} messages.")
    return named[0]


def _listed(topics: list[_Topic]) -> str:
    shown = [str(topic) for topic in topics[:_MOST_LISTED]]
    if len(topics) > _MOST_LISTED:
        shown.append(f"and {len(topics) - _MOST_LISTED} more")
    return "; ".join(shown) or "no topics"


def _messages(readers: list[Reader], topic: _Topic, losses: Losses) -> Iterator[bytes]:
    for reader in readers:
        wanted = [c for c in reader.connections if (c.topic, c.msgtype) == (topic.name, topic.type)]
        try:
            if wanted:  # to the library, no connections means all
                yield from (message for _, _, message in reader.messages(wanted))
        except Exception as error:  # of SQLite or of any decompressor
            losses.add(f"the bag is damaged ({in_one_line(error)})")
