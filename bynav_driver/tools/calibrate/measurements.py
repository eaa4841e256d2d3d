"""Puts the fits together. What the drive cannot show, or shows too vaguely, is None."""

from dataclasses import dataclass
from math import degrees, hypot, radians
from statistics import median
from typing import NamedTuple

import numpy as np

from bynav_driver.geo.geodesy import EARTH_RATE
from bynav_driver.geo.rotation import to_matrix
from bynav_driver.nav.checks.imu_rotation import Array
from bynav_driver.nav.imu.model import USUAL_RATES
from bynav_driver.nav.status import NavStatus
from bynav_driver.settings.imu_models import MODELS, ImuModel
from bynav_driver.tools.calibrate.at_rest import Rest, at_rest
from bynav_driver.tools.calibrate.drive import CORRECTED, GPIMU, RAW, Drive
from bynav_driver.tools.calibrate.fitting import Estimate, Fit, mean_of
from bynav_driver.tools.calibrate.imu_fit import ImuFit, fit_imu
from bynav_driver.tools.calibrate.vehicle_fit import VehicleFit, fit_vehicle, vehicle_axes

# Bounds beyond which a result is called unknown.
_VAGUE_ANGLE = radians(10.0)
_VAGUE_SHARE = 0.05
_VAGUE_DISTANCE = 1.5  # m
_VAGUE_ACCEL_BIAS = 0.1  # m/s²
_LIKELY_ACCEL_BIAS = 0.06  # m/s²; at rest it cannot be told from the scale
_ANY_GRAVITY = Estimate(9.8, 0.035)
_UNKNOWN_ARM = 2.0  # m
_RATE_TOLERANCE = 0.03
_TABLE_TOLERANCE = 0.015  # by which one IMU may differ from its model's scales
_LEAST_LENGTH_BOUND = 0.003  # m
_LEVEL = radians(10.0)


class MeasuredRotation(NamedTuple):
    """A rotation matrix, and how far it may be from the truth in radians."""

    matrix: Array
    bound: float


class Offset(NamedTuple):
    """A vector, and how far it may be from the truth."""

    vector: Array
    bound: float


@dataclass(frozen=True)
class Measurements:
    """What a drive has shown. A value is None where the drive cannot show it well enough.

    Values are in SI units and ROS axes, except the scales, which are as the parameters take them.
    """

    log_rate: float | None  # Hz at which the IMU's samples were logged
    rate_by_attitude: Estimate | None  # Hz, from CORRIMUDATA
    rate: float | None  # Hz; the IMU's own
    accel_scale: Estimate | None
    gyro_scale: Estimate | None  # about x and y
    gyro_z_scale: Estimate | None
    model: str  # the one row of the table that fits all of these, or empty
    gyro_bias: Offset | None
    accel_bias: Offset | None
    gyro_noise: Estimate | None
    accel_noise: Estimate | None
    axes: dict[
        str, MeasuredRotation | None
    ]  # for each IMU log that came, the INS attitude's axes in its own
    baseline_length: Estimate | None
    baseline_in_ins: Offset | None
    baseline: Offset | None  # in the IMU's axes
    travel_in_ins: Offset | None  # a unit vector
    imu_in_vehicle: MeasuredRotation | None
    roll_is_configured: bool  # else that takes the vehicle to be level on average
    no_slip_behind: Estimate | None  # m behind the IMU, or else behind the INS's point
    no_slip_is_from_imu: bool


def measure(drive: Drive, nav: NavStatus) -> Measurements:
    """Runs every fit on the drive, and keeps the results that are precise enough to report."""
    # A yaw error that lasts all through the drive leaves no trace in any fit.
    yaw_doubt = 2.0 * median(drive.yaw_deviations or [0.0])
    fits = {name: _fit(drive, nav, name) for name, log in drive.logs.items() if log.means}
    axes = {name: _turn(fit, yaw_doubt) for name, fit in fits.items()}
    raw, rest, ins_in_imu = fits.get(RAW), at_rest(drive), axes.get(RAW)

    counts = drive.logs[RAW].counts or drive.logs[CORRECTED].counts
    log_rate = float(np.quantile(counts, 0.9)) if counts else None  # some seconds lose samples
    corrected = fits.get(CORRECTED)
    by_attitude = _if_precise(corrected.gyro_z) if corrected else None
    rate = _rate(log_rate, by_attitude)

    accel = _accel(raw, rest, drive.gravity)
    gyros = (_if_precise(raw.gyro_xy), _if_precise(raw.gyro_z)) if raw else (None, None)
    accel_scale = _scaled(accel, 1.0 / rate) if rate else None
    gyro_scale, gyro_z_scale = (_scaled(g, degrees(1.0) / rate) if rate else None for g in gyros)
    model = _model(rate, accel_scale, gyro_scale, gyro_z_scale)
    per_count = _per_count(nav, accel, *gyros, MODELS.get(model))

    vehicle = fit_vehicle(drive.ins_seconds.values(), 3.0 * median(drive.speed_deviations or [0.0]))
    travel = Offset(vehicle.forward, vehicle.forward_bound + yaw_doubt) if vehicle else None
    travel = travel if travel and travel.bound < _VAGUE_ANGLE else None
    baseline = _baseline(drive, yaw_doubt)
    mounted = _imu_in_vehicle(vehicle, travel, ins_in_imu, nav)
    return Measurements(
        log_rate,
        by_attitude,
        rate,
        accel_scale,
        gyro_scale,
        gyro_z_scale,
        model,
        _gyro_bias(rest, per_count, ins_in_imu),
        _accel_bias(raw),
        _noise(rest, per_count, slice(0, 3)),
        _noise(rest, per_count, slice(3, 6)),
        axes,
        _length(drive),
        baseline,
        _in_imu_axes(baseline, ins_in_imu),
        travel,
        *mounted,
        *_no_slip(vehicle, ins_in_imu, nav),
    )


