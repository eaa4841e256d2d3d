"""IMU counts and increments, as an `ImuSample`."""

from math import hypot

from bynav_driver import protocol as p
from bynav_driver.geo.rotation import from_bynav_axes, scaled
from bynav_driver.nav.imu.model import fault_in
from bynav_driver.nav.sources.recent import Recent
from bynav_driver.nav.values import ImuSample, Reason


def from_rawimux(record: p.ExtendedRawImuSample, time: int, recent: Recent) -> ImuSample | Reason:
    """The sample in RAWIMUX or RAWIMUSX."""
    return fault_in(record) or from_rawimu(record, time, recent)


def from_rawimu(
    record: p.RawImuSample | p.ExtendedRawImuSample, _time: int, recent: Recent
) -> ImuSample | Reason:
    """The sample in RAWIMU or RAWIMUS, once the size of the IMU's counts is known."""
    z, minus_y, x, about_z, about_minus_y, about_x = record[-6:]
    if not (z or minus_y or x or about_z or about_minus_y or about_x):  # it has not started
        return Reason.NO_SAMPLE
    _, hertz, accel, gyro, gyro_z, _ = recent.imu.scaling
    if not accel:
        return recent.imu.lack
    # ROS's x is the IMU's y, and its y is the IMU's −x.
    rate = -about_minus_y * gyro, -about_x * gyro, about_z * gyro_z
    force = -minus_y * accel, -x * accel, z * accel
    return tuple.__new__(ImuSample, (rate, force, True, hertz))


def from_corrimudata(
    record: p.CorrectedImuSample, _time: int, recent: Recent
) -> ImuSample | Reason:
    """The sample in CORRIMUDATA or CORRIMUDATAS, whose increments need the IMU's rate."""
    if not (hertz := recent.imu.scaling.rate):
        return Reason.IMU_RATE_UNKNOWN
    if not 0.0 < (size := hypot(*record[-6:])) < 1e3:
        return Reason.IMPOSSIBLE if size else Reason.NOT_ALIGNED  # all zero until then
    turn = from_bynav_axes(record.pitch_rate, record.roll_rate, record.yaw_rate)
    change = from_bynav_axes(
        record.lateral_acceleration, record.longitudinal_acceleration, record.vertical_acceleration
    )
    return ImuSample(scaled(turn, hertz), scaled(change, hertz), False, hertz)
