"""The NTRIP client's states, the ways an attempt ends, and how long to wait after each. No I/O."""

from collections.abc import Mapping
from enum import Enum, auto
from typing import NamedTuple

from bynav_driver.errors import BynavError

LASTING_STREAM = 30.0  # s from the first frame to the last; a shorter stream is no recovery


class State(Enum):
    """What the client is doing. It goes round the first three until it is stopped."""

    CONNECTING = auto()  # until the first RTCM frame, or a failure
    STREAMING = auto()
    WAITING = auto()  # after a failure, for the next attempt
    STOPPED = auto()


class Failure(Enum):
    """Why an attempt ended."""

    UNREACHABLE = auto()
    SILENT = auto()  # connected, but no RTCM came in time
    CLOSED = auto()
    BUSY = auto()  # the caster has a fault of its own
    TLS = auto()
    NOT_NTRIP = auto()
    NOT_RTCM_3 = auto()
    NO_MOUNTPOINT = auto()
    BAD_LOGIN = auto()
    FORBIDDEN = auto()  # a ban, or an account without this stream
    DRIVER_FAULT = auto()


class NtripError(BynavError):
    """The end of an attempt: `failure` is for the policy, and the message for the user."""

    def __init__(self, failure: Failure, message: str) -> None:
        super().__init__(message)
        self.failure = failure


# The first and the longest wait, in seconds. Casters ban clients that repeat a refused request.
_WAITS = {
    Failure.UNREACHABLE: (1.0, 30.0),
    Failure.SILENT: (1.0, 30.0),
    Failure.CLOSED: (1.0, 60.0),
    Failure.BUSY: (5.0, 120.0),
    Failure.TLS: (5.0, 300.0),
    Failure.NOT_NTRIP: (5.0, 300.0),
    Failure.DRIVER_FAULT: (5.0, 300.0),
    Failure.NOT_RTCM_3: (5.0, 300.0),
    Failure.NO_MOUNTPOINT: (15.0, 300.0),
    Failure.BAD_LOGIN: (60.0, 900.0),
    Failure.FORBIDDEN: (300.0, 1800.0),
}

# The latest wait after each kind of failure, since a stream last lasted.
History = Mapping[Failure, float]


class Retry(NamedTuple):
    """What to do after a failure."""

    wait: float  # s
    is_news: bool  # it is the first of its kind since a stream lasted, so worth a line in the log
    history: History  # for the next call of `plan_retry`


def plan_retry(history: History, failure: Failure, streamed: float) -> Retry:
    """The wait after an attempt that gave `streamed` seconds of RTCM and ended in `failure`.

    Each kind doubles its own wait, so failures that alternate do not reset one another.
    """
    if streamed >= LASTING_STREAM:
        history = {}
    first, longest = _WAITS[failure]
    is_news = failure not in history
    wait = first if is_news else min(2.0 * history[failure], longest)
    return Retry(wait, is_news, {**history, failure: wait})
