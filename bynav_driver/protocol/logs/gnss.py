"""GNSS position, velocity and heading."""

from typing import Annotated, NamedTuple

from bynav_driver.protocol.enums import Datum, PositionType
from bynav_driver.protocol.flags import HeadingSource
from bynav_driver.protocol.header import Header
from bynav_driver.protocol.logs import columns as c
from bynav_driver.protocol.registry import ASCII_ONLY, log
from bynav_driver.protocol.wire import (
    essential,
    f32,
    f64,
    flags,
    letter,
    quoted,
    repeated,
    u8,
    u32,
    unused,
)

_Baseline = Annotated[float, f32("m", "From the first antenna to the second", ".9f")]
_Heading = Annotated[
    float, essential(f32("deg", "Of the baseline, clockwise from true north", ".9f"))
]
_Pitch = Annotated[float, essential(f32("deg", "Of the baseline, above the horizon", ".9f"))]
_HeadingStddev = Annotated[float, f32("deg", "Standard deviation", ".9f")]
_AboveMask = Annotated[int, u8("", "Satellites above the second antenna's elevation mask")]
_AboveMaskL2 = Annotated[int, u8("", "Those of them with L2")]
_Source = Annotated[HeadingSource, flags(HeadingSource, "B", "The antenna of the solution")]
_PRIMARY_ANTENNA = HeadingSource(0)
_FromBase = Annotated[float, f64("m", "From the base station")]


class Position(NamedTuple):
    """The layout of BESTPOS and BESTGNSSPOS."""

    header: Header
    solution_status: c.Status
    position_type: c.Kind
    latitude: c.Latitude
    longitude: c.Longitude
    height: c.Height
    undulation: c.Undulation
    datum: c.DatumId = Datum.WGS84
    latitude_stddev: c.PositionStddev = 0.0
    longitude_stddev: c.PositionStddev = 0.0
    height_stddev: c.PositionStddev = 0.0
    station_id: c.StationId = ""
    differential_age: c.DifferentialAge = 0.0
    solution_age: c.SolutionAge = 0.0
    satellites_tracked: c.Tracked = 0
    satellites_used: c.Used = 0
    satellites_used_l1: c.UsedL1 = 0
    satellites_used_multi_frequency: c.UsedMulti = 0
    reserved: Annotated[int, unused("B", "02x")] = 0
    extended_status: c.Extended = c.NO_SOLUTION_FLAGS
    galileo_beidou_signals: c.GalileoBeidou = c.NO_GALILEO_BEIDOU
    gps_glonass_signals: c.GpsGlonass = c.NO_GPS_GLONASS


@log(42, "Position")
class BestPos(Position):
    """The best position. It is the INS's if its type is INS_*, otherwise the first antenna's."""

    __slots__ = ()


@log(1429, "Position")
class BestGnssPos(Position):
    """The first antenna's position from GNSS alone."""

    __slots__ = ()


@log(726, "BestUtm")
class BestUtm(NamedTuple):
    """The best position, in UTM."""

    header: Header
    solution_status: c.Status
    position_type: c.Kind
    zone_number: Annotated[int, essential(u32("", "Zone of longitude"))]
    zone_letter: Annotated[str, letter("Band of latitude")]
    northing: Annotated[float, f64("m", "From the equator; plus 10,000 km south of it")]
    easting: Annotated[float, f64("m", "From the central meridian, plus 500 km")]
    height: c.Height
    undulation: c.Undulation
    datum: c.DatumId = Datum.WGS84
    northing_stddev: c.PositionStddev = 0.0
    easting_stddev: c.PositionStddev = 0.0
    height_stddev: c.PositionStddev = 0.0
    station_id: c.StationId = ""
    differential_age: c.DifferentialAge = 0.0
    solution_age: c.SolutionAge = 0.0
    satellites_tracked: c.Tracked = 0
    satellites_used: c.Used = 0
    satellites_used_l1: c.UsedL1 = 0
    satellites_used_multi_frequency: c.UsedMulti = 0
    reserved: Annotated[int, unused("B", "02x")] = 0
    extended_status: c.Extended = c.NO_SOLUTION_FLAGS
    galileo_beidou_signals: c.GalileoBeidou = c.NO_GALILEO_BEIDOU
    gps_glonass_signals: c.GpsGlonass = c.NO_GPS_GLONASS


class Velocity(NamedTuple):
    """The layout of BESTVEL, BESTGNSSVEL and PSRVEL."""

    header: Header
    solution_status: c.Status
    velocity_type: c.Kind
    latency: c.Latency = 0.0
    differential_age: c.DifferentialAge = 0.0
    horizontal_speed: c.GroundSpeed = 0.0
    track: c.Track = 0.0
    vertical_speed: c.Climb = 0.0
    reserved: Annotated[float, unused("f")] = 0.0


@log(99, "Velocity")
class BestVel(Velocity):
    """The best velocity."""

    __slots__ = ()


@log(1430, "Velocity")
class BestGnssVel(Velocity):
    """The first antenna's velocity from GNSS alone."""

    __slots__ = ()


@log(100, "Velocity")
class PsrVel(Velocity):
    """The first antenna's velocity, from the Doppler shift of the signals."""

    __slots__ = ()


