"""Stores a bag's messages, with the rosbags library."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from rosbags import interfaces as qos
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer

from bynav_driver.errors import BynavError, reason

_STORAGES = {"mcap": StoragePlugin.MCAP, "sqlite3": StoragePlugin.SQLITE3}
# MCAP compresses its own chunks and stays seekable. SQLite can only be compressed as a whole.
_COMPRESSION = {"mcap": CompressionMode.STORAGE, "sqlite3": CompressionMode.FILE}
_FOREVER = qos.QosTime(9223372036, 854775807)


class StorageError(BynavError):
    """The bag cannot be written. The text is the cause alone."""


class BagTopic(NamedTuple):
    """What a bag says about one of its topics."""

    name: str
    type: str
    definition: str
    type_hash: str
    latched: bool


class Storage:
    """Append to `topics` and `messages`, and call `flush` now and then."""

    def __init__(self, writer: Writer) -> None:
        self.topics: list[BagTopic] = []
        self.messages: list[tuple[int, int, bytes]] = []  # the topic's index, the time, the data
        self._writer = writer
        self._connections: list[qos.Connection] = []

    @property
    def counts(self) -> dict[str, int]:
        """How many messages each topic has."""
        return {each.topic: self._writer.counts[each.id] for each in self._connections}

    def flush(self) -> None:
        """Writes what was appended."""
        writer, connections = self._writer, self._connections
        with _storing():
            connections += [_connect(writer, topic) for topic in self.topics[len(connections) :]]
            for index, time, data in self.messages:
                writer.write(connections[index], time, data)
        self.messages.clear()


@contextmanager
def stored(folder: Path, storage: str, *, compress: bool) -> Iterator[Storage]:
    """A new bag, which is whole once the block has ended. Raises StorageError if it is not."""
    with _storing():
        # Version 8 is the newest whose QoS Humble can read.
        writer = Writer(folder, version=8, storage_plugin=_STORAGES[storage])
        if compress:
            writer.set_compression(_COMPRESSION[storage], CompressionFormat.ZSTD)
        writer.open()
    bag = Storage(writer)
    yield bag  # after a failure the folder is thrown away, so it needs no closing
    bag.flush()
    with _storing():
        writer.close()


@contextmanager
def _storing() -> Iterator[None]:
    try:
        yield
    except (sqlite3.Error, OSError) as error:
        raise StorageError(reason(error)) from None


def _connect(writer: Writer, topic: BagTopic) -> qos.Connection:
    profile = qos.Qos(
        qos.QosHistory.KEEP_LAST,
        1 if topic.latched else 100,
        qos.QosReliability.RELIABLE,
        qos.QosDurability.TRANSIENT_LOCAL if topic.latched else qos.QosDurability.VOLATILE,
        _FOREVER,
        _FOREVER,
        qos.QosLiveliness.AUTOMATIC,
        _FOREVER,
        avoid_ros_namespace_conventions=False,
    )
    return writer.add_connection(
        topic.name,
        topic.type,
        msgdef=topic.definition,
        rihs01=topic.type_hash,
        offered_qos_profiles=[profile],
    )
