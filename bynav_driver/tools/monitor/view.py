"""Watches a source, and hands each moment's state to whoever draws it."""

import time
from collections.abc import Callable, Iterable
from dataclasses import replace

from bynav_driver import protocol as p
from bynav_driver.errors import BynavError
from bynav_driver.health.status import Status
from bynav_driver.link.source import Source
from bynav_driver.nav.output import ALWAYS, Output
from bynav_driver.nav.values import Epoch
from bynav_driver.pipeline import Pipeline
from bynav_driver.pipeline.player import Player
from bynav_driver.pipeline.status import take_status
from bynav_driver.receiver.borrowing import BorrowedPort
from bynav_driver.receiver.budget import plan
from bynav_driver.receiver.receiver import Receiver
from bynav_driver.receiver.requests import Request
from bynav_driver.settings import Settings
from bynav_driver.tools.common.session import connected, quiet_log, ticks, warn

_SIGNAL_LASTS = 6.0  # s
_SYSTEMS = {
    **dict.fromkeys(("GP", "GPS"), "GPS"),
    **dict.fromkeys(("GL", "GLONASS"), "GLONASS"),
    **dict.fromkeys(("GA", "GALILEO"), "Galileo"),
    **dict.fromkeys(("BD", "GB", "BEIDOU"), "BeiDou"),
    **dict.fromkeys(("GQ", "QZ", "QZSS"), "QZSS"),
}


class Signals(Output):
    """Keeps the latest signal strength of each satellite, from GSV, TRACKSTAT or RANGECMP."""

    def __init__(self) -> None:
        self.wants_readiness = ALWAYS
        # By whether it is from GSV, which numbers satellites in its own way: strength, and when.
        self._signals: dict[bool, dict[tuple[str, int], tuple[float, float]]] = {
            True: {},
            False: {},
        }

    def record(self, epoch: Epoch, record: p.Record, raw: bytes) -> None:
        if isinstance(record, p.Gsv):
            for each in record.satellites:
                self._hear(True, record.talker, each.number, each.carrier_to_noise)
        elif isinstance(record, p.TrackStat):
            self._hear_signals(record.channels)
        elif isinstance(record, p.RangeCmp):
            self._hear_signals(record.observations)

    def strengths(self) -> dict[str, list[float]]:
        """The recent strengths in dB-Hz, by constellation, with the strongest first."""
        since = time.monotonic() - _SIGNAL_LASTS
        found: dict[str, list[float]] = {}
        for signals in self._signals.values():
            for (system, _), (strength, heard) in signals.copy().items():
                if heard > since:
                    found.setdefault(system, []).append(strength)
            if found:
                break
        order = dict.fromkeys((*_SYSTEMS.values(), "Other"))
        return {name: sorted(found[name], reverse=True) for name in order if name in found}

    def _hear_signals(self, signals: Iterable[p.TrackedChannel | p.Observation]) -> None:
        for each in sorted(signals, key=lambda each: each.carrier_to_noise):  # the strongest stays
            self._hear(False, each.status.system.name, each.satellite, each.carrier_to_noise)

    def _hear(self, from_gsv: bool, system: str, number: int, strength: float | None) -> None:
        if strength and 0.0 < strength < 100.0 and 0 <= number < 1000:
            key = _SYSTEMS.get(system, "Other"), number
            self._signals[from_gsv][key] = strength, time.monotonic()


Draw = Callable[[Source, Status, dict[str, list[float]]], None]  # the last is `strengths`


def monitor(
    source: Source,
    settings: Settings,
    draw: Draw,
    *,
    listen: bool,
    period: float,
    duration: float | None,
    unread: Callable[[str], None] = warn,
) -> None:
    """Draws the source's status each `period`, until it ends or `duration` is over."""
    signals = Signals()
    pipeline = Pipeline(source, replace(settings, stamp=""), signals, quiet_log())
    pipeline.set_active(True)

    def follow(link: Receiver | Player, port: BorrowedPort | None = None) -> None:
        link.traffic.restart()
        take_status(settings, pipeline, link)  # the rates count from here
        for _ in ticks(period, duration):
            ended = pipeline.ended.is_set()
            pipeline.judge()
            draw(source, take_status(settings, pipeline, link), signals.strengths())
            if pipeline.problem:
                raise BynavError(pipeline.problem)
            if ended:
                return
            if port:
                port.renew()

    if not source.live:
        player = Player(
            source.path, pipeline, quiet_log(), settings.replay.rate, settings.replay.loop
        )
        player.start()
        try:
            follow(player)
        finally:
            player.stop()
            unread(player.warning)
        return
    with connected(source, settings, pipeline, identify=not listen) as receiver:
        port = BorrowedPort(receiver)
        try:
            if receiver.supervisor.identity.version:
                port.borrow(_requests(receiver, settings))
            for request in port.refused:
                problem = f"the receiver refuses {request.log}" if request.feeds else ""
                receiver.notices.set(f"log {request.log}", problem)
            follow(receiver, port)
        finally:
            if problem := port.give_back():
                raise BynavError(problem)


def _requests(receiver: Receiver, settings: Settings) -> list[Request]:
    """The node's logs and the satellites; without the IMU's samples if the line is too slow."""
    identity, baud = receiver.supervisor.identity, receiver.connection.transport.baud
    logs = replace(settings.logs, extra=("GPGSV ONTIME 1", *settings.logs.extra))
    chosen = plan(replace(settings, logs=logs), identity, baud)
    if chosen.problem:
        chosen = plan(replace(settings, logs=replace(logs, imu=False)), identity, baud)
    return chosen.requests
