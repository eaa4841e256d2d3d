"""Boils a drive down to one row for each second, which is all that the fits need."""

from collections import deque
from math import hypot, sqrt
from typing import Any

import numpy as np

from bynav_driver import protocol as p
from bynav_driver.geo.geodesy import gravity
from bynav_driver.geo.rotation import (
    Vector,
    from_bynav_axes,
    from_rotation_vector,
    inverse,
    multiply,
    rotate,
    scaled,
    to_rotation_vector,
)
from bynav_driver.nav.checks.imu_rotation import Array
from bynav_driver.nav.imu.model import in_ros_axes
from bynav_driver.nav.imu.seconds import ImuSeconds, InsSecond, InsSeconds, end_of_second
from bynav_driver.nav.mounting.lever_arms import Mounting
from bynav_driver.nav.output import ALWAYS, Output
from bynav_driver.nav.values import UNMEASURED, Basis, Bearing, Epoch, Fix, Motion
from bynav_driver.protocol.units import MILLISECOND, SECOND, WEEK

RAW, CORRECTED, GPIMU = "RAWIMU", "CORRIMUDATA", "$GPIMU"
_BEARING_STEP = 450 * MILLISECOND
_LONGEST_STEP = 250 * MILLISECOND  # between two attitudes that are interpolated


class ImuLog:
    """The mean and the variance of one IMU log in each second.

    Each row has three turn rates and three forces, in ROS axes.
    """

    def __init__(self, in_axes: Any) -> None:
        """`in_axes` makes such a row of the log's own six values."""
        self.means: dict[int, Array] = {}  # by the second's end
        self.variances: dict[int, Array] = {}
        self.counts: list[int] = []  # of samples in each second
        self._in_axes, self._seconds = in_axes, ImuSeconds()

    def add(self, time: int, values: Any) -> None:
        """Takes the sample whose interval ends at this GPS time."""
        if (second := self._seconds.add(time, values)) is None:
            return
        variances = np.var(np.array(second.samples, dtype=float), axis=0)
        self.means[second.end] = np.ravel(self._in_axes(second.mean))
        self.variances[second.end] = np.abs(np.ravel(self._in_axes(variances)))
        self.counts.append(len(second.samples))


def _from_bynav_axes(values: Any) -> tuple[Vector, Vector]:
    return from_bynav_axes(*values[:3]), from_bynav_axes(*values[3:])


class Drive(Output):
    """Collects what the fits need from navigation, second by second. No position is kept."""

    def __init__(self) -> None:
        self.wants_ins = ALWAYS
        self.was_remounted = False  # what came before the last change of mounting is dropped
        self.gravity: float | None = None
        self._mounting: Mounting | None = None
        self._start_over()

    def _start_over(self) -> None:
        self.ins_seconds: dict[int, InsSecond] = {}
        self.yaw_deviations: list[float] = []  # rad, as the INS states them
        self.speed_deviations: list[float] = []  # m/s, likewise
        self.gnss_speeds: dict[int, float] = {}  # the highest in each second
        self.baselines: list[Vector] = []  # from ANT1 to ANT2, in the INS attitude's axes
        self.baseline_lengths: list[float] = []
        self.logs = {
            RAW: ImuLog(in_ros_axes),
            CORRECTED: ImuLog(_from_bynav_axes),
            GPIMU: ImuLog(_from_bynav_axes),
        }
        self._seconds = InsSeconds()
        self._motions: deque[Motion] = deque(maxlen=64)
        self._bearing: tuple[int, Bearing] | None = None  # it waits for the attitude of its time
        self._bearing_time = 0

    def record(self, epoch: Epoch, record: Any, raw: bytes) -> None:
        if isinstance(record, p.RawImuSample | p.ExtendedRawImuSample):
            if epoch.basis is not Basis.ESTIMATED:
                self.logs[RAW].add(epoch.time, record[-6:])
        elif isinstance(record, p.CorrectedImuSample):
            if epoch.basis is not Basis.ESTIMATED:
                self.logs[CORRECTED].add(epoch.time, record[-6:])
        elif type(record) is p.GpImu:
            self._add_gpimu(record)
        elif type(record) is p.InsConfig:
            before, self._mounting = self._mounting, Mounting.from_config(record)
            if before and {"rbv", "user", "user_rotation"} & {*self._mounting.differences(before)}:
                self.was_remounted |= bool(self.ins_seconds)
                self._start_over()

    def fix(self, epoch: Epoch, fix: Fix, frame: str, utc: int | None) -> None:
        if self.gravity is None and fix.quality and np.isfinite(fix.place[2]):
            self.gravity = gravity(fix.place[0], fix.place[2])

    def ins(self, epoch: Epoch, motion: Motion, record: Any) -> None:
        self._motions.append(motion)
        if second := self._seconds.add(motion):
            self._keep(second)
        if self._bearing and self._bearing[0] <= motion.time:
            self._place_bearing(*self._bearing)

    def velocity(self, epoch: Epoch, velocity: Vector) -> None:
        end = end_of_second(epoch.time)
        self.gnss_speeds[end] = max(self.gnss_speeds.get(end, 0.0), hypot(*velocity[:2]))

    def heading(self, epoch: Epoch, bearing: Bearing) -> None:
        is_due = not 0 <= epoch.time - self._bearing_time < _BEARING_STEP
        if is_due and bearing.is_fixed and bearing.length:
            self._bearing_time, self._bearing = epoch.time, (epoch.time, bearing)
            self.baseline_lengths.append(bearing.length)

    def _keep(self, second: InsSecond) -> None:
        self.ins_seconds[second.end] = second
        motion = self._motions[-1]
        self.gravity = gravity(motion.place[0], motion.place[2])
        if motion.attitude_variance[2] < UNMEASURED:
            self.yaw_deviations.append(sqrt(motion.attitude_variance[2]))
        if (variance := max(motion.velocity_variance[:2])) < UNMEASURED:
            self.speed_deviations.append(sqrt(variance))

    def _add_gpimu(self, r: Any) -> None:
        values = r.gyro_x, r.gyro_y, r.gyro_z, r.accel_x, r.accel_y, r.accel_z
        if None not in (*values, r.week, r.seconds) and any(values):
            self.logs[GPIMU].add(r.week * WEEK + round(r.seconds * SECOND), values)

    def _place_bearing(self, time: int, bearing: Bearing) -> None:
        self._bearing, later = None, self._motions[-1]
        for earlier in reversed(self._motions):
            if earlier.time <= time:
                break
            later = earlier
        span = later.time - earlier.time
        if earlier.time > time or (earlier.time < time and span > _LONGEST_STEP):
            return
        turn = to_rotation_vector(multiply(inverse(earlier.orientation), later.orientation))
        part = from_rotation_vector(*scaled(turn, (time - earlier.time) / (span or 1)))
        along = rotate(bearing.attitude.orientation, (bearing.length, 0.0, 0.0))
        self.baselines.append(rotate(inverse(multiply(earlier.orientation, part)), along))
