"""Pairs the driver's poses with the robot's own odometry of the same instant."""

from collections import deque
from typing import NamedTuple

from bynav_driver.nav.gps_time import SECOND
from bynav_driver.nav.rotation import (
    Pose,
    add,
    from_rotation_vector,
    inverse,
    multiply,
    scaled,
    subtract,
    to_rotation_vector,
)
from bynav_driver.nav.solutions import Epoch, Reason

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
                return later._replace(stamp=stamp, pose=_between(earlier.pose, later.pose, share))
            later = earlier
        return None


def _between(a: Pose, b: Pose, share: float) -> Pose:
    turn = scaled(to_rotation_vector(multiply(inverse(a.rotation), b.rotation)), share)
    return Pose(
        add(a.translation, scaled(subtract(b.translation, a.translation), share)),
        multiply(a.rotation, from_rotation_vector(*turn)),
    )
