"""A status and its problems as the rows of `/diagnostics`."""

from collections.abc import Callable, Sequence
from math import sqrt
from typing import NamedTuple

from bynav_driver import protocol as p
from bynav_driver.health.journal import readiness_words
from bynav_driver.health.problem import Problem, Severity, Subject
from bynav_driver.health.rules import SLOW_LOG_STALE, clock_words
from bynav_driver.health.status import Status
from bynav_driver.nav.sources.table import HEADING, INS, POSITION
from bynav_driver.receiver.budget import capacity

_Values = dict[str, object]
# What to say when nothing is wrong, and the figures. None where the subject does not apply.
_Description = tuple[str, _Values] | None


class Diagnostic(NamedTuple):
    """One status of `/diagnostics`."""

    name: str
    level: Severity
    message: str
    values: _Values


def diagnostics(status: Status, problems: Sequence[Problem]) -> list[Diagnostic]:
    """The rows of `/diagnostics`: one for each subject that applies or has a problem."""
    rows = []
    for subject, describe in _DESCRIBERS.items():
        own = [problem for problem in problems if problem.subject is subject]
        if (description := describe(status)) or own:
            summary, values = description or ("", {})
            level = max((problem.severity for problem in own), default=Severity.OK)
            if subject is Subject.READINESS and status.nav.readiness.good_since is None:
                level = Severity.WARN  # it is no `Problem`, since only a robot that drives cares
            rows.append(
                Diagnostic(subject.value, level, "; ".join(map(str, own)) or summary, values)
            )
    return rows


def _link(status: Status) -> _Description:
    stats, receiver, rate = status.stats, status.receiver, status.throughput.bytes_per_second
    values: _Values = {
        "bytes per second": round(rate),
        "frames": stats.frames,
        "unknown frames": stats.unknown,
        "checksum errors": stats.checksum_errors,
        "malformed frames": stats.malformed,
        "skipped bytes": stats.skipped_bytes,
    }
    if receiver:
        values["state"] = receiver.link.value
        values["reconnections"] = receiver.reconnections
        values["delay (s)"] = f"{status.nav.time.delay:.3f}"
        if receiver.baud:
            values |= {"baud": receiver.baud, "load": f"{rate / capacity(receiver.baud):.0%}"}
    return "connected" if receiver else "replaying", values


def _rates(status: Status) -> _Description:
    rates, receiver = status.throughput.rates, status.receiver
    requested = receiver.requested if receiver else {}
    values: _Values = {name: f"{rate:.1f} Hz" for name, rate in sorted(rates.items()) if rate}
    values["gaps"] = status.gaps
    for name, rate in requested.items():
        if rate:
            values[name] = f"{rates.get(name, 0.0):.1f} of {rate:g} Hz"
    if receiver and receiver.problem:
        return "the link is down", values
    if not any(rates.values()):
        return "no log arrives", values
    return "as requested" if requested else "none are requested", values


def _solution(status: Status) -> _Description:
    feed = status.nav.feeds[POSITION]
    if not feed.log:
        return "", {}
    record, fix = feed.record, feed.solution
    kind = str(getattr(record, "position_type", None) or (fix.quality.name if fix else "NONE"))
    values: _Values = {"log": feed.log, "type": kind}
    for name in ("solution_status", "satellites_used", "satellites_tracked"):
        if (value := getattr(record, name, None)) is not None:
            values[name.replace("_", " ")] = value
    values["correction age (s)"] = f"{getattr(record, 'differential_age', None) or 0.0:.1f}"
    if fix:
        values["horizontal deviation (m)"] = f"{sqrt(sum(fix.variance[:2])):.3f}"
        values["vertical deviation (m)"] = f"{sqrt(fix.variance[2]):.3f}"
    values["outages"] = status.nav.past.outages
    return kind, values


def _ins(status: Status) -> _Description:
    nav = status.nav
    if not nav.frames.has_ins:
        return None
    feed = nav.feeds[INS]
    state = feed.record.ins_status.name if feed.log else ""
    return state, {"status": state, "IMU": nav.imu.model, "IMU rate (Hz)": nav.imu.rate}


