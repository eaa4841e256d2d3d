"""Learns what a receiver is, and tells it what to do, each time it appears."""

import time
from collections.abc import Callable, Iterable
from typing import Any

from bynav_driver import protocol as p
from bynav_driver.link.connection import Connection
from bynav_driver.link.conversation import Conversation, Expectation, Outcome, Result
from bynav_driver.link.transports.base import LinkError
from bynav_driver.link.transports.serial_port import SerialTransport
from bynav_driver.nav.mounting import LABELS, POINTS, ROTATIONS, Mounting
from bynav_driver.notices import Notices
from bynav_driver.protocol import commands
from bynav_driver.receiver.budget import capacity, corrected_imu, load, plan
from bynav_driver.receiver.identity import Identity
from bynav_driver.receiver.requests import Request
from bynav_driver.settings import Settings

_ROTATION_STDDEV = 1.0  # degrees: a mounting taken from a drawing


def ask(conversation: Conversation, name: str, patience: float | None = None) -> Outcome:
    query = p.QUERIES[name]
    return conversation.send(
        query.command, Expectation(query.accepts, query.single, True, patience)
    )


class Setup:
    """One pass over one connection. Nothing here is saved in the receiver.

    Once a command goes unanswered the rest are sent blind, since waiting would only delay the
    logs. Every step raises LinkError when the connection has ended.
    """

    def __init__(
        self,
        connection: Connection,
        conversation: Conversation,
        settings: Settings,
        notices: Notices,
        recorder: Any,
    ) -> None:
        self.identity = Identity()
        self.requests: dict[str, Request] = {}
        self.acknowledged = True  # every command had an answer
        self.is_blind = False
        self.replies_in_time = 0  # the conversation's count when the pass went blind
        self.began = time.monotonic()
        self.summary = ""
        self.original_baud: int | None = None  # set once the line runs faster
        self._connection = connection
        self._conversation = conversation
        self._settings = settings
        self._notices = notices
        self._recorder = recorder

    def identify(self) -> None:
        identity, conversation = self.identity, self._conversation
        link = self._settings.link
        # The logs have to be asked for before the silence ends the connection.
        version = conversation.greet(min(link.command_timeout, link.timeout / 3 or float("inf")))
        identity.version = _answer(self._checked(version))
        if self.is_blind:
            return
        recorder = self._recorder
        # A recording is exact and gets passed around, and this answer holds the licence code.
        if identity.version and not recorder:
            identity.licence = _answer(self._ask("AUTHORIZATION"))
        identity.has_ins = identity.licence.ins_enabled if identity.licence else None
        opening = version.output
        if identity.has_ins is not False:
            config = self.read_config()
            opening = opening + config.output
            if identity.config or config.result is Result.REFUSED:
                identity.has_ins = identity.has_ins or identity.config is not None
        if recorder:
            recorder.identify(b"".join(raw for _, raw in opening))
        if identity.version:
            identity.rtk = _answer(self._ask("RTKCONFIG"))
        if conversation.port is None and identity.config:
            conversation.learn_port(identity.config.header.port.name)

    def read_config(self) -> Outcome:
        outcome = self._ask("INSCONFIG")
        self.identity.config = _answer(outcome) or self.identity.config
        return outcome

    def clear_logs(self) -> None:
        if port := self._conversation.port:
            self._send(commands.unlog_all(port))

    def stop_logs(self, logs: Iterable[str]) -> None:
        """What an earlier pass, which knew less, has asked for would now swamp the line."""
        for log in sorted(logs):
            self._send(commands.unlog(log, port=self._conversation.port))

    def raise_baud(self) -> None:
        wanted, transport, port = (
            self._settings.link.raise_baud,
            self._connection.transport,
            self._conversation.port,
        )
        if not isinstance(transport, SerialTransport) or wanted in (0, transport.baud):
            return
        before, problem = transport.baud or 0, "the receiver has not said which port this is"
        if self.is_blind:
            problem = "the receiver does not answer"
        elif port is not None and port.startswith("COM"):
            outcome = self._send(commands.serial_config(port, wanted))
            problem = outcome.reply
            if outcome.result is not Result.REFUSED:
                if self._answers_at(transport, wanted):
                    self.original_baud = before
                    self._notices.set("baud rate", "")
                    self._notices.log.info(f"{port} runs at {wanted} baud until the driver stops")
                    return
                problem = "no answer came at that rate"
                # It may have switched although the cable cannot carry the answer.
                self._connection.write(
                    f"\r\n{commands.serial_config(port, before).text}\r\n".encode()
                )
                time.sleep(0.1)
                self._answers_at(transport, before)
        if self.is_heard:
            problem = f"cannot raise the line to {wanted} baud ({problem}); it stays at {before}"
            self._notices.set("baud rate", problem)

    def send_startup_commands(self, send: Callable[[str, bool], Outcome]) -> None:
        for index, text in enumerate(self._settings.startup_commands):
            self._check_link()
            outcome = send(text, self.is_blind)
            self._check_link()
            if outcome.result is Result.UNANSWERED:
                self._checked(outcome)
            failed = outcome.result in (Result.REFUSED, Result.NOT_SENT) and self.is_heard
            problem = f"the start-up command `{commands.redact(text)}` failed: {outcome.reply}"
            self._notices.set(f"start-up command {index + 1}", problem if failed else "")

    def write_mounting(self, stated: Mounting) -> None:
        """Only what differs. Rotations go first: arms in VEHICLE axes move with RBV."""
        written = []
        for group, stddev in (
            (ROTATIONS, _ROTATION_STDDEV),
            (POINTS, self._settings.lever_arms.stddev),
        ):
            if self.identity.config is None or self.is_blind:
                return
            differing = stated.differences(Mounting.from_config(self.identity.config))
            names = [name for name in differing if name in group]
            for name in names:
                try:
                    outcome = self._send(stated.command(name, (stddev,) * 3))
                except commands.CommandError as error:
                    outcome = Outcome(Result.NOT_SENT, str(error))
                problem = f"cannot set {LABELS[name]}: {outcome.reply}"
                self._notices.set(LABELS[name], "" if outcome.success else problem)
                written += [LABELS[name]] * outcome.success
            if names:
                self.read_config()
        if written:
            self._notices.log.warning(
                f"set {', '.join(written)} in the receiver. An INS that has aligned may keep "
                "its old values, and a reboot forgets the new ones: call save_config, then reboot"
            )

    def request_logs(self, changes: dict[str, Request | None]) -> None:
        """`changes` are the logs that the user has started or stopped since."""
        baud = self._connection.transport.baud
        chosen = plan(self._settings, self.identity, baud, changes)
        if any("IMU" in request.log for request in chosen.requests):
            self._send(commands.raw_imu_out(True))  # else it stops with the GNSS signal
        for request in chosen.requests:
            granted = self._request(request)
            if granted is None and request.log.startswith("RAWIMU"):
                granted = self._request(corrected_imu(request.rate))
            if granted:
                self.requests[granted.log] = granted
                if granted.companion and (companion := self._request(granted.companion)):
                    self.requests[companion.log] = companion
        requests = list(self.requests.values())
        self.summary = "logs: " + ", ".join(map(str, requests))
        if baud:
            self.summary += f" ({load(requests) / capacity(baud):.0%} of {baud} baud"
            self.summary += f"; {chosen.advice})" if chosen.advice and not chosen.problem else ")"
        if self.is_heard:
            self._notices.set("serial budget", chosen.problem, chosen.advice)

    @property
    def is_heard(self) -> bool:
        return not self._connection.problem

    def _request(self, request: Request) -> Request | None:
        refusals = []
        for attempt in request.attempts():
            try:
                command = attempt.command(self._conversation.port)
            except commands.CommandError as error:
                refusals.append(f"{attempt} cannot be requested ({error})")
                continue
            outcome = self._send(command)
            if outcome.result is not Result.REFUSED:
                self._notices.set(f"log {request.log}", "")
                return attempt
            refusals.append(f"the receiver refused `{command}` ({outcome.reply})")
        if request.feeds:
            problem = f"{refusals[0]}, so {request.feeds} will lack its data"
            self._notices.set(f"log {request.log}", problem)
        return None

    def _ask(self, name: str) -> Outcome:
        if self.is_blind:
            return Outcome(Result.NOT_SENT, "the receiver does not answer")
        # Output follows its OK at once, but for what a slow line has to carry first.
        in_transit = 10_000 / (self._connection.transport.baud or float("inf"))
        outcome = ask(
            self._conversation, name, self._settings.link.command_timeout / 3 + in_transit
        )
        # A receiver that never replies has no other way to refuse a query.
        return self._checked(outcome) if self._conversation.acknowledges else outcome

    def _send(self, command: commands.Command) -> Outcome:
        outcome = self._conversation.send(
            command.text, expects_reply=command.expects_reply, hurried=self.is_blind
        )
        if command.expects_reply and outcome.result is Result.UNCONFIRMED:
            self.acknowledged = False
        return self._checked(outcome)

    def _checked(self, outcome: Outcome) -> Outcome:
        self._check_link()
        if outcome.result in (Result.UNANSWERED, Result.NOT_SENT) and not self.is_blind:
            self.acknowledged, self.is_blind = False, True
            self.replies_in_time = self._conversation.replies
        return outcome

    def _check_link(self) -> None:
        if self._conversation.closed.is_set():
            raise LinkError("the link is down")

    def _answers_at(self, transport: SerialTransport, baud: int) -> bool:
        self._check_link()
        transport.set_baud(baud)
        time.sleep(0.05)
        patience = min(self._settings.link.command_timeout / 4, 1.0)
        return any(self._conversation.greet(patience, after_noise=True).success for _ in range(2))


def _answer(outcome: Outcome) -> Any:
    return next(iter(outcome.records), None)
