"""Examines a receiver, or a recording of one."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

from bynav_driver import protocol as p
from bynav_driver.errors import BynavError
from bynav_driver.health.problem import Subject
from bynav_driver.health.rules import clock_words, problems
from bynav_driver.health.status import Status
from bynav_driver.link.source import BAUD_RATES, Source
from bynav_driver.nav.status import NavStatus
from bynav_driver.pipeline.status import take_status
from bynav_driver.receiver import lidar
from bynav_driver.receiver.borrowing import BorrowedPort
from bynav_driver.receiver.budget import capacity, load, plan
from bynav_driver.receiver.identity import Identity
from bynav_driver.receiver.needs import USUAL_RATE, rate_cure
from bynav_driver.receiver.receiver import Receiver
from bynav_driver.receiver.requests import Request, rtcm_number
from bynav_driver.receiver.shortfall import ENOUGH_RATE
from bynav_driver.settings import Settings
from bynav_driver.tools.common import wording
from bynav_driver.tools.common.analysis import Analysis
from bynav_driver.tools.common.finding import Finding, State
from bynav_driver.tools.common.findings import (
    data_findings,
    findings_about,
    from_problem,
)
from bynav_driver.tools.common.session import connected, quiet_log, ticks

_USEFUL_GNSS_RATE = 5.0  # Hz
_SAVE_AND_REBOOT = "SAVECONFIG and REBOOT"
_NEW_LICENCE = "ask Bynav for a licence code; send 'AUTH ADD code', SAVECONFIG and REBOOT"


@dataclass
class Diagnosis:
    """What `examine` has found."""

    findings: list[Finding]
    nav: NavStatus
    baud: int | None = None
    faster_baud: int | None = None  # the least that carries the full rates, if this one does not


def examine(source: Source, settings: Settings, duration: float) -> Diagnosis:
    """Watches a receiver for `duration` seconds, or reads a whole recording, and judges it.

    A receiver's port gets its own logs back afterwards. Raises BynavError if the source cannot be
    reached or read.
    """
    log = quiet_log()
    analysis = Analysis(source, settings, log)
    if not source.live:
        status = analysis.play()
        return Diagnosis(
            [_recorded_firmware(status.nav), *data_findings(analysis, status)], status.nav
        )
    pipeline = analysis.pipeline
    with connected(source, settings, pipeline, log) as receiver:
        identity, baud = receiver.supervisor.identity, receiver.connection.transport.baud
        findings = [_link(receiver), _firmware(identity), *_licence(receiver, settings)]
        if is_copy := receiver.is_read_only:
            text = (
                "the licence, the logs' rates and the ports, since a node's copy takes no commands"
            )
            findings[1:] = [Finding("settings", State.UNCHECKED, text)]
        else:
            findings += _lidar(receiver, settings)
        port, rtcm = BorrowedPort(receiver), _rtcm_logs(receiver) if identity.version else []
        try:
            if identity.version:
                needed = settings
                if identity.is_base:  # its corrections need the room on a serial line
                    needed = replace(settings, logs=replace(settings.logs, imu=False))
                port.borrow([*plan(needed, identity, baud).requests, *rtcm])
            with pipeline.lock:
                analysis.logs.clear()  # changing the logs makes gaps that are not the link's
            began, status = time.monotonic(), take_status(settings, pipeline, receiver)
            noise = status.stats.checksum_errors  # from joining the stream, or finding its rate
            for _ in ticks(1.0, duration):
                status = take_status(settings, pipeline, receiver)
            status.stats.checksum_errors -= noise
            due = [rtcm_number(each.log) for each in rtcm if each.rate * duration >= 1.5]
            with pipeline.lock:
                observed = [
                    *_link_faults(status),
                    *_rates(analysis, port, identity, time.monotonic() - began),
                    *(findings_about(problems(status), Subject.TIME) or _clock(status.nav)),
                    *findings_about(
                        (each for each in problems(status) if each.code != "unused"),
                        Subject.CORRECTIONS,
                        "check the ntrip.* parameters",
                    ),
                    *data_findings(analysis, status, due),
                ]
        finally:
            unrestored = port.give_back()
    faster = _faster_baud(settings, identity, baud)
    if not (identity.is_base or is_copy):
        findings += [_budget(receiver, settings, faster), *_observation_rate(identity)]
    findings += observed
    if unrestored:
        findings.append(
            Finding("log list", State.FAULT, "it could not be put back", "reboot the receiver")
        )
    return Diagnosis(findings, status.nav, baud, faster)


def _rtcm_logs(receiver: Receiver) -> list[Request]:
    """The RTCM that any port is asked for, as a radio's may be, so that it can be seen here."""
    lists = (each for each in receiver.query("LOGLIST").records if isinstance(each, p.LogList))
    periods = {entry.message: entry.period for each in lists for entry in each.logs}
    return [
        Request(log, rate=1 / each) for log, each in periods.items() if rtcm_number(log) and each
    ]


