"""Tells from a receiver's own count of its running time whether it has restarted."""

import time
from typing import NamedTuple

from bynav_driver import protocol as p
from bynav_driver.link.connection import Connection
from bynav_driver.link.conversation import Conversation, Expectation

RESTART_COMMANDS = ("REBOOT", "RESET", "FRESET")
ASK_UPTIME = "LOG BYCHECKB ONCE"
RESTART_PATIENCE = 8.0  # s
_ANSWER = Expectation(lambda record: type(record) is p.ByCheck, single=True)
_SLACK = 2.5  # s; the count is in whole seconds, and can arrive late


class Uptime(NamedTuple):
    """The running time in one BYCHECK."""

    seconds: int
    arrived: float  # on the monotonic clock

    def may_have_booted_since(self, moment: float) -> bool:
        """Whether the boot seems later than `moment`. It is weak evidence on its own."""
        return self.arrived - self.seconds >= moment

    def has_booted_since(self, earlier: "Uptime") -> bool:
        """Whether the count has plainly not run on from an earlier one."""
        lost = (self.arrived - earlier.arrived) - (self.seconds - earlier.seconds)
        return self.seconds < earlier.seconds or (
            lost > _SLACK and self.may_have_booted_since(earlier.arrived)
        )


def ask_uptime(conversation: Conversation) -> Uptime | None:
    """Asks the receiver how long it has run. Returns None if it does not say."""
    records = conversation.send(ASK_UPTIME, _ANSWER).records
    check = next((each for each in records if isinstance(each, p.ByCheck)), None)
    return Uptime(check.runtime, time.monotonic()) if check else None


def await_restart(connection: Connection, commanded: float, hang_ups: int) -> bool:
    """Whether the receiver shows a restart in good time. `hang_ups` is the count from before."""
    while time.monotonic() < commanded + RESTART_PATIENCE and not connection.is_stopping:
        if connection.hang_ups > hang_ups:
            return True
        conversation = connection.conversation
        uptime = ask_uptime(conversation) if conversation else None
        if uptime and uptime.may_have_booted_since(commanded):
            return True
        time.sleep(0.2)
    return connection.hang_ups > hang_ups
