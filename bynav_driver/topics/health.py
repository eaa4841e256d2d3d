"""How the driver and the receiver are doing. A level says what an operator should do:
nothing (OK), look into it soon (WARN), or stop relying on the data (ERROR)."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum

from bynav_driver import protocol as p
from bynav_driver.link.playback import Playback
from bynav_driver.link.receiver import Receiver
from bynav_driver.link.traffic import Flow, flow_name
from bynav_driver.nav.gps_time import MILLISECOND, SECOND
from bynav_driver.nav.solutions import Quality, logged_bearing
from bynav_driver.topics.pipeline import Pipeline

_STALE = 3.0  # s
_SLOW_LOG_STALE = 15.0  # s
OLD_CORRECTIONS = 10.0  # s
_LARGE_OFFSET = 1.0  # s
_ROLL_OVER = 1024 * 604800.0  # s
_MISMATCH_PATIENCE = 3  # reviews; the set-up may still be writing the lever arms
_CERTAIN_CHECKS = ("gravity size", "gravity direction", "baseline direction")
_RECEIVER_CHECKS = {
    "antenna_power": "check the antenna's cable and supply",
    "board_temperature": "the board is too hot or too cold",
    "rover_antenna": "the antenna's view of the sky is blocked",
}
_CORRECTION_CHECKS = {
    "work_frequency": "the base's signals do not match the rover's",
    "base_position": "the corrections lack the base's position (RTCM 1005 or 1006)",
    "correction_link": "the corrections are unsteady",
}


class Level(IntEnum):
    OK = 0
    WARN = 1
    ERROR = 2


@dataclass
class Finding:
    name: str
    summary: str  # what to say when nothing is wrong
    values: dict[str, object] = field(default_factory=dict)
    level: Level = Level.OK
    problems: list[str] = field(default_factory=list)

    @property
    def message(self) -> str:
        return "; ".join(self.problems) or self.summary

    def flag(self, level: Level, problem: str) -> None:
        if problem:
            self.level = max(self.level, level)
            self.problems.append(problem)


class Health:
    def __init__(self, pipeline: Pipeline, link: Receiver | Playback) -> None:
        self._pipeline = pipeline
        self._context = pipeline.mapper.context
        self._traffic = link.traffic
        self._receiver = link if isinstance(link, Receiver) else None
        self._mismatches = 0

    def review(self) -> list[Finding]:
        """Call it about once a second."""
        flow = self._traffic.flow()
        with self._pipeline.lock:
            mapped = [self._solution(), *self._ins(), *self._heading(), self._time()]
            installation = self._installation()
        return [
            self._link(flow),
            self._rates(flow),
            *mapped,
            *self._corrections(),
            self._self_test(),
            installation,
            *self._recording(),
        ]

    def _link(self, flow: Flow) -> Finding:
        stats, receiver = self._traffic.stats, self._receiver
        finding = Finding("link", "connected" if receiver else "replaying")
        finding.values = {
            "bytes per second": round(flow.bytes_per_second),
            "frames": stats.frames,
            "unknown frames": stats.unknown,
            "checksum errors": stats.checksum_errors,
            "malformed frames": stats.malformed,
            "skipped bytes": stats.skipped_bytes,
        }
        if receiver:
            connection = receiver.connection
            finding.values["reconnections"] = connection.reconnections
            if baud := connection.transport.baud:
                finding.values |= {"baud": baud, "load": f"{flow.bytes_per_second * 10 / baud:.0%}"}
            finding.flag(Level.ERROR, connection.problem)
        if flow.damaged:
            finding.flag(Level.WARN, f"{flow.damaged} damaged frames lately: check the cable")
        return finding

    def _rates(self, flow: Flow) -> Finding:
        requested = self._receiver and self._receiver.supervisor.requests
        summary = "as requested" if requested else "none are requested"
        finding = Finding("rates", summary if any(flow.rates.values()) else "no log arrives")
        finding.values = {
            name: f"{rate:.1f} Hz" for name, rate in sorted(flow.rates.items()) if rate
        }
        finding.values["gaps"] = self._traffic.gaps
        if receiver := self._receiver:
            for request in receiver.supervisor.requests.values():
                if request.rate and request.spec:
                    name = flow_name(request)
                    finding.values[name] = f"{flow.rates.get(name, 0.0):.1f} of {request.rate:g} Hz"
            if receiver.connection.problem:  # the link's status is the one to act on
                finding.summary = "the link is down"
                return finding
            for subject, problem in list(receiver.notices.current.items()):
                if subject != "corrections":
                    finding.flag(Level.WARN, problem)
        if flow.gaps:
            finding.flag(Level.WARN, f"{flow.gaps} gaps lately: the link loses frames")
        return finding

    def _solution(self) -> Finding:
        last, latest = self._pipeline.mapper.fixes.last, self._traffic.latest
        records = (latest(kind, _STALE) for kind in (p.BestPos, p.BestGnssPos, p.InsPvaX, p.Gga))
        record = next(filter(None, records), None)
        finding = Finding("solution", "")
        if last is None or record is None:
            finding.flag(Level.ERROR, "no position arrives")
            return finding
        fix = last[1]
        finding.summary = str(getattr(record, "position_type", None) or fix.quality.name)
        finding.values["type"] = finding.summary
        for name in ("solution_status", "satellites_used", "satellites_tracked"):
            if (value := getattr(record, name, None)) is not None:
                finding.values[name.replace("_", " ")] = value
        age = getattr(record, "differential_age", None) or 0.0
        finding.values["correction age (s)"] = f"{age:.1f}"
        if not fix.quality:
            finding.flag(Level.ERROR, "no fix: check the antenna and its view of the sky")
            return finding
        finding.values["horizontal deviation (m)"] = f"{sum(fix.variance[:2]) ** 0.5:.3f}"
        finding.values["vertical deviation (m)"] = f"{fix.variance[2] ** 0.5:.3f}"
        if age > OLD_CORRECTIONS:
            finding.flag(Level.WARN, f"the corrections are {age:.0f} s old: check their source")
        elif self._uses_corrections and fix.quality < Quality.RTK_FIXED:
            finding.flag(Level.WARN, f"{finding.summary}: RTK is not fixed; wait, or seek open sky")
        return finding

    def _ins(self) -> Iterator[Finding]:
        if not self._context.has_ins:
            return
        records = (self._traffic.latest(kind, _STALE) for kind in (p.InsPvaX, p.InsPva, p.InsPvaS))
        record, scaling = next(filter(None, records), None), self._pipeline.mapper.imu.scaling
        state = record.ins_status.name if record else ""
        finding = Finding("INS", state)
        finding.values = {"status": state, "IMU": scaling.model, "IMU rate (Hz)": scaling.rate}
        if record is None:
            finding.flag(Level.ERROR, "no INS solution arrives")
        elif self._context.inertial.motion is None:
            finding.flag(Level.WARN, f"{state}: no odometry yet; drive straight under open sky")
        elif state in ("INS_HIGH_VARIANCE", "INS_SOLUTION_FREE"):
            finding.flag(Level.WARN, f"{state}: the solution drifts until GNSS is good again")
        yield finding

    def _heading(self) -> Iterator[Finding]:
        record = self._traffic.latest(p.Heading2, _STALE) or self._traffic.latest(p.Heading, _STALE)
        if record is not None:
            finding = Finding("heading", str(record.position_type))
            finding.values["satellites used"] = record.satellites_used
            if logged_bearing(record) is None:
                finding.summary = "none: check the second antenna, if there is one"
                # An INS does without, and so does a base station.
                if not (self._context.has_ins or self._traffic.latest(p.Rtcm, _SLOW_LOG_STALE)):
                    finding.flag(Level.WARN, "no heading, so no odometry: check the second antenna")
            else:
                finding.values["baseline (m)"] = f"{record.baseline_length:.3f}"
            yield finding

    def _time(self) -> Finding:
        context, stamper = self._context, self._context.stamper
        finding = Finding("time", "known", {"leap seconds": context.gps.leap_seconds})
        if (
            offset := stamper.host_offset
        ) is not None and self._pipeline.mapper.follows_system_clock:
            seconds = offset / SECOND
            finding.values["host clock offset from GNSS (s)"] = f"{seconds:.4f}"
            if abs(abs(seconds) - _ROLL_OVER) < 604800.0:
                finding.flag(Level.WARN, "the receiver is 1024 weeks off: set GPSREFWEEK")
            elif abs(seconds) > _LARGE_OFFSET:
                problem = f"this computer's clock is {seconds:+.1f} s from GNSS time"
                finding.flag(Level.WARN, f"{problem}: synchronise it, unless that is intended")
        if not stamper.newest_time or context.gps.is_doubtful:
            finding.flag(Level.WARN, "the receiver does not know the time yet")
        if stamper.held > 500 * MILLISECOND:
            problem = (
                f"the clock was set back, and stamps wait {stamper.held / SECOND:.0f} s for it"
            )
            finding.flag(Level.ERROR, f"{problem}: restart the node to follow it")
        return finding

    def _corrections(self) -> Iterator[Finding]:
        if not (receiver := self._receiver) or not self._uses_corrections:
            return
        corrections = receiver.corrections
        finding = Finding("corrections", "flowing")
        finding.values = {
            "frames forwarded": corrections.forwarded,
            "stale frames dropped": corrections.dropped,
            "bytes rejected": corrections.rejected_bytes,
        }
        if receiver.ntrip and not receiver.ntrip.streaming:
            finding.flag(Level.WARN, f"NTRIP: {receiver.ntrip.problem}")
        elif corrections.silence > OLD_CORRECTIONS:
            finding.flag(Level.WARN, "none has been forwarded lately: check their source")
        finding.flag(Level.WARN, receiver.notices.current.get("corrections", ""))
        yield finding

    def _self_test(self) -> Finding:
        version: p.Version | None = self._traffic.latest(p.Version, float("inf"))
        firmware = (version and version.firmware) or "unknown"
        finding = Finding("receiver", f"firmware {firmware}", {"firmware": firmware})
        if (check := self._traffic.latest(p.ByCheck, _SLOW_LOG_STALE)) is not None:
            cures = _RECEIVER_CHECKS | (_CORRECTION_CHECKS if self._uses_corrections else {})
            for name, result in check._asdict().items():
                if isinstance(result, p.CheckResult):
                    finding.values[f"BYCHECK {name}"] = result.name
                    if result is p.CheckResult.NO and name in cures:
                        finding.flag(Level.WARN, f"BYCHECK {name}: {cures[name]}")
        if self._receiver and self._receiver.needs_reboot:
            finding.flag(Level.WARN, "a changed setting waits for save_config and reboot")
        return finding

    def _installation(self) -> Finding:
        context = self._context
        mismatch = context.frames.mismatch
        self._mismatches = self._mismatches + 1 if mismatch else 0
        context.notices.set("lever arms", mismatch * (self._mismatches >= _MISMATCH_PATIENCE))
        finding = Finding("installation", "no self-check has found a fault")
        for name, verdict in context.checks.verdicts.items():
            state = "passed" if verdict.judged else "not checked yet"
            finding.values[name] = "FAILED" if verdict.problem else state
        if context.has_ins and context.config is None:
            finding.values["lever arms"] = "INSCONFIG is not known; no USER offset is assumed"
        for subject, problem in context.notices.current.items():
            certain = subject in (*_CERTAIN_CHECKS, "base frame", "IMU fault")
            finding.flag(Level.ERROR if certain else Level.WARN, problem)
        return finding

    def _recording(self) -> Iterator[Finding]:
        if recorder := self._receiver and self._receiver.connection.recorder:
            finding = Finding("recording", "running")
            finding.values = {"bytes written": recorder.written, "bytes lost": recorder.lost}
            finding.flag(Level.WARN, recorder.error and f"cannot record: {recorder.error}")
            yield finding

    @property
    def _uses_corrections(self) -> bool:
        receiver = self._receiver
        if receiver is None:
            return False
        corrections = receiver.corrections
        return bool(
            receiver.ntrip
            or corrections.forwarded
            or corrections.dropped
            or corrections.rejected_bytes
        )