@log(10000, "BestPvt")
class BestPvt(NamedTuple):
    """BESTPOS and the best velocity in one log, on newer receivers."""

    header: Header
    solution_status: c.Status
    position_type: c.Kind
    latitude: c.Latitude
    longitude: c.Longitude
    height: c.Height
    undulation: c.Undulation
    datum: c.DatumId = Datum.WGS84
    latitude_stddev: c.PositionStddev = 0.0
    longitude_stddev: c.PositionStddev = 0.0
    height_stddev: c.PositionStddev = 0.0
    station_id: c.StationId = ""
    differential_age: c.DifferentialAge = 0.0
    solution_age: c.SolutionAge = 0.0
    satellites_tracked: c.Tracked = 0
    satellites_used: c.Used = 0
    satellites_used_l1: c.UsedL1 = 0
    satellites_used_multi_frequency: c.UsedMulti = 0
    reserved: Annotated[int, unused("B", "02x")] = 0
    extended_status: c.Extended = c.NO_SOLUTION_FLAGS
    galileo_beidou_signals: c.GalileoBeidou = c.NO_GALILEO_BEIDOU
    gps_glonass_signals: c.GpsGlonass = c.NO_GPS_GLONASS
    velocity_type: c.Kind = PositionType.NONE
    latency: c.Latency = 0.0
    horizontal_speed: c.GroundSpeed = 0.0
    track: c.Track = 0.0
    vertical_speed: c.Climb = 0.0
    horizontal_speed_stddev: c.SpeedStddev = 0.0
    vertical_speed_stddev: c.SpeedStddev = 0.0


@log(971, "Heading")
class Heading(NamedTuple):
    """The direction from the first antenna to the second."""

    header: Header
    solution_status: c.Status
    position_type: c.Kind
    baseline_length: _Baseline
    heading: _Heading
    pitch: _Pitch
    reserved: Annotated[float, unused("f")] = 0.0
    heading_stddev: _HeadingStddev = 0.0
    pitch_stddev: _HeadingStddev = 0.0
    station_id: c.StationId = ""
    satellites_tracked: c.Tracked = 0
    satellites_used: c.Used = 0
    satellites_above_mask: _AboveMask = 0
    satellites_above_mask_l2: _AboveMaskL2 = 0
    solution_source: _Source = _PRIMARY_ANTENNA
    extended_status: c.Extended = c.NO_SOLUTION_FLAGS
    galileo_beidou_signals: c.GalileoBeidou = c.NO_GALILEO_BEIDOU
    gps_glonass_signals: c.GpsGlonass = c.NO_GPS_GLONASS

    @property
    def rover_id(self) -> str:
        """Only HEADING2 has one."""
        return ""


@log(1335, "Heading")
class Heading2(NamedTuple):
    """The direction from the first antenna to the second, with the rover's id."""

    header: Header
    solution_status: c.Status
    position_type: c.Kind
    baseline_length: _Baseline
    heading: _Heading
    pitch: _Pitch
    reserved: Annotated[float, unused("f")] = 0.0
    heading_stddev: _HeadingStddev = 0.0
    pitch_stddev: _HeadingStddev = 0.0
    rover_id: Annotated[str, quoted(4, "The rover; empty in HEADING")] = ""
    station_id: c.StationId = ""
    satellites_tracked: c.Tracked = 0
    satellites_used: c.Used = 0
    satellites_above_mask: _AboveMask = 0
    satellites_above_mask_l2: _AboveMaskL2 = 0
    solution_source: _Source = _PRIMARY_ANTENNA
    extended_status: c.Extended = c.NO_SOLUTION_FLAGS
    galileo_beidou_signals: c.GalileoBeidou = c.NO_GALILEO_BEIDOU
    gps_glonass_signals: c.GpsGlonass = c.NO_GPS_GLONASS


@log(174, "PsrDop")
class PsrDop(NamedTuple):
    """Dilution of precision, and the satellites in the solution."""

    header: Header
    gdop: Annotated[float, f32("", "Position and time")]
    pdop: Annotated[float, f32("", "Position")]
    hdop: Annotated[float, f32("", "Horizontal position")]
    htdop: Annotated[float, f32("", "Horizontal position and time")]
    tdop: Annotated[float, f32("", "Time")]
    elevation_cutoff: Annotated[float, f32("deg", "Lower satellites are left out", ".1f")] = 0.0
    satellites: Annotated[tuple[int, ...], repeated(u32("", "Numbers of those used"))] = ()


@log(None, "EnuAvr", forms=ASCII_ONLY, ins=True, tag="ENUAVR")
class EnuAvr(NamedTuple):
    """Averaged positions of both antennas and the IMU's tilt, for measuring lever arms."""

    header: Header
    ant1_east: _FromBase
    ant1_north: _FromBase
    ant1_up: _FromBase
    ant2_east: _FromBase
    ant2_north: _FromBase
    ant2_up: _FromBase
    roll: Annotated[float, f64("deg", "Of the IMU")]
    pitch: Annotated[float, f64("deg", "Of the IMU")]
    samples: Annotated[int, u32("", "How many were averaged")]
