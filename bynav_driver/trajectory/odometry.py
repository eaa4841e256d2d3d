"""`nav.odometry` for a whole batch of solutions at once, with the variances alone.

One solution at a time, that arithmetic is a fifth of an export's work, and over half with an
offset. A test holds the two to the same results.
"""

import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bynav_driver.geo.geodesy import World
from bynav_driver.geo.rotation import Pose, cross, inverse, multiply, rotate
from bynav_driver.nav.covariance import DERIVED_RATE_VARIANCE, LEAST_LEVEL
from bynav_driver.nav.values import LIKELY_TILT_VARIANCE, UNMEASURED
from bynav_driver.trajectory.projection import projected
from bynav_driver.trajectory.rows import HEAD, Rows

# Vectors and quaternions of which each component is an array, with an item for each solution.
_Columns = Any

# Of the solution's own frame, but for `place`, which is the base's.
SOLUTION = np.dtype(
    [
        *HEAD,
        ("view", "<u4"),  # a number for the world frame and the base that held at the time
        ("place", "<f8", 3),
        ("attitude", "<f8", 4),
        ("velocity", "<f8", 3),
        ("rate", "<f8", 3),
        ("rate_variance", "<f8"),
        ("position_variance", "<f8", 3),
        ("attitude_variance", "<f8", 3),
        ("velocity_variance", "<f8", 3),
    ]
)
pack_solution = struct.Struct("<qqB??dI23d").pack  # one item of SOLUTION


def fill(rows: Rows, solutions: NDArray[Any], world: World, base: Pose | None) -> None:
    """Puts the measurements of `base` into the rows. No `base` means the solution's own frame."""

    def columns(name: str) -> _Columns:
        return solutions[name].T.copy()

    attitude, velocity, rate = columns("attitude"), columns("velocity"), columns("rate")
    of_position, of_angles = columns("position_variance"), columns("attitude_variance")
    q = multiply(attitude, base.rotation) if base else attitude
    axes = _angle_axes(attitude)
    # Passed on in full, a trace of an unmeasured angle would swamp what is measured.
    likely = np.where(of_angles < UNMEASURED, of_angles, LIKELY_TILT_VARIANCE)
    of_velocity = _velocity_variance(velocity, columns("velocity_variance"), q, axes, likely)
    if base:
        arm, back = rotate(attitude, base.translation), inverse(base.rotation)
        velocity = velocity + np.array(cross(rotate(attitude, rate), arm))
        rate = rotate(back, rate)
        of_position += _spread([cross(axis, arm) for axis in axes], likely)
        changes = np.array([_angle_changes(q, axis) for axis in axes])
        is_unseen = ((np.abs(changes) > 0.5) & (of_angles >= UNMEASURED)[:, None]).any(axis=0)
        of_angles = np.where(is_unseen, UNMEASURED, _spread(changes, likely))
        of_rate = columns("rate_variance")
        of_rate[of_rate >= UNMEASURED] = DERIVED_RATE_VARIANCE
        squares = np.square(rotate(back, base.translation))
        of_velocity += np.outer(squares.sum() - squares, of_rate)
    rows["place"] = solutions["place"]
    position, turn = projected(world, solutions["place"])
    for name, values in (
        ("position", position),
        ("true_orientation", q),
        ("orientation", multiply(turn, q)),
        ("velocity", velocity),
        ("body_velocity", rotate(inverse(q), velocity)),
        ("angular_velocity", rate),
        ("variance", (*of_position, *of_angles, *of_velocity)),
    ):
        rows[name] = np.transpose(values)


def _velocity_variance(
    velocity: _Columns, variance: _Columns, q: _Columns, axes: _Columns, of_angles: _Columns
) -> _Columns:
    """In the axes that `q` gives, where an error in the attitude turns the velocity too."""
    errors = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0), *(cross(velocity, a) for a in axes)
    back = inverse(q)
    spread = _spread([rotate(back, each) for each in errors], np.vstack((variance, of_angles)))
    return np.where(variance.sum(axis=0) < UNMEASURED, spread, UNMEASURED)


def _spread(effects: _Columns, variances: _Columns) -> _Columns:
    """The variances that independent errors cause, from the effect of one unit of each."""
    return (np.square(effects) * variances[:, None]).sum(axis=0)


def _angle_axes(q: _Columns) -> _Columns:
    """The axes in east-north-up about which roll, pitch and yaw each turn the body."""
    x, y, z = rotate(q, (1.0, 0.0, 0.0))
    yaw, zero = np.arctan2(y, x), np.zeros_like(x)
    return (x, y, z), (-np.sin(yaw), np.cos(yaw), zero), (zero, zero, zero + 1.0)


def _angle_changes(q: _Columns, turn: _Columns) -> _Columns:
    """How a small turn, given in east-north-up, changes the body's roll, pitch and yaw."""
    x, y, z = rotate(q, (1.0, 0.0, 0.0))
    level = np.maximum(np.hypot(x, y), LEAST_LEVEL)
    roll = (x * turn[0] + y * turn[1]) / (level * level)
    return roll, (x * turn[1] - y * turn[0]) / level, turn[2] - z * roll
