"""The continuous pose in `frames.odom`: dead reckoning from the solution's velocity and turn."""

from collections.abc import Sequence
from math import atan2, cos, hypot, pi, sin, sqrt, tan
from typing import NamedTuple

from bynav_driver.geo.geodesy import TangentPlane
from bynav_driver.geo.rotation import (
    IDENTITY,
    ZERO,
    Pose,
    Vector,
    add,
    from_rotation_vector,
    inverse,
    multiply,
    rotate,
    scaled,
    subtract,
    to_rotation_vector,
    yaw_of,
)
from bynav_driver.nav.imu.attitude import Inertial
from bynav_driver.nav.values import LONGEST_STEP, UNMEASURED, Motion
from bynav_driver.protocol.cadence import Cadence
from bynav_driver.protocol.units import MILLISECOND, SECOND

_LARGEST_DISAGREEMENT = 0.003  # rad/s between the solution and the gyros, beyond their bias
_LARGEST_BIAS_STEP = 0.02  # rad/s; no more of a disagreement is taken for bias
_BIAS_MEMORY = 20.0  # s
_LARGEST_ACCELERATION = 5.0  # rad/s², of any vehicle's yaw
_LEAST_JUMP = 0.001  # rad


def wrapped(angle: float) -> float:
    """The same direction, between −π and π."""
    return (angle + pi) % (2.0 * pi) - pi


class Turning:
    """Finds how much of each step in yaw is a correction of the heading, and no real turn.

    Each `by_` method takes one step of `seconds`, and returns that part in radians. Outside a
    correction the solution's own turn counts, since it is free of the gyros' bias.
    """

    def __init__(self) -> None:
        self._bias = 0.0  # rad/s by which the solution outruns the gyros
        self._averaged = 0.0  # s
        self._rates: tuple[float, float] | None = None  # the last believed, and the last seen

    def forget(self) -> None:
        """Forgets the last turn rate, as the next step will not follow on from it."""
        self._rates = None

    def by_gyros(self, beyond_gyros: float, seconds: float) -> float:
        """The correction in a step that turned `beyond_gyros` radians further than the gyros."""
        self._rates = None
        surprise = beyond_gyros / seconds - self._bias
        self._averaged = min(self._averaged + seconds, _BIAS_MEMORY)
        limited = max(-_LARGEST_BIAS_STEP, min(surprise, _LARGEST_BIAS_STEP))
        self._bias += limited * seconds / self._averaged
        return surprise * seconds if abs(surprise) > _LARGEST_DISAGREEMENT else 0.0

    def by_plausibility(self, turn: float, seconds: float, noise_variance: float) -> float:
        """Without gyros, a correction is a `turn` too sudden for a vehicle or for the noise."""
        rate, rates = turn / seconds, self._rates
        allowed = _LEAST_JUMP + _LARGEST_ACCELERATION * seconds**2 + 4.0 * sqrt(2 * noise_variance)
        # A rate seen twice is real too, or one sharp turn would be disbelieved for good.
        if rates is None or any(abs(turn - each * seconds) <= allowed for each in rates):
            self._rates = rate, rate
            return 0.0
        self._rates = rates[0], rate
        return turn - rates[0] * seconds


_SLOWEST_LOG = 2500 * MILLISECOND  # a log that always takes over LONGEST_STEP is followed to here
_ACCELERATION = 1.0  # m/s², by which a vehicle may change its ways unseen between two solutions
_TILT_CORRECTION = 0.003  # rad in one step, beyond what the gyros measured
_ERROR_LASTS = 1.0  # s for which an error in the velocity stays the same
_UNSTATED_VELOCITY_VARIANCE = 0.1**2
_YAW_WALK = 0.001**2  # rad² a second
_START_VARIANCE = 1e-6  # filters divide by it
_SAME_FRAME = Pose()


class LocalState(NamedTuple):
    """Where the base is in `frames.odom`, and how far that may have drifted."""

    pose: Pose
    position_variance: float = _START_VARIANCE
    yaw_variance: float = _START_VARIANCE


