"""The sentences that are Bynav's own, or another maker's. An empty field is None."""

import datetime
from typing import Annotated, NamedTuple

from bynav_driver.protocol.logs import columns as c
from bynav_driver.protocol.nmea_enums import (
    AvrQuality,
    FixQuality,
    FpdStatus,
    PashrQuality,
    PjkQuality,
)
from bynav_driver.protocol.nmea_wire import (
    MOMENT,
    calendar_date,
    followed,
    hex_counts,
    number,
    whole,
    yes_or_no,
)
from bynav_driver.protocol.registry import sentence
from bynav_driver.protocol.wire import Wire, decimal, essential, numbered, optional, word

_Week = Annotated[int | None, whole("GPS week")]
_Seconds = Annotated[float | None, essential(number("s", "GPS time of week", ".2f"))]
_Latitude = Annotated[float | None, essential(number("deg", "North of the equator", ".9f"))]
_Longitude = Annotated[float | None, essential(number("deg", "East of Greenwich", ".9f"))]
_Ellipsoidal = Annotated[float | None, essential(number("m", "Above the ellipsoid"))]
_Height = Annotated[
    float | None, essential(number("m", "Above the ellipsoid, to judge by the manual's examples"))
]
_Heading = Annotated[float | None, number("deg", "Clockwise from true north")]
_Tilt = Annotated[float | None, number("deg", "From level")]
_Speed = Annotated[float | None, number("m/s", "Velocity")]
_SpeedKmh = Annotated[float | None, number("km/h", "Velocity")]
_Baseline = Annotated[float | None, number("m", "Length of the baseline")]
_Component = Annotated[float | None, number("m", "Of the baseline")]
_FromBase = Annotated[float | None, number("m", "From the base station")]
_Filtered = Annotated[float | None, number("m", "From the base station, over this window", ".4f")]
_Full = Annotated[bool | None, yes_or_no("The window is full", "0", "1")]
_HeadingQuality = Annotated[FixQuality | None, numbered(FixQuality, "The kind of heading")]
_Satellites = Annotated[int | None, whole("Satellites at this antenna")]
_Dop = Annotated[float | None, number("", "Dilution of precision", ".2f")]
_Accel = Annotated[float | None, number("m/s^2", "Acceleration")]
_Gyro = Annotated[float | None, number("deg/s", "Right-handed about this axis")]
_GyroCounts = Annotated[int | None, hex_counts("Times the M21's gyro scale, deg/s")]
_AccelCounts = Annotated[int | None, hex_counts("Times the M21's accelerometer scale, m/s^2")]
_AngleStddev = Annotated[float | None, number("deg", "Standard deviation")]
_Reserved = Annotated[str | None, word("")]
_Build = Annotated[str | None, word("Version of this part")]
_HEIGHT_MODES = (b"EHT", b"GHT")


class ProjectedHeight(NamedTuple):
    """PTNL PJK's height, which names its own reference."""

    metres: float
    ellipsoidal: bool = True


def _parse_height(token: bytes) -> ProjectedHeight:
    return ProjectedHeight(float(token[3:]), _HEIGHT_MODES.index(token[:3]) == 0)


def _show_height(height: ProjectedHeight) -> str:
    mode = _HEIGHT_MODES[0] if height.ellipsoidal else _HEIGHT_MODES[1]
    return mode.decode() + decimal("+.3f")(height.metres)


_PJK_HEIGHT = followed(
    Wire("ProjectedHeight", "m", "Above the ellipsoid or sea level", _parse_height, _show_height),
    "M",
)


@sentence("--ATR")
class Atr(NamedTuple):
    """A baseline's length and its parts north, east and up, with the heading and the pitch."""

    talker: str = "GP"
    utc_time: c.UtcTime = None
    quality: c.Quality = None
    baseline_length: _Baseline = None
    north: _Component = None
    east: _Component = None
    up: _Component = None
    heading_quality: _HeadingQuality = None
    heading: _Heading = None
    pitch: _Tilt = None


@sentence("BYINS", ins=True)
class ByIns(NamedTuple):
    """The INS and GNSS solutions with IMU data, in one sentence."""

    talker: str = ""
    serial_number: Annotated[str | None, word("The device's")] = None
    utc_time: c.UtcTime = None
    seconds: _Seconds = None
    latitude: _Latitude = None
    longitude: _Longitude = None
    height: _Ellipsoidal = None
    azimuth: _Heading = None
    pitch: _Tilt = None
    roll: _Tilt = None
    forward_velocity: _Speed = None
    right_velocity: _Speed = None
    body_up_velocity: _Speed = None
    raw_right_acceleration: _Accel = None
    raw_forward_acceleration: _Accel = None
    raw_up_acceleration: _Accel = None
    raw_right_rate: _Gyro = None
    raw_forward_rate: _Gyro = None
    raw_up_rate: _Gyro = None
    right_rate: _Gyro = None
    forward_rate: _Gyro = None
    up_rate: _Gyro = None
    quality: c.Quality = None
    heading_quality: _HeadingQuality = None
    satellites: _Satellites = None
    differential_delay: Annotated[
        float | None, number("", "Of the corrections; the manual gives no unit", ".0f")
    ] = None
    reserved_1: _Reserved = None
    reserved_2: _Reserved = None
    reserved_3: _Reserved = None
    north_acceleration: _Accel = None
    east_acceleration: _Accel = None
    down_acceleration: _Accel = None
    gnss_longitude: _Longitude = None
    gnss_latitude: _Latitude = None
    gnss_height: _Ellipsoidal = None
    gnss_quality: c.Quality = None
    warnings: Annotated[str | None, word("Digit 1: IMU; 2: GNSS; 4: output; 0 is good")] = None
    east_velocity: _Speed = None
    north_velocity: _Speed = None
    up_velocity: _Speed = None


