"""Watches for a wrong installation. `health` puts what it finds into words."""

from enum import Enum
from math import acos, atan2, degrees, dist, hypot
from typing import NamedTuple

from bynav_driver.nav.geodesy import Place, TangentPlane
from bynav_driver.nav.gps_time import MILLISECOND, SECOND
from bynav_driver.nav.mounting import Mounting
from bynav_driver.nav.rotation import (
    ZERO,
    Pose,
    Quaternion,
    Vector,
    add,
    inverse,
    multiply,
    rotate,
    scaled,
    subtract,
)
from bynav_driver.nav.solutions import Bearing, Fix, Motion

# Callers need not offer evidence more often. The IMU's has to be averaged.
LOOK_PERIOD = 250 * MILLISECOND
IMU_LOOK_PERIOD = 100 * MILLISECOND
_SAME_TIME = 100 * MILLISECOND
_GRAVITY = 9.8
_GRAVITY_TOLERANCE = 0.08  # the closest two published scales differ by 22 %
_TILT_TOLERANCE = 5.0  # degrees
_HEADING_TOLERANCE = 15.0  # degrees
_SLIP_TOLERANCE = 5.0  # degrees
_GENTLE_TURN = 0.15  # rad/s; faster turns add to gravity
_WALKING_PACE = 0.7  # m/s
_UNKNOWN_ARM = 3.0  # m
_PATIENCE = 4.0  # s
_REVERSING_PATIENCE = 20.0  # s


class Check(Enum):
    """A self-check."""

    GRAVITY_SIZE = "gravity size"
    GRAVITY_DIRECTION = "gravity direction"
    BASELINE_LENGTH = "baseline length"
    BASELINE_DIRECTION = "baseline direction"
    TRAVEL = "direction of travel"
    REVERSING = "reversing"
    POSITIONS = "GNSS against INS"


class Failure(NamedTuple):
    """The evidence on which a check failed, in metres, degrees or m/s²."""

    time: int
    measured: float
    expected: float


class Result(NamedTuple):
    """How a check stands."""

    judged: bool = False  # there has been enough evidence to fail
    is_failing: bool = False
    failure: Failure | None = None  # the last, even if it has passed since


class _Verdict:
    """Fails once the evidence has been bad for `patience` seconds more than good."""

    def __init__(self, patience: float) -> None:
        self.result = Result()
        self._patience = patience
        self._score = self._seen = 0.0
        self._time: int | None = None

    def is_due(self, time: int) -> bool:
        return self._time is None or not 0 <= time - self._time < LOOK_PERIOD

    def weigh(self, time: int, bad: bool, measured: float = 0.0, expected: float = 0.0) -> None:
        weight = 0.0 if self._time is None else min(max(time - self._time, 0) / SECOND, 1.0)
        self._time = time
        self._seen += weight
        self._score = min(max(self._score + (weight if bad else -weight), 0.0), self._patience)
        _, is_failing, failure = self.result
        if self._score >= self._patience and not is_failing:
            is_failing, failure = True, Failure(time, measured, expected)
        elif not self._score:
            is_failing = False
        self.result = Result(self._seen >= self._patience, is_failing, failure)


