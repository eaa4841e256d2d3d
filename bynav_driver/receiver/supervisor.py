"""Sets a receiver up, and does it again whenever the requested logs stop or never start."""

import threading
import time
import traceback
from collections.abc import Callable, Mapping

from bynav_driver import protocol as p
from bynav_driver.link.backoff import Backoff
from bynav_driver.link.connection import Connection
from bynav_driver.link.conversation import Conversation, Outcome
from bynav_driver.link.listener import Listener
from bynav_driver.link.traffic import WINDOW
from bynav_driver.link.transports.base import LinkError
from bynav_driver.notices import Notices
from bynav_driver.receiver.identity import Identity
from bynav_driver.receiver.requests import Request
from bynav_driver.receiver.setup import Setup
from bynav_driver.receiver.shortfall import find_shortfall
from bynav_driver.settings import Settings

_WATCH_PERIOD = 0.5  # s
_RETRIES_WHILE_DATA_FLOWS = 2
_MISSED_EPOCHS = 2.5  # after which a slow log has stopped


class Supervisor:
    def __init__(
        self,
        connection: Connection,
        settings: Settings,
        listener: Listener,
        notices: Notices,
        send: Callable[[str, bool], Outcome],
        recorder: Callable[[], object],
    ) -> None:
        self.identity = Identity()
        self.requests: dict[str, Request] = {}
        self.original_baud: int | None = None
        self.ready = threading.Event()  # the first set-up is over
        self._connection = connection
        self._settings = settings
        self._listener = listener
        self._notices = notices
        self._send = send
        self._recorder = recorder
        self._changes: dict[str, Request | None] = {}
        self._changed_at: dict[str, float] = {}
        self._told: dict[str, str] = {}
        self._cures = ""
        self._was_sound = False  # the last pass was not blind
        self._one_pass = threading.Lock()  # that of the last connection may still be ending
        self._requests_lock = threading.Lock()
        self._mounting_changed = False

    def attend(self, conversation: Conversation) -> None:
        threading.Thread(
            target=self._run, args=(conversation,), name="bynav-setup", daemon=True
        ).start()

    @property
    def writes_mounting(self) -> bool:
        return self._settings.configure and (self._mounting_changed or not self.ready.is_set())

    def mounting_changed(self) -> None:
        self._mounting_changed = True

    def note(self, log: str, request: Request | None) -> None:
        """The user has started or stopped a log. That outlasts a reconnection."""
        with self._requests_lock:
            self._changes[log] = request
            self._changed_at[log] = time.monotonic()
            self._expect({**self.requests, log: request})

    def _expect(self, requests: Mapping[str, Request | None]) -> None:
        self.requests = {name: each for name, each in requests.items() if each}
        timeout = self._settings.link.timeout
        self._connection.expects_data = not self._settings.configure or any(
            each.rate >= 1.0 or each.rate * timeout >= 1.5 for each in self.requests.values()
        )
        self._connection.traffic.restart()

    def _run(self, conversation: Conversation) -> None:
        backoff, retries = Backoff(1.5, 30.0), 0
        while not conversation.closed.is_set():
            setup = Setup(
                self._connection, conversation, self._settings, self._notices, self._recorder()
            )
            try:
                with self._one_pass:
                    self._set_up(setup, conversation)
                self._notices.set("set-up", "")
                self.ready.set()
                if not self._settings.configure:
                    return
                may_retry = retries < _RETRIES_WHILE_DATA_FLOWS
                if self._watch(setup, conversation, backoff.next(), may_retry):
                    backoff.reset()
                    retries = 0
                elif self._connection.traffic.last_arrival > setup.began:
                    retries += 1
            except LinkError:
                conversation.closed.wait(_WATCH_PERIOD)  # the reader deals with the link
            except Exception:
                problem = f"a fault in the driver ended the set-up\n{traceback.format_exc()}"
                self._notices.set("set-up", problem)
                conversation.closed.wait(backoff.next())

    def _set_up(self, setup: Setup, conversation: Conversation) -> None:
        setup.identify()
        if not setup.is_blind or not self.identity.version:
            self.identity = setup.identity
        else:
            setup.identity = self.identity  # most likely the same receiver, still booting
        self._listener.on_identified(self.identity.has_ins)
        if self._settings.configure:
            # Not while the logs of a sound pass flow: that would put a gap in them.
            is_running = self._was_sound and self._arrivals(time.monotonic() - 1.5)
            if self._settings.logs.clear and not is_running:
                setup.clear_logs()
            setup.raise_baud()
            self.original_baud = setup.original_baud or self.original_baud
            setup.send_startup_commands(self._send)
            if self._settings.startup_commands and self.identity.config:
                setup.read_config()
            self._write_mounting(setup)
            self._request_logs(setup)
        if setup.is_heard and not conversation.closed.is_set():
            self._tell("receiver", self._introduction(conversation))
            self._tell("logs", setup.summary)

    def _request_logs(self, setup: Setup) -> None:
        began = time.monotonic()
        setup.request_logs(dict(self._changes))
        setup.stop_logs(self.requests.keys() - setup.requests.keys() - self._changes.keys())
        self._was_sound = not setup.is_blind
        with self._requests_lock:
            since = {log: self._changes[log] for log, at in self._changed_at.items() if at > began}
            self._expect({**setup.requests, **since})

    def _watch(
        self, setup: Setup, conversation: Conversation, patience: float, retry: bool
    ) -> bool:
        """Returns when the set-up must be repeated: True if it had worked."""
        began = time.monotonic()
        while not conversation.closed.wait(_WATCH_PERIOD):
            if self._mounting_changed:
                self._write_mounting(setup)
            vital, started = self._vital(), self._arrivals(began)
            if stopped := self._stopped(vital, started):
                self._notices.log.warning(
                    f"{', '.join(stopped)} stopped, as after a reboot; setting up again"
                )
                return True
            if retry and self._has_woken(setup, conversation):
                return False
            waited = time.monotonic() - began
            if setup.acknowledged:  # it may have rebooted before the first log was due
                if retry and vital and not started and waited > 2 * patience:
                    return False
            elif waited > patience:
                incomplete = setup.is_blind or started.keys() != vital.keys()
                if incomplete and (retry or (vital and not started)):
                    return False
            self._check_rates()
        return True

    def _has_woken(self, setup: Setup, conversation: Conversation) -> bool:
        """It has answered, late, what the set-up had to do without."""
        latest, identity = self._connection.traffic.latest, setup.identity
        age = time.monotonic() - setup.began
        return bool(
            (setup.is_blind and conversation.replies > setup.replies_in_time)
            or (identity.version is None and latest(p.Version, age))
            or (
                identity.config is None
                and identity.has_ins is not False
                and latest(p.InsConfig, age)
            )
        )

    def _vital(self) -> dict[str, Request]:
        requests = self.requests.items()
        return {log: each for log, each in requests if each.feeds and each.rate >= 1 and each.spec}

    def _arrivals(self, since: float) -> dict[str, float]:
        """When each vital log last came, if it has since then and since the user asked for it."""
        tally = self._connection.traffic.tally
        return {
            log: found.arrived
            for log, request in self._vital().items()
            if (found := tally(request.key))
            and found.arrived > max(since, self._changed_at.get(log, 0))
        }

    def _stopped(self, vital: dict[str, Request], arrivals: dict[str, float]) -> list[str]:
        """While other data goes on. Complete silence is the reader's to notice."""
        timeout, newest = self._settings.link.timeout, self._connection.traffic.last_arrival
        return [
            log
            for log, request in vital.items()
            if timeout
            and newest - arrivals.get(log, newest) > max(timeout, _MISSED_EPOCHS / request.rate)
        ]

    def _write_mounting(self, setup: Setup) -> None:
        self._mounting_changed = False
        if setup.identity.config:  # the user may have changed it since
            newest = self._connection.traffic.latest(p.InsConfig, float("inf"))
            setup.identity.config = newest or setup.identity.config
        setup.write_mounting(self._listener.stated_mounting())

    def _check_rates(self) -> None:
        traffic, baud = self._connection.traffic, self._connection.transport.baud
        flow = traffic.flow()
        if flow.seconds < WINDOW - 1.0 or traffic.last_arrival < time.monotonic() - 1.5:
            return
        rates, cures = find_shortfall(self._vital().values(), traffic, flow, self.identity, baud)
        if cures != self._cures:  # the figures waver, and are no news
            self._cures = cures
            self._notices.set("rates", rates, cures)

    def _introduction(self, conversation: Conversation) -> str:
        identity = self.identity
        kind = {True: f"INS with IMU {identity.imu_model or 'unknown'}", False: "no INS", None: ""}
        parts = [f"firmware {identity.firmware}", kind[identity.has_ins]]
        parts.append(f"port {conversation.port or 'unknown'}")
        if conversation.acknowledges is None:
            parts.append("it has answered no command; the logs were requested all the same")
        elif not conversation.acknowledges:
            parts.append("it gives no replies, so commands are confirmed by their effect")
        return "receiver: " + ", ".join(filter(None, parts))

    def _tell(self, subject: str, text: str) -> None:
        if text and self._told.get(subject) != text:
            self._told[subject] = text
            self._notices.log.info(text)
