"""`imu/data_raw` and `imu/data`."""

from math import hypot

from bynav_driver import protocol as p
from bynav_driver.nav.checks import IMU_LOOK_PERIOD
from bynav_driver.nav.geodesy import gravity
from bynav_driver.nav.gps_time import SECOND
from bynav_driver.nav.imu import ImuModel, ImuScaling, RateMeter
from bynav_driver.nav.odometry import attitude_variance
from bynav_driver.nav.rotation import (
    IDENTITY,
    Quaternion,
    Vector,
    add,
    from_bynav_axes,
    inverse,
    rotate,
    scaled,
)
from bynav_driver.topics.choice import Choice
from bynav_driver.topics.context import Context

RAW_LOGS: tuple[type, ...] = (p.RawImuSX, p.RawImuX, p.RawImuS, p.RawImu)
CORRECTED_LOGS: tuple[type, ...] = (p.CorrImuDataS, p.CorrImuData)
ABSENT = (-1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)  # the covariance of what is not there
_NO_ORIENTATION = (*IDENTITY, *ABSENT)
_GYRO_DRIFT = 0.002  # rad/s; the uncorrected bias that a carried attitude picks up


def diagonal(x: float, y: float, z: float) -> tuple[float, ...]:
    return x, 0.0, 0.0, 0.0, y, 0.0, 0.0, 0.0, z


