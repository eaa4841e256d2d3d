"""What a link tells whoever uses its data."""

from bynav_driver.protocol.lines import WireFrames


class Listener:
    """Receives a link's records and events.

    Subclasses override what they need. The link's threads call these methods, and reading waits for
    them, so none may block.
    """

    def on_frames(self, frames: WireFrames) -> None:
        """Records have arrived, each with its bytes."""

    def on_pause(self) -> None:
        """Nothing has arrived for a moment."""

    def on_interrupt(self) -> None:
        """The connection is lost."""

    def may_play(self) -> bool:
        """Whether a recording may start to play. Playback waits until this is true."""
        return True

    def on_rewind(self) -> None:
        """A recording starts over."""

    def on_end(self, problem: str) -> None:
        """A recording has ended. `problem` says why it ended early, or is empty."""