class SelfChecks:
    """Holds the measurements against each other and against the mounting."""

    def __init__(self) -> None:
        self._verdicts = {
            check: _Verdict(_REVERSING_PATIENCE if check is Check.REVERSING else _PATIENCE)
            for check in Check
        }
        self._mounting = Mounting()
        self._ins = Pose()
        self._may_drift = False
        self._window_start = self._count = 0
        self._force = self._world_force = self._rate = ZERO
        self._window_velocity: Vector | None = None

    def set_mounting(self, mounting: Mounting, ins: Pose, may_drift: bool) -> None:
        """A boat or an aircraft `may_drift` sideways."""
        self._mounting, self._ins, self._may_drift = mounting, ins, may_drift

    def results(self) -> dict[Check, Result]:
        """How each check stands."""
        return {check: verdict.result for check, verdict in self._verdicts.items()}

    def raw_imu(
        self,
        time: int,
        force: Vector,
        rate: Vector,
        attitude: Quaternion | None,
        ins: Motion | None,
    ) -> None:
        """Averages over a second, since vibration is as large as the errors looked for."""
        if attitude is None or ins is None:
            self._window_velocity = None
        else:
            self._world_force = add(self._world_force, rotate(attitude, force))
        self._force = add(self._force, force)
        self._rate = add(self._rate, rate)
        self._count += 1
        duration = time - self._window_start
        if SECOND <= duration < 2 * SECOND:
            is_gentle = hypot(*self._rate) < _GENTLE_TURN * self._count
            if is_gentle:
                self._gravity_size(time, hypot(*self._force) / self._count)
            if ins is not None and self._window_velocity is not None:
                change = scaled(subtract(ins.velocity, self._window_velocity), SECOND / duration)
                up = subtract(scaled(self._world_force, 1.0 / self._count), change)
                self._gravity_direction(time, up)
                if not is_gentle:
                    self._gravity_size(time, hypot(*up))
        if not 0 <= duration < SECOND:
            self._begin_window(time, ins)

    def heading(self, time: int, bearing: Bearing, ins: Motion | None) -> None:
        """For a heading whose ambiguities are fixed."""
        ant1, ant2 = self._mounting.ant1, self._mounting.ant2
        length = self._verdicts[Check.BASELINE_LENGTH]
        if ant1 is None or ant2 is None or not length.is_due(time):
            return
        if not (expected := dist(ant1, ant2)):
            return
        if bearing.length:
            bad = abs(bearing.length - expected) > 0.05 + 0.02 * expected
            length.weigh(time, bad, bearing.length, expected)
        if ins is not None and abs(time - ins.time) <= _SAME_TIME:
            east, north, _ = rotate(self._imu(ins), subtract(ant2, ant1))
            error = abs((degrees(atan2(east, north)) - bearing.heading + 180.0) % 360.0 - 180.0)
            spread = degrees((bearing.heading_variance + ins.attitude_variance[2]) ** 0.5)
            bad = error > _HEADING_TOLERANCE + 3.0 * min(spread, 10.0)
            self._verdicts[Check.BASELINE_DIRECTION].weigh(time, bad, error)

    def travel(self, motion: Motion, frame: Pose, turn_rate: float) -> None:
        """`frame` is what the solution describes, seen from the IMU."""
        vehicle = multiply(inverse(frame.rotation), self._mounting.vehicle)
        forward, left, _ = rotate(inverse(multiply(motion.orientation, vehicle)), motion.velocity)
        speed = hypot(forward, left)
        if speed < _WALKING_PACE or self._may_drift:
            return
        slip = degrees(atan2(abs(left), abs(forward)))
        # A turn pushes a point away from the axle sideways, which proves nothing.
        doubt = (turn_rate * _UNKNOWN_ARM + motion.velocity_variance[0] ** 0.5) / speed
        excess = slip - _SLIP_TOLERANCE - degrees(motion.attitude_variance[2] ** 0.5)
        if not 0.0 < excess <= degrees(doubt):
            self._verdicts[Check.TRAVEL].weigh(motion.time, excess > 0.0, slip)
        self._verdicts[Check.REVERSING].weigh(motion.time, forward < 0.0)

    def positions(self, time: int, gnss: Fix, ins: Motion) -> None:
        """For a position of the first antenna."""
        verdict = self._verdicts[Check.POSITIONS]
        if abs(time - ins.time) > _SAME_TIME or not verdict.is_due(time):
            return
        expected = scaled(ins.velocity, (time - ins.time) / SECOND)
        allowed = 0.3 + 5.0 * sum((*gnss.variance, *ins.position_variance)) ** 0.5
        if self._mounting.ant1 is None:
            allowed += _UNKNOWN_ARM
        else:
            arm = subtract(self._mounting.ant1, self._ins.translation)
            expected = add(expected, rotate(self._imu(ins), arm))
        apart = dist(_offset(ins.place, gnss.place), expected)
        verdict.weigh(time, apart > allowed, apart, allowed)

    def _imu(self, ins: Motion) -> Quaternion:
        return multiply(ins.orientation, inverse(self._ins.rotation))

    def _begin_window(self, time: int, ins: Motion | None) -> None:
        self._window_start, self._count = time, 0
        self._force = self._world_force = self._rate = ZERO
        self._window_velocity = ins.velocity if ins else None

    def _gravity_size(self, time: int, size: float) -> None:
        bad = abs(size / _GRAVITY - 1.0) > _GRAVITY_TOLERANCE
        self._verdicts[Check.GRAVITY_SIZE].weigh(time, bad, size, _GRAVITY)

    def _gravity_direction(self, time: int, up: Vector) -> None:
        tilt = degrees(acos(max(-1.0, min(1.0, up[2] / (hypot(*up) or 1.0)))))
        self._verdicts[Check.GRAVITY_DIRECTION].weigh(time, tilt > _TILT_TOLERANCE, tilt)


def _offset(origin: Place, place: Place) -> Vector:
    return TangentPlane(origin).project(place)[0]
