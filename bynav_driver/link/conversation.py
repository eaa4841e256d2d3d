"""Pairs commands with replies, which carry no sign of the command that they answer."""

import json
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import Enum

from bynav_driver import protocol as p
from bynav_driver.link.states import Replies
from bynav_driver.link.threads import Event
from bynav_driver.link.transports.base import LinkError
from bynav_driver.protocol.commands import PORTS, redact
from bynav_driver.protocol.lines import WireFrames

MAX_WAITING_COMMANDS = 16
MAX_REPLY_RECORDS = 256
_END_OF_OUTPUT = 0.2  # s of quiet; a query's output has no end mark
_ERROR_WINDOW = 0.05  # s that a receiver which never says OK gets to say ERROR
READ_ONLY = "this is a node's read-only copy of the receiver, which takes no commands"
_MARKER = p.QUERIES["VERSION"].command


class Result(Enum):
    """What became of a command."""

    ACCEPTED = "accepted"  # it said OK, or the effect was seen
    REFUSED = "refused"
    UNCONFIRMED = "unconfirmed"  # sent to a receiver that is known not to reply to this
    UNANSWERED = "unanswered"
    NOT_SENT = "not sent"


@dataclass(frozen=True)
class Outcome:
    """A command's result, with the reply in words and the frames of any output."""

    result: Result
    reply: str  # secrets are hidden
    output: WireFrames = field(default_factory=list, repr=False)

    @property
    def success(self) -> bool:
        """Whether the command was accepted, or was sent and no reply was to be expected."""
        return self.result in (Result.ACCEPTED, Result.UNCONFIRMED)

    @property
    def records(self) -> list[p.Record]:
        """The output as records. Text that answers a known query is parsed into its record."""
        return list(p.structure_answers(record for record, _ in self.output))


@dataclass(frozen=True)
class Expectation:
    """Describes the output that follows a command, so that it can be told from other logs."""

    accepts: Callable[[p.Record], bool]
    single: bool = False  # it ends with its first record
    certain: bool = True  # False if the command may have no output at all
    patience: float | None = None  # s to wait for it after the OK; None is the whole timeout


ANY_TEXT = Expectation(lambda record: isinstance(record, p.Text), certain=False)


@dataclass
class _Exchange:
    """The command that is under way: what it waits for, and what has come so far."""

    expectation: Expectation | None
    reply: p.Reply | None = None
    output: WireFrames = field(default_factory=list)


