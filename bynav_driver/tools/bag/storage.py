"""Stores a bag's messages from a process of its own, while the first one converts the next.

On a computer with two cores, that saves about a quarter of the time.
"""

import fcntl
import pickle
import sqlite3
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, NamedTuple

from rosbags import interfaces as qos
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer

from bynav_driver.errors import BynavError, reason
from bynav_driver.resources import own_environment

_STORAGES = {"mcap": StoragePlugin.MCAP, "sqlite3": StoragePlugin.SQLITE3}
# MCAP compresses its own chunks and stays seekable. SQLite can only be compressed as a whole.
_COMPRESSION = {"mcap": CompressionMode.STORAGE, "sqlite3": CompressionMode.FILE}
_FOREVER = qos.QosTime(9223372036, 854775807)
_PIPE_SIZE = 1 << 20
_ANSWER = b"\0answer\0"  # marks its start, since a start-up hook of Python's may print too
_PROGRAM = f"from {__name__} import serve; serve()"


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

    def __init__(self, pipe: IO[bytes]) -> None:
        self.topics: list[BagTopic] = []
        self.messages: list[tuple[int, int, bytes]] = []  # the topic's index, the time, the data
        self.counts: dict[str, int] = {}  # of each topic's messages, once the bag is closed
        self._pipe = pipe
        self._topics_sent = 0

    def flush(self) -> None:
        """Hands over what was appended. It waits while the other process is behind."""
        _send((self.topics[self._topics_sent :], self.messages), self._pipe)
        self._topics_sent = len(self.topics)
        self.messages.clear()


@contextmanager
def stored(folder: Path, storage: str, *, compress: bool) -> Iterator[Storage]:
    """A new bag, which is whole once the block has ended. Raises StorageError if it is not."""
    process = subprocess.Popen(
        [sys.executable, "-c", _PROGRAM],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        cwd=folder.parent,  # Python would import the user's own files from the current folder
        env=own_environment(),
        start_new_session=True,  # Ctrl-C is ours to handle; it ends when we do
    )
    assert process.stdin is not None
    # With room for a whole batch neither process waits for the other. Only Linux offers that.
    with suppress(AttributeError, OSError):
        fcntl.fcntl(process.stdin, fcntl.F_SETPIPE_SZ, _PIPE_SIZE)
    try:
        bag = Storage(process.stdin)
        with suppress(_GoneError):  # then its answer says why
            _send((folder.name, storage, compress), process.stdin)
            yield bag
            bag.flush()
            _send(None, process.stdin)
        answer = process.communicate()[0]
    finally:
        if process.returncode is None:
            process.kill()
            process.communicate()
    if process.returncode:
        raise StorageError(f"the process that stores it ended with status {process.returncode}")
    if isinstance(result := pickle.loads(answer.partition(_ANSWER)[2]), str):
        raise StorageError(result)
    bag.counts = result


def serve() -> None:
    """The other process. It answers with the counts, or with the cause of its failure."""
    result: dict[str, int] | str
    try:
        result = _write(sys.stdin.buffer)
    except (sqlite3.Error, OSError) as error:
        result = reason(error)
    except (EOFError, pickle.UnpicklingError):  # the first process was killed
        return
    sys.stdout.buffer.write(_ANSWER + pickle.dumps(result))


class _GoneError(Exception):
    """The other process takes no more."""


def _send(value: object, pipe: IO[bytes]) -> None:
    try:
        pipe.write(pickle.dumps(value))
        pipe.flush()
    except BrokenPipeError:
        raise _GoneError from None


def _write(pipe: IO[bytes]) -> dict[str, int]:
    folder, storage, compress = pickle.load(pipe)
    # Version 8 is the newest whose QoS Humble can read.
    writer = Writer(folder, version=8, storage_plugin=_STORAGES[storage])
    if compress:
        writer.set_compression(_COMPRESSION[storage], CompressionFormat.ZSTD)
    connections: list[qos.Connection] = []
    with writer:
        while batch := pickle.load(pipe):
            topics, messages = batch
            connections += [_connect(writer, topic) for topic in topics]
            for index, time, data in messages:
                writer.write(connections[index], time, data)
    return {each.topic: writer.counts[each.id] for each in connections}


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
