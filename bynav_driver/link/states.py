"""The states of a link, and every transition between them.

CONNECTING ──opened──▶ OPEN ──answered──▶ ANSWERING ──logged──▶ STREAMING
                        ▲                                           │
                        └────opened──── DOWN ◀───────lost───────────┘ (from any state)
"""

from enum import Enum


class LinkState(Enum):
    """How far a connection has got."""

    CONNECTING = "connecting"  # the first attempt has not ended
    DOWN = "down"
    OPEN = "open"  # but no valid frame has come over it
    ANSWERING = "answering"  # replies have come, but no log
    STREAMING = "streaming"

    @property
    def is_heard(self) -> bool:
        """Whether a receiver is known to be at the other end."""
        return self in (LinkState.ANSWERING, LinkState.STREAMING)


class LinkEvent(Enum):
    """What can happen to a connection."""

    OPENED = "opened"
    ANSWERED = "answered"
    LOGGED = "logged"
    LOST = "lost"


class Replies(Enum):
    """Whether a receiver says OK to a command. Some only obey."""

    UNKNOWN = "unknown"
    GIVEN = "given"
    NEVER = "never"


_TRANSITIONS = {
    (LinkState.CONNECTING, LinkEvent.OPENED): LinkState.OPEN,
    (LinkState.DOWN, LinkEvent.OPENED): LinkState.OPEN,
    (LinkState.OPEN, LinkEvent.ANSWERED): LinkState.ANSWERING,
    (LinkState.OPEN, LinkEvent.LOGGED): LinkState.STREAMING,
    (LinkState.ANSWERING, LinkEvent.LOGGED): LinkState.STREAMING,
    **{(state, LinkEvent.LOST): LinkState.DOWN for state in LinkState},
}


def after(state: LinkState, event: LinkEvent) -> LinkState:
    """The next state. An event that the table does not list changes nothing."""
    return _TRANSITIONS.get((state, event), state)
