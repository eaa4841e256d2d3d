"""What a link tells whoever uses its data."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

from bynav_driver.nav.mounting import Mounting
from bynav_driver.protocol.lines import WireFrames


class Listener:
    """Receives a link's records and events, and answers the set-up's questions.

    Subclasses override what they need. The link's threads call these methods, and reading waits for
    them, so none may block.
    """

    def on_frames(self, frames: WireFrames) -> None:
        """Records have arrived, each with its bytes."""

    def on_pause(self) -> None:
        """Nothing has arrived for a moment."""

    def on_interrupt(self) -> None:
        """The connection is lost."""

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

    def may_play(self) -> bool:
        """Whether a recording may start to play. Playback waits until this is true."""
        return True

    def on_rewind(self) -> None:
        """A recording starts over."""

    def on_end(self, problem: str) -> None:
        """A recording has ended. `problem` says why it ended early, or is empty."""
