"""Does what the policy decides: sets a receiver up, and again whenever it has restarted."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from bynav_driver import protocol as p
from bynav_driver.link.connection import Connection
from bynav_driver.link.conversation import READ_ONLY, Conversation
from bynav_driver.link.notices import Notices
from bynav_driver.link.states import Replies
from bynav_driver.link.threads import Event, Worker
from bynav_driver.link.traffic import WINDOW
from bynav_driver.link.transports.base import LinkError
from bynav_driver.protocol.commands import Command
from bynav_driver.receiver import policy
from bynav_driver.receiver.client import Client
from bynav_driver.receiver.identity import Identity
from bynav_driver.receiver.log_watch import LogWatch
from bynav_driver.receiver.policy import Action, Answers, Mounted, Phase, Restart, Seen, State
from bynav_driver.receiver.requests import Request, find_log, logs_of_port, rtcm_number
from bynav_driver.receiver.restarts import Uptime, ask_uptime
from bynav_driver.receiver.setup import SendCommand, Setup
from bynav_driver.receiver.shortfall import find_shortfall
from bynav_driver.settings import Settings

_WATCH_PERIOD = 0.5  # s
_IN_TRANSIT = 0.3  # s for which data from before a commanded restart may still arrive
_LATELY = 1.5  # s
_RTCM_PATIENCE = 5.0  # s


class Supervisor:
    """Sets the receiver up on each new connection, and then keeps its logs coming.

    Each connection gets a thread, which gathers what has arrived, asks `policy` what to do, and
    does it. `identity` is what the receiver has said about itself.
    """

    def __init__(
        self,
        connection: Connection,
        settings: Settings,
        client: Client,
        notices: Notices,
        send: SendCommand,
        *,
        identified: Callable[[bytes], None],
        restarted: Callable[[float], None],
        notes_logs: bool = False,
    ) -> None:
        """`send` sends a start-up command.

        `identified` is given the raw answers that describe the receiver, and `restarted` the
        monotonic time of each boot that is seen. With `notes_logs` it keeps `original_logs`.
        """
        self.identity = Identity()
        self.logs = LogWatch(connection.traffic, settings.link.timeout)
        self.state: State | None = None  # None during a set-up, and where the driver only listens
        self.original_baud: int | None = None
        self.original_logs: list[Command] | None = None  # the port's, before the first set-up
        self._notes_logs = notes_logs
        self.ready = Event()  # the first set-up is over
        self._connection = connection
        self._traffic = connection.traffic
        self._settings = settings
        self._client = client
        self._notices = notices
        self._send = send
        self._identified = identified
        self._restarted = restarted
        self._logged: dict[str, str] = {}
        self._cures = ""
        self._last_answers = Answers.MISSING
        self._uptime: Uptime | None = None
        self._set_up_at = 0.0
        self._calibration: object = None
        self._one_pass = threading.Lock()  # the last connection's set-up may still be ending
        self._news = Event()
        self._news_lock = threading.Lock()
        self._restart = Restart.NONE
        self._is_restated = False
        self._has_new_rate = False
        self._changes_begun = self._changes_ended = 0  # of the mounting, by the user's commands

    @property
    def writes_mounting(self) -> bool:
        """Whether the stated lever arms are about to be written."""
        is_busy = self.state in (None, State.RESTARTING) or self._is_restated
        return self._settings.configure and is_busy

    def start(self, conversation: Conversation) -> None:
        """Starts the thread that sets up a new connection, and watches it until it ends."""
        self._news = news = Event()
        job = partial(self._run, conversation, news)
        Worker("setup", job, self._notices.log, conversation.closed).start()

    def mounting_changed(self) -> None:
        """Has the lever arms written again, because the robot now states other ones."""
        self._is_restated = True
        self._news.set()

    @contextmanager
    def expecting_new_mounting(self) -> Iterator[None]:
        """A mounting that is changed and read back inside this is no sign of a restart."""
        with self._news_lock:
            self._changes_begun += 1
        try:
            yield
        finally:
            with self._news_lock:
                if self.identity.config:
                    newest = self._traffic.latest(p.InsConfig, float("inf"))
                    self.identity.config = newest or self.identity.config
                self._changes_ended += 1

    def rate_changed(self) -> None:
        """The identity has a new rate of observations, so the logs' rates are chosen again."""
        self._has_new_rate = True
        self._news.set()

    def add_log(self, request: Request) -> None:
        """Has one more log requested from now on, unless the user has started or stopped it."""
        known = [*self.logs.requests, *self.logs.changes]
        if self._settings.configure and all(find_log(each) is not request.spec for each in known):
            self.logs.note_change(request.log, request)
            self.rate_changed()

    def note_restart(self, restart: Restart) -> None:
        """Reports evidence of a restart. Any thread may call it, and it never blocks for long."""
        with self._news_lock:
            self._restart = max(self._restart, restart, key=lambda each: each.value)
        self._news.set()

    def note_log(self, log: str, request: Request | None) -> None:
        """Notes that the user has started a log, or has stopped it if `request` is None."""
        self.logs.note_change(log, request)
        self._expect_data()

    def _run(self, conversation: Conversation, news: threading.Event) -> None:
        phase: Phase | None = None
        while not conversation.closed.is_set():
            try:
                with self._one_pass:
                    setup = self._set_up(conversation)
                self.ready.set()
                if not self._settings.configure or conversation.is_read_only:
                    return
                phase = self._watch(policy.after_set_up(phase, time.monotonic()), setup, news)
            except LinkError:
                conversation.closed.wait(_WATCH_PERIOD)  # the reader deals with the link

    def _set_up(self, conversation: Conversation) -> Setup:
        self.state, settings = None, self._settings
        self._take_restart()
        setup = Setup(self._connection, conversation, settings, self._client, self._notices)
        self._set_up_at = setup.began
        setup.attempt("identify the receiver", lambda: self._identify(setup))
        if conversation.is_read_only:
            self.identity = Identity()
            self._log_if_changed("receiver", f"{READ_ONLY}: only listening")
            return setup
        if settings.configure:
            if self._notes_logs and setup.answers is not Answers.MISSING:
                self._notes_logs, self.original_logs = False, logs_of_port(conversation)
            # Not while the logs of an answered set-up flow: that would put a gap in them.
            arriving = self.logs.arrivals(time.monotonic() - _LATELY)
            if settings.logs.clear and (self._last_answers is Answers.MISSING or not arriving):
                setup.attempt("stop the port's logs", setup.clear_logs)
            setup.attempt("raise the baud rate", setup.raise_baud)
            self.original_baud = setup.original_baud or self.original_baud
            setup.attempt("send the start-up commands", lambda: setup.send_commands(self._send))
            self._write_mounting(setup)
            setup.attempt("request the logs", lambda: self._request_logs(setup))
            setup.attempt("feed the lidar", setup.feed_lidar)
        if self._connection.state.is_heard and not conversation.closed.is_set():
            self._log_if_changed("receiver", self._describe_receiver(conversation))
            self._log_if_changed("logs", setup.summary)
        return setup

    def _identify(self, setup: Setup) -> None:
        self._identified(setup.identify())
        if setup.conversation.is_read_only:  # what it refused says nothing of the receiver
            self._client.on_identified(None)
            return
        if setup.answers is not Answers.MISSING or not self.identity.version:
            self.identity = setup.identity
        else:
            setup.identity = self.identity  # most likely the same receiver, still booting
        if self.identity.config and self._settings.configure:
            self._client.watch_for_restarts(lambda: self.note_restart(Restart.SUSPECTED))
        self._client.on_identified(self.identity.has_ins)

    def _request_logs(self, setup: Setup) -> None:
        self._has_new_rate, setup.requests = False, {}
        began, changes = time.monotonic(), self.logs.changes
        setup.identity.recognised_imu = self._client.recognised_imu()
        setup.request_logs(changes)
        setup.stop_logs(
            self.logs.requests.keys() - setup.requests.keys() - self.logs.changes.keys()
        )
        self._last_answers = setup.answers
        self.logs.note_set_up(setup.requests, began)
        self._expect_data()

    def _expect_data(self) -> None:
        timeout = self._settings.link.timeout
        self._connection.expects_data = not self._settings.configure or any(
            each.rate >= 1.0 or each.rate * timeout >= 1.5 for each in self.logs.requests.values()
        )

    def _watch(self, phase: Phase, setup: Setup, news: threading.Event) -> Phase:
        """Returns once the set-up must be repeated, or the connection has ended."""
        action = Action.WAIT
        while action is not Action.SET_UP:
            self.state = phase.state
            news.wait(_WATCH_PERIOD)
            news.clear()
            if setup.is_over:
                break
            seen, before = self._seen(phase, setup), phase
            phase, action = policy.decide(phase, seen, time.monotonic())
            if action is Action.SET_UP:
                self._log_set_up_reason(before, seen)
            elif action is Action.CHECK:
                self._check_for_restart(phase, setup)
            elif action is Action.WRITE_MOUNTING:
                self._write_mounting(setup)
            elif action is Action.REQUEST_LOGS:
                setup.attempt("request the logs", lambda: self._request_logs(setup))
                self._log_if_changed("logs", setup.summary)
            elif action is Action.READ_MOUNTING:
                setup.reread_config()
            self._check_rates()
            self._check_rtcm(setup)
        return phase

    def _seen(self, phase: Phase, setup: Setup) -> Seen:
        since = phase.since + _IN_TRANSIT if phase.state is State.RESTARTING else setup.began
        self._follow_uptime(self._logged_uptime())
        return Seen(
            setup.answers,
            len(self.logs.expected),
            len(self.logs.arrivals(phase.since)),
            bool(self.logs.stopped(phase.since)),
            self._traffic.last_arrival > since,
            setup.has_woken(),
            self._take_restart(),
            self._mounting_knowledge(setup),
            self._has_new_rate,
            self._client.recognised_imu() != setup.identity.recognised_imu,
        )

    def _mounting_knowledge(self, setup: Setup) -> Mounted:
        if self._is_restated:
            return Mounted.RESTATED
        if setup.identity.config is None:
            return Mounted.UNREADABLE
        status = self._traffic.latest(p.InsCalStatus, float("inf"))
        before, self._calibration = (
            self._calibration,
            status and (status.source, status.calibration_count),
        )
        has_news = before != self._calibration  # a calibration that ends changes RBV
        return Mounted.IN_DOUBT if has_news or self._client.doubts_mounting() else Mounted.KNOWN

    def _take_restart(self) -> Restart:
        with self._news_lock:
            restart, self._restart = self._restart, Restart.NONE
        return restart

    def _logged_uptime(self) -> Uptime | None:
        tallies = filter(None, (self._traffic.tally((p.ByCheck, form)) for form in (True, False)))
        newest = max(tallies, key=lambda tally: tally.arrived, default=None)
        return Uptime(newest.latest.runtime, newest.arrived) if newest else None

    def _follow_uptime(self, uptime: Uptime | None) -> None:
        last = self._uptime
        if uptime is None or (last and uptime.arrived <= last.arrived):
            return
        self._uptime = uptime
        if last and uptime.has_booted_since(last):
            self._restarted(uptime.arrived - uptime.seconds)
            # It has been set up since, unless it booted after that began.
            if last.arrived > self._set_up_at or uptime.may_have_booted_since(
                self._set_up_at + _LATELY
            ):
                self.note_restart(Restart.SEEN)

    def _check_for_restart(self, phase: Phase, setup: Setup) -> None:
        """Looks for proof of a suspected restart. INSCONFIG is read first, as poses wait for it."""
        known_changes, before = self._changes_ended, setup.identity.config
        setup.reread_config()
        uptime = ask_uptime(setup.conversation)
        self._follow_uptime(uptime)
        config = setup.identity.config
        is_by_user = self._changes_begun > known_changes
        has_changed = before and config and before[1:] != config[1:] and not is_by_user
        # Just after a set-up, the pause was its own, and the receiver may well be freshly booted.
        since = setup.began if phase.state is State.RUNNING else setup.began + _LATELY
        if has_changed or (uptime and uptime.may_have_booted_since(since)):
            self.note_restart(Restart.SEEN)

    def _log_set_up_reason(self, phase: Phase, seen: Seen) -> None:
        log = self._notices.log
        if phase.state is State.RESTARTING:
            log.info("the receiver was told to restart; setting it up again")
        elif seen.restart is Restart.SEEN:
            log.warning("the receiver has restarted; setting it up again")
        elif stopped := self.logs.stopped(phase.since):
            log.warning(f"{', '.join(stopped)} stopped, as after a reboot; setting up again")

    def _write_mounting(self, setup: Setup) -> None:
        self._is_restated = False
        stated = self._client.stated_mounting()
        setup.attempt("write the lever arms", lambda: setup.write_mounting(stated))

    def _check_rates(self) -> None:
        traffic, baud = self._traffic, self._connection.transport.baud
        throughput = traffic.throughput()
        if throughput.seconds < WINDOW - 1.0 or traffic.last_arrival < time.monotonic() - _LATELY:
            return
        expected = self.logs.expected.values()
        rates, cures = find_shortfall(expected, traffic, throughput, self.identity, baud)
        if cures != self._cures:  # the measured rates always vary, so only a new cure is reported
            self._cures = cures
            self._notices.set("rates", rates, cures)

    def _check_rtcm(self, setup: Setup) -> None:
        now, heard = time.monotonic(), self._traffic.rtcm
        absent = [
            log
            for log, each in self.logs.requests.items()
            if (number := rtcm_number(log))
            and each.rate
            and now - heard.get(number, setup.began) > _RTCM_PATIENCE + 2.0 / each.rate
        ]
        cure = "RTKTYPE BASE, with a save and a reboot on older models, makes it a base"
        if self.identity.is_base:
            cure = "a base needs a fix, the end of any survey, and a licence for each constellation"
        self._notices.set(
            "RTCM logs", f"{', '.join(absent)}: requested, and none comes" * bool(absent), cure
        )

    def _describe_receiver(self, conversation: Conversation) -> str:
        identity = self.identity
        stated = self._settings.imu.model
        imu = identity.imu_model or (f"{stated} (from imu.model)" if stated else "unknown")
        kind = {True: f"INS with IMU {imu}", False: "no INS", None: ""}
        replies = {
            Replies.UNKNOWN: "it has answered no command; the logs were requested all the same",
            Replies.NEVER: "it gives no replies, so commands are confirmed by their effect",
            Replies.GIVEN: "",
        }
        parts = f"firmware {identity.firmware}", kind[identity.has_ins]
        rest = f"port {conversation.port or 'unknown'}", replies[conversation.reply_mode]
        return "receiver: " + ", ".join(filter(None, (*parts, *rest)))

    def _log_if_changed(self, subject: str, text: str) -> None:
        if text and self._logged.get(subject) != text:
            self._logged[subject] = text
            self._notices.log.info(text)
