"""IMU samples, in the IMU's axes: x right, y forward, z up."""

from typing import Annotated, NamedTuple

from bynav_driver.protocol.enums import ImuType
from bynav_driver.protocol.flags import ImuFlags
from bynav_driver.protocol.header import Header
from bynav_driver.protocol.logs import columns as c
from bynav_driver.protocol.registry import log
from bynav_driver.protocol.wire import counts, essential, f64, flags, hexadecimal, numbered, u16

_Status = Annotated[int, hexadecimal("I", "The IMU's own status word; non-zero is no fault")]
_Accel = Annotated[int, counts("Change of velocity in one sample; the scale depends on the IMU")]
_Gyro = Annotated[int, counts("Turn in one sample; the scale depends on the IMU")]
_Info = Annotated[ImuFlags, essential(flags(ImuFlags, "B", "Faults; 0 in RAWIMU and RAWIMUS"))]
_Type = Annotated[ImuType, numbered(ImuType, "The IMU's model; 0 in RAWIMU and RAWIMUS", "B")]
_NO_FAULT = ImuFlags(0)


class RawImuSample(NamedTuple):
    """The layout of RAWIMU and RAWIMUS."""

    header: Header
    week: c.Week
    seconds: c.Seconds
    imu_status: _Status = 0
    accel_z: _Accel = 0
    accel_minus_y: _Accel = 0
    accel_x: _Accel = 0
    gyro_z: _Gyro = 0
    gyro_minus_y: _Gyro = 0
    gyro_x: _Gyro = 0

    @property
    def imu_info(self) -> ImuFlags:
        """Only the extended logs report faults."""
        return _NO_FAULT

    @property
    def imu_type(self) -> ImuType:
        """Only the extended logs name the IMU."""
        return ImuType.UNKNOWN


class ExtendedRawImuSample(NamedTuple):
    """The layout of RAWIMUX and RAWIMUSX."""

    header: Header
    imu_info: _Info = _NO_FAULT
    imu_type: _Type = ImuType.UNKNOWN
    week: Annotated[int, u16("", "GPS week")] = 0
    seconds: c.Seconds = 0.0
    imu_status: _Status = 0
    accel_z: _Accel = 0
    accel_minus_y: _Accel = 0
    accel_x: _Accel = 0
    gyro_z: _Gyro = 0
    gyro_minus_y: _Gyro = 0
    gyro_x: _Gyro = 0


@log(268, "RawImu", ins=True)
class RawImu(RawImuSample):
    """One IMU sample, in raw counts. The IMU's scale converts them to physical units."""

    __slots__ = ()


@log(325, "RawImu", ins=True, short=True)
class RawImuS(RawImuSample):
    """RAWIMU with the short header."""

    __slots__ = ()


@log(1461, "RawImu", ins=True)
class RawImuX(ExtendedRawImuSample):
    """One IMU sample, in raw counts, with the IMU's type."""

    __slots__ = ()


@log(1462, "RawImu", ins=True, short=True)
class RawImuSX(ExtendedRawImuSample):
    """RAWIMUX with the short header."""

    __slots__ = ()


class CorrectedImuSample(NamedTuple):
    """The layout of CORRIMUDATA and CORRIMUDATAS. Multiply by the IMU's rate for rates."""

    header: Header
    week: c.Week
    seconds: c.Seconds
    pitch_rate: Annotated[float, f64("rad/sample", "About x (right)", ".9f")]
    roll_rate: Annotated[float, f64("rad/sample", "About y (forward)", ".9f")]
    yaw_rate: Annotated[float, f64("rad/sample", "About z (up)", ".9f")]
    lateral_acceleration: Annotated[float, f64("m/s/sample", "Along x (right)", ".9f")]
    longitudinal_acceleration: Annotated[float, f64("m/s/sample", "Along y (forward)", ".9f")]
    vertical_acceleration: Annotated[float, f64("m/s/sample", "Along z (up)", ".9f")]


@log(812, "CorrImuData", ins=True)
class CorrImuData(CorrectedImuSample):
    """One IMU sample without gravity, the Earth's rotation or the estimated biases."""

    __slots__ = ()


@log(813, "CorrImuData", ins=True, short=True)
class CorrImuDataS(CorrectedImuSample):
    """CORRIMUDATA with the short header."""

    __slots__ = ()
