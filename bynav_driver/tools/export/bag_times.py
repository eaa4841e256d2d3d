"""Reads the times to interpolate at from a topic of a ROS 1 or ROS 2 bag."""

import re
import struct
from array import array
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bynav_driver.errors import BynavError, needing
from bynav_driver.protocol.units import SECOND
from bynav_driver.recording.rosbag.formats import bag_suffix

_HEADERS = ("Header", "std_msgs/Header", "std_msgs/msg/Header")


def is_bag(path: Path) -> bool:
    """Whether this is a bag's folder or one of its files, and not text."""
    return path.is_dir() or bool(bag_suffix(_head(path)))


def times_in_bag(path: Path, topic: str | None) -> NDArray[np.int64]:
    """The header stamps of a topic, in nanoseconds. Raises BynavError if there are none.

    A stamp is its message's first bytes, so the message's type need not be known.
    """
    with needing("rosbags", f"reading {path}"):
        from bynav_driver.recording.rosbag.storage import open_reader
    suffix = bag_suffix(_head(path))
    is_ros1 = suffix == ".bag"
    if path.is_dir() and not (path / "metadata.yaml").exists():
        raise BynavError(f"{path} is a folder, but no bag: it has no metadata.yaml")
    stamps = array("q")
    try:
        with ExitStack() as stack:
            reader = open_reader(path, suffix, stack)
            connections = _connections(reader.connections, path, topic)
            may_have_header = all(map(_may_have_header, connections))
            for connection, _, data in reader.messages(connections):
                stamp = _stamp(data, is_ros1) if may_have_header else None
                if stamp is None:
                    raise BynavError(f"{topic} has no stamps: {connection.msgtype} has no header")
                stamps.append(stamp)
    except BynavError:
        raise
    except Exception as error:  # each storage and compression fails in its own way on damage
        raise BynavError(f"cannot read the bag {path}: {error}") from None
    if not stamps:
        raise BynavError(f"{path} has no message on {topic}")
    return np.array(stamps, dtype=np.int64)


def _head(path: Path) -> bytes:
    if not path.is_file():  # what is read from a pipe would be lost
        return b""
    with path.open("rb") as file:
        return file.read(16)


def _connections(connections: Any, path: Path, topic: str | None) -> list[Any]:
    found = [each for each in connections if topic and each.topic.strip("/") == topic.strip("/")]
    if not found:
        topics = ", ".join(sorted({each.topic for each in connections})) or "none"
        lack = f"has no topic {topic}" if topic else "is a bag, so name a topic with --topic"
        raise BynavError(f"{path} {lack}; it has {topics}")
    return found


def _may_have_header(connection: Any) -> bool:
    """False where the bag's definition of the type shows that it starts with something else."""
    definition = getattr(connection.msgdef, "data", connection.msgdef)
    if re.search(r"^module \w+ \{", definition, re.MULTILINE):  # it is in IDL
        return "std_msgs::msg::Header" in definition
    for line in definition.splitlines():
        field = line.partition("#")[0]
        if field.strip() and "=" not in field:
            return field.split()[0] in _HEADERS
    return True


def _stamp(data: bytes, is_ros1: bool) -> int | None:
    """None unless a stamp and a frame's name come first."""
    # Four bytes go before them: the sequence number in ROS 1, and the byte order in ROS 2.
    if len(data) < 16:
        return None
    order = "<" if is_ros1 or data[1] & 1 else ">"
    seconds, nanoseconds, length = struct.unpack_from(f"{order}III", data, 4)
    if nanoseconds >= SECOND or 16 + length > len(data):
        return None
    if not is_ros1 and (length == 0 or data[15 + length] != 0):
        return None
    return int(seconds * SECOND + nanoseconds)
