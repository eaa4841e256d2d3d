"""The receiver's clock, UTC, and the times of events."""

from typing import Annotated, NamedTuple

from bynav_driver.protocol.enums import ClockStatus, UtcStatus
from bynav_driver.protocol.header import Header
from bynav_driver.protocol.registry import log
from bynav_driver.protocol.wire import bounded, enum, f64, i32, u8, u32, unused

_Clock = Annotated[ClockStatus, enum(ClockStatus, "State of the clock model")]
_Offset = Annotated[float, f64("s", "The receiver's clock minus GPS time", ".9e")]
_OffsetStddev = Annotated[float, f64("s", "Standard deviation", ".9e")]
_Alpha = Annotated[float, f64("s/semicircle^n", "Klobuchar amplitude term n", ".15e")]
_Beta = Annotated[float, f64("s/semicircle^n", "Klobuchar period term n", ".15e")]


@log(101, "ReceiverTime")
class Time(NamedTuple):
    """The offset of the receiver's clock from GPS time, and the current UTC."""

    header: Header
    clock_status: _Clock
    clock_offset: _Offset
    clock_offset_stddev: _OffsetStddev
    utc_offset: Annotated[float, f64("s", "UTC minus GPS time", ".11f")]
    utc_year: Annotated[int, u32("", "Year")]
    utc_month: Annotated[int, u8("", "1 to 12")]
    utc_day: Annotated[int, u8("", "1 to 31")]
    utc_hour: Annotated[int, u8("", "0 to 23")]
    utc_minute: Annotated[int, u8("", "0 to 59")]
    utc_milliseconds: Annotated[int, u32("ms", "Within the minute")]
    utc_status: Annotated[UtcStatus, enum(UtcStatus, "Whether UTC is known")]


@log(8, "IonUtc")
class IonUtc(NamedTuple):
    """The broadcast ionosphere model, UTC parameters and leap seconds."""

    header: Header
    alpha_0: _Alpha = 0.0
    alpha_1: _Alpha = 0.0
    alpha_2: _Alpha = 0.0
    alpha_3: _Alpha = 0.0
    beta_0: _Beta = 0.0
    beta_1: _Beta = 0.0
    beta_2: _Beta = 0.0
    beta_3: _Beta = 0.0
    utc_week: Annotated[int, u32("", "Reference week of the UTC polynomial")] = 0
    utc_seconds: Annotated[int, u32("s", "Its reference time of week")] = 0
    utc_bias: Annotated[float, f64("s", "Its constant term, A0", ".16e")] = 0.0
    utc_drift: Annotated[float, f64("s/s", "Its linear term, A1", ".9e")] = 0.0
    leap_week: Annotated[int, u32("", "Week of the announced leap second")] = 0
    leap_day: Annotated[int, u32("", "The day at whose end it falls; Sunday is 1")] = 0
    leap_seconds: Annotated[int, i32("s", "GPS time minus UTC before it")] = 0
    future_leap_seconds: Annotated[int, i32("s", "GPS time minus UTC after it")] = 0
    reserved: Annotated[int, unused("I")] = 0


class MarkEvent(NamedTuple):
    """The layout of MARKTIME and MARK2TIME. UTC is seconds - clock_offset + utc_offset."""

    header: Header
    week: Annotated[int, bounded(i32("", "GPS week"))]
    seconds: Annotated[float, f64("s", "Time of week by the receiver's clock", ".9f")]
    clock_offset: _Offset = 0.0
    clock_offset_stddev: _OffsetStddev = 0.0
    utc_offset: Annotated[float, f64("s", "UTC minus GPS time; may be left 0", ".9f")] = 0.0
    clock_status: _Clock = ClockStatus.VALID


@log(231, "MarkTime")
class MarkTime(MarkEvent):
    """The time at which the IMU signals a new sample. The manual says that it is not valid."""

    __slots__ = ()


@log(616, "MarkTime")
class Mark2Time(MarkEvent):
    """The time of a pulse on EVENT_IN, such as a camera's trigger."""

    __slots__ = ()
