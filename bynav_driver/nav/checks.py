"""Watches for a wrong installation, and says what to fix."""

from collections.abc import Callable
from math import acos, atan2, degrees, dist, hypot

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
from bynav_driver.notices import Notices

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
_PATIENCE = {  # s
    "gravity size": 4.0,
    "gravity direction": 4.0,
    "baseline length": 4.0,
    "baseline direction": 4.0,
    "direction of travel": 4.0,
    "reversing": 20.0,
    "GNSS against INS": 4.0,
}


class Verdict:
    """Fires once the evidence has been bad for `patience` seconds more than good."""

    def __init__(self, name: str, notices: Notices, patience: float) -> None:
        self.problem = ""
        self._name = name
        self._notices = notices
        self.judged = False  # there has been enough evidence to fire
        self._patience = patience
        self._score = self._seen = 0.0
        self._time: int | None = None

    def is_due(self, time: int) -> bool:
        return self._time is None or not 0 <= time - self._time < LOOK_PERIOD

    def weigh(self, time: int, bad: bool, words: Callable[[], str]) -> None:
        weight = 0.0 if self._time is None else min(max(time - self._time, 0) / SECOND, 1.0)
        self._time = time
        self._seen += weight
        self.judged = self._seen >= self._patience
        self._score = min(max(self._score + (weight if bad else -weight), 0.0), self._patience)
        if self._score >= self._patience and not self.problem:
            self.problem = words()
            self._notices.set(self._name, self.problem)
        elif self.problem and not self._score:
            self.problem = ""
            self._notices.set(self._name, "")


class SelfChecks:
    def __init__(self, notices: Notices) -> None:
        self.verdicts = {name: Verdict(name, notices, each) for name, each in _PATIENCE.items()}
        self.mounting = Mounting()
        self.ins = Pose()
        self.may_drift = False  # a boat does
        self._window_start = self._count = 0
        self._force = self._world_force = self._rate = ZERO
        self._window_velocity: Vector | None = None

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

    def heading(self, time: int, bearing: Bearing, length: float, ins: Motion | None) -> None:
        """For a heading whose ambiguities are fixed."""
        ant1, ant2 = self.mounting.ant1, self.mounting.ant2
        if ant1 is None or ant2 is None or not self.verdicts["baseline length"].is_due(time):
            return
        if not (expected := dist(ant1, ant2)):
            return
        if length > 0.0:
            self.verdicts["baseline length"].weigh(
                time,
                abs(length - expected) > 0.05 + 0.02 * expected,
                lambda: (
                    f"the antennas are {length:.2f} m apart, but the lever arms make the baseline "
                    f"{expected:.2f} m: measure ANT1 and ANT2 again"
                ),
            )
        if ins is not None and abs(time - ins.time) <= _SAME_TIME:
            east, north, _ = rotate(self._imu(ins), subtract(ant2, ant1))
            error = abs((degrees(atan2(east, north)) - bearing.heading + 180.0) % 360.0 - 180.0)
            spread = degrees((bearing.heading_variance + ins.attitude_variance[2]) ** 0.5)
            cure = (
                "the antennas are swapped; swap their cables, or the ANT1 and ANT2 lever arms"
                if error > 135.0
                else "check the ANT1 and ANT2 lever arms, and heading.offset"
            )
            self.verdicts["baseline direction"].weigh(
                time,
                error > _HEADING_TOLERANCE + 3.0 * min(spread, 10.0),
                lambda: f"the baseline points {error:.0f}° away from where it should: {cure}",
            )

    def travel(self, motion: Motion, frame: Pose, turn_rate: float, cure: str) -> None:
        """`frame` is what the solution describes, seen from the IMU."""
        vehicle = multiply(inverse(frame.rotation), self.mounting.vehicle)
        forward, left, _ = rotate(inverse(multiply(motion.orientation, vehicle)), motion.velocity)
        speed = hypot(forward, left)
        if speed < _WALKING_PACE or self.may_drift:
            return
        slip = degrees(atan2(abs(left), abs(forward)))
        # A turn pushes a point away from the axle sideways, which proves nothing.
        doubt = (turn_rate * _UNKNOWN_ARM + motion.velocity_variance[0] ** 0.5) / speed
        excess = slip - _SLIP_TOLERANCE - degrees(motion.attitude_variance[2] ** 0.5)
        if not 0.0 < excess <= degrees(doubt):
            self.verdicts["direction of travel"].weigh(
                motion.time,
                excess > 0.0,
                lambda: f"the vehicle seems to travel sideways, {slip:.0f}° off its axis: {cure}",
            )
        self.verdicts["reversing"].weigh(
            motion.time,
            forward < 0.0,
            lambda: (
                "the vehicle seems to keep driving backwards: if it does not, the antennas are "
                f"swapped; else {cure}"
            ),
        )

    def positions(self, time: int, gnss: Fix, ins: Motion) -> None:
        if abs(time - ins.time) > _SAME_TIME or not self.verdicts["GNSS against INS"].is_due(time):
            return
        expected = scaled(ins.velocity, (time - ins.time) / SECOND)
        allowed = 0.3 + 5.0 * sum((*gnss.variance, *ins.position_variance)) ** 0.5
        if self.mounting.ant1 is None:
            allowed += _UNKNOWN_ARM
        else:
            arm = subtract(self.mounting.ant1, self.ins.translation)
            expected = add(expected, rotate(self._imu(ins), arm))
        apart = dist(_offset(ins.place, gnss.place), expected)
        self.verdicts["GNSS against INS"].weigh(
            time,
            apart > allowed,
            lambda: (
                f"the GNSS and INS positions disagree by {apart:.2f} m, where their deviations "
                f"allow {allowed:.2f} m: check the ANT1 lever arm and the antenna's view of the sky"
            ),
        )

    def _imu(self, ins: Motion) -> Quaternion:
        return multiply(ins.orientation, inverse(self.ins.rotation))

    def _begin_window(self, time: int, ins: Motion | None) -> None:
        self._window_start, self._count = time, 0
        self._force = self._world_force = self._rate = ZERO
        self._window_velocity = ins.velocity if ins else None

    def _gravity_size(self, time: int, size: float) -> None:
        self.verdicts["gravity size"].weigh(
            time,
            abs(size / _GRAVITY - 1.0) > _GRAVITY_TOLERANCE,
            lambda: (
                f"gravity measures {size:.1f} m/s², not 9.8: the IMU's model or rate is wrong; "
                "check imu.model, imu.rate and imu.accel_scale"
            ),
        )

    def _gravity_direction(self, time: int, up: Vector) -> None:
        tilt = degrees(acos(max(-1.0, min(1.0, up[2] / (hypot(*up) or 1.0)))))
        self.verdicts["gravity direction"].weigh(
            time,
            tilt > _TILT_TOLERANCE,
            lambda: (
                f"gravity points {tilt:.0f}° away from where the INS attitude puts it: a rotation "
                "is wrong; check the USER rotation and lever_arms.rbv_turns_ins"
            ),
        )


def _offset(origin: Place, place: Place) -> Vector:
    return TangentPlane(origin).project(place)[0]
