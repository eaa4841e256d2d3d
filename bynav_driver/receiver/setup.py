"""Learns what a receiver is, and tells it what to do, each time it appears."""

import time
import traceback
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeVar

from bynav_driver import protocol as p
from bynav_driver.errors import BynavError, LibraryError
from bynav_driver.link.connection import Connection
from bynav_driver.link.conversation import Conversation, Outcome, Result
from bynav_driver.link.notices import Notices
from bynav_driver.link.states import Replies
from bynav_driver.link.transports.base import LinkError
from bynav_driver.link.transports.serial_port import SerialTransport
from bynav_driver.nav.mounting.lever_arms import LABELS, POINTS, ROTATIONS, Mounting, mounting_words
from bynav_driver.protocol import commands
from bynav_driver.receiver import lidar
from bynav_driver.receiver.budget import capacity, corrected_imu, load, plan
from bynav_driver.receiver.client import Client
from bynav_driver.receiver.identity import Identity
from bynav_driver.receiver.policy import Answers
from bynav_driver.receiver.requests import Request
from bynav_driver.settings import Settings

_Record = TypeVar("_Record")
SendCommand = Callable[[str, bool], Outcome]  # the text, and whether not to wait for a reply
_ROTATION_STDDEV = 1.0  # degrees: a mounting taken from a drawing


