"""The static frames, from the receiver's lever arms, the parameters and the robot's URDF."""

from dataclasses import replace
from enum import Enum
from functools import cached_property
from math import hypot, radians

from bynav_driver import protocol as p
from bynav_driver.geo.rotation import IDENTITY, ZERO, Pose, angle_between, from_rpy, inverse
from bynav_driver.nav.mounting.lever_arms import Mounting
from bynav_driver.settings import Settings


class Tree:
    """Frames linked to their parents by fixed poses. They need not all be connected."""

    def __init__(self, links: dict[str, tuple[str, Pose]] | None = None) -> None:
        self.links = dict(links or {})  # each child's parent, and its pose there

    def __contains__(self, frame: str) -> bool:
        return frame in self.links or any(parent == frame for parent, _ in self.links.values())

    def top(self, frame: str) -> tuple[str, Pose]:
        """The ancestor that has no parent, and the frame's pose in it."""
        pose = Pose()
        for _ in self.links:  # bounded, since other nodes can publish a loop
            if frame not in self.links:
                break
            frame, step = self.links[frame]
            pose = step.then(pose)
        return frame, pose

    def pose(self, frame: str, seen_from: str) -> Pose | None:
        """The pose of `frame` in `seen_from`, or None if no path joins them."""
        top, down = self.top(frame)
        other_top, up = self.top(seen_from)
        return up.inverted().then(down) if top == other_top else None

    def attach(self, child: str, parent: str, pose: Pose) -> bool:
        """Links `child` to `parent`, and returns True.

        Returns False, and changes nothing, if that would give a frame two parents or close a loop.
        """
        if child in self.links or self.top(parent)[0] == child:
            return False
        self.links[child] = parent, pose
        return True


Transform = tuple[str, str, Pose]  # parent, child, and the child's pose

UNSET_ARM = 0.005  # m
# A URDF and a receiver that were filled in separately never agree exactly.
_URDF_TOLERANCE = 0.02, radians(1.0)


class Urdf(Enum):
    """How complete the robot's own transforms are. Several nodes may each send a part."""

    LACKING = "lacking"  # a frame that is needed has not come
    USABLE = "usable"  # more may come
    WHOLE = "whole"  # all have come, or none is needed


