"""Watches for a wrong installation. `health` puts what it finds into words."""

from enum import Enum
from math import acos, atan2, degrees, dist, hypot, inf, remainder
from typing import NamedTuple

from bynav_driver.geo.geodesy import Place, TangentPlane
from bynav_driver.geo.rotation import (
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
from bynav_driver.nav.checks.imu_rotation import Array, RotationMeter, degrees_from
from bynav_driver.nav.imu.seconds import InsSecond
from bynav_driver.nav.mounting.frames import StaticFrames
from bynav_driver.nav.mounting.lever_arms import Mounting
from bynav_driver.nav.values import Bearing, Fix, Motion
from bynav_driver.protocol.units import MILLISECOND, SECOND

_LOOK_PERIOD = 250 * MILLISECOND  # evidence is not worked out more often
_SAME_TIME = 100 * MILLISECOND
_GRAVITY = 9.8
_GRAVITY_TOLERANCE = 0.08  # the closest two published scales differ by 22 %
_TILT_TOLERANCE = 5.0  # degrees
_ROTATION_TOLERANCE = 10.0  # degrees
_TURN_TOLERANCE = 0.1  # an M21's and an M22's scales differ by 51 %
_LARGEST_GYRO_BIAS = 0.025  # rad/s
_HEADING_TOLERANCE = 15.0  # degrees
_SLIP_TOLERANCE = 5.0  # degrees
_GENTLE_TURN = 0.15  # rad/s; faster turns add to gravity
_WALKING_PACE = 0.7  # m/s
_UNKNOWN_ARM = 3.0  # m
_PATIENCE = 4.0  # s
_SOME_DOUBT = 1.0  # s of bad evidence
_REVERSING_PATIENCE = 20.0  # s


class Check(Enum):
    """A self-check."""

    GRAVITY_SIZE = "gravity size"
    GRAVITY_DIRECTION = "gravity direction"
    TURN_RATE = "turn rate"
    IMU_ROTATION = "IMU against INS"
    BASELINE_LENGTH = "baseline length"
    BASELINE_DIRECTION = "baseline direction"
    TRAVEL = "direction of travel"
    REVERSING = "reversing"
    POSITIONS = "GNSS against INS"


class Failure(NamedTuple):
    """The evidence on which a check failed, in metres, degrees, °/s or m/s²."""

    time: int
    measured: float
    expected: float  # for TRAVEL and REVERSING: by how much the angle has varied, or 0


class Result(NamedTuple):
    """The state of one check: whether it could be judged yet, and whether it fails."""

    judged: bool = False  # there has been enough evidence to fail
    is_failing: bool = False
    failure: Failure | None = None  # the last, even if it has passed since


class _Verdict:
    """Fails once the evidence has been bad for `patience` seconds more than good."""

    def __init__(self, patience: float) -> None:
        self.result = Result()
        self._patience = patience
        self.score = self._seen = 0.0
        self._time: int | None = None

    def is_due(self, time: int) -> bool:
        """Whether enough time has passed for new evidence to be worth working out."""
        return self._time is None or not 0 <= time - self._time < _LOOK_PERIOD

    def weigh(self, time: int, bad: bool, measured: float = 0.0, expected: float = 0.0) -> None:
        """Adds good or bad evidence, weighted by the time since the last."""
        weight = 0.0 if self._time is None else min(max(time - self._time, 0) / SECOND, 1.0)
        self._time = time
        self._seen += weight
        self.score = min(max(self.score + (weight if bad else -weight), 0.0), self._patience)
        _, is_failing, failure = self.result
        if self.score >= self._patience and not is_failing:
            is_failing, failure = True, Failure(time, measured, expected)
        elif not self.score:
            is_failing = False
        self.result = Result(self._seen >= self._patience, is_failing, failure)


class SelfChecks:
    """Compares the measurements with each other and with the mounting, to find a wrong one."""

    def __init__(self) -> None:
        self._verdicts = {
            check: _Verdict(_REVERSING_PATIENCE if check is Check.REVERSING else _PATIENCE)
            for check in Check
        }
        self._mounting = Mounting()
        self._ins = Pose()
        self._solution: Pose | None = None
        self._may_drift = False
        # The steady angles off the axis that would fit all the travel so far, if there are any.
        self._steady = -inf, inf

    def set_mounting(
        self, mounting: Mounting, ins: Pose, solution: Pose | None, may_drift: bool
    ) -> None:
        """Sets the mounting to check against.

        `solution` is the frame that the odometry describes. `may_drift` is true of a boat or an
        aircraft, which can really travel sideways.
        """
        if (mounting, solution) != (self._mounting, self._solution):
            self._steady = -inf, inf
        self._mounting, self._ins, self._solution = mounting, ins, solution
        self._may_drift = may_drift

    def results(self) -> dict[Check, Result]:
        """The present result of each check."""
        results = {check: verdict.result for check, verdict in self._verdicts.items()}
        low, high = self._steady
        for check in (Check.TRAVEL, Check.REVERSING):
            if low > high and (failure := results[check].failure):
                varied = failure._replace(expected=low - high + _SLIP_TOLERANCE)
                results[check] = results[check]._replace(failure=varied)
        return results

    def cures(self, others: "SelfChecks") -> bool:
        """Whether some of `others` fail, while none of these fails or is nearer to failing."""
        pairs = list(zip(self._verdicts.values(), others._verdicts.values(), strict=True))
        return any(theirs.result.is_failing for _, theirs in pairs) and all(
            not ours.result.is_failing and ours.score <= max(theirs.score, _SOME_DOUBT)
            for ours, theirs in pairs
        )

    def imu(
        self, time: int, rate: Vector, force: Vector, ins: InsSecond | None, rotation: Array | None
    ) -> None:
        """Checks gravity, the turn rate and the IMU's axes, from one second's mean raw sample.

        `rotation` is that of the INS's axes in the IMU's, if it has just been measured.
        """
        if ins is None:
            if hypot(*rate) < _GENTLE_TURN:
                self._gravity_size(time, hypot(*force))
            return
        expected = rotate(self._ins.rotation, ins.sensed_force)
        size, expected_size = hypot(*force) or 1.0, hypot(*expected) or 1.0
        self._gravity_size(time, size * _GRAVITY / expected_size)
        cosine = sum(a * b for a, b in zip(force, expected, strict=True)) / (size * expected_size)
        tilt = degrees(acos(max(-1.0, min(1.0, cosine))))
        self._verdicts[Check.GRAVITY_DIRECTION].weigh(time, tilt > _TILT_TOLERANCE, tilt)
        if (turn := hypot(*ins.rate)) > _GENTLE_TURN:
            bad = abs(hypot(*rate) - turn) > _TURN_TOLERANCE * turn + _LARGEST_GYRO_BIAS
            self._verdicts[Check.TURN_RATE].weigh(time, bad, degrees(hypot(*rate)), degrees(turn))
        if rotation is not None:
            angle = degrees_from(rotation, self._ins.rotation)
            self._verdicts[Check.IMU_ROTATION].weigh(time, angle > _ROTATION_TOLERANCE, angle)

    def heading(self, time: int, bearing: Bearing, ins: Motion | None) -> None:
        """Checks the baseline's length and direction, from a heading with fixed ambiguities."""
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

    def travel(self, motion: Motion, turn_rate: float) -> None:
        """Checks that the vehicle moves forward along its axis, from a solution with a velocity."""
        if self._solution is None:
            return
        vehicle = multiply(inverse(self._solution.rotation), self._mounting.vehicle)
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
        (low, high), angle = self._steady, degrees(atan2(left, forward))
        if high < inf:  # reversing keeps the axis
            angle = (low + high) / 2 + remainder(angle - (low + high) / 2, 180.0)
        margin = degrees(doubt + 2.0 * motion.attitude_variance[2] ** 0.5) + _SLIP_TOLERANCE / 2
        self._steady = max(low, angle - margin), min(high, angle + margin)

    def positions(self, time: int, gnss: Fix, ins: Motion) -> None:
        """Checks the first antenna's GNSS position against where the INS puts that antenna."""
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

    def _gravity_size(self, time: int, size: float) -> None:
        bad = abs(size / _GRAVITY - 1.0) > _GRAVITY_TOLERANCE
        self._verdicts[Check.GRAVITY_SIZE].weigh(time, bad, size, _GRAVITY)


def _offset(origin: Place, place: Place) -> Vector:
    return TangentPlane(origin).project(place)[0]


class RbvChecks:
    """Runs `SelfChecks` for both answers to whether RBV turns the INS output.

    The manual says that it does not, but on NovAtel it does. The first set of checks is for the
    reading in use. A second runs only while the two differ.
    """

    def __init__(self) -> None:
        self._checks = [SelfChecks()]
        self._meter = RotationMeter()
        self._ins = Pose()
        self._looked_at: Motion | None = None

    def set_frames(self, frames: StaticFrames) -> None:
        """Gives each set of checks the mounting under its own reading."""
        if frames.ins != self._ins:
            self._ins, self._meter, self._looked_at = frames.ins, RotationMeter(), None
        profile = frames.config.profile.name if frames.config else ""
        may_drift = profile.startswith(("MARINE", "FIXED", "VTOL"))
        readings = [frames.ins]
        if frames.has_ins and frames.other_ins != frames.ins:
            readings.append(frames.other_ins)
        self._checks = [*self._checks, SelfChecks()][: len(readings)]
        for checks, ins in zip(self._checks, readings, strict=True):
            solution = ins if frames.has_ins else frames.solution
            checks.set_mounting(frames.mounting, ins, solution, may_drift)

    def results(self) -> dict[Check, Result]:
        """The present result of each check, under the reading in use."""
        return self._checks[0].results()

    def failing(self) -> list[Check]:
        """The checks that fail at present."""
        return [check for check, result in self.results().items() if result.is_failing]

    def other_reading_fits(self) -> bool:
        """Whether checks fail, and the other reading would cure every one."""
        return any(other.cures(self._checks[0]) for other in self._checks[1:])

    def imu(self, time: int, rate: Vector, force: Vector, ins: InsSecond | None) -> None:
        """Passes one second's mean raw sample to the checks, with the measured rotation."""
        rotation = self._meter.add(rate, force, ins) if ins else None
        for checks in self._checks:
            checks.imu(time, rate, force, ins, rotation)

    def heading(self, time: int, bearing: Bearing, ins: Motion | None) -> None:
        """Passes a heading whose ambiguities are fixed to the checks."""
        for checks in self._checks:
            checks.heading(time, bearing, ins)

    def travel(self, motion: Motion) -> None:
        """Passes a few solutions a second to the checks, if they have a velocity."""
        earlier = self._looked_at
        if earlier and 0 <= motion.time - earlier.time < _LOOK_PERIOD:
            return
        self._looked_at, rate = motion, motion.rate_since(earlier)
        if rate is not None and motion.velocity_variance[0] < 1.0:
            for checks in self._checks:
                checks.travel(motion, abs(rotate(motion.orientation, rate)[2]))

    def positions(self, time: int, gnss: Fix, ins: Motion) -> None:
        """Passes a GNSS position of the first antenna, and the INS solution, to the checks."""
        for checks in self._checks:
            checks.positions(time, gnss, ins)
