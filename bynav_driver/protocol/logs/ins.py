"""The inertial solution and its configuration."""

from typing import Annotated, NamedTuple

from bynav_driver.protocol.enums import (
    AlignmentMode,
    Form,
    ImuType,
    InsProfile,
    OffsetFrame,
    OffsetSource,
    OffsetType,
    RelativeFrame,
)
from bynav_driver.protocol.flags import InsFlags, InsReceiverFlags
from bynav_driver.protocol.header import Header
from bynav_driver.protocol.logs import columns as c
from bynav_driver.protocol.registry import ASCII_ONLY, log
from bynav_driver.protocol.wire import (
    boolean,
    enum,
    essential,
    f32,
    f64,
    flags,
    records,
    u8,
    u16,
    u32,
    unused,
)

_Height = Annotated[float, f64("m", "Above sea level, it seems; the manual says the ellipsoid")]
_Offset = Annotated[float, essential(f32("m or deg", "Along or about this axis"))]
_OffsetStddev = Annotated[float, f32("m or deg", "Standard deviation")]
_Target = Annotated[OffsetType, enum(OffsetType, "What the offset from the IMU leads to")]
_Source = Annotated[OffsetSource, enum(OffsetSource, "Where it came from")]
_SpeedChange = Annotated[float, f64("m/s", "Change in one IMU sample, without gravity", ".9f")]
_Turn = Annotated[float, f64("rad", "Turn in one IMU sample", ".9f")]
_FineSpeed = Annotated[float, f64("m/s", "Velocity over ground", ".9f")]
_HEALTHY = InsReceiverFlags(0)


class InsSolution(NamedTuple):
    """The layout of INSPVA and INSPVAS."""

    header: Header
    week: c.Week
    seconds: c.Seconds
    latitude: c.Latitude
    longitude: c.Longitude
    height: _Height
    north_velocity: c.Speed
    east_velocity: c.Speed
    up_velocity: c.Speed
    roll: c.Roll
    pitch: c.Pitch
    azimuth: c.Azimuth
    ins_status: c.InsState


@log(507, "InsPva", ins=True)
class InsPva(InsSolution):
    """INS position, velocity and attitude."""

    __slots__ = ()


@log(508, "InsPva", ins=True, short=True)
class InsPvaS(InsSolution):
    """INSPVA with the short header."""

    __slots__ = ()


@log(1465, "InsPvaX", ins=True)
class InsPvaX(NamedTuple):
    """INS position, velocity and attitude, with their standard deviations."""

    header: Header
    ins_status: c.InsState
    position_type: c.Kind
    latitude: c.Latitude
    longitude: c.Longitude
    height: c.Height
    undulation: c.Undulation
    north_velocity: c.Speed
    east_velocity: c.Speed
    up_velocity: c.Speed
    roll: c.Roll
    pitch: c.Pitch
    azimuth: c.Azimuth
    latitude_stddev: c.PositionStddev = 0.0
    longitude_stddev: c.PositionStddev = 0.0
    height_stddev: c.PositionStddev = 0.0
    north_velocity_stddev: c.SpeedStddev = 0.0
    east_velocity_stddev: c.SpeedStddev = 0.0
    up_velocity_stddev: c.SpeedStddev = 0.0
    roll_stddev: c.AngleStddev = 0.0
    pitch_stddev: c.AngleStddev = 0.0
    azimuth_stddev: c.AngleStddev = 0.0
    extended_status: c.InsExtended = c.NO_INS_FLAGS
    time_since_update: c.SinceUpdate = 0


@log(2051, "InsStdev", ins=True)
class InsStdev(NamedTuple):
    """Standard deviations of the INS position, velocity and attitude."""

    header: Header
    latitude_stddev: c.PositionStddev
    longitude_stddev: c.PositionStddev
    height_stddev: c.PositionStddev
    north_velocity_stddev: c.SpeedStddev
    east_velocity_stddev: c.SpeedStddev
    up_velocity_stddev: c.SpeedStddev
    roll_stddev: c.AngleStddev
    pitch_stddev: c.AngleStddev
    azimuth_stddev: c.AngleStddev
    extended_status: c.InsExtended = c.NO_INS_FLAGS
    time_since_update: c.SinceUpdate = 0
    reserved_1: Annotated[int, unused("H")] = 0
    reserved_2: Annotated[int, unused("I", "08x")] = 0
    reserved_3: Annotated[int, unused("I", "x")] = 0


@log(263, "InsAtt", ins=True)
class InsAtt(NamedTuple):
    """INS attitude."""

    header: Header
    week: c.Week
    seconds: c.Seconds
    roll: c.Roll
    pitch: c.Pitch
    azimuth: c.Azimuth
    ins_status: c.InsState


@log(265, "InsPos", ins=True)
class InsPos(NamedTuple):
    """INS position."""

    header: Header
    week: c.Week
    seconds: c.Seconds
    latitude: c.Latitude
    longitude: c.Longitude
    height: _Height
    ins_status: c.InsState