@sentence("--DOP")
class Dop(NamedTuple):
    """Dilution of precision: how much the satellites' places in the sky enlarge the errors."""

    talker: str = "GP"
    utc_time: c.UtcTime = None
    pdop: _Dop = None
    hdop: _Dop = None
    vdop: _Dop = None
    tdop: _Dop = None
    gdop: _Dop = None


@sentence("--FPD")
class Fpd(NamedTuple):
    """Position, velocity and attitude."""

    talker: str = "GP"
    week: _Week = None
    seconds: _Seconds = None
    heading: _Heading = None
    pitch: _Tilt = None
    roll: _Tilt = None
    latitude: _Latitude = None
    longitude: _Longitude = None
    height: _Height = None
    east_velocity: _Speed = None
    north_velocity: _Speed = None
    up_velocity: _Speed = None
    baseline_length: _Baseline = None
    ant1_satellites: _Satellites = None
    ant2_satellites: _Satellites = None
    status: Annotated[FpdStatus | None, numbered(FpdStatus, "The kind of solution")] = None


@sentence("GPIMU", ins=True)
class GpImu(NamedTuple):
    """An M2x's IMU sample. It is undocumented, and its axes are not known.

    Unlike RAWIMU's, its counts are rates and not increments. For some seconds after a boot they
    are all zero, in week 1356.
    """

    talker: str = ""
    uptime: Annotated[float | None, number("s", "Since boot", ".9f")] = None
    reserved_1: _Reserved = None
    gyro_x: _GyroCounts = None
    gyro_y: _GyroCounts = None
    gyro_z: _GyroCounts = None
    accel_x: _AccelCounts = None
    accel_y: _AccelCounts = None
    accel_z: _AccelCounts = None
    week: _Week = None
    seconds: Annotated[float | None, essential(number("s", "GPS time of week", ".9f"))] = None
    reserved_2: _Reserved = None
    reserved_3: _Reserved = None
    reserved_4: _Reserved = None
    reserved_5: _Reserved = None
    reserved_6: _Reserved = None
    reserved_7: _Reserved = None
    reserved_8: _Reserved = None
    reserved_9: _Reserved = None


@sentence("--HPD")
class Hpd(NamedTuple):
    """Position, velocity, heading and the offset from the base station."""

    talker: str = "GP"
    week: _Week = None
    seconds: _Seconds = None
    heading: _Heading = None
    pitch: _Tilt = None
    track: _Heading = None
    latitude: _Latitude = None
    longitude: _Longitude = None
    height: _Height = None
    east: _FromBase = None
    north: _FromBase = None
    up: _FromBase = None
    east_velocity: _Speed = None
    north_velocity: _Speed = None
    up_velocity: _Speed = None
    east_velocity_change: _Speed = None
    north_velocity_change: _Speed = None
    up_velocity_change: _Speed = None
    baseline_length: _Baseline = None
    ant2_satellites: _Satellites = None
    ant1_satellites: _Satellites = None
    quality: c.Quality = None


@sentence("--NTR")
class Ntr(NamedTuple):
    """The offset from the base station."""

    talker: str = "GP"
    utc_time: c.UtcTime = None
    quality: c.Quality = None
    distance: _FromBase = None
    north: Annotated[float | None, number("m", "From the base station", "+.3f")] = None
    east: Annotated[float | None, number("m", "From the base station", "+.3f")] = None
    up: Annotated[float | None, number("m", "From the base station", "+.3f")] = None
    station_id: c.Station = None


@sentence("--ORI")
class Ori(NamedTuple):
    """The length and the direction of the line between the two antennas."""

    talker: str = "GP"
    utc_time: c.UtcTime = None
    quality: c.Quality = None
    baseline_length: _Baseline = None
    heading: _Heading = None
    pitch: _Tilt = None
    x: _Component = None
    y: _Component = None
    z: _Component = None


@sentence("PASHR", ins=True)
class Pashr(NamedTuple):
    """Attitude, with standard deviations."""

    talker: str = ""
    utc_time: c.UtcTime = None
    heading: Annotated[float | None, number("deg", "From true north", ".3f", "T")] = None
    roll: _Tilt = None
    pitch: _Tilt = None
    heave: Annotated[float | None, number("m", "Always 0")] = None
    roll_stddev: _AngleStddev = None
    pitch_stddev: _AngleStddev = None
    heading_stddev: _AngleStddev = None
    quality: Annotated[PashrQuality | None, numbered(PashrQuality, "The kind of solution")] = None


