"""Borrows a port for the driver's logs, and puts its log list back afterwards."""

import time
from collections.abc import Iterable

from bynav_driver import protocol as p
from bynav_driver.link.conversation import Result
from bynav_driver.protocol import commands
from bynav_driver.receiver.receiver import Receiver
from bynav_driver.receiver.requests import Request

_OVERHEARING = 1.2  # s; most logs come at least once a second
_STOPPED = 4.0  # s without a log, after which the receiver is taken to have rebooted


def is_repeated(entry: p.LogListEntry) -> bool:
    return entry.trigger.name not in ("ONCE", "ONNEXT")


def log_command(entry: p.LogListEntry) -> commands.Command:
    """The command that makes an entry of LOGLIST. Raises CommandError."""
    timed = entry.trigger.name == "ONTIME"
    return commands.log(
        entry.message,
        entry.trigger.name,
        entry.period if timed else None,
        port=entry.port.name,
        offset=(entry.offset or None) if timed else None,
        hold=entry.hold and timed,
    )


class LogLoan:
    """Sends LOG, UNLOG and UNLOGALL for the port in use, and nothing else."""

    def __init__(self, receiver: Receiver) -> None:
        self.granted: list[Request] = []
        self.refused: list[Request] = []
        self._receiver = receiver
        self._original: list[commands.Command] | None = None  # None: the list cannot be read
        self._asked: list[Request] = []
        self._asked_at = 0.0
        self._touched = False

    def borrow(self, requests: Iterable[Request]) -> None:
        self._original = self._log_list()
        if self._original is None:
            # What runs already could not be put back, so it stays as it is.
            time.sleep(_OVERHEARING)
            requests = [each for each in requests if not self._receiver.traffic.tally(each.key)]
        self._touched = True
        self._clear()
        for request in requests:
            self._request(request)
        self._asked_at = time.monotonic()

    def renew(self) -> None:
        """Asks again once the logs have stopped, as after a reboot."""
        receiver = self._receiver
        tallies = filter(None, (receiver.traffic.tally(each.key) for each in self.granted))
        newest = max([self._asked_at, *(tally.arrived for tally in tallies)])
        if self.granted and time.monotonic() - newest > _STOPPED and receiver.port:
            self._clear()
            for request in self.granted:
                if not receiver.send(request.command(receiver.port)).success:
                    break
            self._asked_at = time.monotonic()

    def give_back(self) -> str:
        """Returns what went wrong, if anything did."""
        try:
            return self._restore() if self._touched else ""
        except KeyboardInterrupt:  # half a list would be worse than either
            self._restore()
            raise

    def _restore(self) -> str:
        receiver = self._receiver
        if self._original is None:
            unlogs = (commands.unlog(each.log, port=receiver.port) for each in self._asked)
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

    def _request(self, request: Request) -> None:
        for attempt in request.attempts():
            self._asked.append(attempt)  # before it is sent: Ctrl-C may come at any time
            outcome = self._receiver.send(attempt.command(self._receiver.port))
            if outcome.result is not Result.REFUSED:
                self.granted.append(attempt)
                if attempt.companion:
                    self._request(attempt.companion)
                return
            self._asked.pop()
        self.refused.append(request)

    def _log_list(self) -> list[commands.Command] | None:
        receiver = self._receiver
        answer = next(iter(receiver.query("LOGLIST").records), None)
        conversation = receiver.connection.conversation
        if not isinstance(answer, p.LogList) or conversation is None:
            return None
        if receiver.port is None:  # a receiver that gives no replies gives no prompt either
            conversation.learn_port(answer.header.port.name)
        if receiver.port is None:
            return None
        ours = (entry for entry in answer.logs if entry.port.name == receiver.port)
        try:
            return [log_command(entry) for entry in ours if is_repeated(entry)]
        except commands.CommandError:
            return None
