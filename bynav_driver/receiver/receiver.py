"""A live receiver: its data, its commands and its corrections."""

import logging
import re
import time
from contextlib import nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from bynav_driver import protocol as p
from bynav_driver.corrections.forwarding import Corrections, SecondPort
from bynav_driver.corrections.gga import gga_for_caster
from bynav_driver.link.connection import Connection
from bynav_driver.link.conversation import ANY_TEXT, Conversation, Expectation, Outcome, Result
from bynav_driver.link.notices import Notices
from bynav_driver.link.source import Source, SourceError, parse_source
from bynav_driver.link.states import Replies
from bynav_driver.link.transports.base import LinkError
from bynav_driver.link.transports.serial_port import SerialTransport
from bynav_driver.nav.imu.model import imu_scaling
from bynav_driver.nav.mounting.lever_arms import mounting_words
from bynav_driver.protocol import commands
from bynav_driver.receiver.client import Client
from bynav_driver.receiver.needs import Needs, changes_rate_at_once, needs_of
from bynav_driver.receiver.policy import Restart
from bynav_driver.receiver.requests import Request, find_log
from bynav_driver.receiver.restarts import RESTART_COMMANDS, RESTART_PATIENCE, await_restart
from bynav_driver.receiver.sharing import Share
from bynav_driver.receiver.supervisor import Supervisor
from bynav_driver.recording.recorder import Recorder
from bynav_driver.settings import ParameterError, Settings

if TYPE_CHECKING:
    from bynav_driver.corrections.ntrip import NtripClient

# These are matched as text, since newer firmware has such commands that the manual lacks.
_MOVES_MOUNTING = re.compile(r"\s*(SETINS|INSCALIBRATE)", re.IGNORECASE)
_SETS_MOUNTING = re.compile(r"\s*(SETINS(TRANS|ROT)|INSCALIBRATE)", re.IGNORECASE)
_BOOT_PATIENCE = 60.0  # s
_GREETING = 0.75  # s to wait for an answer at a new baud rate


