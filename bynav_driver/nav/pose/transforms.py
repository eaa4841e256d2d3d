"""The moving transforms, as REP 105 has them: world → odom → the top of the static tree."""

from collections import deque
from math import dist
from typing import NamedTuple

from bynav_driver.geo.rotation import (
    Pose,
)
from bynav_driver.nav.mounting.frames import StaticFrames, Transform
from bynav_driver.nav.output import Output
from bynav_driver.nav.values import Epoch, Reason
from bynav_driver.protocol.units import SECOND
from bynav_driver.settings import Settings

_KEPT = 5 * SECOND  # of either side, for the other to catch up
_LONGEST_GAP = SECOND // 2  # in the robot's odometry that is interpolated
_PATIENCE = 2 * SECOND


class RobotPose(NamedTuple):
    """One message of the robot's odometry."""

    stamp: int
    frame: str
    child: str
    pose: Pose


class RobotOdometry:
    """Matches the driver's poses ("ours") with the robot's odometry ("theirs") by stamp.

    Either side may come first. Each of the driver's poses is paired once at most.
    """

    def __init__(self) -> None:
        self._theirs: deque[RobotPose] = deque(maxlen=5000)
        self._ours: deque[tuple[Epoch, Pose]] = deque()
        self._newest = 0  # the stamp of our last pose
        self._paired_at = self._heard_at = 0  # `_newest` at the last pair, and at their last pose

    @property
    def lack(self) -> Reason | None:
        """Why no pair has been made lately."""
        if self._paired_at and self._newest - self._paired_at <= _PATIENCE:
            return None
        is_heard = self._theirs and self._newest - self._heard_at <= _PATIENCE
        return Reason.ROBOT_STAMPS_DIFFER if is_heard else Reason.NO_ROBOT_ODOMETRY

    def add_ours(self, epoch: Epoch, pose: Pose) -> None:
        """Takes one of the driver's poses of the base in the world."""
        ours = self._ours
        if epoch.stamp < self._newest:  # simulated time began again
            ours.clear()
            self._paired_at = self._heard_at = 0
        self._newest = epoch.stamp
        ours.append((epoch, pose))
        while ours[0][0].stamp < epoch.stamp - _KEPT:
            ours.popleft()

    def add_theirs(self, new: RobotPose) -> None:
        """Takes a pose of the robot's. One that is repeated or a little late is dropped."""
        theirs, self._heard_at = self._theirs, self._newest
        if theirs and (new[1:3] != theirs[-1][1:3] or new.stamp < theirs[-1].stamp - SECOND):
            theirs.clear()
        if not theirs or new.stamp > theirs[-1].stamp:
            theirs.append(new)
        while theirs[0].stamp < new.stamp - _KEPT:
            theirs.popleft()

    def forget_ours(self) -> None:
        """Drops our poses that wait."""
        self._ours.clear()

    def pair(self) -> tuple[Epoch, Pose, RobotPose] | None:
        """The newest of our poses that the robot's odometry has reached, with the robot's then."""
        ours, reached = self._ours, None
        while ours and self._theirs and ours[0][0].stamp <= self._theirs[-1].stamp:
            reached = ours.popleft()
        theirs = self._at(reached[0].stamp) if reached else None
        if reached is None or theirs is None:
            return None
        self._paired_at = self._newest
        return *reached, theirs

    def _at(self, stamp: int) -> RobotPose | None:
        later = self._theirs[-1]
        for earlier in reversed(self._theirs):
            if earlier.stamp == stamp:
                return earlier
            if earlier.stamp < stamp:
                if later.stamp - earlier.stamp > _LONGEST_GAP:
                    return None
                share = (stamp - earlier.stamp) / (later.stamp - earlier.stamp)
                return later._replace(stamp=stamp, pose=earlier.pose.towards(later.pose, share))
            later = earlier
        return None


