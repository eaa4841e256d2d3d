"""Keeps the static frames up to date with the receiver and the robot."""

from collections.abc import Callable

from bynav_driver import protocol as p
from bynav_driver.nav.static_frames import StaticFrames, Transform
from bynav_driver.nav.tree import Tree
from bynav_driver.settings import Settings


class Installation:
    """Rebuilds `frames` whenever the receiver's mounting or the robot's transforms change."""

    def __init__(
        self, settings: Settings, changed: Callable[[StaticFrames, bool, bool], None]
    ) -> None:
        """`changed` takes the frames, whether they are held back, and whether to publish them."""
        self._settings = settings
        self._changed = changed
        self._robot = Tree()
        self._published: list[Transform] = []
        self.is_held = True  # while the robot's own transforms may still be on their way
        self.frames = StaticFrames(settings, None, self._robot, None)

    def set_config(self, config: p.InsConfig) -> None:
        """Takes the receiver's mounting, which also shows that the receiver is an INS."""
        known = self.frames.config
        if known is None or known[1:] != config[1:] or not self.frames.has_ins:
            self._rebuild(config, True)

    def set_has_ins(self, has_ins: bool) -> None:
        """Notes whether the receiver is an INS."""
        if has_ins != self.frames.has_ins:
            self._rebuild(self.frames.config, has_ins)

    def set_robot(self, robot: Tree) -> None:
        """Takes the static transforms that other nodes publish."""
        self._robot = robot
        self._rebuild(self.frames.config, self.frames.has_ins)

    def hold(self, held: bool) -> None:
        """Holds the driver's static transforms back, or lets them be published."""
        if held != self.is_held:
            self.is_held = held
            self._announce()

    def _rebuild(self, config: p.InsConfig | None, has_ins: bool | None) -> None:
        self.frames = StaticFrames(self._settings, config, self._robot, has_ins)
        self._announce()

    def _announce(self) -> None:
        are_new = not self.is_held and self.frames.transforms != self._published
        if are_new:
            self._published = self.frames.transforms
        self._changed(self.frames, self.is_held, are_new)
