"""The INS's errors while it aligns and through an outage, with the deviations that it states.

The figures are those of a real M21 that was without GNSS for a minute.

The INS drifts by about twice the deviation that it states. When GNSS returns, one correction takes
the position past the truth and a second part of the way back. Neither shows in the velocity. The
rest of the error vanishes in one step when RTK is fixed.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from bynav_driver.sim.options import SimOptions


class Drift(NamedTuple):
    """Errors and deviations beyond those of a good solution, in metres, m/s and degrees.

    The horizontal errors all lie along one direction, so each is a signed length.
    """

    horizontal: float = 0.0
    vertical: float = 0.0
    horizontal_speed: float = 0.0
    vertical_speed: float = 0.0
    tilt: float = 0.0
    azimuth: float = 0.0
    horizontal_stddev: float = 0.0
    vertical_stddev: float = 0.0
    speed_stddev: float = 0.0
    tilt_stddev: float = 0.0
    azimuth_stddev: float = 0.0

    def plus(self, other: "Drift") -> "Drift":
        """The sum of the two drifts, field by field."""
        return Drift(*(a + b for a, b in zip(self, other, strict=True)))

    def toward(self, other: "Drift", share: float) -> "Drift":
        """The drift that lies `share` of the way, from 0 to 1, from this one to `other`."""
        return Drift(*(a + (b - a) * share for a, b in zip(self, other, strict=True)))


NO_DRIFT = Drift()
JUST_ALIGNED = Drift(
    horizontal=0.5,
    vertical=0.3,
    horizontal_speed=0.1,
    tilt=1.0,
    azimuth=2.5,
    horizontal_stddev=1.0,
    vertical_stddev=0.8,
    speed_stddev=1.0,
    tilt_stddev=2.2,
    azimuth_stddev=5.0,
)
WHILE_ALIGNING = JUST_ALIGNED._replace(tilt=2.0, tilt_stddev=5.0)

_MINUTE = 60.0
_AT_LOSS = Drift(
    horizontal_stddev=0.28,
    vertical_stddev=0.36,
    speed_stddev=0.04,
    tilt_stddev=0.03,
    azimuth_stddev=0.22,
)
_VERTICAL_GROWTH = 1.25 / _MINUTE  # m/s
_AZIMUTH_GROWTH = 0.14 / _MINUTE  # degrees a second
_FLOAT_STDDEV = 0.7  # m
# A real receiver's corrections were about twice the deviation that it had stated.
_ERROR_PER_STDDEV = 2.0


class OutageDrift:
    """The drift through an outage and its recovery. Times are seconds since GNSS was lost."""

    def __init__(self, options: SimOptions) -> None:
        self._acceleration = 2 * (options.outage_stddev - _AT_LOSS.horizontal_stddev) / _MINUTE**2
        self._before = ((-options.degrading, NO_DRIFT), (0.0, _AT_LOSS))
        self._first_update = start = options.outage + options.recovery_single / 3
        fixed = options.outage + options.recovery_single + options.recovery_float

        worst = self._coasting(start)
        size = worst.horizontal_stddev
        # The first correction overshoots, and the second comes part of the way back.
        overshot = worst._replace(
            horizontal=-0.2 * worst.horizontal,
            vertical=worst.vertical / 2,
            horizontal_speed=0.0,
            vertical_speed=0.0,
            azimuth=worst.azimuth / 10,
            horizontal_stddev=0.57 * size,
            speed_stddev=_AT_LOSS.speed_stddev,
        )
        corrected = _with_stddev(overshot, 0.27 * size)
        floating = _with_stddev(overshot, min(0.27 * size, _FLOAT_STDDEV))._replace(
            vertical=0.2, vertical_stddev=_AT_LOSS.vertical_stddev
        )
        attitude_alone = Drift(azimuth=floating.azimuth, azimuth_stddev=floating.azimuth_stddev)
        self._after = (
            (start, worst),
            (min(start + options.correction_time, fixed), overshot),
            (min(start + 2 * options.correction_time, fixed), corrected),
            (fixed, floating),
            (fixed, attitude_alone),
            (fixed + options.recovery_fixed, NO_DRIFT),
        )

    def at(self, seconds: float) -> Drift:
        """The drift so many seconds after GNSS was lost. Negative times are before the loss."""
        if 0 <= seconds < self._first_update:
            return self._coasting(seconds)
        return _interpolated(self._before if seconds < 0 else self._after, seconds)

    def _coasting(self, seconds: float) -> Drift:
        """The velocity's error is the rate of the position's, since one integrates the other."""
        growth, rate = self._acceleration * seconds**2 / 2, self._acceleration * seconds
        azimuth_stddev = _AT_LOSS.azimuth_stddev + _AZIMUTH_GROWTH * seconds
        return _AT_LOSS.plus(
            Drift(
                horizontal=_ERROR_PER_STDDEV * growth,
                vertical=_VERTICAL_GROWTH * seconds,
                horizontal_speed=_ERROR_PER_STDDEV * rate,
                vertical_speed=_VERTICAL_GROWTH,
                azimuth=_ERROR_PER_STDDEV * azimuth_stddev * math.tanh(2 * seconds / _MINUTE),
                horizontal_stddev=growth,
                vertical_stddev=_VERTICAL_GROWTH * seconds,
                speed_stddev=1.5 * rate,
                azimuth_stddev=_AZIMUTH_GROWTH * seconds,
            )
        )


def _with_stddev(drift: Drift, stddev: float) -> Drift:
    return drift._replace(horizontal=_ERROR_PER_STDDEV * stddev, horizontal_stddev=stddev)


def _interpolated(points: Sequence[tuple[float, Drift]], seconds: float) -> Drift:
    """Linear between the points, and none outside them. Two points at one time make a step."""
    for (start, first), (end, last) in pairwise(points):
        if start <= seconds < end:
            return first.toward(last, (seconds - start) / (end - start))
    return NO_DRIFT
