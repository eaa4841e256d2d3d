"""Without an INS: joins the position, heading and velocity of each epoch into a motion."""

from collections.abc import Callable
from dataclasses import dataclass
from math import isnan

from bynav_driver.nav.gps_time import SECOND
from bynav_driver.nav.rotation import ZERO
from bynav_driver.nav.solutions import (
    ALL_UNMEASURED,
    LIKELY_TILT_VARIANCE,
    Bearing,
    Epoch,
    Fix,
    Motion,
    Reason,
    Velocity,
)

_LONGEST_LAG = 2 * SECOND  # of one part behind another


@dataclass
class _Parts:
    """What has come so far of one epoch."""

    epoch: Epoch
    fix: Fix | None = None
    bearing: Bearing | None = None
    velocity: Velocity | Reason | None = None


class TwoAntennas:
    """Gives a motion for each epoch that has a position and a heading, never mixing epochs."""

    def __init__(self, velocity_stddev: float, deliver: Callable[[Motion, Epoch], None]) -> None:
        self._velocity_variance = velocity_stddev**2
        self._deliver = deliver
        self.begin()

    def begin(self) -> None:
        """Forgets what is open. Call `flush` first."""
        self._open: dict[int, _Parts] = {}
        self._done = 0
        self._velocity_follows = True  # it did last time, so it is worth a moment's wait

    def add(self, epoch: Epoch, part: Fix | Bearing | Velocity | Reason) -> None:
        """Takes one part of an epoch. A Reason stands for a velocity log that had none."""
        if epoch.time <= self._done:
            self._velocity_follows |= not isinstance(part, Fix | Bearing)
            return
        if epoch.time not in self._open:
            self.flush()
            oldest = max(self._done, epoch.time - _LONGEST_LAG)
            self._open = {time: each for time, each in self._open.items() if time > oldest}
        parts = self._open.setdefault(epoch.time, _Parts(epoch))
        if isinstance(part, Fix):
            parts.fix = parts.fix if isnan(part.place[2]) else parts.fix or part
        elif isinstance(part, Bearing):
            parts.bearing = part
        else:
            parts.velocity = part
        if parts.velocity is not None or not self._velocity_follows:
            self.flush(epoch.time)

    def flush(self, until: int | None = None) -> None:
        """Gives the epochs that lack no more than a velocity."""
        for time in sorted(self._open):
            parts = self._open[time]
            if parts.fix and parts.bearing and time > self._done and time <= (until or time):
                self._done, self._velocity_follows = time, parts.velocity is not None
                del self._open[time]
                self._deliver(self._motion(parts.fix, parts.bearing, parts), parts.epoch)

    def _motion(self, fix: Fix, bearing: Bearing, parts: _Parts) -> Motion:
        velocity, variance = ZERO, ALL_UNMEASURED
        if isinstance(parts.velocity, Velocity) and (vector := parts.velocity.vector):
            speed, track, climb = parts.velocity
            level = self._velocity_variance + (speed**2 if isnan(track) else 0.0)
            slope = LIKELY_TILT_VARIANCE * speed**2 if isnan(climb) else 0.0
            velocity, variance = vector, (level, level, self._velocity_variance + slope)
        orientation, spread = bearing.attitude
        return Motion(
            parts.epoch.time,
            fix.place,
            velocity,
            orientation,
            fix.variance,
            variance,
            spread,
            fix.quality,
            lacks_geoid=fix.lacks_geoid,
        )
