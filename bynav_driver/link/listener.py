"""What a link tells whoever uses its data."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

from bynav_driver.nav.mounting import Mounting
from bynav_driver.protocol import Record

Frames = list[tuple[Record, bytes]]


class Listener:
    """Called from the link's threads. Reading waits for these, so none may block."""

    def on_frames(self, frames: Frames) -> None:
        """Records have arrived, each with its bytes."""

    def on_pause(self) -> None:
        """Nothing has arrived for a moment."""

    def on_interrupt(self) -> None:
        """The connection is lost."""

    def on_identified(self, has_ins: bool | None) -> None:
        """The set-up has asked the receiver what it is. None: it did not tell."""

    def stated_mounting(self) -> Mounting:
        """What the receiver should be told."""
        return Mounting()

    def changing_mounting(self) -> AbstractContextManager[None]:
        """Surrounds a command that can change the mounting. It is in doubt until it is read."""
        return nullcontext()

    def doubts_mounting(self) -> bool:
        """Whether INSCONFIG should be read again."""
        return False

    def recognised_imu(self) -> str | None:
        """The model that an unnamed IMU's samples show; empty if none fits; None until then."""
        return None

    def watch_for_restarts(self, suspect: Callable[[], None]) -> None:
        """From now on, call this at each sign of a restart. It will have INSCONFIG read again."""

    def may_play(self) -> bool:
        """A recording waits until this is true."""
        return True

    def on_rewind(self) -> None:
        """A recording starts over."""

    def on_end(self, problem: str) -> None:
        """A recording has ended; early, if there is a problem."""
