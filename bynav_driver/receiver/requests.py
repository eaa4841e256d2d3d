"""Logs as they are asked for, and what each costs on the wire."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import lru_cache

from bynav_driver import protocol as p
from bynav_driver.link.conversation import Conversation, Outcome, Result
from bynav_driver.link.traffic import Key
from bynav_driver.nav.sources.table import QUANTITIES, LogSource, log_name
from bynav_driver.protocol import commands

# Typical bytes for each epoch of the logs whose size varies, in their preferred form.
_TYPICAL_SIZE = {"TRACKSTAT": 3200, "RANGECMP": 2000, "GSV": 800, "GSA": 350, "BYINS": 280}
_SLOWER_RATES = (50.0, 20.0, 10.0, 5.0, 1.0)
_SENTENCE_SIZE = 100
_OTHER_SIZE = 250
_ASCII_GROWTH = 2.4
_DEVIATIONS_RATE = 1.0  # Hz; they change slowly, and a solution borrows them for 1.5 s
_DEVIATIONS_OF = {
    f"{source.name}B": f"{log_name(source.deviations)}B"
    for quantity in QUANTITIES
    for source in quantity.sources
    if source.requested and source.deviations
}


@lru_cache(maxsize=256)
def find_log(word: str) -> p.LogSpec | None:
    """The log that a name means, as it is requested or printed: BESTPOSB, GPGGA, $BDVER."""
    name = re.sub(r"^[#%$]|_\d$", "", word.upper()).replace("BDVER", "VERSION")
    candidates = (name, name.removesuffix("A"), name.removesuffix("B"), name[2:])
    return next((p.LOGS[each] for each in candidates if each in p.LOGS), None)


def rtcm_number(log: str) -> int:
    """The number of a log such as RTCM1074, or 0 for any other."""
    return int(found[1]) if (found := re.fullmatch(r"RTCM(\d{4})B?", log)) else 0


def is_repeated(entry: p.LogListEntry) -> bool:
    """Whether an entry of LOGLIST keeps printing, rather than printing once."""
    return entry.trigger.name not in ("ONCE", "ONNEXT")


def log_command(entry: p.LogListEntry) -> commands.Command:
    """The LOG command that would create this entry of LOGLIST. Raises CommandError."""
    timed = entry.trigger.name == "ONTIME"
    return commands.log(
        entry.message,
        entry.trigger.name,
        entry.period if timed else None,
        port=entry.port.name,
        offset=(entry.offset or None) if timed else None,
        hold=entry.hold and timed,
    )


def logs_of_port(conversation: Conversation) -> list[commands.Command] | None:
    """The commands that would restore the logs of the port in use. None if they cannot be known."""
    answer = next(iter(conversation.ask("LOGLIST").records), None)
    if not isinstance(answer, p.LogList):
        return None
    if conversation.port is None:  # a receiver that gives no replies gives no prompt either
        conversation.learn_port(answer.header.port.name)
    ours = (entry for entry in answer.logs if entry.port.name == conversation.port)
    try:
        logs = [log_command(entry) for entry in ours if is_repeated(entry)]
    except commands.CommandError:
        return None
    return logs if conversation.port else None


@dataclass(frozen=True)
class Request:
    """One log that the driver asks for, with its trigger, its rate and its fallbacks."""

    log: str  # INSPVAXB
    trigger: str = "ONTIME"
    rate: float = 0.0  # Hz that should arrive; 0 where that is not known
    feeds: str = ""  # the topics that it is needed for; empty for a log that can be done without
    fallbacks: tuple[str, ...] = ()  # for firmware that refuses it
    chosen: bool = False  # the driver picked the rate, and may lower it
    offset: float | None = None

    @classmethod
    def from_command(cls, command: commands.Command, imu_rate: float) -> "Request":
        """The request that a LOG command makes. An IMU log ONNEW is expected at `imu_rate`."""
        arguments = command.arguments
        log, trigger = str(arguments["message"]).upper(), str(arguments.get("trigger", "ONCE"))
        rate = 1.0 / float(arguments["period"]) if trigger == "ONTIME" else 0.0
        if trigger == "ONNEW" and "IMU" in log:
            rate = imu_rate
        spec = find_log(log)
        offset = float(arguments["offset"]) if "offset" in arguments else None
        return cls(log, trigger, rate, (spec and spec.topic) or log, offset=offset)

    @classmethod
    def from_sources(
        cls, sources: Iterable[LogSource], trigger: str, rate: float, feeds: str
    ) -> "Request":
        """A request for the best of the sources marked `requested`, with the rest as fallbacks."""
        log, *fallbacks = (f"{source.name}B" for source in sources if source.requested)
        return cls(log, trigger, rate, feeds, tuple(fallbacks))

    @property
    def companion(self) -> "Request | None":
        """A request for the log with the deviations that this log lacks, if it lacks any."""
        log = _DEVIATIONS_OF.get(self.log)
        return (
            Request(log, rate=_DEVIATIONS_RATE, feeds=f"the covariance of {self.feeds}")
            if log
            else None
        )

    @property
    def spec(self) -> p.LogSpec | None:
        """The log's definition, or None for a log that the driver does not know."""
        return find_log(self.log)

    @property
    def is_binary(self) -> bool:
        return (spec := self.spec) is not None and self.log.startswith(spec.name + "B")

    @property
    def key(self) -> Key | None:
        """Its key for `Traffic.tally`. None for a log that the driver does not know."""
        return (spec.record, self.is_binary) if (spec := self.spec) else None

    @property
    def flow_name(self) -> str:
        """Its key in `Throughput.rates`."""
        spec = self.spec
        if spec is None or p.Form.NMEA in spec.forms:
            return spec.name if spec else self.log
        return spec.name + ("B" if self.is_binary else "A")

    @property
    def load(self) -> float:
        """The estimated bytes a second that the log takes."""
        spec = self.spec
        if spec is None:
            return self.rate * _OTHER_SIZE
        if p.Form.NMEA in spec.forms:
            return self.rate * _TYPICAL_SIZE.get(spec.name, _SENTENCE_SIZE)
        size = spec.binary_size or _TYPICAL_SIZE.get(spec.name, _OTHER_SIZE)
        return self.rate * size * (1.0 if self.is_binary else _ASCII_GROWTH)

    def attempts(self) -> list["Request"]:
        """This request, then the slower rates and other logs to try if it is refused."""
        slower = [rate for rate in _SLOWER_RATES if self.chosen and rate < self.rate]
        return [
            replace(self, log=log, rate=rate)
            for log in (self.log, *self.fallbacks)
            for rate in (self.rate, *slower)
        ]

    def negotiate(
        self, port: str | None, send: Callable[[commands.Command], Outcome]
    ) -> "tuple[Request | None, str]":
        """Sends each attempt in turn, until one is not refused.

        Returns that attempt and an empty text, or None and the first refusal in words.
        """
        refusals = []
        for attempt in self.attempts():
            try:
                command = attempt.command(port)
            except commands.CommandError as error:
                refusals.append(f"{attempt} cannot be requested ({error})")
                continue
            outcome = send(command)
            if outcome.result is not Result.REFUSED:
                return attempt, ""
            refusals.append(f"the receiver refused `{command}` ({outcome.reply})")
        return None, refusals[0]

    def command(self, port: str | None) -> commands.Command:
        """The LOG command for this port. Raises CommandError if there can be no such command."""
        period = round(1.0 / self.rate, 6) if self.trigger == "ONTIME" else None
        return commands.log(self.log, self.trigger, period, port=port, offset=self.offset)

    def __str__(self) -> str:
        return f"{self.log} {self.rate:g} Hz" if self.rate else f"{self.log} {self.trigger}"
