"""A forest of static transforms."""

from bynav_driver.nav.rotation import Pose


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
