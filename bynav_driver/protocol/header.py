"""The header that every Bynav log starts with."""

from typing import Annotated, NamedTuple

from bynav_driver.protocol.enums import Form, Port, TimeStatus
from bynav_driver.protocol.wire import bounded, enum, f32, hexadecimal, u8, u16, u32

LONG_SYNC = b"\xaa\x44\x12"
SHORT_SYNC = b"\xaa\x44\x13"
# Sync, header size, id, type, port, body size, sequence, idle, time status, week, milliseconds,
# receiver status, reserved, software version.
LONG_FORMAT = "<3sBHBBHHBBHIIHH"
# Sync, body size, id, week, milliseconds.
SHORT_FORMAT = "<3sBHHI"
LONG_SIZE = 28
SHORT_SIZE = 12
CRC_SIZE = 4
SOURCE_BITS = 0x1F
RESPONSE_BIT = 0x80


class Header(NamedTuple):
    """When and where the receiver output a log.

    A short header has only the time. It reads as FINE from NO_PORTS, or UNKNOWN in week 0.
    """

    form: Annotated[Form, enum(Form, "How the log was written")] = Form.BINARY
    port: Annotated[Port, enum(Port, "The port that it left by")] = Port.COM1
    time_status: Annotated[TimeStatus, enum(TimeStatus, "Quality of the time")] = (
        TimeStatus.FINESTEERING
    )
    week: Annotated[int, bounded(u16("", "GPS week"))] = 0
    milliseconds: Annotated[int, u32("ms", "GPS time of week")] = 0
    source: Annotated[int, u8("", "0: first antenna; 1: second antenna; 2: base station")] = 0
    sequence: Annotated[int, u16("", "How many related logs follow")] = 0
    idle_percent: Annotated[float, f32("%", "Processor idle time", ".1f")] = 0.0
    receiver_status: Annotated[int, hexadecimal("I", "Receiver status word")] = 0
    reserved: Annotated[int, hexadecimal("H", "")] = 0
    software_version: Annotated[int, u16("", "Firmware build")] = 0

    @property
    def seconds(self) -> float:
        """GPS time of week."""
        return self.milliseconds / 1000


def short_header(form: Form, week: int, milliseconds: int) -> Header:
    """The `Header` of a log that states only its week and milliseconds."""
    status = TimeStatus.FINE if week else TimeStatus.UNKNOWN
    return Header(form, Port.NO_PORTS, status, week, milliseconds)


def parse_milliseconds(seconds: bytes) -> int:
    """An ASCII time of week in seconds, as milliseconds. Raises ValueError if out of range."""
    milliseconds = float(seconds) * 1000.0
    if 0.0 <= milliseconds <= 4e9:
        return int(milliseconds + 0.5)
    raise ValueError("the time of week is out of range")
