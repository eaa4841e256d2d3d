"""The link's transitions and the receiver's policy, as tables. Times are in seconds."""

# ruff: noqa: E501  (one row to a line)

import pytest

from bynav_driver.link.states import LinkEvent, LinkState, after
from bynav_driver.receiver.policy import (
    Action,
    Answers,
    Mounted,
    Phase,
    Restart,
    Seen,
    State,
    after_set_up,
    decide,
)
from bynav_driver.receiver.restarts import Uptime

AWAITING, RUNNING, RESTARTING = (Phase(state, 0.0, 0.0) for state in State)
TRIED_TWICE = AWAITING._replace(attempts=2, retries=2)
FLOWS = Seen(expected=3, started=3, has_data=True)
NONE_CAME, SOME_CAME = FLOWS._replace(started=0), FLOWS._replace(started=2)
BY_EFFECT, MISSING = {"answers": Answers.BY_EFFECT}, {"answers": Answers.MISSING}

POLICY = {
    "the logs come": (AWAITING, FLOWS, 0.5, "RUNNING WAIT"),
    "none is expected": (AWAITING, Seen(), 99, "RUNNING WAIT"),
    "granted logs get 3 s": (AWAITING, NONE_CAME, 3, "AWAITING_LOGS WAIT"),
    "and are then asked for again": (AWAITING, NONE_CAME, 3.1, "AWAITING_LOGS SET_UP"),
    "but not for ever": (TRIED_TWICE, NONE_CAME, 99, "AWAITING_LOGS WAIT"),
    "a granted log may be missing": (AWAITING, SOME_CAME, 99, "AWAITING_LOGS WAIT"),
    "unconfirmed logs get 1.5 s": (AWAITING, SOME_CAME._replace(**BY_EFFECT), 1.5, "AWAITING_LOGS WAIT"),
    "and must all come": (AWAITING, SOME_CAME._replace(**BY_EFFECT), 1.6, "AWAITING_LOGS SET_UP"),
    "which confirms them": (AWAITING, FLOWS._replace(**BY_EFFECT), 1.6, "RUNNING WAIT"),
    "an unanswered set-up is repeated": (AWAITING, FLOWS._replace(**MISSING), 2, "AWAITING_LOGS SET_UP"),
    "twice, if logs flow": (TRIED_TWICE, FLOWS._replace(**MISSING), 99, "AWAITING_LOGS WAIT"),
    "ever more slowly if none do": (TRIED_TWICE, NONE_CAME._replace(**MISSING), 6, "AWAITING_LOGS WAIT"),
    "but for ever": (TRIED_TWICE, NONE_CAME._replace(**MISSING), 6.1, "AWAITING_LOGS SET_UP"),
    "and every 30 s at least": (TRIED_TWICE._replace(attempts=5000), NONE_CAME._replace(**MISSING), 31, "AWAITING_LOGS SET_UP"),
    "a late answer": (RUNNING, FLOWS._replace(has_woken=True), 0, "RUNNING SET_UP"),
    "a replay's late answers": (TRIED_TWICE, FLOWS._replace(has_woken=True), 0, "RUNNING WAIT"),
    "the IMU is recognised": (RUNNING, FLOWS._replace(has_imu_news=True), 9, "RUNNING REQUEST_LOGS"),
    "a log stops": (RUNNING, FLOWS._replace(has_stopped=True), 9, "RUNNING SET_UP"),
    "a log is slow to start again": (RUNNING, NONE_CAME, 99, "RUNNING WAIT"),
    "a pause": (RUNNING, FLOWS._replace(restart=Restart.SUSPECTED), 9, "RUNNING CHECK"),
    "a seen restart": (TRIED_TWICE, FLOWS._replace(restart=Restart.SEEN), 9, "AWAITING_LOGS SET_UP"),
    "a commanded one": (RUNNING, FLOWS._replace(restart=Restart.COMMANDED), 9, "RESTARTING WAIT"),
    "it boots": (RESTARTING, Seen(mounting=Mounted.IN_DOUBT), 1.9, "RESTARTING WAIT"),
    "its saved logs flow": (RESTARTING, FLOWS, 1, "RESTARTING SET_UP"),
    "it has none": (RESTARTING, Seen(), 2, "RESTARTING SET_UP"),
    "a known mounting": (RUNNING, FLOWS._replace(mounting=Mounted.KNOWN), 4.9, "RUNNING WAIT"),
    "is read now and then": (RUNNING, FLOWS._replace(mounting=Mounted.KNOWN), 5, "RUNNING READ_MOUNTING"),
    "one in doubt": (RUNNING, FLOWS._replace(mounting=Mounted.IN_DOUBT), 0.9, "RUNNING WAIT"),
    "each second": (RUNNING, FLOWS._replace(mounting=Mounted.IN_DOUBT), 1, "RUNNING READ_MOUNTING"),
    "a new URDF": (RUNNING, FLOWS._replace(mounting=Mounted.RESTATED), 0, "RUNNING WRITE_MOUNTING"),
    "no INS": (RUNNING, FLOWS, 99, "RUNNING WAIT"),
}  # fmt: skip


@pytest.mark.parametrize("row", POLICY)
def test_the_policy(row):
    phase, seen, now, expected = POLICY[row]
    phase, action = decide(phase, seen, now)
    assert f"{phase.state.name} {action.name}" == expected


def test_attempts_are_counted_until_a_restart():
    phase, _ = decide(AWAITING, NONE_CAME, 4)
    phase, _ = decide(after_set_up(phase, 4), NONE_CAME._replace(has_data=False), 11)
    assert after_set_up(phase, 11) == Phase(State.AWAITING_LOGS, 11, 11, attempts=2, retries=1)
    phase, _ = decide(phase, FLOWS._replace(restart=Restart.SEEN), 12)
    assert after_set_up(phase, 12) == after_set_up(None, 12)


def test_a_reading_starts_the_wait_for_the_next():
    seen = FLOWS._replace(mounting=Mounted.KNOWN)
    phase, _ = decide(RUNNING, seen, 5)
    assert [decide(phase, seen, now)[1] for now in (9, 10)] == [Action.WAIT, Action.READ_MOUNTING]


@pytest.mark.parametrize(
    ("state", "row"),
    [
        ("CONNECTING", "OPEN CONNECTING CONNECTING DOWN"),
        ("DOWN", "OPEN DOWN DOWN DOWN"),
        ("OPEN", "OPEN ANSWERING STREAMING DOWN"),
        ("ANSWERING", "ANSWERING ANSWERING STREAMING DOWN"),
        ("STREAMING", "STREAMING STREAMING STREAMING DOWN"),
    ],
)
def test_the_link_after_it_is_opened_answered_logged_and_lost(state, row):
    assert " ".join(after(LinkState[state], event).name for event in LinkEvent) == row


@pytest.mark.parametrize(
    ("earlier", "later", "has_booted"),
    [
        ((100, 0), (105, 5), False),
        ((100, 0), (105, 9), False),  # it only came late
        ((100, 0), (150, 5), False),  # a simulator that runs fast
        ((100, 0), (3, 5), True),
        ((2, 0), (10, 60), True),
    ],
)
def test_a_count_that_has_not_run_on_shows_a_boot(earlier, later, has_booted):
    assert Uptime(*later).has_booted_since(Uptime(*earlier)) == has_booted