def _recorded_firmware(nav: NavStatus) -> Finding:
    if nav.firmware:
        return Finding("firmware", State.OK, nav.firmware)
    return Finding("firmware", State.UNCHECKED, "the recording holds no version")


def _link(receiver: Receiver) -> Finding:
    baud = receiver.connection.transport.baud
    port = f", the receiver's {receiver.port}" if receiver.port else ""
    speed = f" at {baud} baud" if baud else ""
    return Finding("link", State.OK, f"{receiver.connection.source}{speed}{port}")


def _link_faults(status: Status) -> Iterator[Finding]:
    receiver, cure = status.receiver, "check the cable and the power supply"
    if receiver and receiver.problem:
        yield Finding("link", State.FAULT, receiver.problem, cure)
    elif late := [each for each in problems(status) if each.code == "late data"]:
        yield from_problem(late[0])
    elif count := receiver.reconnections if receiver else 0:
        yield Finding("link", State.FAULT, f"it broke {wording.counted(count, 'time')}", cure)


def _firmware(identity: Identity) -> Finding:
    if identity.version is None:
        cure = (
            "check the wire to the receiver's RX and the port's INTERFACEMODE; "
            "or let the node only listen, with configure:=false"
        )
        return Finding("firmware", State.FAULT, "the receiver answers no command", cure)
    imu = f", IMU {identity.imu_model}" if identity.imu_model else ""
    return Finding("firmware", State.OK, identity.firmware + imu)


def _licence(receiver: Receiver, settings: Settings) -> Iterator[Finding]:
    identity = receiver.supervisor.identity
    if (licence := identity.licence) is None:
        yield Finding("licence", State.UNCHECKED, "the receiver did not show it")
        return
    validity = licence.validity or "of unknown length"
    expired = any(getattr(each, "expired", False) for each in receiver.query("FLASHDNAA").records)
    if expired or not licence.code or any(w in validity.lower() for w in ("no licen", "expired")):
        yield Finding(
            "licence", State.FAULT, "it has run out" if expired else validity, _NEW_LICENCE
        )
        return
    allowed = (
        f"INS up to {licence.max_ins_rate} Hz" if licence.ins_enabled else "no INS",
        f"RTK up to {licence.max_rtk_rate} Hz" if licence.max_rtk_rate else "",
        "two antennas" if licence.dual_antenna_enabled else "one antenna",
    )
    yield Finding("licence", State.OK, f"{validity}: {', '.join(filter(None, allowed))}")
    for name, wanted, limit in (
        ("rates.ins", settings.rates.ins, licence.max_ins_rate),
        ("rates.position", settings.rates.position, licence.max_rtk_rate),
        ("rates.heading", settings.rates.heading, licence.max_rtk_rate),
    ):
        if limit and wanted > limit:
            text = f"{name} is {wanted:g} Hz, but it allows {limit}"
            yield Finding("licence", State.FAULT, text, f"lower {name}, or {_NEW_LICENCE}")


def _clock(nav: NavStatus) -> Iterator[Finding]:
    if nav.time.host_offset is not None:
        yield Finding("time", State.OK, clock_words(nav.time.host_offset))


def _lidar(receiver: Receiver, settings: Settings) -> Iterator[Finding]:
    if not (settings.time.lidar_port and (conversation := receiver.connection.conversation)):
        return
    try:
        points = lidar.inspect(conversation, receiver.supervisor.identity, settings.time)
    except BynavError as error:
        yield Finding("lidar", State.FAULT, str(error), "correct time.lidar_port")
        return
    for name, commands, wrong in points:
        if wrong:
            cure = "the node sends " + ", ".join(f"`{each}`" for each in commands)
            cure += f"; then send {_SAVE_AND_REBOOT}" if commands[0].needs_reboot else ""
            yield Finding("lidar", State.FAULT, f"{wrong}, and a lidar needs {name}", cure)
    if right := [each.name for each in points if each.wrong == ""]:
        yield Finding("lidar", State.OK, ", ".join(right))
    unseen = [each.name for each in points if each.wrong is None]
    unseen += "the wires and their voltage", "whether the lidar has locked"
    yield Finding("lidar", State.UNCHECKED, f"the receiver cannot show {'; '.join(unseen)}")


