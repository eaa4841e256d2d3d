"""Holds the INS's solutions back while the mounting that they describe is in doubt."""

from collections import deque
from enum import Enum

from bynav_driver.nav.values import Break, Solution
from bynav_driver.protocol.units import SECOND

LONGEST_WAIT = 5 * SECOND
# The whole wait at 200 Hz. Publishing many more at once would hold the reader up.
_MOST_HELD = 1000


class Trust(Enum):
    """How far the last INSCONFIG can be relied on."""

    TRUSTED = "trusted"
    IN_DOUBT = "in doubt"  # poses wait for the next
    UNCONFIRMED = "unconfirmed"  # none came in time, so poses are made with the last


class MountingTrust:
    """Holds solutions while the mounting is in doubt, and returns them when that ends.

    Only an INSCONFIG that comes while no command is changing the mounting ends a doubt.
    """

    def __init__(self) -> None:
        self.state = Trust.TRUSTED
        self._changes = 0
        self._held: deque[Solution] = deque(maxlen=_MOST_HELD)
        self._held_since = 0

    def doubt(self, *, waits: bool = True) -> None:
        """Notes that the mounting may have changed.

        `waits` is false where nobody will ask for INSCONFIG, so that nothing is held for it.
        """
        if self.state is not Trust.IN_DOUBT:
            self.state = Trust.IN_DOUBT if waits else Trust.UNCONFIRMED

    def begin_change(self) -> None:
        """A command that can change the mounting is about to be sent."""
        self._changes += 1
        self.doubt()

    def end_change(self) -> None:
        """That command has had its answer, or will get none."""
        self._changes -= 1

    def confirm(self, *, has_moved: bool) -> list[Solution]:
        """Ends the doubt with a new INSCONFIG, unless a change is still under way.

        If the `ins` frame `has_moved`, the held solutions are dropped, since nobody knows when.
        """
        if has_moved:
            self._held.clear()
        return [] if self._changes else self._release(Trust.TRUSTED)

    def hold(self, solution: Solution, steady: int) -> list[Solution]:
        """Takes a solution that arrived at this reading of the steady clock, while in doubt."""
        if not self._held:
            self._held_since = steady
        self._held.append(solution)
        return self.expire(steady)

    def expire(self, steady: int) -> list[Solution]:
        """Ends a wait that has been too long."""
        if self._held and steady - self._held_since > LONGEST_WAIT:
            return self._release(Trust.UNCONFIRMED)
        return []

    def reset(self, _at: Break) -> None:
        """Drops the held solutions, whose mounting can no longer be known."""
        self._held.clear()

    def _release(self, state: Trust) -> list[Solution]:
        self.state, held = state, list(self._held)
        self._held.clear()
        return held
