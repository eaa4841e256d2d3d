"""The moving transforms, as REP 105 has them: world → odom → the top of the static tree."""

from bynav_driver.nav.gps_time import SECOND
from bynav_driver.nav.output import Output
from bynav_driver.nav.robot_odometry import RobotOdometry, RobotPose
from bynav_driver.nav.rotation import Pose
from bynav_driver.nav.solutions import Epoch, Reason
from bynav_driver.nav.static_frames import StaticFrames, Transform
from bynav_driver.settings import Settings


class MovingFrames:
    """Gives those that the parameters ask for, and never a second parent to a frame."""

    def __init__(self, settings: Settings, frames: StaticFrames, output: Output) -> None:
        self.is_wanted = settings.moves_frames
        self.lack: Reason | None = None  # why the last pose gave none
        self._world, self._odom = settings.frames.world, settings.frames.odom
        self._tolerance = round(settings.odom.transform_tolerance * SECOND)
        self._robot = RobotOdometry() if settings.odom.robot_topic else None
        self._robot_lack: Reason | None = None  # what is wrong with its last message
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
        if self._robot:
            self._robot.forget_ours()

    def add(self, epoch: Epoch, in_world: Pose | None, in_odom: Pose | None) -> None:
        """Takes the base's pose in the world, and in `frames.odom`, where each is known."""
        self.lack, frames = self._obstacle, self._frames
        if self._obstacle:
            return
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
        return base if frames.top == frames.base_name else base.then(frames.top_from_base)

    def _give_correction(self, robot: RobotOdometry) -> None:
        if (pair := robot.pair()) is None:
            return
        epoch, in_world, theirs = pair
        if base := self._frames.tree.pose(self._frames.base_name, theirs.child):
            correction = in_world.before(theirs.pose.then(base))
            # Dated ahead, so that a lookup at the robot's newest pose need not wait for us.
            ahead = epoch._replace(stamp=epoch.stamp + self._tolerance)
            self._output.moving_transforms(ahead, ((self._world, self._odom, correction),))
