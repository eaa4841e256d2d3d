"""What the set-up tells and asks whoever uses a receiver's data."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

from bynav_driver.link.listener import Listener
from bynav_driver.nav.mounting.lever_arms import Mounting


class Client(Listener):
    """A listener that also answers the set-up's questions. Subclasses override what they need."""

    def on_identified(self, has_ins: bool | None) -> None:
        """The set-up has learned whether the receiver has an INS. None means it did not say."""

    def stated_mounting(self) -> Mounting:
        """The lever arms and rotations that the set-up should send to the receiver."""
        return Mounting()

    def changing_mounting(self) -> AbstractContextManager[None]:
        """Surrounds a command that can change the mounting, which must then be read again."""
        return nullcontext()

    def doubts_mounting(self) -> bool:
        """Whether INSCONFIG should be read again."""
        return False

    def recognised_imu(self) -> str | None:
        """The IMU model that the samples suggest: empty if none fits, None if not yet known."""
        return None

    def watch_for_restarts(self, suspect: Callable[[], None]) -> None:
        """Asks for `suspect` to be called at each sign that the receiver has restarted.

        That call makes the driver read INSCONFIG again.
        """