@sentence("PTNL,AVR")
class PtnlAvr(NamedTuple):
    """Heading and tilt of the baseline."""

    talker: str = ""
    utc_time: c.UtcTime = None
    heading: Annotated[float | None, number("deg", "From true north", "+.4f", "Yaw")] = None
    pitch: Annotated[float | None, number("deg", "From level", "+.4f", "Tilt")] = None
    reserved_1: _Reserved = None
    reserved_2: _Reserved = None
    baseline_length: _Baseline = None
    quality: Annotated[AvrQuality | None, numbered(AvrQuality, "The kind of solution")] = None
    pdop: c.Dop = None
    satellites_used: c.UsedCount = None


@sentence("PTNL,PJK")
class PtnlPjk(NamedTuple):
    """The position in the map projection that `SET PJKPARA` defines."""

    talker: str = ""
    utc_time: c.UtcTime = None
    date: Annotated[datetime.date | None, calendar_date("mdy")] = None
    northing: Annotated[float | None, essential(number("m", "The projection's X", "+.3f", "N"))] = (
        None
    )
    easting: Annotated[float | None, essential(number("m", "The projection's Y", "+.3f", "E"))] = (
        None
    )
    quality: Annotated[PjkQuality | None, numbered(PjkQuality, "The kind of solution")] = None
    satellites_used: c.UsedCount = None
    hdop: c.Dop = None
    height: Annotated[ProjectedHeight | None, _PJK_HEIGHT] = None


@sentence("--TRA")
class Tra(NamedTuple):
    """Heading, pitch and roll."""

    talker: str = "GP"
    utc_time: c.UtcTime = None
    heading: _Heading = None
    pitch: _Tilt = None
    roll: _Tilt = None
    quality: c.Quality = None
    satellites_used: c.UsedCount = None
    differential_age: c.Age = None
    station_id: c.Station = None


@sentence("--ENU")
class Enu(NamedTuple):
    """The offset from the base station, filtered over six periods from 1 s to 24 h."""

    talker: str = "GP"
    utc_time: c.UtcTime = None
    east_1s: _Filtered = None
    north_1s: _Filtered = None
    up_1s: _Filtered = None
    full_1s: _Full = None
    east_1min: _Filtered = None
    north_1min: _Filtered = None
    up_1min: _Filtered = None
    full_1min: _Full = None
    east_15min: _Filtered = None
    north_15min: _Filtered = None
    up_15min: _Filtered = None
    full_15min: _Full = None
    east_1h: _Filtered = None
    north_1h: _Filtered = None
    up_1h: _Filtered = None
    full_1h: _Full = None
    east_12h: _Filtered = None
    north_12h: _Filtered = None
    up_12h: _Filtered = None
    full_12h: _Full = None
    east_24h: _Filtered = None
    north_24h: _Filtered = None
    up_24h: _Filtered = None
    full_24h: _Full = None
    quality: c.Quality = None
    satellites_used: c.UsedCount = None
    differential_age: c.Age = None


@sentence("KSXT")
class Ksxt(NamedTuple):
    """Time, position, heading and velocity, in one sentence."""

    talker: str = ""
    time: Annotated[datetime.datetime | None, MOMENT] = None
    longitude: _Longitude = None
    latitude: _Latitude = None
    height: _Ellipsoidal = None
    heading: _Heading = None
    pitch: _Tilt = None
    track: _Heading = None
    speed_kmh: _SpeedKmh = None
    roll: _Tilt = None
    quality: Annotated[AvrQuality | None, numbered(AvrQuality, "The kind of solution")] = None
    heading_quality: Annotated[AvrQuality | None, numbered(AvrQuality, "The kind of heading")] = (
        None
    )
    heading_satellites: Annotated[int | None, whole("Satellites in the heading")] = None
    satellites_used: c.UsedCount = None
    east: _FromBase = None
    north: _FromBase = None
    up: _FromBase = None
    east_velocity_kmh: _SpeedKmh = None
    north_velocity_kmh: _SpeedKmh = None
    up_velocity_kmh: _SpeedKmh = None
    differential_age: c.Age = None
    base_satellites: Annotated[int | None, whole("Tracked by the base station")] = None
    reserved: _Reserved = None


@sentence("--VER", "Version")
class Version(NamedTuple):
    """The versions of the firmware and its parts; the sentence is `$BDVER`."""

    talker: str = "BD"
    firmware: Annotated[str | None, word("Such as V7.84_250E94_T")] = None
    fpga: _Build = None
    arm: _Build = None
    pb: _Build = None
    solution: _Build = None
    kernel: _Build = None
    web_server: _Build = None
    web_interface: _Build = None
    other: Annotated[str | None, word("A part that the manual does not name")] = None
    reserved: Annotated[str | None, optional(word(""))] = None