class LocalTrack:
    """Starts at zero with the true yaw. Roll and pitch are always the solution's, so z is up."""

    def __init__(self, inertial: Inertial, state: LocalState | None = None) -> None:
        """`state` is where an earlier track ended."""
        self.state = state
        self._inertial = inertial
        self._turning = Turning()
        self._offset = 0.0  # the local yaw minus the solution's
        self._turn = IDENTITY  # the same, as a rotation
        self._last: Motion | None = None
        self._cadence = Cadence()
        self._follows = False  # the next solution may follow on from the last
        self._has_stepped = False  # the last one did
        # The solution's frame in the local axes, before and after the last step.
        self._before = self._after = IDENTITY
        self._velocity = ZERO
        self._seconds = 0.0  # of the last step, or 0 if there was none

    def forget(self) -> None:
        """The pose goes on from where it is, whatever the next solution says."""
        self._follows = False

    def advance(self, motion: Motion, base: Pose | None, *, of_ins: bool) -> LocalState | None:
        """Moves on to this solution. `base` is seen from the solution's frame.

        It gives None while the solutions are too far apart, since a pose that stood still while
        the vehicle drove would mislead.
        """
        last, self._last, base = self._last, motion, base or _SAME_FRAME
        follows, had_stepped, self._follows = self._follows, self._has_stepped, True
        if motion.time <= self._cadence.last:
            self._cadence = Cadence()
        self._cadence.saw(motion.time, trusted=True)
        longest = max(LONGEST_STEP, min(self._cadence.period * 3 // 2, _SLOWEST_LOG))
        self._has_stepped = bool(follows and last and 0 < motion.time - last.time <= longest)
        if self.state and last and self._has_stepped:
            self.state = self._step(self.state, last, motion, base, of_ins)
            return self.state
        if self.state and last:  # it stays where it was, so it is off by as far as the vehicle went
            missed = hypot(*TangentPlane(last.place).project(motion.place)[0])
            spread = min(self.state.position_variance + missed**2, UNMEASURED)
            self.state = self.state._replace(position_variance=spread)
        self._turning.forget()
        orientation = multiply(motion.orientation, base.rotation)
        state = self.state or LocalState(Pose(ZERO, orientation))
        self._set_offset(yaw_of(state.pose.rotation) - yaw_of(orientation))
        self._after, self._seconds = multiply(self._turn, motion.orientation), 0.0
        self._velocity = rotate(self._turn, motion.velocity)
        turned = multiply(self._turn, orientation)
        self.state = state._replace(pose=Pose(state.pose.translation, turned))
        return self.state if had_stepped or not follows else None

    def rate(self) -> Vector:
        """The last step's turn rate, less any correction, in the solution's axes."""
        if not self._seconds:
            return ZERO
        turn = to_rotation_vector(multiply(inverse(self._before), self._after))
        return scaled(turn, 1.0 / self._seconds)

    def _set_offset(self, offset: float) -> None:
        self._offset, self._turn = offset, (0.0, 0.0, sin(0.5 * offset), cos(0.5 * offset))

    def _step(
        self, state: LocalState, last: Motion, motion: Motion, base: Pose, of_ins: bool
    ) -> LocalState:
        self._seconds = seconds = (motion.time - last.time) / SECOND
        correction, has_tilted = self._correction(last, motion, seconds, of_ins)
        if correction:
            self._set_offset(self._offset - correction)
        self._before, self._after = self._after, multiply(self._turn, motion.orientation)
        earlier, self._velocity = self._velocity, rotate(self._turn, motion.velocity)

        step = scaled(add(earlier, self._velocity), 0.5 * seconds)
        if seconds > 0.5:
            step = scaled(step, _along_arc(earlier, self._velocity))
        if not has_tilted:  # the base swings about the solution's point as the vehicle turns
            arm = base.translation
            step = add(step, subtract(rotate(self._after, arm), rotate(self._before, arm)))
        spread = max(motion.velocity_variance)
        spread = spread if spread < UNMEASURED else _UNSTATED_VELOCITY_VARIANCE
        unseen = _ACCELERATION * seconds**2 / 12.0
        return LocalState(
            Pose(add(state.pose.translation, step), multiply(self._after, base.rotation)),
            state.position_variance + spread * _ERROR_LASTS * seconds + unseen**2,
            state.yaw_variance + _YAW_WALK * seconds,
        )

    def _correction(
        self, last: Motion, motion: Motion, seconds: float, of_ins: bool
    ) -> tuple[float, bool]:
        """How far this step corrected the heading, and whether it corrected the tilt."""
        measured = self._inertial.turn(last.time, motion) if of_ins else None
        if measured is not None:
            expected = multiply(last.orientation, from_rotation_vector(*measured))
            east, north, up = to_rotation_vector(multiply(motion.orientation, inverse(expected)))
            return self._turning.by_gyros(up, seconds), hypot(east, north) > _TILT_CORRECTION
        turn = wrapped(yaw_of(motion.orientation) - yaw_of(last.orientation))
        # An INS's error changes slowly, while that of two antennas is new at each epoch.
        noise = 0.0 if of_ins else min(last.attitude_variance[2], motion.attitude_variance[2])
        return self._turning.by_plausibility(turn, seconds, noise), False


def local_odometry(
    state: LocalState, in_world: Sequence[float], *, planar: bool
) -> Sequence[float]:
    """Laid out as `in_world`, the epoch's odometry, whose twist and tilt variances it takes."""
    pose, twist, spread = state.pose, in_world[43:49], state.position_variance
    z, roll, pitch = spread, in_world[7 + 21], in_world[7 + 28]
    if planar:  # the twist is in the child's axes, which are level now
        pose, z, roll, pitch = pose.flattened(), *[_START_VARIANCE] * 3
        level = multiply(inverse(pose.rotation), state.pose.rotation)
        vx, vy, vz, wx, wy, wz = twist
        twist = *rotate(level, (vx, vy, vz))[:2], *ZERO, rotate(level, (wx, wy, wz))[2]
    covariance = [0.0] * 36
    covariance[::7] = spread, spread, z, roll, pitch, state.yaw_variance
    return (*pose.translation, *pose.rotation, *covariance, *twist, *in_world[49:])


def _along_arc(earlier: Vector, later: Vector) -> float:
    """The mean of two velocities cuts a bend short. This factor makes the step an arc's chord."""
    turn = abs(wrapped(atan2(later[1], later[0]) - atan2(earlier[1], earlier[0])))
    return tan(turn / 2.0) / (turn / 2.0) if 0.0 < turn < pi / 2.0 else 1.0
