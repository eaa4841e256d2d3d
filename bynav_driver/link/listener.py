"""What a link tells whoever uses its data."""

from bynav_driver.nav.mounting import Mounting
from bynav_driver.protocol import Record

Frames = list[tuple[Record, bytes]]


class Listener:
    """Called from the link's threads. Reading waits for these, so none may block."""

    def on_frames(self, frames: Frames) -> None:
        pass

    def on_pause(self) -> None:
        """Nothing has arrived for a moment."""

    def on_interrupt(self) -> None:
        """The connection is lost."""

    def on_identified(self, has_ins: bool | None) -> None:
        pass

    def stated_mounting(self) -> Mounting:
        """What the receiver should be told."""
        return Mounting()

    def may_play(self) -> bool:
        """A recording waits until this is true."""
        return True

    def on_rewind(self) -> None:
        """A recording starts over."""

    def on_end(self, problem: str) -> None:
        """A recording has ended; early, if there is a problem."""
