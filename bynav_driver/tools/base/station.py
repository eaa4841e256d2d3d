"""Sets a base station up, and believes only what its own RTCM then says.

The position is always given to the receiver as FIX POSITION and saved, even after a survey, so the
base comes back at the same place after a power cut. The survey is the mean of its own fixes, which
works on every model. The manual does not say which height FIX POSITION takes. So sea level is
tried first, message 1005 or 1006 shows the result, and the ellipsoid is tried if it was that.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from math import hypot
from statistics import fmean
from typing import NamedTuple

from bynav_driver import protocol as p
from bynav_driver.corrections.stream import POSITIONS, Base, BaseWatch, system_of
from bynav_driver.errors import BynavError
from bynav_driver.geo.geodesy import Place, TangentPlane, moved
from bynav_driver.link.server import Server
from bynav_driver.nav.sources.validity import has_position
from bynav_driver.protocol import commands
from bynav_driver.protocol.commands import Command
from bynav_driver.protocol.lines import WireFrames
from bynav_driver.receiver.client import Client
from bynav_driver.receiver.receiver import Receiver
from bynav_driver.tools.common import wording
from bynav_driver.tools.common.base_findings import FAR_OFF, SUSPICIOUS
from bynav_driver.tools.common.session import ticks

USUAL_MESSAGES = 1006, 1033, 1074, 1084, 1094, 1114, 1124
_SAME = 0.005  # m
_FIX_PATIENCE = 120.0  # s; a cold start takes half a minute
_WATCH = 2.5  # s of observations that show their rate
_LOST = 5.0  # s without a frame


class Given(NamedTuple):
    """A known position of the first antenna."""

    latitude: float
    longitude: float
    height: float
    is_sea_level: bool
    is_forced: bool = False  # it is taken even if the receiver measures another


class Tap(Client):
    """Takes the receiver's RTCM, to judge it and to pass it on."""

    def __init__(self) -> None:
        self.watch = BaseWatch()
        self.server: Server | None = None  # set only once the base has been checked
        self.heard = 0.0

    def on_frames(self, frames: WireFrames) -> None:
        rtcm = [record for record, _ in frames if isinstance(record, p.Rtcm)]
        for frame in rtcm:
            self.watch.add(frame)
            self.heard = time.monotonic()
        if self.server:
            self.server.send(b"".join(frame.data for frame in rtcm))