def _heading(status: Status) -> _Description:
    feed = status.nav.feeds[HEADING]
    if not feed.log:
        return None
    values: _Values = {"log": feed.log}
    if (count := getattr(feed.record, "satellites_used", None)) is not None:
        values["satellites used"] = count
    if feed.reason:
        return "none: check the second antenna, if there is one", values
    if feed.value.length:
        values["baseline (m)"] = f"{feed.value.length:.3f}"
    return str(getattr(feed.record, "position_type", feed.log)), values


def _readiness(status: Status) -> _Description:
    doubts = status.nav.readiness.doubts
    return readiness_words(doubts), {each.code: each.text for each in doubts}


def _topics(status: Status) -> _Description:
    topics, dropped = status.nav.topics, status.nav.dropped
    values: _Values = {
        name: f"silent: {feed.silence.value}" if feed.silence else feed.logs
        for name, feed in topics.items()
    }
    values |= {
        "records dropped as late": dropped.late,
        "records dropped as repeats": dropped.repeated,
        "records dropped for a wrong time": dropped.wrong_time,
    }
    for reason, count in status.nav.pulses.items():
        values[f"pulses without a pose, as {reason.value}" if reason else "pulses with a pose"] = (
            count
        )
    silent = [name for name, feed in topics.items() if feed.silence]
    return f"silent: {', '.join(silent)}" if silent else "all are published", values


def _time(status: Status) -> _Description:
    time = status.nav.time
    values: _Values = {"leap seconds": time.leap_seconds}
    if time.host_offset is not None:
        values["host clock offset from GNSS (s)"] = f"{time.host_offset:.4f}"
    if status.chrony:
        values["samples sent to chronyd"] = status.chrony.sent
    return "known" if time.host_offset is None else clock_words(time.host_offset), values


def _corrections(status: Status) -> _Description:
    if not (status.receiver and (corrections := status.receiver.corrections)):
        return None
    return "flowing", {
        "frames forwarded": corrections.forwarded,
        "stale frames dropped": corrections.dropped,
        "bytes rejected": corrections.rejected_bytes,
    }


def _receiver(status: Status) -> _Description:
    nav = status.nav
    values: _Values = {"firmware": nav.firmware or "unknown", "reboots": nav.past.reboots}
    if status.receiver and status.settings.configure:
        values["state"] = status.receiver.state.value if status.receiver.state else "being set up"
    if (check := nav.record(p.ByCheck, age=SLOW_LOG_STALE)) is not None:
        for name, result in check._asdict().items():
            if isinstance(result, p.CheckResult):
                values[f"BYCHECK {name}"] = result.name
    return f"firmware {values['firmware']}", values


def _installation(status: Status) -> _Description:
    values: _Values = {}
    for check, result in status.nav.checks.items():
        state = "passed" if result.judged else "not checked yet"
        values[check.value] = "FAILED" if result.is_failing else state
    if status.nav.frames.has_ins and status.nav.frames.config is None:
        values["lever arms"] = "INSCONFIG is not known; no USER offset is assumed"
    return "no self-check has found a fault", values


def _recording(status: Status) -> _Description:
    if not (status.receiver and (recording := status.receiver.recording)):
        return None
    return "running", {"bytes written": recording.written, "bytes lost": recording.lost}


_DESCRIBERS: dict[Subject, Callable[[Status], _Description]] = {
    Subject.LINK: _link,
    Subject.RATES: _rates,
    Subject.SOLUTION: _solution,
    Subject.INS: _ins,
    Subject.HEADING: _heading,
    Subject.READINESS: _readiness,
    Subject.TOPICS: _topics,
    Subject.TIME: _time,
    Subject.CORRECTIONS: _corrections,
    Subject.RECEIVER: _receiver,
    Subject.INSTALLATION: _installation,
    Subject.RECORDING: _recording,
}
