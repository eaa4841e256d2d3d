"""The continuous pose in `frames.odom`: dead reckoning from the solution's velocity and turn."""

from collections.abc import Sequence
from math import atan2, cos, hypot, sin
from typing import NamedTuple

from bynav_driver.nav.gps_time import MILLISECOND, SECOND
from bynav_driver.nav.inertial import Inertial
from bynav_driver.nav.rotation import (
    ZERO,
    Pose,
    Quaternion,
    Vector,
    add,
    from_rotation_vector,
    inverse,
    multiply,
    rotate,
    scaled,
    subtract,
    to_rotation_vector,
)
from bynav_driver.nav.solutions import UNMEASURED, Motion
from bynav_driver.nav.turning import Turning, wrapped

LONGEST_STEP = 1100 * MILLISECOND  # a longer gap between solutions is not bridged
_TILT_CORRECTION = 0.003  # rad in one step, beyond what the gyros measured
_ERROR_LASTS = 1.0  # s for which an error in the velocity stays the same
_UNSTATED_VELOCITY_VARIANCE = 0.1**2
_YAW_WALK = 0.001**2  # rad² a second
_START_VARIANCE = 1e-6  # filters divide by it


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
        self.rate = ZERO  # the last step's turn rate, less any correction, in the solution's axes
        self._inertial = inertial
        self._turning = Turning()
        self._offset = 0.0  # the local yaw minus the solution's
        self._last: Motion | None = None

    def forget(self) -> None:
        """The pose goes on from where it is, whatever the next solution says."""
        self._last = None

    def advance(self, motion: Motion, base: Pose | None, *, of_ins: bool) -> LocalState:
        """Moves on to this solution. `base` is seen from the solution's frame."""
        last, self._last, base = self._last, motion, base or Pose()
        if self.state and last and 0 < motion.time - last.time <= LONGEST_STEP:
            self.state = self._step(self.state, last, motion, base, of_ins)
            return self.state
        self._turning.forget()
        self.rate = ZERO
        orientation = multiply(motion.orientation, base.rotation)
        state = self.state or LocalState(Pose(ZERO, orientation))
        self._offset = _yaw(state.pose.rotation) - _yaw(orientation)
        turned = multiply(_about_z(self._offset), orientation)
        self.state = state._replace(pose=Pose(state.pose.translation, turned))
        return self.state

    def _step(
        self, state: LocalState, last: Motion, motion: Motion, base: Pose, of_ins: bool
    ) -> LocalState:
        seconds = (motion.time - last.time) / SECOND
        was_turned = _about_z(self._offset)
        correction, has_tilted = self._correction(last, motion, seconds, of_ins)
        self._offset -= correction
        turned = _about_z(self._offset)
        before, after = multiply(was_turned, last.orientation), multiply(turned, motion.orientation)
        self.rate = scaled(to_rotation_vector(multiply(inverse(before), after)), 1.0 / seconds)

        velocities = add(rotate(was_turned, last.velocity), rotate(turned, motion.velocity))
        step = scaled(velocities, 0.5 * seconds)
        if not has_tilted:  # the base swings about the solution's point as the vehicle turns
            arm = base.translation
            step = add(step, subtract(rotate(after, arm), rotate(before, arm)))
        spread = max(motion.velocity_variance)
        spread = spread if spread < UNMEASURED else _UNSTATED_VELOCITY_VARIANCE
        return LocalState(
            Pose(add(state.pose.translation, step), multiply(after, base.rotation)),
            state.position_variance + spread * _ERROR_LASTS * seconds,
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
        turn = wrapped(_yaw(motion.orientation) - _yaw(last.orientation))
        # An INS's error changes slowly, while that of two antennas is new at each epoch.
        noise = 0.0 if of_ins else min(last.attitude_variance[2], motion.attitude_variance[2])
        return self._turning.by_plausibility(turn, seconds, noise), False


def local_odometry(state: LocalState, in_world: Sequence[float]) -> Sequence[float]:
    """Laid out as `in_world`, the epoch's odometry, whose twist and tilt variances it takes."""
    roll, pitch = in_world[7 + 21], in_world[7 + 28]
    covariance = [0.0] * 36
    covariance[::7] = (*[state.position_variance] * 3, roll, pitch, state.yaw_variance)
    return (*state.pose.translation, *state.pose.rotation, *covariance, *in_world[7 + 36 :])


def _yaw(q: Quaternion) -> float:
    forward: Vector = rotate(q, (1.0, 0.0, 0.0))
    return atan2(forward[1], forward[0])


def _about_z(angle: float) -> Quaternion:
    return 0.0, 0.0, sin(0.5 * angle), cos(0.5 * angle)