class Setup:
    """The steps of one set-up of one connection. Nothing here is saved in the receiver.

    Once a command goes unanswered the rest are sent without waiting, since waiting would only delay
    the logs. Every step raises LinkError when the connection has ended.
    """

    def __init__(
        self,
        connection: Connection,
        conversation: Conversation,
        settings: Settings,
        client: Client,
        notices: Notices,
    ) -> None:
        self.identity = Identity()
        self.requests: dict[str, Request] = {}
        self.answers = Answers.ALL
        self.began = time.monotonic()
        self.summary = ""
        self.original_baud: int | None = None  # set once the line runs faster
        self.conversation = conversation
        self._replies_in_time = 0  # the conversation's count when an answer first went missing
        self._connection = connection
        self._settings = settings
        self._client = client
        self._notices = notices

    @property
    def is_over(self) -> bool:
        """Whether its connection has ended."""
        return self.conversation.closed.is_set()

    def attempt(self, what: str, step: Callable[[], None]) -> None:
        """Takes one step. If that fails, the cause is reported and the others can still go on."""
        problem = ""
        try:
            step()
        except LinkError:
            raise
        except BynavError as error:
            problem = str(error)
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            where = f"{Path(place.filename).name}, line {place.lineno}"
            problem = f"a fault in the driver or a library ({error!r} in {where})"
        text = f"the set-up could not {what}" if problem else ""
        self._notices.set(f"step: {what}", text, problem)

    def identify(self) -> bytes:
        """Fills in `identity`. Returns the raw answers with which a recording should begin."""
        identity, conversation = self.identity, self.conversation
        link = self._settings.link
        # The logs have to be asked for before the silence ends the connection.
        version = conversation.greet(min(link.command_timeout, link.timeout / 3 or float("inf")))
        identity.version = _answer(self._checked(version), p.Version)
        if self._is_unanswered:
            return b""
        # This answer holds the licence code. A recording would mask it, and be exact no longer.
        if identity.version and not self._settings.record.path:
            identity.licence = _answer(self._ask("AUTHORIZATION"), p.Authorization)
        identity.has_ins = identity.licence.ins_enabled if identity.licence else None
        opening = version.output
        if identity.has_ins is not False:
            config = self._read_config()
            opening = opening + config.output
            if identity.config or config.result is Result.REFUSED:
                identity.has_ins = identity.has_ins or identity.config is not None
        if identity.version:
            identity.rtk = _answer(self._ask("RTKCONFIG"), p.RtkConfig)
        if conversation.port is None and identity.config:
            conversation.learn_port(identity.config.header.port.name)
        return b"".join(raw for _, raw in opening)

    def reread_config(self) -> None:
        """Reads INSCONFIG again after the set-up. A lost answer leaves the old one in place."""
        if self.conversation.is_idle or self._client.doubts_mounting():
            outcome = self.conversation.ask("INSCONFIG")
            self.identity.config = _answer(outcome, p.InsConfig) or self.identity.config

    def has_woken(self) -> bool:
        """Whether the receiver has answered, late, what this pass had to do without."""
        latest, identity = self._connection.traffic.latest, self.identity
        age = time.monotonic() - self.began
        lacks_config = identity.config is None and identity.has_ins is not False
        return bool(
            (self._is_unanswered and self.conversation.replies > self._replies_in_time)
            or (identity.version is None and latest(p.Version, age))
            or (lacks_config and latest(p.InsConfig, age))
        )

    def clear_logs(self) -> None:
        """Stops the logs of this port, and of no other."""
        if port := self.conversation.port:
            self._send(commands.unlog_all(port))

    def stop_logs(self, logs: Iterable[str]) -> None:
        """Stops logs that an earlier set-up asked for, and that would now crowd the line."""
        for log in sorted(logs):
            self._send(commands.unlog(log, port=self.conversation.port))

    def raise_baud(self) -> None:
        """Switches a serial line to `link.raise_baud`, or back if no answer comes there."""
        wanted, transport, port = (
            self._settings.link.raise_baud,
            self._connection.transport,
            self.conversation.port,
        )
        if not isinstance(transport, SerialTransport) or wanted in (0, transport.baud):
            return
        before, problem = transport.baud or 0, "the receiver has not said which port this is"
        if self._is_unanswered:
            problem = "the receiver does not answer"
        elif port is not None and port.startswith("COM"):
            outcome = self._send(commands.serial_config(port, wanted))
            problem, patience = outcome.reply, min(self._settings.link.command_timeout / 4, 1.0)
            if outcome.result is not Result.REFUSED:
                if self._connection.switch_baud(wanted, patience):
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
                self._connection.switch_baud(before, patience)
        if self._connection.state.is_heard:
            problem = f"cannot raise the line to {wanted} baud ({problem}); it stays at {before}"
            self._notices.set("baud rate", problem)

    def send_commands(self, send: SendCommand) -> None:
        """Sends the start-up commands, any of which may change the mounting."""
        for index, text in enumerate(self._settings.startup_commands):
            self._check_link()
            outcome = send(text, self._is_unanswered)
            self._check_link()
            if outcome.result is Result.UNANSWERED:
                self._checked(outcome)
            failed = (
                outcome.result in (Result.REFUSED, Result.NOT_SENT)
                and self._connection.state.is_heard
            )
            problem = f"the start-up command `{commands.redact(text)}` failed: {outcome.reply}"
            self._notices.set(f"start-up command {index + 1}", problem if failed else "")
        if self._settings.startup_commands and self.identity.config:
            self._read_config()

    def write_mounting(self, stated: Mounting) -> None:
        """Sends the stated rotations and lever arms that differ from the receiver's.

        Rotations go first, since lever arms in VEHICLE axes move with RBV.
        """
        written = []
        if self.identity.config:  # the user may have changed it since
            newest = self._connection.traffic.latest(p.InsConfig, float("inf"))
            self.identity.config = newest or self.identity.config
        before = self.identity.config
        for group, stddev in (
            (ROTATIONS, _ROTATION_STDDEV),
            (POINTS, self._settings.lever_arms.stddev),
        ):
            if self.identity.config is None or self._is_unanswered:
                return
            differing = stated.differences(Mounting.from_config(self.identity.config))
            names = [name for name in differing if name in group]
            if names and before:  # first, since the link may break before the end
                self._notices.log.warning(
                    f"changing the mounting, which was: {mounting_words(before)}"
                )
                before = None
            for name in names:
                try:
                    command = stated.command(name, (stddev,) * 3)
                    with self._client.changing_mounting():
                        outcome = self._send(command)
                except (commands.CommandError, LibraryError) as error:
                    outcome = Outcome(Result.NOT_SENT, str(error))
                problem = f"cannot set {LABELS[name]}: {outcome.reply}"
                self._notices.set(LABELS[name], "" if outcome.success else problem)
                if outcome.success:
                    written.append(LABELS[name])
            if names:
                self._read_config()
        if written:
            self._notices.log.warning(
                f"set {', '.join(written)} in the receiver. An INS that has aligned may keep "
                "its old values, and a reboot forgets the new ones: call save_config, then reboot"
            )

    def feed_lidar(self) -> None:
        """Sets `time.lidar_port` and the pulse up. Raises BynavError for what stays wrong."""
        wanted = self._settings.time
        if wanted.lidar_port and not self._is_unanswered:
            try:
                unread = lidar.set_up(self.conversation, self.identity, wanted)
            finally:
                self._check_link()
            unread = unread and f"; the receiver took but cannot show: {unread}"
            self._notices.log.info(f"{wanted.lidar_port} and the pulse are set for a lidar{unread}")

    def request_logs(self, changes: dict[str, Request | None]) -> None:
        """Plans the logs and requests them, filling in `requests` and `summary`.

        `changes` holds the logs that the user has started or stopped.
        """
        baud = self._connection.transport.baud
        chosen = plan(self._settings, self.identity, baud, changes)
        if any("IMU" in request.log for request in chosen.requests):
            self._send(commands.raw_imu_out(True))  # else it stops with the GNSS signal
        for request in chosen.requests:
            granted = self._request(request)
            if not granted and request.log.startswith("RAWIMU"):
                granted = self._request(corrected_imu(request.rate))
            self.requests |= {each.log: each for each in granted}
        requests = list(self.requests.values())
        self.summary = "logs: " + ", ".join(map(str, requests))
        if baud:
            self.summary += f" ({load(requests) / capacity(baud):.0%} of {baud} baud"
            self.summary += f"; {chosen.advice})" if chosen.advice and not chosen.problem else ")"
        if self._connection.state.is_heard:
            self._notices.set("serial budget", chosen.problem, chosen.advice)

    @property
    def _is_unanswered(self) -> bool:
        return self.answers is Answers.MISSING

    def _request(self, request: Request) -> list[Request]:
        granted, refusal = request.negotiate(self.conversation.port, self._send)
        problem = ""
        if refusal and request.feeds:
            problem = f"{refusal}, so {request.feeds} will lack its data"
        self._notices.set(f"log {request.log}", problem)
        if granted is None:
            return []
        return [granted, *(self._request(granted.companion) if granted.companion else ())]

    def _read_config(self) -> Outcome:
        outcome = self._ask("INSCONFIG")
        self.identity.config = _answer(outcome, p.InsConfig) or self.identity.config
        return outcome

    def _ask(self, name: str) -> Outcome:
        if self._is_unanswered:
            return Outcome(Result.NOT_SENT, "the receiver does not answer")
        # Output follows its OK at once, but for what a slow line has to carry first.
        in_transit = 10_000 / (self._connection.transport.baud or float("inf"))
        outcome = self.conversation.ask(name, self._settings.link.command_timeout / 3 + in_transit)
        # A receiver that never replies has no other way to refuse a query.
        return self._checked(outcome) if self.conversation.reply_mode is Replies.GIVEN else outcome

    def _send(self, command: commands.Command) -> Outcome:
        outcome = self.conversation.send(
            command.text, expects_reply=command.expects_reply, hurried=self._is_unanswered
        )
        if command.expects_reply and outcome.result is Result.UNCONFIRMED:
            self.answers = Answers.MISSING if self._is_unanswered else Answers.BY_EFFECT
        return self._checked(outcome)

    def _checked(self, outcome: Outcome) -> Outcome:
        """Passes an outcome on, noting a missing answer. Raises LinkError if the link is down."""
        self._check_link()
        if outcome.result in (Result.UNANSWERED, Result.NOT_SENT) and not self._is_unanswered:
            self.answers = Answers.MISSING
            self._replies_in_time = self.conversation.replies
        return outcome

    def _check_link(self) -> None:
        if self.conversation.closed.is_set():
            raise LinkError("the link is down")


def _answer(outcome: Outcome, kind: type[_Record]) -> _Record | None:
    """The outcome's first record of this kind. A damaged answer is only text, and gives None."""
    return next((record for record in outcome.records if isinstance(record, kind)), None)
