"""What to do next about a receiver: a pure function of its state, what has arrived and the time.

Each connection begins with a set-up, and each set-up leads to AWAITING_LOGS.

    AWAITING_LOGS ──the logs come──▶ RUNNING
    AWAITING_LOGS ──they do not, in good time──▶ set up again, with more patience
    any state ──a restart is commanded──▶ RESTARTING ──it is back──▶ set up again
    any state ──a restart is seen, or a log stops──▶ set up again

Meanwhile the mounting is read whenever it is in doubt, and now and then besides.
"""

from enum import Enum
from typing import NamedTuple

_FIRST_PATIENCE, _LONGEST_PATIENCE = 1.5, 30.0  # s for the logs to start
_RETRIES_WHILE_DATA_FLOWS = 2  # what flows may be a replay, which will never obey
_BOOT_PATIENCE = 2.0  # s; a receiver with no saved logs does not say that it is back
REREAD_PERIOD = 5.0  # s; another port can change the mounting
_DOUBT_PERIOD = 1.0  # s


class State(Enum):
    """Where a receiver stands."""

    AWAITING_LOGS = "awaiting logs"
    RUNNING = "running"
    RESTARTING = "restarting"


class Action(Enum):
    """What the supervisor should do next."""

    WAIT = "wait"
    SET_UP = "set up"
    CHECK = "check whether it has restarted"
    READ_MOUNTING = "read the mounting"
    WRITE_MOUNTING = "write the mounting"
    REQUEST_LOGS = "request the logs again"


class Answers(Enum):
    """How a set-up's commands were answered."""

    ALL = "all"
    BY_EFFECT = "by their effect"  # this receiver gives no replies
    MISSING = "missing"  # one went unanswered, and the rest were sent without waiting


class Restart(Enum):
    """The evidence of a restart since the last decision, from the weakest to the strongest."""

    NONE = 0
    SUSPECTED = 1  # all logs paused, as they also do when frames are lost
    SEEN = 2
    COMMANDED = 3


class Mounted(Enum):
    """How well the driver knows the receiver's mounting."""

    UNREADABLE = "unreadable"  # there is no INS, or it has never given INSCONFIG
    KNOWN = "known"
    IN_DOUBT = "in doubt"
    RESTATED = "restated"  # the robot's URDF has changed


class Phase(NamedTuple):
    """A state, and what the policy must remember in it. Times are seconds on a steady clock."""

    state: State
    since: float
    read_at: float  # when the mounting was last asked for
    attempts: int = 0  # set-ups in a row that were not enough
    retries: int = 0  # those of them that were made while data flowed


class Seen(NamedTuple):
    """What has arrived since the phase began."""

    answers: Answers = Answers.ALL
    expected: int = 0  # logs that feed a topic and come at least once a second
    started: int = 0  # those of them that have come
    has_stopped: bool = False  # one that came has stopped, while other data goes on
    has_data: bool = False  # of any kind
    has_woken: bool = False  # it has answered, late, what the set-up had to do without
    restart: Restart = Restart.NONE
    mounting: Mounted = Mounted.UNREADABLE
    has_new_rate: bool = False  # the GNSS rate, which limits the logs' rates, has changed
    has_imu_news: bool = False  # its model was recognised, or none fits: other logs suit it now


def after_set_up(before: Phase | None, now: float) -> Phase:
    """The phase that follows a set-up. `before` is the phase that asked for it, if any did."""
    attempts, retries = (before.attempts, before.retries) if before else (0, 0)
    return Phase(State.AWAITING_LOGS, now, now, attempts, retries)


def decide(phase: Phase, seen: Seen, now: float) -> tuple[Phase, Action]:
    """Returns the next phase and the action to take, given what has been seen by `now`."""
    afresh = phase._replace(attempts=0, retries=0), Action.SET_UP
    if seen.restart is Restart.COMMANDED:
        return Phase(State.RESTARTING, now, phase.read_at), Action.WAIT
    if phase.state is State.RESTARTING:
        is_back = seen.has_data or now - phase.since >= _BOOT_PATIENCE
        return afresh if is_back else (phase, Action.WAIT)
    if seen.restart is Restart.SEEN or seen.has_stopped:
        return afresh
    if seen.restart is Restart.SUSPECTED:
        return phase._replace(read_at=now), Action.CHECK
    if _must_repeat(phase, seen, now):
        retries = phase.retries + 1 if seen.has_data else phase.retries
        return phase._replace(attempts=phase.attempts + 1, retries=retries), Action.SET_UP
    if seen.started == seen.expected and seen.answers is not Answers.MISSING:
        phase = phase._replace(state=State.RUNNING)
    if seen.has_new_rate or seen.has_imu_news:
        return phase, Action.REQUEST_LOGS
    if seen.mounting is Mounted.RESTATED:
        return phase, Action.WRITE_MOUNTING
    period = {Mounted.KNOWN: REREAD_PERIOD, Mounted.IN_DOUBT: _DOUBT_PERIOD}.get(seen.mounting)
    if period and now - phase.read_at >= period:
        return phase._replace(read_at=now), Action.READ_MOUNTING
    return phase, Action.WAIT


def _must_repeat(phase: Phase, seen: Seen, now: float) -> bool:
    may_retry = phase.retries < _RETRIES_WHILE_DATA_FLOWS
    if may_retry and seen.has_woken:
        return True
    if phase.state is not State.AWAITING_LOGS:
        return False
    patience = min(_FIRST_PATIENCE * 2 ** min(phase.attempts, 10), _LONGEST_PATIENCE)
    waited, none_came = now - phase.since, bool(seen.expected and not seen.started)
    if seen.answers is Answers.ALL:  # it may have rebooted before the first log was due
        return may_retry and none_came and waited > 2 * patience
    is_incomplete = seen.answers is Answers.MISSING or seen.started < seen.expected
    return waited > patience and is_incomplete and (may_retry or none_came)
