"""Each command gets its own reply, however the receiver behaves."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from support.link import OK, say_nothing, say_ok
from support.process import wait_until

from bynav_driver import protocol as p
from bynav_driver.link.conversation import (
    MAX_REPLY_RECORDS,
    MAX_WAITING_COMMANDS,
    Conversation,
    Result,
)
from bynav_driver.protocol import Reply
from bynav_driver.protocol.commands import MAX_COMMAND_LENGTH
from bynav_driver.sim import SimReceiver

VERSION = SimReceiver().obey("LOG VERSION")


@pytest.fixture
def talk(connect):
    def start(source, timeout=10.0):
        parameters = {"configure": False, "link.timeout": 0.0, "link.command_timeout": timeout}
        receiver = connect(source, parameters).receiver
        wait_until(lambda: receiver.connection.conversation)
        return receiver

    return start


def send_when_in_step(receiver, text):
    """A command that was not sent got nobody's reply, so trying again hides nothing."""
    outcomes = (receiver.send(text) for _ in range(100))
    return next(each for each in outcomes if each.result is not Result.NOT_SENT)


def test_a_reply_is_the_receivers_own_words(simulate, talk):
    receiver = talk(simulate().source)
    assert receiver.send("ECUTOFF 7").reply == "OK"
    refused = receiver.send("LOG NOSUCHLOG ONCE")
    assert (refused.success, refused.reply) == (False, "ERROR:Requested log does not exist")
    assert "$BDVER" in receiver.send("log version").reply
    assert "COM1 115200" in receiver.query("comconfig").reply


def test_concurrent_commands_each_get_their_own_reply_while_data_flows(simulate, connect):
    server = simulate()
    rig = connect(server.source, {"link.command_timeout": 10.0}).wait_for_set_up()
    server.refuse(r"ECUTOFF \d*[13579]$")
    with ThreadPoolExecutor(MAX_WAITING_COMMANDS) as pool:
        outcomes = list(pool.map(lambda n: rig.receiver.send(f"ECUTOFF {n}"), range(64)))
    expected = [f"ERROR:Command refused: ECUTOFF {n}" if n % 2 else "OK" for n in range(64)]
    assert [each.reply for each in outcomes] == expected
    rig.wait_for_fresh()


@pytest.mark.parametrize("late", ["ECUTOFF 5", "LOG VERSION"])
@pytest.mark.parametrize("delay", [0.7, 1.3, 2.2])
def test_a_late_reply_is_not_handed_to_the_next_command(simulate, talk, delay, late):
    server = simulate()
    receiver = talk(server.source, 0.5)
    wait_until(lambda: receiver.send("ECUTOFF 5").success)
    server.delay_replies(delay)
    receiver.send(late)
    assert not send_when_in_step(receiver, "LOG NOSUCHLOG ONCE").success
    assert wait_until(lambda: receiver.send("ECUTOFF 5").success)


def test_a_receiver_that_is_always_late_never_has_its_replies_mixed_up(peer, talk):
    lag = [0.0]

    def answer(far, line):
        reply = OK + VERSION if "VERSION" in line else OK if "ECUTOFF" in line else b"<ERROR:no\r\n"
        threading.Timer(lag[0], far.send, [reply]).start()

    receiver = talk(peer(answer).source, 0.4)
    wait_until(lambda: receiver.query("VERSION").success)
    lag[0] = 1.0
    results = [receiver.send("SNRCUTOFF 30").result for _ in range(6)]
    time.sleep(lag[0])
    assert Result.ACCEPTED not in results


def test_a_lost_reply_does_not_shift_all_later_ones(peer, talk):
    def answer(far, line):
        if "LOST" not in line:
            far.send(b"<ERROR:%b\r\n" % line.encode() if "BAD" in line else OK)

    receiver = talk(peer(answer).source, 0.5)
    wait_until(lambda: receiver.send("ECUTOFF 5").success)
    assert receiver.send("LOST").result is Result.UNANSWERED
    assert wait_until(lambda: receiver.send("BAD ONE").reply == "ERROR:BAD ONE")


def test_a_running_log_does_not_pass_for_the_ok_of_a_refused_command(simulate, connect):
    server = simulate()
    rig = connect(server.source, {"link.command_timeout": 10.0}).wait_for_set_up()
    server.refuse("ONCE")
    server.delay_replies(0.6)
    assert rig.receiver.send("LOG INSPVAXB ONCE").result is Result.REFUSED


def test_a_receiver_that_stops_replying_keeps_working(simulate, talk):
    server = simulate()
    receiver = talk(server.source, 0.5)
    wait_until(lambda: receiver.send("ECUTOFF 5").success)
    server.mute_replies()
    assert receiver.send("ECUTOFF 6").result is Result.UNANSWERED
    assert send_when_in_step(receiver, "ECUTOFF 7").result is Result.UNCONFIRMED
    server.mute_replies(False)
    assert wait_until(lambda: receiver.send("LOG NOSUCHLOG ONCE").result is Result.REFUSED)


def test_a_full_queue_refuses_at_once_and_stopping_frees_every_caller(peer, talk):
    receiver = talk(peer(say_nothing).source, 60.0)
    with ThreadPoolExecutor(MAX_WAITING_COMMANDS + 1) as pool:
        calls = [pool.submit(receiver.send, "ECUTOFF 5") for _ in range(MAX_WAITING_COMMANDS + 1)]
        [refused] = wait_until(lambda: [call for call in calls if call.done()])
        receiver.stop()
        assert not any(call.result(20).success for call in calls)
    assert refused.result().reply == f"{MAX_WAITING_COMMANDS} commands are waiting already"


def test_an_endless_answer_is_cut_off(peer, talk):
    def babble(far, _line):
        far.send(OK)
        while True:
            far.send(b"and so on, and so forth\r\n" * 100)
            time.sleep(0.01)

    outcome = talk(peer(babble).source).send("NEWCOMMAND")
    assert outcome.success
    assert 100 <= len(outcome.output) <= MAX_REPLY_RECORDS
    assert all(isinstance(record, p.Text) for record, _ in outcome.output)


@pytest.mark.parametrize(
    "text", ["ECUTOFF 5\r\nFRESET", "freset", "UNLOGALL", "", "X" * (MAX_COMMAND_LENGTH + 1)]
)
def test_what_is_not_one_safe_command_is_never_written(peer, talk, text):
    far = peer(say_ok)
    receiver = talk(far.source)
    assert receiver.send(text).result is Result.NOT_SENT
    assert receiver.send("ECUTOFF 5").success
    assert far.received == b"ECUTOFF 5\r\n"


def test_a_command_on_a_link_that_is_down_says_why(simulate, connect):
    server = simulate()
    server.drop(3600)
    rig = connect(server.source)
    rig.log.wait_for("waiting for the receiver")
    assert "the link is down: Connection refused" in rig.receiver.send("ECUTOFF 5").reply


def test_a_late_reply_that_comes_during_a_hurried_command_is_not_its_reply():
    replies = iter([[True], [], [False, True]])  # the second command's refusal comes late

    def write(_data):
        conversation.hear([(Reply(ok, "" if ok else "late"), b"") for ok in next(replies)])

    conversation = Conversation(write, 0.05)
    results = [conversation.send("ECUTOFF 5", hurried=n == 2).result for n in range(3)]
    assert results == [Result.ACCEPTED, Result.UNANSWERED, Result.ACCEPTED]