class Station:
    """The steps of `bynav base`. Each says what it does through `show`, or raises BynavError."""

    def __init__(self, receiver: Receiver, tap: Tap, show: Callable[[str], None]) -> None:
        self._receiver, self._tap, self._show = receiver, tap, show
        rtk = receiver.supervisor.identity.rtk
        if rtk is None:
            raise BynavError(f"{receiver.connection.source} does not answer RTKCONFIG")
        self._is_base = rtk.rtk_type == "BASE"

    def reuse(self, logs: Sequence[Command]) -> Base:
        """Keeps the position that the receiver has saved."""
        if not (self._is_base and self._fix().position_type is p.PositionType.FIXEDPOS):
            raise BynavError("the receiver has no base position: give --position or --survey")
        self._show("Keeping the position that the receiver has.")
        self._configure(logs)
        return self._corrections()

    def survey(self, seconds: float, logs: Sequence[Command]) -> Base:
        """Averages the receiver's own fixes, and makes that the position."""
        if self._is_base:
            self._show("Making it a rover for the survey.")
            self._configure([], commands.rtk_type("ROVER"), commands.fix_none())
        first = self._fix()
        if first.position_type is p.PositionType.FIXEDPOS:
            raise BynavError("the receiver repeats a fixed position, and measures none")
        self._show(f"Surveying for {wording.span(seconds)}. Keep the antenna still.")
        plane = TangentPlane(_place(first))
        fixes = [first, *(self._fix() for _ in ticks(1.0, seconds))]
        offsets = [plane.project(_place(each))[0] for each in fixes]
        east, north, up = map(fmean, zip(*offsets, strict=True))
        scatter = max(hypot(x - east, y - north) for x, y, _ in offsets)
        if scatter > SUSPICIOUS:
            raise BynavError(f"the fixes lie up to {scatter:.0f} m apart: did the antenna move?")
        self._show(
            f"The mean of {len(fixes)} fixes ({fixes[-1].position_type.name}), which lie within "
            f"{wording.length(scatter)} of it. Every rover will share its error."
        )
        return self._move_to(moved(plane.origin, (east, north, up)), first.undulation, logs)

    def take(self, given: Given, logs: Sequence[Command]) -> Base:
        """Makes a known position the base's, unless the receiver measures quite another."""
        fix = self._fix()
        place = *given[:2], given.height + fix.undulation * given.is_sea_level
        if given.is_sea_level:
            self._show(f"By the receiver's geoid, that is {place[2]:.3f} m above the ellipsoid.")
        east, north, up = TangentPlane(place).project(_place(fix))[0]
        apart = hypot(east, north, up)
        if fix.position_type is p.PositionType.FIXEDPOS:
            self._show("A base measures no position, so the given one was not checked against it.")
            if apart < _SAME:
                self._configure(logs)
                return self._corrections()
        elif apart > FAR_OFF and not given.is_forced:
            raise BynavError(
                f"the receiver is {wording.length(apart)} from that position, at "
                f"{wording.place(_place(fix))}; correct it, or add --force"
            )
        elif apart > SUSPICIOUS:
            self._show(
                f"Warning: the receiver measures a position {hypot(east, north):.0f} m beside the "
                f"given one, and {up:+.0f} m in height. Is --height right?"
            )
        return self._move_to(place, fix.undulation, logs)

    def serve(self, server: Server, duration: float | None) -> None:
        """Passes the corrections on, and says when they or the number of rovers change."""
        self._tap.server, self._receiver.connection.expects_data, said = server, True, ""
        for _ in ticks(1.0, duration):
            state = f"Corrections flow to {wording.counted(server.listeners, 'rover')}."
            if time.monotonic() - self._tap.heard > _LOST:
                cause = self._receiver.connection.problem or "has the antenna lost the sky?"
                state = f"The corrections have stopped: {cause}"
            if state != said:
                self._show(said := state)

    def _move_to(self, place: Place, undulation: float, logs: Sequence[Command]) -> Base:
        for height in (place[2] - undulation, place[2]):
            fix = commands.fix_position(round(place[0], 10), round(place[1], 10), round(height, 4))
            self._configure(logs, commands.rtk_type("BASE"), fix)
            base = self._corrections()
            east, north, up = TangentPlane(place).project(base.place or place)[0]
            if hypot(east, north, up) < _SAME:
                return base
            if height == place[2] or hypot(east, north, up + undulation) > 0.05:
                break
            self._show("This receiver takes the height as ellipsoidal, so it is set again.")
        raise BynavError(
            f"the base sends a position that is {hypot(east, north):.3f} m beside the one that it "
            f"was given, and {up:+.3f} m in height, so every rover would be off by that"
        )

    def _configure(self, logs: Sequence[Command], *settings: Command) -> None:
        """Sends the settings and the logs that it lacks. It saves and reboots if they need that."""
        receiver = self._receiver
        lists = (each for each in receiver.query("LOGLIST").records if isinstance(each, p.LogList))
        has = {(entry.port.name, entry.message) for each in lists for entry in each.logs}
        with self._undone_on_failure() as undo:
            for log in logs:
                port, name = log.arguments.get("port", receiver.port), log.arguments["message"]
                if (port, name) not in has:
                    self._send(log)
                    undo.append(commands.unlog(str(name), port=str(port) if port else None))
            for command in settings:
                self._send(command)
                undo.append(commands.rtk_type("BASE" if self._is_base else "ROVER"))
            if receiver.needs_save:
                self._send(commands.save_config())
                self._show("Saved in the receiver.")
        if settings:
            self._is_base = settings[0].arguments["mode"] == "BASE"
        if receiver.needs_reboot:
            self._show("Rebooting it.")
            if not (outcome := receiver.send_and_await(commands.reboot().text)).success:
                raise BynavError(f"the reboot failed: {outcome.reply}")

    @contextmanager
    def _undone_on_failure(self) -> Iterator[list[Command]]:
        undo: list[Command] = []
        try:
            yield undo
        except (BynavError, KeyboardInterrupt):
            for command in undo:
                self._receiver.send(command)
            raise

    def _send(self, command: Command) -> None:
        if not (outcome := self._receiver.send(command)).success:
            raise BynavError(f"`{command}` failed: {outcome.reply}; nothing was saved")

    def _fix(self) -> p.Position:
        """The antenna's position now. Asking once changes none of the port's logs."""
        for elapsed in ticks(1.0, _FIX_PATIENCE, at_once=True):
            outcome = self._receiver.send("LOG BESTGNSSPOSA ONCE")
            outcome = outcome if outcome.records else self._receiver.send("LOG BESTPOSA ONCE")
            for record in outcome.records:
                if isinstance(record, p.BestGnssPos | p.BestPos) and has_position(record):
                    return record
            if not elapsed:
                self._show("Waiting for a fix.")
        raise BynavError(f"no fix came in {_FIX_PATIENCE:g} s: check the antenna and its view")

    def _corrections(self) -> Base:
        """Waits until new RTCM has shown the position and the rate."""
        self._tap.watch = watch = BaseWatch()
        for _ in ticks(0.2, _FIX_PATIENCE):
            if (base := watch.seen()).place and base.seconds >= _WATCH:
                return base
        lack = "no observations" if base.place else "no position" if base.counts else "nothing"
        raise BynavError(
            f"the base has sent {lack} in {_FIX_PATIENCE:g} s: check the antenna, and that this "
            "port's output mode in COMCONFIG or ICOMCONFIG is AUTO"
        )


def log_commands(numbers: Sequence[int], ports: Sequence[str]) -> list[Command]:
    """The requests for the port in use and for `ports`. Raises BynavError for too few."""
    if not (set(numbers) & set(POSITIONS) and any(map(system_of, numbers))):
        raise BynavError("a rover needs message 1005 or 1006, and observations such as 1074")
    return [
        commands.log(
            f"RTCM{each}",
            "ONTIME",
            1.0 if system_of(each) or each in POSITIONS else 10.0,
            port=port,
        )
        for port in (None, *map(str.upper, ports))
        for each in numbers
    ]


def _place(fix: p.Position) -> Place:
    return fix.latitude, fix.longitude, fix.height + fix.undulation
