"""Measures how an IMU's axes are turned against those of the INS attitude."""

from collections import deque
from math import acos, degrees, hypot

import numpy as np
from numpy.typing import NDArray

from bynav_driver.geo.rotation import Quaternion, Vector, to_matrix
from bynav_driver.nav.imu.seconds import InsSecond

Array = NDArray[np.float64]

_FEWEST_SECONDS = 4
_RATE_WEIGHT = 3.0  # m/s² that count as much as 1 rad/s
# Gravity alone leaves the turn about the vertical open. So much else must have been felt:
_LEAST_TOTAL, _LEAST_MEAN = 1.0, 0.1  # m/s², as the root of the sum and of the mean of squares
_LIVELY_ACCELERATION, _LIVELY_RATE = 0.1, 0.02  # m/s² and rad/s, well above an INS's noise
_REMEMBERED = 60  # s
_RESULT_LASTS = 5  # s, once the minute is full, as a second more or less then changes little


def is_lively(ins: InsSecond) -> bool:
    """Whether the vehicle turned or changed speed in this second."""
    return hypot(*ins.acceleration) > _LIVELY_ACCELERATION or hypot(*ins.rate) > _LIVELY_RATE


def measure_rotation(sensed: Array, expected: Array) -> Array | None:
    """The matrix that takes the INS's axes to the IMU's, or None if the motion cannot show it.

    Each row is one second: the turn rate, then the force. `sensed` may be in any units.
    This is Wahba's problem, solved by a singular value decomposition.
    """
    count = len(expected)
    if count < _FEWEST_SECONDS:
        return None
    # Without their means, the rates are free of the gyros' bias.
    rates = [rows[:, :3] - rows[:, :3].mean(axis=0) for rows in (sensed, expected)]
    pairs = (rates[0], rates[1] * _RATE_WEIGHT), (sensed[:, 3:], expected[:, 3:])
    ours = np.vstack([want for _, want in pairs])
    theirs = np.vstack([got * _size(want) / (_size(got) or 1.0) for got, want in pairs])
    left, sizes, right = np.linalg.svd(theirs.T @ ours)
    if sizes[1] < max(_LEAST_TOTAL**2, _LEAST_MEAN**2 * count):
        return None
    rotation: Array = left @ np.diag([1.0, 1.0, np.linalg.det(left @ right)]) @ right
    return rotation


def _size(rows: Array) -> float:
    return float(np.linalg.norm(rows))


def degrees_from(measured: Array, rotation: Quaternion) -> float:
    """The angle between a measured rotation and a supposed one."""
    trace = float(np.sum(measured * np.array(to_matrix(rotation))))
    return degrees(acos(max(-1.0, min(1.0, (trace - 1.0) / 2.0))))


class RotationMeter:
    """Measures the rotation over the last minute of lively driving."""

    def __init__(self) -> None:
        self._rows: deque[tuple[float, ...]] = deque(maxlen=_REMEMBERED)
        self._count = 0
        self._result: Array | None = None

    def add(self, rate: Vector, force: Vector, ins: InsSecond) -> Array | None:
        """Takes one second's means. Gives the result of `measure_rotation`, if it was lively."""
        if not is_lively(ins):
            return None
        self._rows.append((*rate, *force, *ins.sensed_rate, *ins.sensed_force))
        self._count += 1
        if self._count <= _REMEMBERED or self._count % _RESULT_LASTS == 0:
            rows = np.array(self._rows)
            self._result = measure_rotation(rows[:, :6], rows[:, 6:])
        return self._result
