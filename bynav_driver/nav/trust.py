"""Holds the INS's solutions back while the mounting that they describe is in doubt."""

from collections import deque
from collections.abc import Callable
from enum import Enum

from bynav_driver.nav.gps_time import SECOND
from bynav_driver.nav.solutions import Epoch, Motion

LONGEST_WAIT = 5 * SECOND
# The whole wait at 200 Hz. Publishing many more at once would hold the reader up.
_MOST_HELD = 1000


class Trust(Enum):
    """How far the last INSCONFIG can be relied on."""

    TRUSTED = "trusted"
    IN_DOUBT = "in doubt"  # poses wait for the next
    UNCONFIRMED = "unconfirmed"  # none came in time, so poses are made with the last


class MountingTrust:
    """Only an INSCONFIG that comes while no command is changing the mounting ends a doubt."""

    def __init__(self, use: Callable[[Motion, Epoch], None]) -> None:
        self.state = Trust.TRUSTED
        self._use = use
        self._changes = 0
        self._held: deque[tuple[Motion, Epoch]] = deque(maxlen=_MOST_HELD)
        self._held_since = 0

    def doubt(self, *, waits: bool = True) -> None:
        """Without `waits`, nobody is going to ask for INSCONFIG."""
        if self.state is not Trust.IN_DOUBT:
            self.state = Trust.IN_DOUBT if waits else Trust.UNCONFIRMED

    def begin_change(self) -> None:
        """A command that can change the mounting is about to be sent."""
        self._changes += 1
        self.doubt()

    def end_change(self) -> None:
        """That command has had its answer, or will get none."""
        self._changes -= 1

    def confirm(self, *, has_moved: bool) -> None:
        """An INSCONFIG has come. If the `ins` frame `has_moved`, nobody knows when it did."""
        if has_moved:
            self.forget()
        if not self._changes:
            self._release(Trust.TRUSTED)

    def hold(self, motion: Motion, epoch: Epoch, steady: int) -> None:
        """Takes a solution that arrived at this reading of the steady clock, while in doubt."""
        if not self._held:
            self._held_since = steady
        self._held.append((motion, epoch))
        self.expire(steady)

    def expire(self, steady: int) -> None:
        """Ends a wait that has been too long."""
        if self._held and steady - self._held_since > LONGEST_WAIT:
            self._release(Trust.UNCONFIRMED)

    def forget(self) -> None:
        """What is held can no longer be given a mounting."""
        self._held.clear()

    def _release(self, state: Trust) -> None:
        self.state = state
        while self._held:
            self._use(*self._held.popleft())
