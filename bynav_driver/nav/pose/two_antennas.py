"""Without an INS: joins the position, heading and velocity of each epoch into a motion."""

from dataclasses import dataclass
from math import isnan

from bynav_driver.geo.rotation import ZERO
from bynav_driver.nav.values import (
    ALL_UNMEASURED,
    LIKELY_TILT_VARIANCE,
    Bearing,
    Break,
    Epoch,
    Fix,
    Motion,
    Reason,
    Solution,
    Velocity,
)
from bynav_driver.protocol.cadence import FIRST_WAIT, Cadence
from bynav_driver.protocol.units import SECOND

_LONGEST_LAG = 2 * SECOND  # of one part behind another
_ACCELERATION = 0.5  # m/s²; how quickly a velocity from an earlier epoch goes wrong


@dataclass
class _Parts:
    """What has come so far of one epoch."""

    epoch: Epoch
    fix: Fix | None = None
    bearing: Bearing | None = None
    velocity: Velocity | Reason | None = None


class TwoAntennas:
    """Gives a motion for each epoch that has a position and a heading, in whatever order they come.

    An epoch waits for a velocity only when one is due. Between the records of a slower velocity
    log, the last one is turned with the heading, and its variance grows.
    """

    def __init__(self, velocity_stddev: float) -> None:
        self._velocity_variance = velocity_stddev**2
        self.reset(Break())

    def reset(self, _at: Break) -> None:
        """Forgets what is open. Call `flush` first."""
        self._open: dict[int, _Parts] = {}
        self._done = 0
        self._first = 0
        self._heading = 0.0  # of the last motion
        self._velocities = Cadence()
        self._measured: tuple[int, Velocity, float] | None = None  # with its time and heading

    def add(self, epoch: Epoch, part: Fix | Bearing | Velocity | Reason) -> list[Solution]:
        """Takes one part of an epoch. A Reason stands for a velocity log that had none."""
        time, self._first = epoch.time, self._first or epoch.time
        if not isinstance(part, Fix | Bearing) and time > self._velocities.last:
            self._velocities.saw(time, trusted=True)
            if time <= self._done and isinstance(part, Velocity):  # it still serves later epochs
                self._measured = time, part, self._heading
        if time <= self._done:
            return []
        ready = []
        if time not in self._open:
            ready = self.flush()
            oldest = max(self._done, time - _LONGEST_LAG)
            self._open = {then: each for then, each in self._open.items() if then > oldest}
        parts = self._open.setdefault(time, _Parts(epoch))
        if isinstance(part, Fix):
            if parts.fix is None and not isnan(part.place[2]):
                parts.fix, parts.epoch = part, epoch  # HDT's epoch is only an estimate
        elif isinstance(part, Bearing):
            parts.bearing = part
        else:
            parts.velocity = part
        if parts.velocity is not None or not self._is_velocity_due(time):
            ready += self.flush(time)
        return ready

    def flush(self, until: int | None = None) -> list[Solution]:
        """Gives the epochs that lack no more than a velocity."""
        ready = []
        for time in sorted(self._open):
            parts = self._open[time]
            if parts.fix and parts.bearing and time > self._done and time <= (until or time):
                self._done, self._heading = time, parts.bearing.heading
                del self._open[time]
                ready.append(Solution(self._motion(parts.fix, parts.bearing, parts), parts.epoch))
        return ready

    def _is_velocity_due(self, time: int) -> bool:
        if self._velocities.last:
            return self._velocities.is_awaited(time, time)
        return time - self._first < FIRST_WAIT  # a slow one may yet show itself

    def _velocity(self, parts: _Parts, heading: float) -> tuple[Velocity | None, float]:
        """The epoch's velocity or an earlier one, and its age in seconds."""
        time, own = parts.epoch.time, parts.velocity
        if own is not None:
            self._measured = None if isinstance(own, Reason) else (time, own, heading)
        if self._measured is None:
            return None, 0.0
        then, velocity, heading_then = self._measured
        if time - then > min(self._velocities.period * 3 // 2 or SECOND, FIRST_WAIT):
            return None, 0.0
        turned = velocity._replace(track=velocity.track + (heading - heading_then))
        return turned, (time - then) / SECOND

    def _motion(self, fix: Fix, bearing: Bearing, parts: _Parts) -> Motion:
        velocity, variance = ZERO, ALL_UNMEASURED
        found, age = self._velocity(parts, bearing.heading)
        if found and (vector := found.vector):
            speed, track, climb = found
            usual = self._velocity_variance + (_ACCELERATION * age) ** 2
            level = usual + (speed**2 if isnan(track) else 0.0)
            slope = LIKELY_TILT_VARIANCE * speed**2 if isnan(climb) else 0.0
            velocity, variance = vector, (level, level, usual + slope)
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
            has_deviations=fix.has_deviations,
        )