class MovingFrames:
    """Gives those that the parameters ask for, and never a second parent to a frame."""

    def __init__(self, settings: Settings, frames: StaticFrames, output: Output) -> None:
        self.is_wanted = settings.moves_frames
        self.lack: Reason | None = None  # why the last pose gave none
        self._world, self._odom = settings.frames.world, settings.frames.odom
        self._tolerance = round(settings.odom.transform_tolerance * SECOND)
        self._robot = RobotOdometry() if settings.odom.robot_topic else None
        self._robot_lack: Reason | None = None  # what is wrong with its last message
        self._is_planar = settings.odom.planar
        self._jump = 0.0
        self._output = output
        self.set_frames(frames, are_held=True)

    def set_frames(self, frames: StaticFrames, *, are_held: bool) -> None:
        """While the static transforms `are_held` back, the moving ones are too."""
        self._frames = frames
        self._obstacle: Reason | None = None
        if are_held:
            self._obstacle = Reason.AWAITS_ROBOT
        elif frames.world_is_static:
            self._obstacle = Reason.WORLD_IS_STATIC
        elif self._odom in frames.tree.links or self._odom == frames.top:
            self._obstacle = Reason.ODOM_IS_STATIC
        self.forget()

    def forget(self) -> None:
        """Drops the poses that wait for the robot's, as they are of another world or base."""
        self._correction: tuple[int, Pose] | None = None  # the last, after its time
        if self._robot:
            self._robot.forget_ours()

    def take_jump(self) -> float:
        """The furthest that one correction has moved the robot since the last call, in metres."""
        jump, self._jump = self._jump, 0.0
        return jump

    def add(self, epoch: Epoch, in_world: Pose | None, in_odom: Pose | None) -> None:
        """Takes the base's pose in the world, and in `frames.odom`, where each is known."""
        self.lack, frames = self._obstacle, self._frames
        if self._obstacle:
            return
        if self._is_planar:
            in_world, in_odom = (each and each.flattened() for each in (in_world, in_odom))
        if self._robot:
            if in_world:
                self._robot.add_ours(epoch, in_world)
                self._give_correction(self._robot)
            self.lack = self._robot_lack or self._robot.lack
        elif in_odom:
            moving: list[Transform] = [(self._odom, frames.top, self._of_top(in_odom))]
            if in_world:
                moving.insert(0, (self._world, self._odom, in_world.before(in_odom)))
            self._output.moving_transforms(epoch, moving)
        elif in_world and not self._odom:
            transform = self._world, frames.top, self._of_top(in_world)
            self._output.moving_transforms(epoch, (transform,))

    def add_robot(self, message: RobotPose) -> None:
        """Takes a message of `odom.robot_topic`."""
        if self._robot is None:
            return
        frames = self._frames
        base = frames.tree.pose(frames.base_name, message.child)
        if message.frame != self._odom or base is None:
            self._robot_lack = Reason.ROBOT_FRAMES_DIFFER
            return
        self._robot_lack = None
        self._robot.add_theirs(message)
        if not self._obstacle:
            self._give_correction(self._robot)

    def _of_top(self, base: Pose) -> Pose:
        frames = self._frames
        if frames.top == frames.base_name:
            return base
        (x, y, z), rotation = base.then(frames.top_from_base)
        return Pose((x, y, 0.0 if self._is_planar else z), rotation)

    def _give_correction(self, robot: RobotOdometry) -> None:
        if (pair := robot.pair()) is None:
            return
        epoch, in_world, theirs = pair
        if base := self._frames.tree.pose(self._frames.base_name, theirs.child):
            in_odom = (
                theirs.pose.then(base).flattened() if self._is_planar else theirs.pose.then(base)
            )
            last, correction = self._correction, in_world.before(in_odom)
            self._correction = epoch.time, correction
            if last and epoch.time - last[0] <= _LONGEST_GAP:  # over longer, wheels drift too
                expected = last[1].then(in_odom).translation
                self._jump = max(self._jump, dist(expected[:2], in_world.translation[:2]))
            # Dated ahead, so that a lookup at the robot's newest pose need not wait for us.
            ahead = epoch._replace(stamp=epoch.stamp + self._tolerance)
            self._output.moving_transforms(ahead, ((self._world, self._odom, correction),))
