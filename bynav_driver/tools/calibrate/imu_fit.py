"""Fits an IMU log to the INS solution: how its axes are turned, its scales and its biases."""

from collections.abc import Mapping
from math import hypot
from typing import NamedTuple

import numpy as np

from bynav_driver.geo.rotation import from_rotation_vector, to_matrix
from bynav_driver.nav.checks.imu_rotation import Array, is_lively, measure_rotation
from bynav_driver.nav.imu.seconds import InsSecond
from bynav_driver.protocol.units import SECOND
from bynav_driver.tools.calibrate.fitting import Estimate, Fit, solve, spread

_FEWEST_SECONDS = 16
_ROUNDS = 5
_OUTLIER = 6.0  # times the median error
_LEAST_ERRORS = 1e-5, 1e-3  # rad/s and m/s², of one second
_LEAST_RATES = 0.01  # rad/s by which an axis's rate must vary, to stand above the INS's noise
_LEAST_SCALE_BOUND = 0.001  # of the scale; the axes of a real IMU differ by as much
_LEAST_ANGLE_BOUND = 0.001  # rad, likewise
# The unknowns: a further turn, the three scales' errors, both biases, and the INS point's place.
_TURN, _GYRO_XY, _GYRO_Z, _ACCEL = slice(0, 3), 3, 4, 5
_GYRO_BIAS, _ACCEL_BIAS, _ARM = slice(6, 9), slice(9, 12), slice(12, 15)
_PRIORS = [*[1.0] * 3, *[0.3] * 3, *[0.05] * 3, *[0.05] * 3]


class ImuFit(NamedTuple):
    """The result of a fit. Scales are rad/s and m/s² for one unit of the log, or None if unseen."""

    rotation: Array  # from the INS attitude's axes to the log's
    rotation_bound: float  # rad
    gyro_xy: Estimate | None
    gyro_z: Estimate | None
    accel: Estimate
    accel_bias: Fit  # m/s², in the log's axes


def fit_imu(
    means: Mapping[int, Array],
    ins_seconds: Mapping[int, InsSecond],
    *,
    has_gravity: bool,
    arm: float,
    one_gyro_scale: bool,
) -> ImuFit | None:
    """Fits an IMU log's means to the INS's. Returns None if the motion shows too little.

    The INS's point is about `arm` metres from the IMU. `has_gravity` says whether the log's forces
    include gravity, and `one_gyro_scale` whether all three gyros share a scale.
    """
    seconds = _informative_seconds(means, ins_seconds)
    if sum(map(is_lively, seconds)) < _FEWEST_SECONDS:
        return None
    sensed = np.array([means[each.end] for each in seconds])
    expected = np.array(
        [
            (*each.sensed_rate, *each.sensed_force)
            if has_gravity
            else (*each.rate, *each.acceleration)
            for each in seconds
        ]
    )
    rotation = measure_rotation(sensed, expected)
    if rotation is None or not np.ptp(sensed, axis=0).all():
        return None
    swing = np.array([_lever_arm_matrix(each, ins_seconds) for each in seconds])
    activity = np.array([1e-3 + hypot(*s.acceleration) + 3 * hypot(*s.rate) for s in seconds])
    gyro = spread(expected[:, :3].std(axis=0), 1e-9) / spread(sensed[:, :3].std(axis=0), 1e-30)
    scales = np.repeat([gyro, spread(expected[:, 3:], 0) / spread(sensed[:, 3:], 1e-30)], 3)
    weights, kept = np.repeat([1e3, 1e2], 3), np.ones(len(seconds), bool)
    for _ in range(_ROUNDS):
        turned = np.hstack([expected[:, :3] @ rotation.T, expected[:, 3:] @ rotation.T])
        design = _design(turned, rotation @ swing, one_gyro_scale)
        observed = sensed * scales - turned
        fit = solve(
            (design * weights[:, None])[kept],
            (observed * weights)[kept],
            np.array([*_PRIORS, *[arm] * 3]),
            activity[kept],
        )
        rotation = np.array(to_matrix(from_rotation_vector(*fit.values[_TURN]))) @ rotation
        which = [_GYRO_XY, _GYRO_XY, _GYRO_XY if one_gyro_scale else _GYRO_Z, *[_ACCEL] * 3]
        scales = scales / np.maximum(1.0 + fit.values[which], 0.1)
        errors = observed - design @ fit.values
        sizes = np.linalg.norm(errors * weights, axis=1)
        kept = sizes <= _OUTLIER * np.quantile(sizes, 0.75)  # such as a correction after an outage
        deviations = map(spread, (errors[kept, :3], errors[kept, 3:]), _LEAST_ERRORS)
        weights = 1.0 / np.repeat(list(deviations), 3)

    def scale(axis: int) -> Estimate:
        bound = fit.bounds[which[axis]] + _LEAST_SCALE_BOUND
        return Estimate(float(scales[axis]), float(scales[axis] * bound))

    ranges = np.ptp(turned[kept, :3], axis=0)
    xy_varies, z_varies = ranges[:2].max() > _LEAST_RATES, ranges[2] > _LEAST_RATES
    return ImuFit(
        rotation,
        float(np.linalg.norm(fit.bounds[_TURN])) + _LEAST_ANGLE_BOUND,
        scale(0) if xy_varies or (one_gyro_scale and z_varies) else None,
        scale(2) if z_varies or (one_gyro_scale and xy_varies) else None,
        scale(3),
        Fit(fit.values[_ACCEL_BIAS], fit.bounds[_ACCEL_BIAS]),
    )


def _informative_seconds(
    means: Mapping[int, Array], ins_seconds: Mapping[int, InsSecond]
) -> list[InsSecond]:
    """The lively seconds, and no more calm ones: in a long wait the INS's noise would add up."""
    both = [each for end, each in ins_seconds.items() if end in means]
    calm = [each.end for each in both if not is_lively(each)]
    few = set(calm[:: 1 + len(calm) // max(len(both) - len(calm), 1)])
    return [each for each in both if is_lively(each) or each.end in few]


def _lever_arm_matrix(second: InsSecond, ins_seconds: Mapping[int, InsSecond]) -> Array:
    """The matrix that gives a point's acceleration from its place on the turning vehicle."""
    before, after = (ins_seconds.get(second.end + step, second) for step in (-SECOND, SECOND))
    seconds = (after.end - before.end) / SECOND or 1.0
    change, rate = _cross_matrices(np.array([np.subtract(after.rate, before.rate), second.rate]))
    matrix: Array = change / seconds + rate @ rate
    return matrix


def _cross_matrices(vectors: Array) -> Array:
    """For each vector, the matrix that multiplies by it crosswise from the left."""
    matrices: Array = np.cross(np.eye(3), vectors[:, None, :])
    return matrices


def _design(turned: Array, swing: Array, one_gyro_scale: bool) -> Array:
    rates, forces = turned[:, :3], turned[:, 3:]
    design = np.zeros((len(turned), 6, _ARM.stop))
    design[:, :3, _TURN], design[:, 3:, _TURN] = -_cross_matrices(rates), -_cross_matrices(forces)
    design[:, :2, _GYRO_XY] = rates[:, :2]
    design[:, 2, _GYRO_XY if one_gyro_scale else _GYRO_Z] = rates[:, 2]
    design[:, 3:, _ACCEL] = forces
    design[:, :3, _GYRO_BIAS] = design[:, 3:, _ACCEL_BIAS] = np.eye(3)
    design[:, 3:, _ARM] = -swing
    return design
