"""`gnss/velocity` and `heading`, and their join with the position where there is no INS."""

from collections.abc import Callable
from dataclasses import dataclass
from math import radians

from bynav_driver import protocol as p
from bynav_driver.nav.rotation import ZERO, Quaternion, Vector, from_attitude
from bynav_driver.nav.solutions import (
    ALL_UNMEASURED,
    UNMEASURED,
    Bearing,
    Fix,
    Motion,
    Quality,
    ground_velocity,
    logged_bearing,
    logged_velocity,
    quality_of,
)
from bynav_driver.topics.choice import Choice
from bynav_driver.topics.context import Context
from bynav_driver.topics.gps import GpsTopic
from bynav_driver.topics.imu import ABSENT, diagonal

VELOCITY_LOGS = (p.BestGnssVel, p.BestVel, p.PsrVel, p.Ksxt, p.Rmc, p.Vtg)
HEADING_LOGS = (p.Heading2, p.Heading, p.Ksxt, p.Ori, p.Tra, p.PtnlAvr, p.Hdt)
_KNOT, _KMH = 1852.0 / 3600.0, 1.0 / 3.6
_ONLY_ORIENTATION = (*ZERO, *ABSENT, *ZERO, *ABSENT)
_OPEN_EPOCHS = 8


@dataclass
class _Epoch:
    stamp: int
    fix: Fix | None = None
    attitude: tuple[Quaternion, Vector] | None = None  # with its variance
    velocity: Vector | None = None
    has_velocity_log: bool = False


class DualAntennaJoin:
    """Gives a motion for each epoch that has a position and a heading, never mixing epochs."""

    def __init__(self, velocity_stddev: float, deliver: Callable[[Motion, int], None]) -> None:
        self._velocity_variance = (velocity_stddev**2,) * 3
        self._deliver = deliver
        self._epochs: dict[int, _Epoch] = {}
        self._done = -1
        self._velocity_follows = True  # it did last time, so it is worth a moment's wait

    def epoch(self, time: int, stamp: int) -> _Epoch:
        if time not in self._epochs:
            self.release()
            if len(self._epochs) >= _OPEN_EPOCHS:
                del self._epochs[next(iter(self._epochs))]
        return self._epochs.setdefault(time, _Epoch(stamp))

    def update(self, time: int) -> None:
        epoch = self._epochs[time]
        if epoch.has_velocity_log:
            self._velocity_follows = True
        if epoch.has_velocity_log or not self._velocity_follows:
            self._finish(time)

    def release(self) -> None:
        for time in list(self._epochs):
            self._finish(time)

    def _finish(self, time: int) -> None:
        epoch = self._epochs[time]
        if epoch.fix is None or epoch.attitude is None or time == self._done:
            return
        fix, (orientation, spread), velocity = epoch.fix, epoch.attitude, epoch.velocity
        self._done, epoch.fix, self._velocity_follows = time, None, epoch.has_velocity_log
        variance = ALL_UNMEASURED if velocity is None else self._velocity_variance
        motion = Motion(
            time, fix.place, velocity or ZERO, orientation, fix.variance, variance, spread
        )
        self._deliver(motion, epoch.stamp)