class StaticFrames:
    """Where each frame is on the vehicle. It is built anew when one of its sources changes.

    `stated` is the part of the mounting that the driver writes to the receiver. `mounting` is the
    whole of it, with the rest from the receiver. `transforms` are those that the driver publishes.
    """

    def __init__(
        self, settings: Settings, config: p.InsConfig | None, robot: Tree, has_ins: bool | None
    ) -> None:
        """`config` is the receiver's last INSCONFIG, and `robot` what others put on /tf_static."""
        self.has_ins = has_ins  # None while that is not known
        self.config = config
        self._names = names = settings.frames
        self._robot = robot
        self._source = settings.lever_arms.source
        self._follows_robot = bool(settings.odom.robot_topic)
        self._receiver = Mounting.from_config(config) if config else None
        self._root = self._choose_root(has_ins)
        described = self._described(settings, has_ins)
        self.stated = described if settings.lever_arms.write_rbv else replace(described, rbv=None)
        # A rotation that is not written still serves where no receiver gives its own.
        self.mounting = self.stated.over(self._receiver or described)
        if (known := self._receiver) is not None:
            # Whatever was asked for, the solution describes what the receiver has.
            self.mounting = replace(
                self.mounting, user=known.user, user_rotation=known.user_rotation
            )
        rbv_turns_ins = settings.lever_arms.rbv_turns_ins
        self.ins = (self._receiver or self.mounting).ins(rbv_turns_ins)
        self.other_ins = (self._receiver or self.mounting).ins(not rbv_turns_ins)
        self.tree = Tree(robot.links)
        self.transforms = [
            (parent, child, pose)
            for parent, child, pose in self._wanted_transforms(has_ins)
            if self.tree.attach(child, parent, pose)
        ]
        self.solution_frame = names.ins if has_ins else names.baseline
        self.solution = self.ins if has_ins else self.mounting.baseline  # seen from the root
        self.base_name = names.base or self.solution_frame
        base = self._from_solution(self.base_name)
        self.has_base = base is not None
        self.base = None if base is None or _is_identity(base) else base
        self.top, base_in_top = self.tree.top(self.base_name)
        self.top_from_base = base_in_top.inverted()
        self.world_is_static = self.tree.top(names.world)[0] == self.top
        self.ant1_rotation = (self._from_solution(names.ant1) or Pose()).rotation

    @property
    def urdf(self) -> Urdf:
        """Whether the robot's transforms that the parameters rely on have arrived."""
        names, robot = self._names, self._robot
        own = names.imu, names.ins, names.ant1, names.ant2, names.baseline
        has_other_base = names.base not in ("", *own)
        if not (self._source == "tf" or has_other_base or self._follows_robot):
            return Urdf.WHOLE
        anchor = names.base if has_other_base else names.vehicle
        attached = {frame for frame in own if robot.pose(frame, anchor)}
        if attached >= {names.imu, names.ant1, names.ant2}:
            return Urdf.WHOLE
        # Only a base must be attached: a URDF may well have no frames.vehicle.
        present = attached if has_other_base else {frame for frame in own if frame in robot}
        needed = {names.ant1} if self._source == "tf" else set()
        has_body = self.has_ins is False or present & {names.imu, names.ins}
        return Urdf.USABLE if present and present >= needed and has_body else Urdf.LACKING

    @property
    def lacks_ant1(self) -> bool:
        """Whether the receiver has shown that it has no lever arm to its first antenna."""
        return self._receiver is not None and hypot(*(self._receiver.ant1 or ZERO)) <= UNSET_ARM

    @cached_property
    def mismatches(self) -> list[str]:
        """The fields of the mounting on which the receiver and the robot disagree."""
        if self._receiver is None:
            return []
        if self._source != "receiver":
            return self.stated.differences(self._receiver)
        urdf = replace(self._from_robot(), rbv=None)
        known = replace(self._receiver, user_rotation=self.ins.rotation)
        return urdf.differences(known, *_URDF_TOLERANCE)

    def _choose_root(self, has_ins: bool | None) -> str:
        """Without an IMU, the antennas may hang on any frame of the robot."""
        names, robot = self._names, self._robot
        if has_ins or names.imu in robot or names.ant1 not in robot:
            return names.imu
        return names.vehicle if robot.pose(names.ant1, names.vehicle) else robot.top(names.ant1)[0]

    def _described(self, settings: Settings, has_ins: bool | None) -> Mounting:
        """The mounting as the parameters or the URDF give it."""
        arms = settings.lever_arms
        if arms.source == "parameters":
            return Mounting(
                inverse(from_rpy(*arms.imu_rpy)) if arms.imu_rpy else None,
                from_rpy(*arms.user_rpy) if arms.user_rpy else None,
                arms.ant1,
                arms.ant2,
                arms.user,
            )
        return self._from_robot() if arms.source == "tf" or not has_ins else Mounting()

    def _from_robot(self) -> Mounting:
        names = self._names
        vehicle, ins, ant1, ant2 = (
            self._robot.pose(frame, self._root)
            for frame in (names.vehicle, names.ins, names.ant1, names.ant2)
        )
        return Mounting(
            vehicle.rotation if vehicle else None,
            ins.rotation if ins else None,
            ant1.translation if ant1 else None,
            ant2.translation if ant2 else None,
            ins.translation if ins else None,
        )

    def _wanted_transforms(self, has_ins: bool | None) -> list[Transform]:
        names, root, mounting = self._names, self._root, self.mounting
        wanted: list[Transform] = []
        if has_ins and names.ins in self._robot and names.imu not in self._robot:
            wanted.append((names.ins, root, self.ins.inverted()))
        elif has_ins:
            wanted.append((root, names.ins, self.ins))
        for name, arm in ((names.ant1, mounting.ant1), (names.ant2, mounting.ant2)):
            if arm is not None:
                wanted.append((root, name, Pose(arm)))
        if mounting.baseline is not None:
            wanted.append((root, names.baseline, mounting.baseline))
        elif has_ins is False and mounting.ant1 is None:
            wanted.append((names.baseline, names.ant1, Pose()))
        return wanted

    def _from_solution(self, frame: str) -> Pose | None:
        pose = self.tree.pose(frame, self._root)
        if pose is None or self.solution is None:
            return self.tree.pose(frame, self.solution_frame)
        return self.solution.inverted().then(pose)


def _is_identity(pose: Pose) -> bool:
    return hypot(*pose.translation) < 1e-9 and angle_between(pose.rotation, IDENTITY) < 1e-9


class Installation:
    """Rebuilds `frames` whenever the receiver's mounting or the robot's transforms change.

    Each method returns whether they did, or whether they are now held back or let go.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._robot = Tree()
        self._published: list[Transform] = []
        self.is_held = True  # while the robot's own transforms may still be on their way
        self.frames = StaticFrames(settings, None, self._robot, None)

    def set_config(self, config: p.InsConfig) -> bool:
        """Takes the receiver's mounting, which also shows that the receiver is an INS."""
        known = self.frames.config
        is_news = known is None or known[1:] != config[1:] or not self.frames.has_ins
        return is_news and self._rebuild(config, True)

    def set_has_ins(self, has_ins: bool) -> bool:
        """Notes whether the receiver is an INS."""
        return has_ins != self.frames.has_ins and self._rebuild(self.frames.config, has_ins)

    def set_robot(self, robot: Tree) -> bool:
        """Takes the static transforms that other nodes publish."""
        self._robot = robot
        return self._rebuild(self.frames.config, self.frames.has_ins)

    def hold(self, held: bool) -> bool:
        """Holds the driver's static transforms back, or lets them be published."""
        was_held, self.is_held = self.is_held, held
        return held != was_held

    def unpublished(self) -> list[Transform] | None:
        """The driver's static transforms, once for each change that may be published."""
        if self.is_held or self.frames.transforms == self._published:
            return None
        self._published = self.frames.transforms
        return self._published

    def _rebuild(self, config: p.InsConfig | None, has_ins: bool | None) -> bool:
        self.frames = StaticFrames(self._settings, config, self._robot, has_ins)
        return True