class Conversation:
    """Sends commands one at a time, and waits for each one's reply and output.

    It lasts for one connection. Any thread may send, and the reader's thread calls `hear`. A reply
    that comes late is counted off, so that it is never taken for the next command's. Where the
    count is in doubt, a VERSION query serves as a marker to get in step again.
    """

    def __init__(self, write: Callable[[bytes], None], timeout: float) -> None:
        self.port: str | None = None
        self.reply_mode = Replies.UNKNOWN
        self.listening = False  # whether `hear` needs calling
        self.is_read_only = False
        self.replies = 0
        self._write = write
        self._timeout = timeout
        self._changed = threading.Condition()
        self._queue: list[object] = []
        self._exchange: _Exchange | None = None
        self.closed = Event()
        self._owed = 0  # replies that may still come for commands that gave up waiting
        self._owed_since = 0.0
        self._markers = 0  # VERSION records heard
        self._marker_sent: float | None = None  # when the oldest unanswered marker was sent

    @property
    def is_idle(self) -> bool:
        """Whether no command is under way or waiting."""
        return not self._queue

    @property
    def _says_ok(self) -> bool:
        return self.reply_mode is Replies.GIVEN

    def close(self) -> None:
        """Ends every wait, and refuses further commands."""
        with self._changed:
            self.closed.set()
            self._changed.notify_all()

    def learn_port(self, name: str) -> None:
        """Notes the receiver's name for this port."""
        if name in PORTS:
            self.port = name

    def hear(self, frames: WireFrames) -> None:
        """Takes what the reader has read, while `listening` is true."""
        with self._changed:
            exchange, news = self._exchange, False
            for frame in frames:
                record = frame[0]
                if isinstance(record, p.Reply):
                    self._hear_reply(record)
                    news = True
                elif isinstance(record, p.Prompt):
                    self.learn_port(record.port)
                    news = True
                else:
                    if isinstance(record, p.Version):
                        self._markers += 1
                        news = True
                    if exchange and self._is_output(exchange, record):
                        exchange.output.append(frame)
                        news = True
            if news:
                self._announce()

    def send(
        self,
        text: str,
        expectation: Expectation | None = None,
        *,
        expects_reply: bool = True,
        hurried: bool = False,
    ) -> Outcome:
        """Sends one command, and blocks until its outcome is known. It never raises LinkError.

        `expectation` describes the output to collect. `expects_reply` is False for a command that
        may go unanswered. `hurried` waits neither for its reply nor for overdue ones.
        """
        try:
            with self._turn():
                if self._owed and self._says_ok and not hurried and not self._get_in_step():
                    return Outcome(Result.NOT_SENT, "the receiver has stopped answering commands")
                return self._converse(text, _Exchange(expectation), expects_reply, hurried)
        except LinkError as error:
            return Outcome(Result.NOT_SENT, str(error))

    def ask(self, name: str, patience: float | None = None) -> Outcome:
        """Sends one of the protocol's QUERIES, and gathers its output."""
        query = p.QUERIES[name]
        return self.send(query.command, Expectation(query.accepts, query.single, True, patience))

    def greet(self, patience: float, *, after_noise: bool = False) -> Outcome:
        """Asks for the version, waiting `patience` seconds, and forgets any overdue replies.

        `after_noise` sends a line end first, to clear garbage out of the receiver's input.
        """
        exchange = _Exchange(Expectation(p.QUERIES["VERSION"].accepts, single=True))
        try:
            with self._turn():
                replies, self._exchange = self.replies, exchange
                self._owed += 1
                self._transmit(f"\r\n{_MARKER}" if after_noise else _MARKER)
                self._wait(lambda: exchange.output or self.replies > replies, patience)
                if self.replies > replies:
                    self._wait(lambda: exchange.output, patience / 2)
                if exchange.output or self.replies > replies:
                    self._settle(replies, _END_OF_OUTPUT)
                    exchange.reply = p.Reply(True) if self.replies > replies else None
                else:
                    self._give_up(_MARKER, time.monotonic() - patience)
                return self._outcome(exchange, expects_reply=True)
        except LinkError as error:
            return Outcome(Result.NOT_SENT, str(error))

    @contextmanager
    def _turn(self) -> Iterator[None]:
        """Waits for this thread's turn to send. Turns are given in the order of asking."""
        ticket = object()
        if self.is_read_only:
            raise LinkError(READ_ONLY)
        with self._changed:
            if len(self._queue) >= MAX_WAITING_COMMANDS:
                raise LinkError(f"{len(self._queue)} commands are waiting already")
            self._queue.append(ticket)
            try:
                self._changed.wait_for(lambda: self._queue[0] is ticket or self.closed.is_set())
                self.listening = True
                yield
            finally:
                if self._queue[0] is ticket:
                    self._exchange = None
                self._queue.remove(ticket)
                self._announce()

    def _announce(self) -> None:
        self.listening = bool(self._queue or self._owed or (self._says_ok and not self.port))
        self._changed.notify_all()

    def _converse(
        self, text: str, exchange: _Exchange, expects_reply: bool, hurried: bool
    ) -> Outcome:
        expectation = exchange.expectation
        certain = expectation is not None and expectation.certain
        for_output = (expectation and expectation.patience) or self._timeout
        patience = self._timeout
        if hurried or (self.reply_mode is Replies.NEVER and not certain):
            patience = _ERROR_WINDOW
        elif self.reply_mode is Replies.NEVER:
            patience = for_output
        elif not expects_reply:
            patience = min(patience, 2 * _END_OF_OUTPUT)
        self._exchange = exchange
        self._transmit(text)
        sent = time.monotonic()
        # Where an OK is due, output proves nothing: the same log may be running anyway.
        self._wait(
            lambda: exchange.reply or (certain and exchange.output and not self._says_ok),
            patience,
        )
        if exchange.reply is None and exchange.output and self.reply_mode is Replies.UNKNOWN:
            self._wait(lambda: exchange.reply, _END_OF_OUTPUT)
        if expectation and not hurried and (exchange.reply is None or exchange.reply.ok):
            if exchange.reply and certain:
                self._wait(lambda: exchange.output, for_output)
            if exchange.output or not certain:
                self._gather(exchange, expectation)
        if exchange.reply is None:
            if exchange.output and self.reply_mode is Replies.UNKNOWN and text == _MARKER:
                self.reply_mode, self._owed = Replies.NEVER, 0
            if self.reply_mode is not Replies.NEVER:
                self._owed += 1
                self._give_up(text, sent, expects_reply)
        return self._outcome(exchange, expects_reply)

    def _give_up(self, text: str, sent: float, expects_reply: bool = True) -> None:
        """Notes that the wait for a reply has ended, though the reply may still come."""
        self._owed_since = time.monotonic() if expects_reply else 0.0
        if self._marker_sent is None and "VERSION" in text.upper():
            self._marker_sent = sent

    def _outcome(self, exchange: _Exchange, expects_reply: bool) -> Outcome:
        reply, output = exchange.reply, exchange.output
        if reply and not reply.ok:
            return Outcome(Result.REFUSED, redact(f"ERROR:{reply.text}"))
        if reply or output:
            lines = ["OK" if reply else "OK (no reply came, but its output did)"]
            lines += map(_as_text, output)
            return Outcome(Result.ACCEPTED, redact("\n".join(lines)), output)
        if not expects_reply:
            return Outcome(Result.UNCONFIRMED, "sent; the receiver need not reply to this command")
        if self.closed.is_set():
            return Outcome(Result.UNANSWERED, "the link closed before a reply came")
        if self.reply_mode is Replies.NEVER and not (
            exchange.expectation and exchange.expectation.certain
        ):
            return Outcome(Result.UNCONFIRMED, "sent, unconfirmed: this receiver gives no replies")
        return Outcome(
            Result.UNANSWERED, f"no reply in {self._timeout:g} s; it may still be obeyed"
        )

    def _gather(self, exchange: _Exchange, expectation: Expectation) -> None:
        """Waits for more output until it pauses, or until the timeout."""
        seen, deadline = 0, time.monotonic() + self._timeout

        def has_grown() -> bool:
            return len(exchange.output) > seen

        while self._wait(has_grown, _END_OF_OUTPUT) and not expectation.single:
            seen = len(exchange.output)
            if time.monotonic() > deadline:  # a running text log never ends
                break

    def _get_in_step(self) -> bool:
        """Lets late replies pass, so that none is taken for the next command's."""
        grace = self._owed_since + self._timeout - time.monotonic()
        if self._wait(lambda: not self._owed, grace):
            return True
        # Replies keep their order, so all that are coming precede the answer to a new query.
        replies, markers, sent = self.replies, self._markers, time.monotonic()
        oldest = self._marker_sent = self._marker_sent or sent
        self._owed += 1
        self._transmit(_MARKER)
        self._wait(lambda: self._markers > markers or not self._owed, self._timeout)
        if self._markers > markers or (not self._markers and self.replies > replies):
            # This may be an earlier query's answer, and then ours is as much behind it.
            self._settle(replies, _END_OF_OUTPUT + min(sent - oldest, 4 * self._timeout))
        return not self._owed

    def _settle(self, replies_before: int, patience: float) -> None:
        """Waits a little for overdue replies, then stops expecting them."""
        self._wait(lambda: not self._owed, patience)
        self.reply_mode = Replies.GIVEN if self.replies > replies_before else Replies.NEVER
        self._owed = 0
        self._marker_sent = None

    def _transmit(self, text: str) -> None:
        if self.closed.is_set():
            raise LinkError("the link is down")
        # The reader needs the lock, and a write can block.
        self._changed.release()
        try:
            self._write(text.encode("ascii") + b"\r\n")
        finally:
            self._changed.acquire()

    def _wait(self, condition: Callable[[], object], seconds: float) -> bool:
        self._changed.wait_for(lambda: condition() or self.closed.is_set(), max(seconds, 0.0))
        return bool(condition())

    def _hear_reply(self, reply: p.Reply) -> None:
        self.replies += 1
        self.is_read_only |= reply.text == READ_ONLY
        if self._owed:
            self._owed -= 1
            self._marker_sent = self._marker_sent if self._owed else None
        elif self._exchange and self._exchange.reply is None:
            self._exchange.reply = reply
        if reply.ok:
            if self.reply_mode is Replies.NEVER:  # nothing was counted meanwhile, so get in step
                self._owed, self._owed_since = 1, 0.0
            self.reply_mode = Replies.GIVEN

    def _is_output(self, exchange: _Exchange, record: p.Record) -> bool:
        return (
            exchange.expectation is not None
            and len(exchange.output) < (1 if exchange.expectation.single else MAX_REPLY_RECORDS)
            and exchange.expectation.accepts(record)
        )


def _as_text(frame: tuple[p.Record, bytes]) -> str:
    """A frame as the user should see it: its text, or JSON if it is binary."""
    record, raw = frame
    if raw.isascii():
        return "\n".join(raw.decode().strip().splitlines())
    return json.dumps(p.to_dict(record))