class GnssTopics:
    def __init__(self, context: Context, gps: GpsTopic, join: DualAntennaJoin) -> None:
        self.velocity_choice = Choice(len(VELOCITY_LOGS))
        self.heading_choice = Choice(len(HEADING_LOGS))
        self._context = context
        self._gps = gps
        self._join = join
        self._settings = context.settings
        self._velocity, self._heading = context.topics["gnss/velocity"], context.topics["heading"]

    def velocity(self, record: p.Velocity | p.Rmc | p.Vtg | p.Ksxt, time: int, stamp: int) -> None:
        logged = isinstance(record, p.Velocity)
        velocity = logged_velocity(record) if isinstance(record, p.Velocity) else _spoken(record)
        rank = VELOCITY_LOGS.index(type(record))
        if velocity is None:
            self.velocity_choice.withdraw(rank)
        else:
            self.velocity_choice.offer(rank, time, self._publish_velocity, velocity, time, stamp)
        if logged and not self._context.has_ins:
            epoch = self._join.epoch(time, stamp)
            epoch.velocity, epoch.has_velocity_log = epoch.velocity or velocity, True
            self._join.update(time)

    def heading(self, record: p.Heading | p.Heading2, time: int, stamp: int) -> None:
        bearing = self._offer_bearing(logged_bearing(record), type(record), time, stamp)
        if bearing is None:
            return
        context = self._context
        if quality_of(record.position_type) is Quality.RTK_FIXED:
            context.checks.heading(time, bearing, record.baseline_length, context.inertial.motion)
        if not context.has_ins:
            self._join.epoch(time, stamp).attitude = _attitude(bearing)
            self._join.update(time)

    def nmea_heading(
        self, record: p.Ksxt | p.Ori | p.Tra | p.PtnlAvr | p.Hdt, time: int, stamp: int
    ) -> None:
        bearing = None
        quality = getattr(record, "heading_quality", getattr(record, "quality", True))
        pitch = getattr(record, "pitch", None)
        if quality and record.heading is not None and abs(record.heading) + abs(pitch or 0) < 1e3:
            variance = radians(self._settings.heading.stddev) ** 2
            spread = UNMEASURED if pitch is None else 4.0 * variance
            bearing = Bearing(record.heading, pitch or 0.0, variance, spread)
        self._offer_bearing(bearing, type(record), time, stamp)

    def ksxt(self, record: p.Ksxt, time: int, stamp: int) -> None:
        self.velocity(record, time, stamp)
        self.nmea_heading(record, time, stamp)

    def _offer_bearing(
        self, bearing: Bearing | None, kind: type, time: int, stamp: int
    ) -> Bearing | None:
        """Gives it back with the receiver's HEADINGOFFSET taken out."""
        if bearing is not None:
            offsets = self._settings.heading
            tilt = offsets.pitch_offset if bearing.pitch_variance < UNMEASURED else 0.0
            bearing = Bearing(bearing.heading - offsets.offset, bearing.pitch - tilt, *bearing[2:])
        # An invalid one counts as present: HDT would repeat it with no word of its quality.
        self.heading_choice.offer(
            HEADING_LOGS.index(kind), time, self._publish_heading, bearing, stamp
        )
        return bearing

    def _publish_velocity(self, velocity: Vector, time: int, stamp: int) -> None:
        self._gps.velocity = time, velocity
        self._gps.motion_came()
        if self._velocity.wanted():
            self._velocity.publish(stamp, (self._settings.frames.world,), (*velocity, *ZERO))

    def _publish_heading(self, bearing: Bearing | None, stamp: int) -> None:
        if bearing is not None and self._heading.wanted():
            orientation, variance = _attitude(bearing)
            values = (*orientation, *diagonal(*variance), *_ONLY_ORIENTATION)
            self._heading.publish(stamp, (self._settings.frames.baseline,), values)


def _attitude(bearing: Bearing) -> tuple[Quaternion, Vector]:
    orientation = from_attitude(0.0, bearing.pitch, bearing.heading)
    return orientation, (UNMEASURED, bearing.pitch_variance, bearing.heading_variance)


def _spoken(record: p.Rmc | p.Vtg | p.Ksxt) -> Vector | None:
    """The velocity in an NMEA sentence."""
    climb = 0.0
    if isinstance(record, p.Ksxt):
        valid, speed, unit = bool(record.quality), record.speed_kmh, _KMH
        climb = (record.up_velocity_kmh or 0.0) * _KMH
    else:
        valid = record.mode != "N" and bool(getattr(record, "valid", True))
        speed, unit = record.speed_knots, _KNOT
    if not valid or speed is None:
        return None
    if record.track is None:  # many receivers leave it out at a standstill
        return (0.0, 0.0, climb) if speed * unit < 0.1 else None
    return ground_velocity(speed * unit, record.track, climb)