class Receiver:
    """A receiver at a live source: its connection, its set-up, its corrections and its recording.

    Its data goes to a `Client`. Commands return an `Outcome`, and raise nothing.
    """

    def __init__(
        self,
        source: Source,
        settings: Settings,
        client: Client,
        log: logging.Logger,
        *,
        identify: bool = False,
        restores_logs: bool = False,
    ) -> None:
        """`identify` asks the receiver about itself even where `configure` is false.

        With `restores_logs`, `stop` gives the port the logs that it had.
        """
        self.notices = Notices(log)
        self.needs_save = self.needs_reboot = False  # for the user's commands so far
        self._settings = settings
        self._client = client
        self._changed_at = 0.0  # when a command last left something to save or to reboot for
        self._asks = identify or settings.configure
        self._second_port = _second_port(settings)
        self.ntrip: NtripClient | None = None
        self.corrections = Corrections(self._write_correction, settings.rtcm.max_age, self.notices)
        if settings.ntrip.host:
            from bynav_driver.corrections import ntrip  # here, since TLS and HTTP cost memory

            self.ntrip = ntrip.NtripClient(
                settings.ntrip, self.corrections.inlet(), lambda: gga_for_caster(self.traffic), log
            )
        self.connection = Connection(
            source, settings, client, log, may_probe=self._asks, on_open=self._on_open
        )
        self.traffic = self.connection.traffic
        self.supervisor = Supervisor(
            self.connection,
            settings,
            client,
            self.notices,
            self._send_at_startup,
            identified=self._identified,
            restarted=self._restarted,
            notes_logs=restores_logs,
        )
        self.recorder: Recorder | None = None
        self._answers = b""
        if settings.record.path:
            size, keep = (
                round(each * 1e6)
                for each in (settings.record.max_megabytes, settings.record.keep_megabytes)
            )
            try:
                self.recorder = Recorder(Path(settings.record.path).expanduser(), size, log, keep)
            except BaseException:
                self.connection.stop()  # a simulator has started by now
                raise
        copies = (settings.share.address, self._opening), (settings.share.nmea_address, None)
        self.shares = [Share(at, opening, self.notices) for at, opening in copies if at]
        if self.recorder or self.shares:
            self.connection.record = self._copy

    @property
    def is_read_only(self) -> bool:
        """Whether the source is a node's copy of a receiver, which takes no commands."""
        conversation = self.connection.conversation
        return bool(conversation and conversation.is_read_only)

    @property
    def port(self) -> str | None:
        """The receiver's name for the port in use."""
        conversation = self.connection.conversation
        return conversation.port if conversation else None

    def start(self) -> None:
        """Starts to connect in the background, and reconnects until `stop` is called."""
        self.connection.start()
        if self.ntrip:
            self.ntrip.start()

    def stop(self) -> None:
        """Frees the port, and ends the corrections and the recording."""
        if self.ntrip:
            self.ntrip.stop()
        self.corrections.stop()
        if conversation := self.connection.conversation:
            conversation.close()  # or a set-up under way could ask for logs after the next step
        self._restore_port()
        self.connection.stop()
        if self._second_port:
            self._second_port.release()
        if self.recorder:
            self.recorder.close()
        for share in self.shares:
            share.close()

    def wait_until_ready(self, timeout: float) -> None:
        """Blocks until the receiver is heard and its first set-up is over.

        Raises LinkError at the first failure or after `timeout` seconds. This is for the tools,
        which give up where the node would keep waiting.
        """
        deadline, connection = time.monotonic() + timeout, self.connection
        while not (self.supervisor.ready.wait(0.05) and connection.state.is_heard):
            failure = None if connection.state.is_heard else connection.failure
            if (failure and not connection.is_awaited) or time.monotonic() > deadline:
                kind = type(failure) if failure else LinkError
                raise kind(f"{connection.source}: {failure or 'no answer'}")
            time.sleep(0.02)

    def send(self, command: str | commands.Command) -> Outcome:
        """Sends a user's command, waits for its outcome, and notes what it has changed.

        Text of several lines is not sent, nor is a dangerous command unless the settings allow it.
        """
        began, hang_ups = time.monotonic(), self.connection.hang_ups
        text = command if isinstance(command, str) else command.text
        moves = _MOVES_MOUNTING.match(text)
        with self.supervisor.expecting_new_mounting() if moves else nullcontext():
            outcome, known = self._send(text)
            if moves and outcome.result not in (Result.NOT_SENT, Result.UNANSWERED):
                self.query("INSCONFIG")  # the answer passes the client too, and so moves TF
        if known is not None and known.name in RESTART_COMMANDS:
            return self._confirm_restart(outcome, began, hang_ups)
        if known is not None and known.name == "LOG" and outcome.result is Result.UNCONFIRMED:
            outcome = self._confirm_log(known, began) or outcome
        if known is not None and outcome.success and not known.is_query:
            if self._read_new_rate(known):
                self.supervisor.rate_changed()
            self._note_effect(known)
            if known.name == "SAVECONFIG" and self.supervisor.original_baud:
                return self._with_saved_baud(outcome)
        return outcome

    def send_and_await(self, text: str) -> Outcome:
        """As `send`. After a command that restarts the receiver, it waits until that answers."""
        began, hang_ups = time.monotonic(), self.connection.hang_ups
        outcome = self.send(text)
        if not (outcome.success and text.split()[0].upper() in RESTART_COMMANDS):
            return outcome
        await_restart(self.connection, began, hang_ups)
        while not self.query("VERSION").success:
            if time.monotonic() - began > _BOOT_PATIENCE:
                return Outcome(Result.UNANSWERED, f"it was not back in {_BOOT_PATIENCE:g} s")
            time.sleep(0.2)
        return outcome

    def needs(self, command: commands.Command) -> Needs:
        """Whether a command that has been sent needs a save or a reboot on this receiver."""
        return needs_of(command, self.supervisor.identity)

    def follow_baud(self, command: commands.Command) -> bool:
        """Moves this end of the line to the baud rate that a SERIALCONFIG has just set.

        Returns True if the receiver answers there. Otherwise the line keeps its old rate.
        """
        connection = self.connection
        if not (
            command.name == "SERIALCONFIG"
            and command.arguments["port"] == self.port
            and isinstance(connection.transport, SerialTransport)
        ):
            return False
        before, wanted = connection.transport.baud or 0, int(command.arguments["baud"])
        time.sleep(0.1)  # for the command to leave at the old rate
        if connection.switch_baud(wanted, _GREETING):
            return True
        connection.switch_baud(before, _GREETING)
        return False

    def query(self, name: str) -> Outcome:
        """Sends one of the protocol's QUERIES. Its records are in the outcome."""
        name = name.strip().upper()
        if name not in p.QUERIES:
            names = ", ".join(p.QUERIES)
            return Outcome(Result.NOT_SENT, f"there is no such query; they are {names}")
        if (conversation := self.connection.conversation) is None:
            return self._down()
        outcome = conversation.ask(name)
        if outcome.success and not outcome.output:
            return Outcome(Result.UNANSWERED, "the receiver took the query, but printed nothing")
        return outcome

    def _send_at_startup(self, text: str, hurried: bool) -> Outcome:
        outcome, known = self._send(text, hurried)
        may_hold = outcome.success or outcome.result is Result.UNANSWERED
        if known is not None and known.name in ("LOG", "UNLOG") and may_hold:
            self._note_logs(known)
        if known is not None and outcome.success:
            if not hurried:
                self._read_new_rate(known)  # in time for the choice of the logs' rates
            if self.needs(known).reboot:
                self.notices.log.info(f"`{known}` takes effect only after save_config and reboot")
        return outcome

    def _read_new_rate(self, command: commands.Command) -> bool:
        """Brings the identity up to date after SET OBSFREQ or RTKTYPE. True for a new rate."""
        identity = self.supervisor.identity
        if not (changes_rate_at_once(command, identity) or command.name == "RTKTYPE"):
            return False
        before, records = identity.observation_rate, self.query("RTKCONFIG").records
        # With no answer the rate is unknown, for the old one may no longer hold.
        identity.rtk = next((each for each in records if isinstance(each, p.RtkConfig)), None) or (
            identity.rtk and identity.rtk._replace(observation_interval=None)
        )
        return identity.observation_rate != before

    def _send(self, text: str, hurried: bool = False) -> tuple[Outcome, commands.Command | None]:
        conversation = self.connection.conversation
        try:
            text = commands.one_line(text)
        except commands.CommandError as error:
            return Outcome(Result.NOT_SENT, str(error)), None
        reason = commands.danger(text, self.port)
        if reason and not self._settings.allow_dangerous_commands:
            refusal = f"refused, since {reason}; start with allow_dangerous_commands to send it"
            return Outcome(Result.NOT_SENT, refusal), None
        if conversation is None:
            return self._down(), None
        known = None
        with suppress(commands.CommandError):  # newer firmware has commands that the manual lacks
            known = commands.parse(text)
        restarts = known is not None and known.name in RESTART_COMMANDS
        moves = restarts or _MOVES_MOUNTING.match(text)
        if _SETS_MOUNTING.match(text) and (
            config := self.traffic.latest(p.InsConfig, float("inf"))
        ):
            self.notices.log.info(f"before `{text}`, the mounting was: {mounting_words(config)}")
        with self._client.changing_mounting() if moves else nullcontext():
            outcome = conversation.send(
                text,
                self._expectation(known),
                expects_reply=known is None or known.expects_reply,
                hurried=hurried,
            )
        return outcome, known

    def _confirm_restart(self, outcome: Outcome, began: float, hang_ups: int) -> Outcome:
        """Watches for the restart, since a restart command may be obeyed without an OK."""
        conversation = self.connection.conversation
        if not outcome.success:
            return outcome
        self.supervisor.note_restart(Restart.COMMANDED)
        if outcome.result is Result.UNCONFIRMED:
            if conversation and conversation.reply_mode is Replies.NEVER:
                return outcome
            if not await_restart(self.connection, began, hang_ups):
                seen = f"no OK came, and no restart was seen in {RESTART_PATIENCE:g} s"
                return Outcome(Result.UNANSWERED, f"{seen}; check the link")
            outcome = Outcome(Result.ACCEPTED, "OK (no reply came, but the receiver restarted)")
        self._restarted(began)
        return outcome

    def _with_saved_baud(self, outcome: Outcome) -> Outcome:
        """Tells that a save has made the raised baud rate a lasting one."""
        words = f"{self.port} will start at {self.connection.transport.baud} baud from now on"
        self.notices.log.warning(f"the raised baud rate was saved too, so {words}")
        return replace(outcome, reply=f"{outcome.reply}; {words}")

    def _restarted(self, booted: float) -> None:
        if self._changed_at <= booted:
            self.needs_save = self.needs_reboot = False

    def _identified(self, answers: bytes) -> None:
        self._answers = answers or self._answers
        if self.recorder and answers:
            self.recorder.identify(answers, self._opening)

    def _opening(self) -> bytes:
        """The version and the INS configuration as they are now, for whoever begins to read."""
        frames = {
            type(record): (record, raw) for record, raw in p.Decoder().feed_frames(self._answers)
        }
        for kind in (p.Version, p.InsConfig):
            newest = self.traffic.latest(kind, float("inf"))
            if newest and (kind not in frames or frames[kind][0][1:] != newest[1:]):
                frames[kind] = newest, p.encode(newest)
        return b"".join(raw for _, raw in frames.values())

    def _copy(self, data: bytes, unfinished: int) -> None:
        if self.recorder:
            self.recorder.write(data, unfinished)
        for share in self.shares:
            share.write(data, unfinished)

    def _down(self) -> Outcome:
        return Outcome(Result.NOT_SENT, f"the link is down: {self.connection.problem}")

    def _expectation(self, command: commands.Command | None) -> Expectation | None:
        if command is None or (command.is_query and command.name != "LOG"):
            return ANY_TEXT
        once = command.name == "LOG" and command.arguments.get("trigger", "ONCE") == "ONCE"
        if not (once and self._is_for_own_port(command)):
            return None
        name = str(command.arguments["message"]).upper()
        if query := p.QUERIES.get(name):
            return Expectation(query.accepts, query.single)
        if spec := find_log(name):
            return Expectation(lambda record: type(record) is spec.record, single=True)
        return Expectation(lambda record: isinstance(record, p.Text | p.Unknown), certain=False)

    def _confirm_log(self, command: commands.Command, since: float) -> Outcome | None:
        """Success if the log itself arrives, for a receiver that gives no replies; else None."""
        request = Request.from_command(command, 0.0)
        conversation = self.connection.conversation
        if request.spec is None or conversation is None or not self._is_for_own_port(command):
            return None
        while time.monotonic() < since + self._settings.link.command_timeout:
            if (tally := self.traffic.tally(request.key)) and tally.arrived > since:
                return Outcome(Result.ACCEPTED, "OK (no reply came, but the log arrives)")
            if conversation.closed.wait(0.02):
                break
        return None

    def _is_for_own_port(self, command: commands.Command) -> bool:
        return command.arguments.get("port", "THISPORT") in ("THISPORT", "ALL_PORTS", self.port)

    def _note_effect(self, command: commands.Command) -> None:
        needs = self.needs(command)
        if needs.save or needs.reboot:
            self._changed_at = time.monotonic()
        self.needs_save |= needs.save
        self.needs_reboot |= needs.reboot
        if command.name == "SAVECONFIG":
            self.needs_save = False
        elif command.name in ("LOG", "UNLOG", "UNLOGALL"):
            self._note_logs(command)

    def _note_logs(self, command: commands.Command) -> None:
        supervisor = self.supervisor
        if not self._is_for_own_port(command) or command.is_query:
            return
        if command.name == "LOG":
            rate = imu_scaling(self._settings.imu, supervisor.identity.imu_model).rate
            request = Request.from_command(command, rate)
            if request.trigger not in ("ONCE", "ONNEXT"):
                supervisor.note_log(request.log, request)
            return
        named = command.arguments.get("message")
        for log in [str(named).upper()] if named else list(supervisor.logs.requests):
            supervisor.note_log(log, None)

    def _on_open(self, conversation: Conversation) -> None:
        if self._asks:
            self.supervisor.start(conversation)
        else:
            self.supervisor.ready.set()

    def _write_correction(self, frame: bytes) -> None:
        (self._second_port or self.connection).write(frame)

    def _restore_port(self) -> None:
        """Lowers a raised baud rate for the next program, and stops the logs that would not fit."""
        baud, logs, port = self.supervisor.original_baud, self.supervisor.original_logs, self.port
        if port and (baud or logs is not None):
            lowering = [commands.serial_config(port, baud)] if baud else []
            with suppress(LinkError):
                for command in (commands.unlog_all(port), *(logs or ()), *lowering):
                    self.connection.write(command.text.encode() + b"\r\n")
                    time.sleep(0.05)


def _second_port(settings: Settings) -> SecondPort | None:
    if not settings.rtcm.port:
        return None
    try:
        source = parse_source(settings.rtcm.port)
    except SourceError as error:
        raise ParameterError("rtcm.port", str(error)) from None
    if source.kind in ("file", "sim"):
        raise ParameterError("rtcm.port", "must be a serial port or a network address")
    return SecondPort(source)
