"""Turns each solution into the odometry and the moving transforms of the robot's base."""

from bynav_driver.geo.geodesy import AutowareMap, TangentPlane, UtmGrid, World
from bynav_driver.geo.rotation import (
    ZERO,
    Vector,
    multiply,
)
from bynav_driver.nav.covariance import attitude_variance
from bynav_driver.nav.imu.attitude import Inertial
from bynav_driver.nav.mounting.frames import StaticFrames
from bynav_driver.nav.output import Output
from bynav_driver.nav.pose.dead_reckoning import (
    LocalState,
    LocalTrack,
    local_odometry,
)
from bynav_driver.nav.pose.odometry import odometry, pose_in
from bynav_driver.nav.pose.origin import Origin
from bynav_driver.nav.pose.transforms import MovingFrames
from bynav_driver.nav.pose.triggers import Triggers
from bynav_driver.nav.values import (
    LIKELY_TILT_VARIANCE,
    UNMEASURED,
    Attitude,
    Break,
    Epoch,
    Motion,
    Reason,
)
from bynav_driver.settings import Settings


class Poses:
    """Takes the solutions of an INS, or of two antennas, in order."""

    def __init__(
        self,
        settings: Settings,
        frames: StaticFrames,
        origin: Origin,
        inertial: Inertial,
        output: Output,
        local: LocalState | None = None,
    ) -> None:
        """`local` is where the continuous pose goes on from."""
        self.last: Motion | None = None
        self.flowing: Motion | None = None  # the last that was given, unless a break came since
        self.no_odometry: Reason | None = None  # why the last solution gave none
        self.no_local: Reason | None = None
        self.local = LocalTrack(inertial, local) if settings.owns_odom_frame else None
        self.moving = MovingFrames(settings, frames, output)
        self.triggers = Triggers(output)
        self._names = settings.frames
        self._is_planar = settings.odom.planar
        self._gyro_variance = settings.imu.gyro_stddev**2
        self._origin = origin
        self.world = origin.world  # as it was last announced
        self._inertial = inertial
        self._output = output
        self.newest_stamp = 0
        self._unplaced: list[tuple[Motion, Epoch] | None] = []  # None is a break between them
        self._frames, self._are_held = frames, True
        self.reset(Break())

    def set_frames(self, frames: StaticFrames, *, are_held: bool) -> None:
        """While the static transforms `are_held` back, the moving ones are too."""
        before, self._frames, self._are_held = self._frames, frames, are_held
        self.moving.set_frames(frames, are_held=are_held)
        if (before.solution_frame, before.solution) != (frames.solution_frame, frames.solution):
            self._unplaced.clear()
            self.reset(Break())  # the attitudes of two different frames make no turn rate

    def reset(self, at: Break) -> None:
        """The next solution does not follow on from the last."""
        if self._unplaced:
            self._unplaced.append(None)
        self.flowing = None
        self.triggers.flush()
        if at.time is not None:
            self.triggers.known.clear()
        if self.local:
            self.local.forget()
        if at.new_stamps:
            self.newest_stamp = 0

    def announce_origin(self, stamp: int) -> None:
        """Tells the output where the world frame is, if that is new."""
        if (world := self._origin.world) and world is not self.world:
            self.world = world
            self.moving.forget()
            zone = world.zone if isinstance(world, UtmGrid) else None
            self._output.origin(stamp, world.origin, zone)

    def lacks(self) -> dict[str, Reason | None]:
        """For each topic besides `odom` that is asked for, why the last solution gave none."""
        lacks = {"odom/local": self.no_local} if self.local else {}
        if self.moving.is_wanted:
            lacks["/tf"] = (self.no_local if self.local else self.no_odometry) or self.moving.lack
        return lacks

    def lack(self) -> Reason | None:
        """Why the last solution did not give all that was asked for."""
        if self._are_held:
            return Reason.AWAITS_ROBOT
        return self.no_odometry or next(filter(None, self.lacks().values()), None)

    def add(self, motion: Motion, epoch: Epoch) -> None:
        """Takes one valid solution.

        The first ones wait if they have no deviations, since a slower log may yet show that they
        are too unsure to be the origin.
        """
        if self._origin.world is None and self._origin.awaits_deviations(motion):
            self._unplaced.append((motion, epoch))
            self.last = motion
            self.no_odometry = self.no_local = Reason.ORIGIN_UNSURE
            return
        if self._unplaced:
            if motion.has_deviations:
                self._origin.world_for(motion)
            self.flush()
        self._give(motion, epoch)

    def flush(self) -> None:
        """Gives the solutions that wait for deviations, since none will come."""
        unplaced, self._unplaced = self._unplaced, []
        for each in unplaced:
            if each:
                self._give(*each)
            else:
                self.reset(Break())

    def _give(self, motion: Motion, epoch: Epoch) -> None:
        if (
            epoch.stamp <= self.newest_stamp
        ):  # two antennas gave this epoch before the INS was known
            return
        previous, output, frames = self.flowing, self._output, self._frames
        self.last = self.flowing = motion
        self.newest_stamp = epoch.stamp
        world = self._origin.world_for(motion)
        if self._origin.world is not self.world:
            self.announce_origin(epoch.stamp)
        self.triggers.known.append((motion, world, frames, previous is not None))
        if self.triggers.waiting:
            self.triggers.serve()
        if not frames.has_base:
            lack = Reason.AWAITS_ROBOT if self._are_held else Reason.NO_PATH_TO_BASE
            self.no_odometry = self.no_local = lack
        elif self.local:
            self._give_both(self.local, motion, epoch, previous, world)
        elif isinstance(world, Reason):
            self.no_odometry = world
        else:
            self.no_odometry = None
            if self.moving.is_wanted or output.wants_odometry():
                rate, variance = self._turning(motion, previous)
                values = odometry(motion, rate, variance, world, frames.base)
                output.odometry(epoch, frames.base_name, values)
                if self.moving.is_wanted:
                    self.moving.add(epoch, pose_in(values), None)
            if output.wants_pose():
                turning = self._turning(motion, previous)
                output.pose(epoch, motion, turning, world, frames, previous is not None)
        if output.wants_orientation():
            self._give_orientation(motion, epoch, world)

    def _give_both(
        self,
        local: LocalTrack,
        motion: Motion,
        epoch: Epoch,
        previous: Motion | None,
        world: World | Reason,
    ) -> None:
        """The local pose needs no origin, and the pose in the world needs no velocity."""
        output, frames, state = self._output, self._frames, None
        has_velocity = frames.has_ins or motion.velocity_variance[0] < UNMEASURED
        if has_velocity:
            state = local.advance(motion, frames.base, of_ins=bool(frames.has_ins))
        self.no_local = None if state else Reason.TOO_SLOW if has_velocity else Reason.NO_VELOCITY
        self.no_odometry = world if isinstance(world, Reason) else None
        plane = TangentPlane(motion.place) if isinstance(world, Reason) else world
        turning = self._turning(motion, previous, local if state else None)
        values = odometry(motion, *turning, plane, frames.base)
        if not self.no_odometry:
            output.odometry(epoch, frames.base_name, values)
            if output.wants_pose():
                output.pose(epoch, motion, turning, plane, frames, previous is not None)
        if state and output.wants_local_odometry():
            in_odom = local_odometry(state, values, planar=self._is_planar)
            output.local_odometry(epoch, frames.base_name, in_odom)
        if state and self.moving.is_wanted:
            self.moving.add(epoch, None if self.no_odometry else pose_in(values), state.pose)

    def _turning(
        self, motion: Motion, previous: Motion | None, local: LocalTrack | None = None
    ) -> tuple[Vector, float]:
        measured = self._frames.has_ins and self._inertial.rate(motion, self._gyro_variance)
        # A rate from the attitudes repeats them, so it must not count as a measurement.
        return measured or (
            local.rate() if local else motion.rate_since(previous) or ZERO,
            UNMEASURED,
        )

    def _give_orientation(self, motion: Motion, epoch: Epoch, world: World | Reason) -> None:
        q, spread, frame = motion.orientation, motion.attitude_variance, self._names.ins
        if not self._frames.has_ins:
            roll, pitch = (
                each if each < UNMEASURED else LIKELY_TILT_VARIANCE for each in spread[:2]
            )
            antenna, frame = multiply(q, self._frames.ant1_rotation), self._names.ant1
            q, spread = antenna, attitude_variance(Attitude(q, (roll, pitch, spread[2])), antenna)
        if isinstance(world, AutowareMap):  # gnss_poser copies it into that map as it is
            q = multiply(world.project(motion.place)[1], q)
        self._output.orientation(epoch, Attitude(q, spread), frame)
