"""Sets a receiver up, and does it again whenever the requested logs stop or never start."""

import threading
import time
from collections.abc import Callable

from bynav_driver.link.backoff import Backoff
from bynav_driver.link.budget import USABLE_SHARE, capacity
from bynav_driver.link.connection import Connection
from bynav_driver.link.conversation import Conversation, Outcome
from bynav_driver.link.identity import Identity
from bynav_driver.link.listener import Listener
from bynav_driver.link.requests import Request
from bynav_driver.link.setup import Setup
from bynav_driver.link.traffic import WINDOW, Flow, flow_name
from bynav_driver.link.transports.base import LinkError
from bynav_driver.notices import Notices
from bynav_driver.settings import Settings

_WATCH_PERIOD = 0.5  # s
_RETRIES_WHILE_DATA_FLOWS = 2
_ENOUGH = 0.75  # of a requested rate; an IMU taken for 125 Hz may run at 100


class Supervisor:
    def __init__(
        self,
        connection: Connection,
        settings: Settings,
        listener: Listener,
        notices: Notices,
        send: Callable[[str], Outcome],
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
        self._changes: dict[str, Request | None] = {}
        self._told: dict[str, str] = {}
        self._mounting_changed = False

    def attend(self, conversation: Conversation) -> None:
        threading.Thread(
            target=self._run, args=(conversation,), name="bynav-setup", daemon=True
        ).start()

    def mounting_changed(self) -> None:
        self._mounting_changed = True

    def note(self, log: str, request: Request | None) -> None:
        """The user has started or stopped a log. That outlasts a reconnection."""
        self._changes[log] = request
        requests = {**self.requests, log: request}
        self.requests = {name: each for name, each in requests.items() if each}
        self._connection.expects_data = not self._settings.configure or any(
            each.rate >= 0.5 for each in self.requests.values()
        )
        self._connection.traffic.restart()

    def _run(self, conversation: Conversation) -> None:
        backoff, retries = Backoff(1.5, 30.0), 0
        while self._connection.conversation is conversation:
            setup = Setup(self._connection, conversation, self._settings, self._notices)
            try:
                self._set_up(setup, conversation)
            except LinkError:
                time.sleep(_WATCH_PERIOD)  # the reader deals with the link
                continue
            self.ready.set()
            if not self._settings.configure:
                return
            may_retry = retries < _RETRIES_WHILE_DATA_FLOWS
            if self._watch(setup, conversation, backoff.next(), may_retry):
                backoff.reset()
                retries = 0
            else:
                retries += 1

    def _set_up(self, setup: Setup, conversation: Conversation) -> None:
        setup.identify()
        if setup.identity.version or not self.identity.version:
            self.identity = setup.identity
        else:
            setup.identity = self.identity  # most likely the same receiver, still booting
        self._listener.on_identified(self.identity.has_ins)
        if self._settings.configure:
            if self._settings.logs.clear and not self._flowing(time.monotonic() - 1.0):
                setup.clear_logs()
            setup.raise_baud()
            self.original_baud = setup.original_baud or self.original_baud
            setup.send_startup_commands(self._send)
            if self._settings.startup_commands and self.identity.config:
                setup.read_config()
            self._write_mounting(setup)
            setup.request_logs(dict(self._changes))
            self.requests = setup.requests
            self._connection.traffic.restart()
        if setup.is_heard and self._connection.conversation is conversation:
            self._tell("receiver", self._introduction(conversation))
            self._tell("logs", setup.summary)

    def _watch(
        self, setup: Setup, conversation: Conversation, patience: float, retry: bool
    ) -> bool:
        """Returns when the set-up must be repeated: True if it had worked."""
        began, timeout = time.monotonic(), self._settings.link.timeout
        while self._connection.conversation is conversation:
            time.sleep(_WATCH_PERIOD)
            now = time.monotonic()
            if self._mounting_changed:
                self._write_mounting(setup)
            started, flowing = self._flowing(began), self._flowing(now - timeout)
            if timeout and not self._connection.problem and (stopped := started - flowing):
                if self._connection.traffic.last_arrival > now - 2.0:  # else the reader says it
                    self._notices.log.warning(
                        f"{', '.join(sorted(stopped))} stopped, as after a reboot; setting up again"
                    )
                    return True
            elif not setup.acknowledged and now - began > patience:
                incomplete = started != self._vital() or not self.identity.version
                if incomplete and (retry or not started):
                    return False
            self._check_rates(self._connection.traffic.flow())
        return True

    def _vital(self) -> set[str]:
        return {
            log
            for log, each in self.requests.items()
            if each.feeds and each.rate >= 1 and each.spec
        }

    def _flowing(self, since: float) -> set[str]:
        requests, tally = self.requests, self._connection.traffic.tally
        tallies = ((log, tally(requests[log])) for log in self._vital() if log in requests)
        return {log for log, found in tallies if found and found.arrived > since}

    def _write_mounting(self, setup: Setup) -> None:
        self._mounting_changed = False
        setup.write_mounting(self._listener.stated_mounting())

    def _check_rates(self, flow: Flow) -> None:
        if (
            flow.seconds < WINDOW - 1.0
            or self._connection.traffic.last_arrival < time.monotonic() - 1.5
        ):
            return
        vital = self._vital()
        slow = [
            (request, rate)
            for request in self.requests.values()
            if request.log in vital
            and (rate := flow.rates.get(flow_name(request), 0.0))
            < _ENOUGH * request.rate - 1.0 / flow.seconds
        ]
        if not slow:
            self._notices.set("rates", "")
        elif "rates" not in self._notices.current:
            cures = dict.fromkeys(self._cure(request, rate, flow) for request, rate in slow)
            shortfalls = ", ".join(
                f"{request.log} arrives at {rate:.3g} Hz, not {request.rate:g}"
                for request, rate in slow
            )
            self._notices.set("rates", f"{shortfalls}: {'; '.join(cures)}")

    def _cure(self, request: Request, rate: float, flow: Flow) -> str:
        baud, identity = self._connection.transport.baud, self.identity
        is_ins = bool(request.spec and request.spec.ins_only)
        licensed = identity.licensed_ins_rate if is_ins else identity.licensed_gnss_rate
        if baud and flow.bytes_per_second > USABLE_SHARE * capacity(baud):
            return f"the line is full at {baud} baud; set link.raise_baud, or lower the rates"
        if flow.damaged > 2:
            return "frames arrive damaged; check the cable"
        if licensed and licensed < request.rate and request.trigger == "ONTIME":
            return f"the licence's limit is {licensed} Hz"
        if not rate:
            return "the receiver took the request, but may lack that log or its licence"
        if is_ins:
            return "no INS log is faster than the IMU; check imu.rate and the licence's limit"
        return (
            f"send `SET OBSFREQ {request.rate:g}`, then call save_config and reboot; "
            "the licence may set a lower limit"
        )

    def _introduction(self, conversation: Conversation) -> str:
        identity = self.identity
        kind = {True: f"INS with IMU {identity.imu_model or 'unknown'}", False: "no INS", None: ""}
        parts = [f"firmware {identity.firmware}", kind[identity.has_ins]]
        parts.append(f"port {conversation.port or 'unknown'}")
        if not conversation.acknowledges:
            parts.append("it gives no replies, so commands are confirmed by their effect")
        return "receiver: " + ", ".join(filter(None, parts))

    def _tell(self, subject: str, text: str) -> None:
        if text and self._told.get(subject) != text:
            self._told[subject] = text
            self._notices.log.info(text)
