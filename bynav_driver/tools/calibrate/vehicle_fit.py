"""Finds which way the vehicle travels, and the point of it that does not slip sideways."""

from collections.abc import Iterable
from math import hypot
from typing import NamedTuple

import numpy as np

from bynav_driver.nav.imu_rotation import Array
from bynav_driver.nav.seconds import InsSecond
from bynav_driver.tools.calibrate.fitting import Estimate, solve, spread

_MOVING = 0.5  # m/s
_FEWEST_SECONDS = 16
_MOSTLY = 0.75  # of the distance must be driven one way, which is then forward
_TURNING, _LEAST_TURN = 0.03, 0.8  # rad/s, and rad of it in all
_LEAST_ERROR = 0.002  # m/s
_LEAST_DISTANCE_BOUND = 0.005  # m
# The unknowns: two angles, and the INS point's place as the sideways and upward speeds show it.
_PRIORS = np.array([1.0, 1.0, 5.0, 2.0, 5.0, 2.0])


class VehicleFit(NamedTuple):
    """Directions are unit vectors in the axes of the INS attitude."""

    forward: Array
    forward_bound: float  # rad
    up: Array  # against gravity, on average
    ahead: Estimate | None  # m from the point that does not slip to the INS's point


def fit_vehicle(seconds: Iterable[InsSecond], speed_doubt: float) -> VehicleFit | None:
    """None if the vehicle hardly moved, or moved as much one way as another.

    `speed_doubt` bounds the error of the INS's velocity, in m/s.
    """
    moving = [each for each in seconds if hypot(*each.velocity) > _MOVING]
    if len(moving) < _FEWEST_SECONDS:
        return None
    velocity = np.array([each.velocity for each in moving])
    forward = velocity.sum(axis=0)
    if np.linalg.norm(forward) < (2 * _MOSTLY - 1) * np.linalg.norm(velocity, axis=1).sum():
        return None
    up = np.mean([np.subtract(each.sensed_force, each.acceleration) for each in moving], axis=0)
    axes = vehicle_axes(forward, up)
    velocity, rate = velocity @ axes, np.array([each.rate for each in moving]) @ axes

    design = np.zeros((len(moving), 2, len(_PRIORS)))
    design[:, 0, 0] = design[:, 1, 1] = velocity[:, 0]
    design[:, 0, 2], design[:, 0, 3] = rate[:, 2], -rate[:, 0]
    design[:, 1, 4], design[:, 1, 5] = -rate[:, 1], rate[:, 0]
    observed, weights = velocity[:, 1:], np.full(2, 100.0)
    for _ in range(2):  # the first round finds how large the errors are
        fit = solve(design * weights[:, None], observed * weights, _PRIORS, np.ones(len(moving)))
        errors = observed - design @ fit.values
        weights = 1.0 / np.array([spread(column, _LEAST_ERROR) for column in errors.T])

    forward = axes @ [1.0, *fit.values[:2]]
    turns = np.abs(rate[:, 2])
    # An error in the velocity that comes and goes with each bend looks just like a distance.
    hidden = speed_doubt / spread(turns, _TURNING) + _LEAST_DISTANCE_BOUND
    ahead = Estimate(float(fit.values[2]), float(fit.bounds[2]) + hidden)
    return VehicleFit(
        forward / np.linalg.norm(forward),
        float(np.linalg.norm(fit.bounds[:2])),
        up / np.linalg.norm(up),
        ahead if turns[turns > _TURNING].sum() >= _LEAST_TURN else None,
    )


def vehicle_axes(forward: Array, up: Array) -> Array:
    """Forward, left and up as columns. Where the two are not square, `forward` is kept."""
    left = np.cross(up, forward)
    axes = np.column_stack([forward, left, np.cross(forward, left)])
    unit: Array = axes / np.linalg.norm(axes, axis=0)
    return unit
