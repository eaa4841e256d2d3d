"""Turns each solution into the odometry and the moving transform of the robot's base."""

from bynav_driver.nav.checks import LOOK_PERIOD, SelfChecks
from bynav_driver.nav.gps_time import MILLISECOND, SECOND
from bynav_driver.nav.inertial import Inertial
from bynav_driver.nav.odometry import attitude_variance, odometry
from bynav_driver.nav.origin import Origin
from bynav_driver.nav.output import Output
from bynav_driver.nav.rotation import (
    ZERO,
    Pose,
    Vector,
    inverse,
    multiply,
    rotate,
    scaled,
    to_rotation_vector,
)
from bynav_driver.nav.solutions import (
    LIKELY_TILT_VARIANCE,
    UNMEASURED,
    Attitude,
    Epoch,
    Motion,
    Reason,
)
from bynav_driver.nav.static_frames import StaticFrames
from bynav_driver.settings import Settings

_LONGEST_DIFFERENCE = 1100 * MILLISECOND


class Poses:
    """Takes the solutions of an INS, or of two antennas, in order."""

    def __init__(
        self,
        settings: Settings,
        frames: StaticFrames,
        origin: Origin,
        inertial: Inertial,
        checks: SelfChecks,
        output: Output,
    ) -> None:
        self.last: Motion | None = None
        self.no_odometry: Reason | None = None  # why the last solution gave none
        self.no_transform: Reason | None = None
        self._names = settings.frames
        self._publishes_tf = settings.publish_tf
        self._gyro_variance = settings.imu.gyro_stddev**2
        self._origin = origin
        self._inertial = inertial
        self._checks = checks
        self._output = output
        self._stamp = 0
        self.set_frames(frames, are_held=True)

    def set_frames(self, frames: StaticFrames, *, are_held: bool) -> None:
        """While the static transforms `are_held` back, the moving one is too."""
        self._frames, self._are_held = frames, are_held
        self.forget()  # the attitudes of two different frames make no turn rate

    def forget(self, *, new_stamps: bool = False) -> None:
        """The next solution does not follow on from the last."""
        self._previous: Motion | None = None
        self._looked_at: Motion | None = None
        if new_stamps:
            self._stamp = 0

    def add(self, motion: Motion, epoch: Epoch) -> None:
        """Takes one valid solution."""
        if epoch.stamp <= self._stamp:  # two antennas gave this epoch before the INS was known
            return
        previous, output, frames = self._previous, self._output, self._frames
        self.last = self._previous = motion
        self._stamp = epoch.stamp
        world = self._origin.world_for(motion)
        if not frames.has_base:
            lack = Reason.AWAITS_ROBOT if self._are_held else Reason.NO_PATH_TO_BASE
            self.no_odometry = self.no_transform = lack
        elif isinstance(world, Reason):
            self.no_odometry = self.no_transform = world
        else:
            self.no_odometry = None
            if self._publishes_tf or output.wants_odometry():
                measured = frames.has_ins and self._inertial.rate(motion, self._gyro_variance)
                # A rate from the attitudes repeats them, so it must not count as a measurement.
                rate, variance = measured or (_rate_between(previous, motion) or ZERO, UNMEASURED)
                values = odometry(motion, rate, variance, world, frames.base)
                output.odometry(epoch, frames.base_name, values)
                if self._publishes_tf:
                    x, y, z, qx, qy, qz, qw = values[:7]
                    self._give_transform(Pose((x, y, z), (qx, qy, qz, qw)), epoch)
        if output.wants_orientation():
            self._give_orientation(motion, epoch)
        looked_at = self._looked_at
        if looked_at is None or motion.time - looked_at.time >= LOOK_PERIOD:
            self._looked_at = motion
            self._check_travel(motion, looked_at)

    def _give_transform(self, base: Pose, epoch: Epoch) -> None:
        frames = self._frames
        if self._are_held:
            self.no_transform = Reason.AWAITS_ROBOT
        elif frames.world_is_static:
            self.no_transform = Reason.WORLD_IS_STATIC
        else:
            self.no_transform = None
            transform = self._names.world, frames.top, base.then(frames.top_from_base)
            self._output.moving_transforms(epoch, (transform,))

    def _give_orientation(self, motion: Motion, epoch: Epoch) -> None:
        q, spread = motion.orientation, motion.attitude_variance
        if self._frames.has_ins:
            self._output.orientation(epoch, Attitude(q, spread), self._names.ins)
            return
        roll, pitch = (each if each < UNMEASURED else LIKELY_TILT_VARIANCE for each in spread[:2])
        antenna = multiply(q, self._frames.ant1_rotation)
        spread = attitude_variance(Attitude(q, (roll, pitch, spread[2])), antenna)
        self._output.orientation(epoch, Attitude(antenna, spread), self._names.ant1)

    def _check_travel(self, motion: Motion, earlier: Motion | None) -> None:
        rate, frame = _rate_between(earlier, motion), self._frames.solution
        if rate is not None and frame is not None and motion.velocity_variance[0] < 1.0:
            self._checks.travel(motion, frame, abs(rotate(motion.orientation, rate)[2]))


def _rate_between(earlier: Motion | None, later: Motion) -> Vector | None:
    if earlier is None or not 0 < later.time - earlier.time <= _LONGEST_DIFFERENCE:
        return None
    turn = to_rotation_vector(multiply(inverse(earlier.orientation), later.orientation))
    return scaled(turn, SECOND / (later.time - earlier.time))
