"""Fields that several tables share."""

from typing import Annotated

from bynav_driver.protocol.enums import Datum, InsStatus, PositionType, SolutionStatus
from bynav_driver.protocol.flags import (
    GalileoBeidouSignals,
    GpsGlonassSignals,
    InsFlags,
    SolutionFlags,
)
from bynav_driver.protocol.nmea_enums import FixQuality
from bynav_driver.protocol.nmea_wire import TIME, number, whole
from bynav_driver.protocol.wire import (
    enum,
    essential,
    f32,
    f64,
    flags,
    numbered,
    quoted,
    u8,
    u16,
    u32,
    word,
)

Week = Annotated[int, u32("", "GPS week")]
Seconds = Annotated[float, f64("s", "GPS time of week", ".9f")]

Status = Annotated[SolutionStatus, enum(SolutionStatus, "Whether there is a solution")]
Kind = Annotated[PositionType, enum(PositionType, "The kind of solution")]
InsState = Annotated[InsStatus, enum(InsStatus, "State of the inertial filter")]

Latitude = Annotated[float, f64("deg", "North of the equator", ".11f")]
Longitude = Annotated[float, f64("deg", "East of Greenwich", ".11f")]
Height = Annotated[float, f64("m", "Above mean sea level")]
Undulation = Annotated[
    float, essential(f32("m", "Add to the height for the height above the ellipsoid"))
]
DatumId = Annotated[Datum, enum(Datum, "Datum of the position")]

Speed = Annotated[float, f64("m/s", "Velocity over ground")]
Latency = Annotated[float, f32("s", "Subtract from the header's time", ".3f")]
GroundSpeed = Annotated[float, f64("m/s", "Speed over ground")]
Track = Annotated[float, f64("deg", "Clockwise from true north; may be negative", ".6f")]
Climb = Annotated[float, f64("m/s", "Up is positive")]
Roll = Annotated[float, f64("deg", "Right-handed about y (forward)", ".9f")]
Pitch = Annotated[float, f64("deg", "Right-handed about x (right): nose up is positive", ".9f")]
Azimuth = Annotated[float, f64("deg", "Clockwise from true north", ".9f")]

PositionStddev = Annotated[float, f32("m", "Standard deviation")]
SpeedStddev = Annotated[float, f32("m/s", "Standard deviation")]
AngleStddev = Annotated[float, f32("deg", "Standard deviation")]

StationId = Annotated[str, quoted(4, "The base station; empty or 0 without one")]
DifferentialAge = Annotated[float, f32("s", "Age of the corrections", ".3f")]
SolutionAge = Annotated[float, f32("s", "Age of the solution", ".3f")]
Tracked = Annotated[int, u8("", "Satellites tracked")]
Used = Annotated[int, u8("", "Satellites in the solution")]
UsedL1 = Annotated[int, u8("", "Satellites with L1, E1 or B1 in the solution")]
UsedMulti = Annotated[int, u8("", "Satellites with several frequencies in the solution")]
Extended = Annotated[SolutionFlags, flags(SolutionFlags, "B", "Extended solution status")]
GalileoBeidou = Annotated[
    GalileoBeidouSignals, flags(GalileoBeidouSignals, "B", "Signals in the solution")
]
GpsGlonass = Annotated[GpsGlonassSignals, flags(GpsGlonassSignals, "B", "Signals in the solution")]
InsExtended = Annotated[InsFlags, flags(InsFlags, "I", "Extended INS status")]
SinceUpdate = Annotated[
    int, u16("s", "Since the last position or zero-velocity update; meaningless until aligned")
]

# In sentences.
UtcTime = Annotated[float | None, TIME]
Quality = Annotated[FixQuality | None, numbered(FixQuality, "The kind of solution")]
UsedCount = Annotated[int | None, whole("Satellites in the solution", 2)]
Dop = Annotated[float | None, number("", "Dilution of precision", ".1f")]
Age = Annotated[float | None, number("s", "Age of the corrections", ".1f")]
Station = Annotated[str | None, word("The base station")]

NO_SOLUTION_FLAGS = SolutionFlags(0)
NO_GALILEO_BEIDOU = GalileoBeidouSignals(0)
NO_GPS_GLONASS = GpsGlonassSignals(0)
NO_INS_FLAGS = InsFlags(0)