@log(266, "InsSpd", ins=True)
class InsSpd(NamedTuple):
    """INS speed and direction of travel."""

    header: Header
    week: c.Week
    seconds: c.Seconds
    track: c.Azimuth
    horizontal_speed: Annotated[float, f64("m/s", "Speed over ground", ".9f")]
    vertical_speed: Annotated[float, f64("m/s", "Up is positive", ".9f")]
    ins_status: c.InsState


@log(267, "InsVel", ins=True)
class InsVel(NamedTuple):
    """INS velocity."""

    header: Header
    week: c.Week
    seconds: c.Seconds
    north_velocity: c.Speed
    east_velocity: c.Speed
    up_velocity: c.Speed
    ins_status: c.InsState


@log(None, "InsPtnlPjkS", forms=ASCII_ONLY, ins=True, short=True)
class InsPtnlPjkS(NamedTuple):
    """The INS solution, with corrected IMU data and the position in the PJKPARA projection."""

    # The two statuses and the three angles are in the order of the manual's example, not its table.
    header: Header
    week: c.Week
    seconds: Annotated[float, f64("s", "GPS time of week", ".3f")]
    ins_status: c.InsState
    position_type: c.Kind
    accel_x: _SpeedChange
    accel_y: _SpeedChange
    accel_z: _SpeedChange
    gyro_x: _Turn
    gyro_y: _Turn
    gyro_z: _Turn
    latitude: c.Latitude
    longitude: c.Longitude
    height: c.Height
    northing: Annotated[float, f64("m", "The projection's X", ".3f")]
    easting: Annotated[float, f64("m", "The projection's Y", ".3f")]
    projected_height: Annotated[float, f64("m", "In the projection's height mode", ".3f")]
    north_velocity: _FineSpeed
    east_velocity: _FineSpeed
    down_velocity: _FineSpeed
    azimuth: c.Azimuth
    roll: c.Roll
    pitch: c.Pitch


@log(1961, "InsCalStatus", ins=True)
class InsCalStatus(NamedTuple):
    """The progress and the result of the receiver's own calibration of RBV."""

    header: Header
    offset_type: _Target
    x: _Offset
    y: _Offset
    z: _Offset
    x_stddev: _OffsetStddev
    y_stddev: _OffsetStddev
    z_stddev: _OffsetStddev
    source: _Source
    calibration_count: Annotated[int, u32("", "Calibrations completed")] = 0


class InsOffset(NamedTuple):
    """A translation in metres or a rotation in degrees, in axes x right, y forward, z up."""

    offset_type: _Target
    frame: Annotated[OffsetFrame, enum(OffsetFrame, "The axes that it is given in")]
    x: _Offset
    y: _Offset
    z: _Offset
    x_stddev: _OffsetStddev = 0.0
    y_stddev: _OffsetStddev = 0.0
    z_stddev: _OffsetStddev = 0.0
    source: _Source = OffsetSource.FROM_NVM


# The id is NovAtel's: the manual gives none.
@log(1945, "InsConfig", forms=(Form.ASCII, Form.ABBREVIATED, Form.BINARY), ins=True)
class InsConfig(NamedTuple):
    """The IMU's type, the INS settings, and the lever arms and rotations."""

    header: Header
    imu_type: Annotated[ImuType, enum(ImuType, "The IMU's model")]
    mapping: Annotated[int, u8("", "Code of the IMU's orientation")] = 0
    alignment_velocity: Annotated[int, u8("", "Least speed for aligning, as printed")] = 0
    heave_window: Annotated[int, u16("s", "Length of the heave filter")] = 0
    profile: Annotated[InsProfile, enum(InsProfile, "Vehicle model")] = InsProfile.DEFAULT
    enabled_updates: Annotated[InsFlags, flags(InsFlags, "I", "Updates allowed")] = c.NO_INS_FLAGS
    alignment_mode: Annotated[AlignmentMode, enum(AlignmentMode, "How the INS may align")] = (
        AlignmentMode.AUTOMATIC
    )
    relative_frame: Annotated[RelativeFrame, enum(RelativeFrame, "Of the relative vector")] = (
        RelativeFrame.ROVER
    )
    relative_from_master: Annotated[bool, boolean("The relative vector ends at the rover")] = False
    receiver_status: Annotated[InsReceiverFlags, flags(InsReceiverFlags, "I", "INS health")] = (
        _HEALTHY
    )
    reserved_1: Annotated[int, unused("B")] = 0
    reserved_2: Annotated[int, unused("B")] = 0
    reserved_3: Annotated[int, unused("H")] = 0
    reserved_4: Annotated[int, unused("I")] = 0
    reserved_5: Annotated[int, unused("I")] = 0
    reserved_6: Annotated[int, unused("I")] = 0
    reserved_7: Annotated[int, unused("I")] = 0
    reserved_8: Annotated[int, unused("I")] = 0
    reserved_9: Annotated[int, unused("I")] = 0
    translations: Annotated[tuple[InsOffset, ...], records(InsOffset, "Lever arms")] = ()
    rotations: Annotated[tuple[InsOffset, ...], records(InsOffset, "Rotations")] = ()
