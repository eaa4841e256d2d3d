"""Finds which way the vehicle travels, and the point of it that does not slip sideways."""

from collections.abc import Iterable
from math import hypot
from typing import NamedTuple

import numpy as np

from bynav_driver.nav.checks.imu_rotation import Array
from bynav_driver.nav.imu.seconds import InsSecond
from bynav_driver.protocol.units import SECOND
from bynav_driver.tools.calibrate.fitting import Estimate, Fit, solve, spread

_MOVING = 0.5  # m/s
_FEWEST_SECONDS = 16
_MOSTLY = 0.75  # of the distance must be driven one way, which is then forward
_TURNING, _LEAST_TURN = 0.03, 0.8  # rad/s, and rad of it in all
_LEAST_ERROR = 0.0005  # m/s
_ROUNDS = 3
_LEAST_DISTANCE_BOUND = 0.005  # m
# The unknowns: two angles, and the INS point's place as the sideways and upward speeds show it.
_PRIORS = np.array([1.0, 1.0, 5.0, 2.0, 5.0, 2.0])


class VehicleFit(NamedTuple):
    """How the vehicle moves. Directions are unit vectors in the axes of the INS attitude."""

    forward: Array
    forward_bound: float  # rad
    up: Array  # against gravity, on average
    ahead: Estimate | None  # m from the point that does not slip to the INS's point


def fit_vehicle(seconds: Iterable[InsSecond], speed_doubt: float) -> VehicleFit | None:
    """Fits the direction of travel and the point that does not slip sideways.

    Returns None if the vehicle hardly moved, or moved as much one way as another. `speed_doubt`
    bounds the error of the INS's velocity, in m/s.
    """
    moving = [each for each in seconds if hypot(*each.velocity) > _MOVING]
    if len(moving) < _FEWEST_SECONDS:
        return None
    velocity = np.array([each.velocity for each in moving])
    forward = velocity.sum(axis=0)
    if np.linalg.norm(forward) < (2 * _MOSTLY - 1) * np.linalg.norm(velocity, axis=1).sum():
        return None
    up = np.mean([np.subtract(each.sensed_force, each.acceleration) for each in moving], axis=0)
    rate, ends = np.array([each.rate for each in moving]), [each.end for each in moving]
    for _ in range(2):  # the second round is in the axes that the first has found
        axes = vehicle_axes(forward, up)
        design = _design(velocity @ axes, rate @ axes)
        fit = _solve_with_lasting_errors(design, velocity @ axes[:, 1:], ends)
        forward = axes @ [1.0, *fit.values[:2]]
    turns = np.abs(rate @ axes[:, 2])
    # An error in the velocity that comes and goes with each bend looks just like a distance.
    hidden = speed_doubt / spread(turns, _TURNING) + _LEAST_DISTANCE_BOUND
    ahead = Estimate(float(fit.values[2]), float(fit.bounds[2]) + hidden)
    return VehicleFit(
        forward / np.linalg.norm(forward),
        float(np.linalg.norm(fit.bounds[:2])),
        up / np.linalg.norm(up),
        ahead if turns[turns > _TURNING].sum() >= _LEAST_TURN else None,
    )


def _design(velocity: Array, rate: Array) -> Array:
    design = np.zeros((len(velocity), 2, len(_PRIORS)))
    design[:, 0, 0] = design[:, 1, 1] = velocity[:, 0]
    design[:, 0, 2], design[:, 0, 3] = rate[:, 2], -rate[:, 0]
    design[:, 1, 4], design[:, 1, 5] = -rate[:, 1], rate[:, 0]
    return design


def _solve_with_lasting_errors(design: Array, observed: Array, ends: list[int]) -> Fit:
    """An INS's error wanders slowly, so what the two seconds before foretell of it is taken out.

    This is the Cochrane-Orcutt method. `ends` are the times of the seconds.
    """
    fit = solve(design / _LEAST_ERROR, observed / _LEAST_ERROR, _PRIORS, np.ones(len(ends)))
    now = 2 + np.flatnonzero(np.subtract(ends[2:], ends[:-2]) == 2 * SECOND)
    if len(now) < _FEWEST_SECONDS // 2:
        return Fit(fit.values, 3.0 * _PRIORS)
    for _ in range(_ROUNDS):
        errors = observed - design @ fit.values
        equations = np.dstack([design, observed, errors])
        fresh = equations[now]
        for axis, column in enumerate(errors.T):
            before = np.column_stack([column[now - 1], column[now - 2]])
            shares, *_ = np.linalg.lstsq(before, column[now], rcond=None)
            fresh[:, axis] -= shares[0] * equations[now - 1, axis]
            fresh[:, axis] -= shares[1] * equations[now - 2, axis]
            fresh[:, axis] /= spread(fresh[:, axis, -1], _LEAST_ERROR)
        fit = solve(fresh[..., :-2], fresh[..., -2], _PRIORS, np.ones(len(now)))
    return fit


def vehicle_axes(forward: Array, up: Array) -> Array:
    """Forward, left and up as columns. Where the two are not square, `forward` is kept."""
    left = np.cross(up, forward)
    axes = np.column_stack([forward, left, np.cross(forward, left)])
    unit: Array = axes / np.linalg.norm(axes, axis=0)
    return unit