def _fit(drive: Drive, nav: NavStatus, name: str) -> ImuFit | None:
    user = nav.frames.mounting.user
    arm = _UNKNOWN_ARM if user is None else hypot(*user) + 0.01

    def fit(one_gyro_scale: bool) -> ImuFit | None:
        return fit_imu(
            drive.logs[name].means,
            drive.ins_seconds,
            has_gravity=name in (RAW, GPIMU),
            arm=arm,
            one_gyro_scale=one_gyro_scale,
        )

    if name == CORRECTED:
        return fit(one_gyro_scale=True)
    apart = fit(one_gyro_scale=False)
    xy, z = (_if_precise(apart.gyro_xy), _if_precise(apart.gyro_z)) if apart else (None, None)
    agree = xy and z and abs(xy.value - z.value) < xy.bound + z.bound
    return fit(one_gyro_scale=True) if agree else apart


def _turn(fit: ImuFit | None, yaw_doubt: float) -> MeasuredRotation | None:
    if fit is None or fit.rotation_bound + yaw_doubt > _VAGUE_ANGLE:
        return None
    return MeasuredRotation(fit.rotation, fit.rotation_bound + yaw_doubt)


def _if_precise(estimate: Estimate | None) -> Estimate | None:
    return estimate if estimate and estimate.bound < _VAGUE_SHARE * estimate.value else None


def _scaled(estimate: Estimate | None, factor: float) -> Estimate | None:
    return Estimate(estimate.value * factor, estimate.bound * factor) if estimate else None


def _rate(log_rate: float | None, by_attitude: Estimate | None) -> float | None:
    """An IMU runs at a round rate. A log that is slower than any of them skips samples."""
    found = by_attitude or Estimate(log_rate or 0.0, 0.0)
    near = [r for r in USUAL_RATES if abs(found.value - r) < found.bound + _RATE_TOLERANCE * r]
    return near[0] if len(near) == 1 else None


def _accel(raw: ImuFit | None, rest: Rest | None, gravity: float | None) -> Estimate | None:
    """m/s² per count, from the drive or from gravity at rest, whichever is surer."""
    found = [raw.accel] if raw else []
    if rest and rest.gravity.value:
        size, doubt = Estimate(gravity, 0.0) if gravity else _ANY_GRAVITY
        share = (doubt + _LIKELY_ACCEL_BIAS) / size + rest.gravity.bound / rest.gravity.value
        found.append(Estimate(size / rest.gravity.value, share * size / rest.gravity.value))
    return _if_precise(min(found, key=lambda each: each.bound / each.value, default=None))


def _model(rate: float | None, *scales: Estimate | None) -> str:
    """Gravity alone is not enough to write a model down: one gyro scale must fit too."""
    fitting: dict[ImuModel, str] = {}
    for name, row in MODELS.items():
        pairs = zip(scales, (row.accel_scale, row.gyro_scale, row.gyro_z), strict=True)
        if row.rate == rate and all(
            abs(found.value - listed) < found.bound + _TABLE_TOLERANCE * listed
            for found, listed in pairs
            if found
        ):
            fitting.setdefault(row, name)
    is_sure = len(fitting) == 1 and scales[0] and any(scales[1:])
    return next(iter(fitting.values())) if is_sure else ""