def _faster_baud(settings: Settings, identity: Identity, baud: int | None) -> int | None:
    for candidate in sorted(BAUD_RATES) if baud else ():
        chosen = plan(settings, identity, candidate)
        if not (chosen.problem or chosen.advice):
            return candidate if baud and candidate > baud else None
    return None


def _budget(receiver: Receiver, settings: Settings, faster: int | None) -> Finding:
    """Whether the line, at the baud rate that the node would use, carries the logs."""
    baud = receiver.connection.transport.baud
    baud = baud and (settings.link.raise_baud or baud)
    chosen = plan(settings, receiver.supervisor.identity, baud)
    needed = load(chosen.requests)
    text = f"the driver's logs take {wording.size(needed)}/s"
    text += f", {needed / capacity(baud):.0%} of {baud} baud" if baud else ", little for a network"
    cure = f"set link.raise_baud to {faster}" if faster else "use Ethernet, or lower the rates"
    if chosen.problem:
        return Finding("link budget", State.FAULT, chosen.problem, cure)
    if chosen.advice:
        return Finding("link budget", State.WARNING, f"{text}, at lowered rates", cure)
    return Finding("link budget", State.OK, text)


def _observation_rate(identity: Identity) -> Iterator[Finding]:
    rate, licensed = identity.observation_rate, identity.licensed_gnss_rate
    allowed = min(licensed or USUAL_RATE, USUAL_RATE)
    if rate and rate < _USEFUL_GNSS_RATE <= allowed:
        text = f"GNSS is solved at {rate:g} Hz"
        if licensed:
            text += f", though the licence allows {licensed}"
        cure = rate_cure(allowed, identity, _SAVE_AND_REBOOT)
        yield Finding("GNSS rate", State.WARNING, text, cure)


def _rates(
    analysis: Analysis, port: BorrowedPort, identity: Identity, seconds: float
) -> Iterator[Finding]:
    faults = [
        Finding(
            "logs",
            State.FAULT,
            f"the receiver refuses {request.log}, which feeds {request.feeds}",
            "ask Bynav whether this firmware and licence have it",
        )
        for request in port.refused
        if request.feeds
    ]
    judged = [each for each in port.granted if each.feeds and each.rate * seconds >= 3.0]
    faults += filter(None, (_shortfall(analysis, request, identity) for request in judged))
    yield from faults
    if judged and not faults:
        yield Finding("logs", State.OK, ", ".join(_described(analysis, each) for each in judged))


def _described(analysis: Analysis, request: Request) -> str:
    """An IMU's log is given its measured rate, since the request may hold only a guess."""
    arrivals = analysis.logs.get(request.spec.name) if request.spec else None
    if request.trigger == "ONNEW" and arrivals and arrivals.rate:
        return f"{request.log} {arrivals.rate:.0f} Hz"
    return str(request)


def _shortfall(analysis: Analysis, request: Request, identity: Identity) -> Finding | None:
    """A fault if the log is missing or too slow.

    The rate is by the receiver's own times, so a busy computer is not taken for a slow receiver.
    """
    spec = request.spec
    if spec is None:
        return None
    arrivals = analysis.logs.get(spec.name)
    if arrivals is None:
        if not analysis.track.points:  # much waits for a fix, which is a finding of its own
            return None
        cure = "the receiver took the request, but may lack that log or its licence"
        return Finding("logs", State.FAULT, f"{request.log} does not arrive", cure)
    if not arrivals.rate or arrivals.rate >= ENOUGH_RATE * request.rate:
        return None
    cure = rate_cure(request.rate, identity, _SAVE_AND_REBOOT)
    if spec.ins_only or (identity.observation_rate or 0.0) >= request.rate:
        cure = "lower the rate to what the IMU and the licence allow"
    text = f"{request.log} comes at {arrivals.rate:.3g} Hz, not {request.rate:g}"
    return Finding("logs", State.FAULT, text, cure)
