"""Borrows a port for the driver's logs, and puts its log list back afterwards."""

import time
from collections.abc import Iterable

from bynav_driver.link.conversation import Outcome, Result
from bynav_driver.protocol import commands
from bynav_driver.receiver import policy
from bynav_driver.receiver.log_watch import LogWatch
from bynav_driver.receiver.policy import Action, Answers, Restart, Seen
from bynav_driver.receiver.receiver import Receiver
from bynav_driver.receiver.requests import Request, logs_of_port

_STOPPED = 4.0  # s without a log; whoever watches a tool will not wait for `link.timeout`
_LISTENING = 1.2  # s; most logs come at least once a second


class BorrowedPort:
    """Lets a tool replace the logs of the port in use, and restore them when it ends.

    It changes the receiver only with LOG, UNLOG and UNLOGALL, and only for that port.
    """

    def __init__(self, receiver: Receiver) -> None:
        self.granted: list[Request] = []
        self.refused: list[Request] = []
        self._receiver = receiver
        self._logs = LogWatch(receiver.traffic, _STOPPED)
        self._original: list[commands.Command] | None = None  # None: the list cannot be read
        self._wanted: list[Request] = []
        self._asked: set[str] = set()
        self._phase: policy.Phase | None = None  # None until the port has been touched
        self._answers = Answers.ALL
        self._reconnections = 0

    def borrow(self, requests: Iterable[Request]) -> None:
        """Notes the port's log list, and requests these in its place."""
        self._original, self._wanted = self._log_list(), list(requests)
        if self._original is None:
            # What runs already could not be put back, so it stays as it is.
            time.sleep(_LISTENING)
            tally = self._receiver.traffic.tally
            self._wanted = [each for each in self._wanted if not tally(each.key)]
        self._set_up(None)

    def renew(self) -> None:
        """Requests the logs again if the node would, as after a reboot. Call it regularly."""
        phase, logs, connection = self._phase, self._logs, self._receiver.connection
        if phase is None or not connection.state.is_heard:
            return
        started = logs.arrivals(phase.since)
        is_silent = time.monotonic() - connection.traffic.last_arrival > _STOPPED
        seen = Seen(
            self._answers,
            len(logs.expected),
            len(started),
            bool(logs.stopped(phase.since) or (started and is_silent)),
            connection.traffic.last_arrival > phase.since,
            restart=Restart.SEEN
            if connection.reconnections > self._reconnections
            else Restart.NONE,
        )
        self._phase, action = policy.decide(phase, seen, time.monotonic())
        if action is Action.SET_UP:
            self._set_up(self._phase)

    def give_back(self) -> str:
        """Restores the port's own logs. Returns what went wrong, or an empty text."""
        try:
            return self._restore() if self._phase else ""
        except KeyboardInterrupt:  # half a list would be worse than either
            self._restore()
            raise

    def _restore(self) -> str:
        receiver = self._receiver
        if self._original is None:
            unlogs = (commands.unlog(log, port=receiver.port) for log in sorted(self._asked))
            results = [receiver.send(command).result for command in unlogs]
            restored = not {Result.NOT_SENT, Result.UNANSWERED} & set(results)
        else:
            self._clear()
            for command in self._original:
                receiver.send(command)
            now = self._log_list()
            restored = now is not None and set(now) == set(self._original)
        return "" if restored else "the port's logs could not be put back: reboot the receiver"

    def _clear(self) -> None:
        if self._original is not None and (port := self._receiver.port):
            self._receiver.send(commands.unlog_all(port))

    def _set_up(self, before: policy.Phase | None) -> None:
        began = time.monotonic()
        self._phase = policy.after_set_up(before, began)
        self._reconnections = self._receiver.connection.reconnections
        self.granted, self.refused, self._answers = [], [], Answers.ALL
        self._clear()
        for request in self._wanted:
            self._request(request)
        self._logs.note_set_up({each.log: each for each in self.granted}, began)
        self._phase = policy.after_set_up(before, time.monotonic())

    def _request(self, request: Request) -> None:
        granted, _ = request.negotiate(self._receiver.port, self._send)
        if granted is None:
            self.refused.append(request)
            return
        self.granted.append(granted)
        if granted.companion:
            self._request(granted.companion)

    def _send(self, command: commands.Command) -> Outcome:
        log = str(command.arguments["message"])
        is_new = log not in self._asked
        self._asked.add(log)  # before it is sent: Ctrl-C may come at any time
        outcome = self._receiver.send(command)
        if outcome.result is Result.REFUSED and is_new:
            self._asked.remove(log)
        elif not outcome.success and outcome.result is not Result.REFUSED:
            self._answers = Answers.MISSING
        return outcome

    def _log_list(self) -> list[commands.Command] | None:
        conversation = self._receiver.connection.conversation
        return logs_of_port(conversation) if conversation else None
