"""Linear least squares, with bounds that allow for errors that last longer than a second."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bynav_driver.nav.checks.imu_rotation import Array

_PARTS = 8
_DEVIATIONS = 3.0
_DEVIATIONS_OF_PARTS = 3.5  # Student's t at 99 %, for so few parts
_HALF_MUST_SHOW = 4.0  # a half whose bound is more times the whole's says nothing of that value


class Estimate(NamedTuple):
    """A value, and how far it may be from the truth."""

    value: float
    bound: float


class Fit(NamedTuple):
    """Several values, with their bounds."""

    values: Array
    bounds: Array


def solve(design: Array, observed: Array, priors: Array, activity: Array) -> Fit:
    """Fits `design @ values` to `observed`, whose errors should have a deviation of one.

    Both have a block of equations for each second, in order. Each value is taken to be near zero,
    with the deviation in `priors`. `activity` says how much each second has to tell.

    A bound is the widest of three: from the errors' deviation, from leaving out each eighth of the
    drive in turn (a jackknife), and the difference between its two halves.
    """
    shares = (np.cumsum(activity) - activity / 2) / np.sum(activity)
    part = np.minimum((shares * _PARTS).astype(int), _PARTS - 1)

    def of(seconds: NDArray[np.bool_]) -> Fit:
        rows = np.vstack([design[seconds].reshape(-1, len(priors)), np.diag(1.0 / priors)])
        wanted = np.concatenate([observed[seconds].ravel(), np.zeros(len(priors))])
        inverse = np.linalg.pinv(rows)
        return Fit(inverse @ wanted, _DEVIATIONS * np.linalg.norm(inverse, axis=1))

    whole = of(part >= 0)
    without = np.array([of(part != each).values for each in range(_PARTS)])
    by_parts = _DEVIATIONS_OF_PARTS * np.sqrt(_PARTS - 1) * without.std(axis=0)
    is_early = np.arange(len(part)) < len(part) // 2
    first, second = of(is_early), of(~is_early)
    both_show = np.maximum(first.bounds, second.bounds) < _HALF_MUST_SHOW * whole.bounds
    by_halves = np.abs(first.values - second.values) * both_show
    return Fit(whole.values, np.max([whole.bounds, by_parts, by_halves], axis=0))


def spread(errors: Array, least: float) -> float:
    """The root of the mean square, but at least `least`."""
    return max(float(np.sqrt(np.mean(np.square(errors)))), least)


def mean_of(rows: Array) -> Fit:
    """The mean of each column, with its bound."""
    mean = rows.mean(axis=0)
    deviations = np.maximum(rows.std(axis=0), 1e-12)
    design = np.broadcast_to(np.eye(len(mean)), (len(rows), len(mean), len(mean)))
    fit = solve(design, (rows - mean) / deviations, np.full(len(mean), 1e6), np.ones(len(rows)))
    return Fit(mean, fit.bounds * deviations)