class ImuTopics:
    def __init__(self, context: Context) -> None:
        imu = context.settings.imu
        self.scaling = ImuScaling(imu.model, ImuModel(imu.rate, imu.accel_scale, imu.gyro_scale))
        self.choice = Choice(len(RAW_LOGS) + len(CORRECTED_LOGS))
        self._context = context
        self._inertial = context.inertial
        self._raw, self._data = context.topics["imu/data_raw"], context.topics["imu/data"]
        self._frame = (context.settings.frames.imu,)
        self._gyro_covariance = diagonal(*[imu.gyro_stddev**2] * 3)
        self._accel_covariance = diagonal(*[imu.accel_stddev**2] * 3)
        self._ranks: dict[type, int] = {
            kind: rank for rank, kind in enumerate(RAW_LOGS + CORRECTED_LOGS)
        }
        self._meters = {kind: RateMeter() for kind in self._ranks}
        self._imu_type: p.ImuType = p.ImuType.UNKNOWN
        self._next_look = 0
        self._faulty = False
        self._refresh()

    def detect(self, imu_type: p.ImuType) -> None:
        self._imu_type = imu_type
        # A number that has no name must not replace the name that INSCONFIG gave.
        if imu_type and not (self.scaling.model and imu_type.word.isdigit()):
            self.scaling.detect(imu_type.word)
            self._refresh()

    def raw(self, record: p.RawImuSample | p.ExtendedRawImuSample, time: int, stamp: int) -> None:
        if isinstance(record, p.ExtendedRawImuSample):
            if record.imu_type != self._imu_type:
                self.detect(record.imu_type)
            if self._faulty or int(record.imu_info):
                self._note_fault(int(record.imu_info) & 3)
                if self._faulty:
                    return
        accel, gyro = self.scaling.accel, self.scaling.gyro
        if not accel:
            self._measure(record)
            return
        z, minus_y, x, about_z, about_minus_y, about_x = record[-6:]
        # ROS's x is the IMU's y, and its y is the IMU's −x.
        force = -minus_y * accel, -x * accel, z * accel
        rate = -about_minus_y * gyro, -about_x * gyro, about_z * gyro
        self.choice.offer(self._ranks[type(record)], time, self._use_raw, force, rate, time, stamp)

    def corrected(self, record: p.CorrectedImuSample, time: int, stamp: int) -> None:
        if not self.scaling.rate:
            self._measure(record)
        elif 0.0 < hypot(*record[-6:]) < 1e3:  # all zero until the INS has aligned
            rank = self._ranks[type(record)]
            self.choice.offer(rank, time, self._use_corrected, record, time, stamp)

    def _use_raw(self, force: Vector, rate: Vector, time: int, stamp: int) -> None:
        inertial = self._inertial
        inertial.samples.append((time, rate))
        inertial.senses_earth = True
        measured = rate + self._gyro_covariance + force + self._accel_covariance
        if self._raw.wanted():
            self._raw.publish(stamp, self._frame, _NO_ORIENTATION + measured)
        if self._data.wanted():
            self._publish(inertial.orientation(time), measured, time, stamp)
        if not 0 < self._next_look - time <= IMU_LOOK_PERIOD:
            self._next_look = time + IMU_LOOK_PERIOD
            attitude = inertial.orientation(time)
            self._context.checks.raw_imu(time, force, rate, attitude, inertial.motion)

    def _use_corrected(self, record: p.CorrectedImuSample, time: int, stamp: int) -> None:
        inertial, hertz = self._inertial, self.scaling.rate
        to_imu = self._context.frames.ins.rotation
        turn = from_bynav_axes(record.pitch_rate, record.roll_rate, record.yaw_rate)
        rate = rotate(to_imu, scaled(turn, hertz))
        inertial.samples.append((time, rate))
        inertial.senses_earth = False
        if not self._data.wanted():
            return
        attitude = inertial.orientation(time)
        if attitude is None or inertial.motion is None:
            return  # gravity cannot be put back
        change = from_bynav_axes(
            record.lateral_acceleration,
            record.longitudinal_acceleration,
            record.vertical_acceleration,
        )
        latitude, _, height = inertial.motion.place
        up = rotate(inverse(attitude), (0.0, 0.0, gravity(latitude, height)))
        force = add(rotate(to_imu, scaled(change, hertz)), up)
        measured = rate + self._gyro_covariance + force + self._accel_covariance
        self._publish(attitude, measured, time, stamp)

    def _publish(
        self, attitude: Quaternion | None, measured: tuple[float, ...], time: int, stamp: int
    ) -> None:
        motion = self._inertial.motion
        if attitude is None or motion is None:
            self._data.publish(stamp, self._frame, _NO_ORIENTATION + measured)
            return
        if self._inertial.ins_to_imu is IDENTITY:
            roll, pitch, yaw = motion.attitude_variance
        else:
            roll, pitch, yaw = attitude_variance(motion, attitude)
        drift = ((time - motion.time) * (_GYRO_DRIFT / SECOND)) ** 2
        covariance = roll + drift, 0.0, 0.0, 0.0, pitch + drift, 0.0, 0.0, 0.0, yaw + drift
        self._data.publish(stamp, self._frame, attitude + covariance + measured)

    def _measure(
        self, record: p.RawImuSample | p.ExtendedRawImuSample | p.CorrectedImuSample
    ) -> None:
        meter, scaling = self._meters[type(record)], self.scaling
        meter.add(record.seconds)
        if not meter.settled:
            return
        meter.settled = False
        scaling.measured(meter.rate)
        self._refresh()
        if type(record) in RAW_LOGS and not scaling.has_scales:
            imu = f"IMU type {scaling.model}" if scaling.model else "this IMU"
            self._context.notices.set(
                "IMU scale",
                f"the scale of {imu} is not known, so there is no imu/data_raw, and imu/data needs "
                "CORRIMUDATA: set imu.model, or imu.accel_scale, imu.gyro_scale and imu.rate",
            )
        elif not scaling.rate:
            self._context.notices.set(
                "IMU rate", "the IMU's rate is not known, so there is no imu/data: set imu.rate"
            )

    def _refresh(self) -> None:
        if self.scaling.rate:
            self._inertial.period = round(SECOND / self.scaling.rate)
            self._context.notices.set("IMU rate", "")
        if self.scaling.has_scales:
            self._context.notices.set("IMU scale", "")

    def _note_fault(self, bits: int) -> None:
        self._faulty = bool(bits)
        state = "faulty" if bits & 1 else "encrypted"
        problem = f"the receiver marks its IMU data as {state}, so it is not published"
        self._context.notices.set("IMU fault", problem if bits else "")