def _per_count(
    nav: NavStatus,
    accel: Estimate | None,
    xy: Estimate | None,
    z: Estimate | None,
    row: ImuModel | None,
) -> Fit:
    """rad/s and m/s² for a count of each of the six axes; NaN is unknown."""
    listed = nav.imu.gyro, nav.imu.gyro_z, nav.imu.accel
    if row:
        gyro, gyro_z = (radians(each) * row.rate for each in (row.gyro_scale, row.gyro_z))
        listed, accel, xy, z = (gyro, gyro_z, row.accel_scale * row.rate), None, None, None
    best = [
        found or Estimate(value or np.nan, 0.0)
        for found, value in zip((xy, z, accel), listed, strict=True)
    ]
    values, bounds = np.repeat(np.array(best), [2, 1, 3], axis=0).T
    return Fit(values, bounds)


def _gyro_bias(
    rest: Rest | None, per_count: Fit, ins_in_imu: MeasuredRotation | None
) -> Offset | None:
    scale, scale_bound = per_count.values[:3], per_count.bounds[:3]
    if rest is None or np.isnan(scale).any():
        return None
    bias = rest.gyro.values * scale
    bound = float(np.linalg.norm(rest.gyro.bounds * scale + abs(rest.gyro.values) * scale_bound))
    if ins_in_imu and rest.earth_rate is not None:
        return Offset(bias - ins_in_imu.matrix @ rest.earth_rate, bound + EARTH_RATE / 2)
    return Offset(bias, bound + EARTH_RATE)


def _accel_bias(raw: ImuFit | None) -> Offset | None:
    if raw is None or raw.accel_bias.bounds.max() > _VAGUE_ACCEL_BIAS:
        return None
    return Offset(raw.accel_bias.values, float(np.linalg.norm(raw.accel_bias.bounds)))


def _noise(rest: Rest | None, per_count: Fit, axes: slice) -> Estimate | None:
    scale, scale_bound = per_count.values[axes], per_count.bounds[axes]
    if rest is None or np.isnan(scale).any():
        return None
    noise, bounds = rest.noise.values[axes], rest.noise.bounds[axes]
    bound = bounds * scale + noise * scale_bound
    return Estimate(*(float(np.sqrt(np.mean(each**2))) for each in (noise * scale, bound)))


def _length(drive: Drive) -> Estimate | None:
    if len(drive.baseline_lengths) < 8:
        return None
    (length,), (bound,) = mean_of(np.array(drive.baseline_lengths)[:, None])
    return Estimate(float(length), float(bound) + _LEAST_LENGTH_BOUND)


def _baseline(drive: Drive, yaw_doubt: float) -> Offset | None:
    if len(drive.baselines) < 8:
        return None
    vector, bounds = mean_of(np.array(drive.baselines))
    length = float(np.linalg.norm(vector))
    bound = float(np.linalg.norm(bounds)) + length * yaw_doubt + _LEAST_LENGTH_BOUND
    return Offset(vector, bound) if bound < length * _VAGUE_ANGLE else None


def _in_imu_axes(offset: Offset | None, ins_in_imu: MeasuredRotation | None) -> Offset | None:
    if offset is None or ins_in_imu is None:
        return None
    turned = float(np.linalg.norm(offset.vector)) * ins_in_imu.bound
    return Offset(ins_in_imu.matrix @ offset.vector, offset.bound + turned)


def _imu_in_vehicle(
    vehicle: VehicleFit | None,
    travel: Offset | None,
    ins_in_imu: MeasuredRotation | None,
    nav: NavStatus,
) -> tuple[MeasuredRotation | None, bool]:
    """No drive shows the roll about the direction of travel, so RBV's stands if it is plausible."""
    forward = _in_imu_axes(travel, ins_in_imu)
    if vehicle is None or forward is None or ins_in_imu is None:
        return None, False
    up = ins_in_imu.matrix @ vehicle.up
    configured_up = np.array(to_matrix(nav.frames.mounting.vehicle))[:, 2]
    is_plausible = nav.frames.mounting.rbv is not None and up @ configured_up > np.cos(_LEVEL)
    axes = vehicle_axes(forward.vector, configured_up if is_plausible else up)
    return MeasuredRotation(axes.T, forward.bound), bool(is_plausible)


def _no_slip(
    vehicle: VehicleFit | None, ins_in_imu: MeasuredRotation | None, nav: NavStatus
) -> tuple[Estimate | None, bool]:
    if vehicle is None or vehicle.ahead is None or vehicle.ahead.bound > _VAGUE_DISTANCE:
        return None, False
    (ahead, bound), user = vehicle.ahead, nav.frames.mounting.user
    if user is None or (any(user) and ins_in_imu is None):
        return vehicle.ahead, False
    if ins_in_imu:
        ahead -= float(np.dot(user, ins_in_imu.matrix @ vehicle.forward))
        bound += hypot(*user) * (ins_in_imu.bound + vehicle.forward_bound)
    return Estimate(ahead, bound), True
