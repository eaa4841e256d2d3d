"""The ROS messages that carry a receiver's bytes."""

import re
import struct

from rosbags.serde import SerdeError
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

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
