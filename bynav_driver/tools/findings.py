"""What the data says about the receiver and its installation. Each fault has its cure."""

from collections.abc import Iterable, Iterator
from enum import Enum
from math import dist, hypot
from typing import NamedTuple

from bynav_driver import protocol as p
from bynav_driver.nav.mounting import Mounting
from bynav_driver.nav.rotation import Vector
from bynav_driver.nav.solutions import Quality
from bynav_driver.tools import wording
from bynav_driver.tools.study import INS_LOGS, Study
from bynav_driver.topics import health

_ENOUGH_TIME = 0.9  # of it, with a fix
_BAD_LINE = 0.01  # of the frames, damaged
_UNSET_ARM = 0.005  # m
_OPEN_SKY = "check the antenna, its cable and its view of the sky"
_NEEDS = {
    "gravity size": "raw IMU samples of a known scale",
    "gravity direction": "raw IMU samples and an aligned INS",
    "baseline length": "a fixed heading and both lever arms",
    "baseline direction": "a fixed heading, both lever arms and an aligned INS",
    "direction of travel": "some seconds of driving straight",
    "reversing": "a longer drive",
    "GNSS against INS": "BESTGNSSPOS and an aligned INS",
}
_WITHOUT_INS = ("baseline length", "direction of travel", "reversing")


class State(Enum):
    OK = "ok"
    UNCHECKED = "not checked"
    WARNING = "warning"
    FAULT = "fault"


class Finding(NamedTuple):
    subject: str
    state: State
    text: str
    cure: str = ""


def from_problem(subject: str, state: State, problem: str, cure: str = "") -> Finding:
    """The driver words a problem as `what: cure`."""
    text, _, given = problem.partition(": ")
    return Finding(subject, state, text, given or cure)


def from_health(reviewed: Iterable[health.Finding], name: str, cure: str) -> Iterator[Finding]:
    for each in reviewed:
        if each.name == name:
            state = State.FAULT if each.level is health.Level.ERROR else State.WARNING
            yield from (from_problem(name, state, problem, cure) for problem in each.problems)


def data_findings(
    study: Study, stats: p.DecoderStats, reviewed: list[health.Finding]
) -> list[Finding]:
    return [
        _frames(stats),
        *_gaps(study),
        _position(study),
        *_corrections(study),
        *_ins(study),
        *_heading(study),
        *_lever_arms(study),
        *from_health(reviewed, "receiver", "see BYCHECK in the receiver's manual"),
        *_self_checks(study),
    ]


def _frames(stats: p.DecoderStats) -> Finding:
    damaged = stats.checksum_errors + stats.malformed
    if not damaged:
        return Finding("frames", State.OK, f"{stats.frames} intact, none damaged")
    # One or two come from joining the stream, or from finding its baud rate.
    state = State.FAULT if damaged > max(2, _BAD_LINE * stats.frames) else State.WARNING
    cure = "check the cable, its shield and its length; a lower baud rate is more robust"
    return Finding("frames", state, f"{stats.frames} intact, {damaged} damaged", cure)


def _gaps(study: Study) -> Iterator[Finding]:
    if study.jumps:
        text = f"the time jumps {wording.counted(study.jumps, 'time')}"
        cure = "record each session to its own file; here they are put end to end"
        yield Finding("time", State.WARNING, text, cure)
    gapped = {name: log for name, log in study.logs.items() if log.gap_count}
    if gapped:
        longest = max(max(log.longest_gaps)[0] for log in gapped.values())
        names = ", ".join(f"{log.gap_count} in {name}" for name, log in sorted(gapped.items()))
        cure = "raise the baud rate or lower the rates, and check the cable"
        yield Finding("gaps", State.WARNING, f"{names}; up to {wording.span(longest)}", cure)
    elif any(log.period for log in study.logs.values()):
        yield Finding("gaps", State.OK, "none")


def _position(study: Study) -> Finding:
    shares = study.shares()
    if not shares:
        cure = "request BESTPOS, INSPVAX or GGA, as `bynav record` and the node do"
        return Finding("position", State.FAULT, "no position log", cure)
    if not study.track.points:
        return Finding("position", State.FAULT, "no fix", _OPEN_SKY)
    text = ", ".join(
        f"{'no data' if quality is None else wording.FIX_NAMES[quality]} {share:.0%}"
        for quality, share in sorted(shares.items(), key=lambda item: -item[1])
        if share >= 0.005
    )
    if shares.get(Quality.NONE, 0.0) > 1.0 - _ENOUGH_TIME:
        return Finding("position", State.WARNING, text, _OPEN_SKY)
    return Finding("position", State.OK, text)


def _corrections(study: Study) -> Iterator[Finding]:
    if not study.track.points:
        yield Finding("corrections", State.UNCHECKED, "needs a fix")
        return
    age, shares = study.oldest_correction, study.shares()
    aged = f", at most {age:.1f} s old" if age else ""
    with_fix = sum(share for quality, share in shares.items() if quality) or 1.0
    fixed = shares.get(Quality.RTK_FIXED, 0.0) / with_fix
    if max(study.fix_counts) < Quality.DIFFERENTIAL:
        cure = "for RTK, set ntrip.host and ntrip.mountpoint, or feed RTCM to another port"
        yield Finding("corrections", State.WARNING, "none from a base is in use", cure)
    elif age > health.OLD_CORRECTIONS:
        text = f"they were up to {age:.0f} s old"
        yield Finding("corrections", State.WARNING, text, "check the radio or the network")
    elif fixed < _ENOUGH_TIME:
        cure = "keep corrections flowing from a base nearby, and seek open sky"
        text = f"RTK is fixed for only {fixed:.0%} of the time"
        yield Finding("corrections", State.WARNING, text, cure)
    else:
        yield Finding("corrections", State.OK, f"in use{aged}")


def _ins(study: Study) -> Iterator[Finding]:
    if not study.mapper.context.has_ins:
        return
    record = next((study.latest[kind] for kind in INS_LOGS if kind in study.latest), None)
    if record is None:
        yield Finding("INS", State.UNCHECKED, "needs INSPVAX or INSPVA")
    elif study.mapper.context.inertial.motion is None and study.aligned_at is None:
        cure = "it aligns with a dual-antenna heading, or on a straight drive above 2 m/s"
        yield Finding("INS", State.WARNING, f"not aligned ({record.ins_status.name})", cure)
    elif record.ins_status.name not in ("INS_SOLUTION_GOOD", "INS_ALIGNMENT_COMPLETE"):
        text = f"it aligned, but ends as {record.ins_status.name}"
        yield Finding("INS", State.WARNING, text, "drive some turns under open sky")
    else:
        late = (study.aligned_at or 0.0) > 2.0
        after = f", after {wording.span(study.aligned_at or 0.0)}" if late else ""
        yield Finding("INS", State.OK, f"aligned{after} ({record.ins_status.name})")


def _heading(study: Study) -> Iterator[Finding]:
    record = study.latest.get(p.Heading2) or study.latest.get(p.Heading)
    if record is not None and study.has_heading:
        apart = record.baseline_length
        text = f"the antennas are {apart:.3f} m apart" if apart > 0.0 else "from two antennas"
        yield Finding("heading", State.OK, text)
    elif record is not None:
        cure = "check the second antenna and its cable, if there is one"
        yield Finding("heading", State.WARNING, "none from two antennas", cure)


def _lever_arms(study: Study) -> Iterator[Finding]:
    context = study.mapper.context
    if context.config is None:
        if context.has_ins:
            yield Finding("lever arms", State.UNCHECKED, "needs INSCONFIG")
        return
    mounting = Mounting.from_config(context.config)
    ant1, ant2 = _if_set(mounting.ant1), _if_set(mounting.ant2)

    def cure(name: str) -> str:
        return (
            "measure from the IMU to the antenna, in metres right, forward and up; "
            f"send 'SETINSTRANSLATION {name} X Y Z', SAVECONFIG and REBOOT"
        )

    if ant1 is None:
        yield Finding("lever arms", State.FAULT, "ANT1 is not set", cure("ANT1"))
    elif ant2 is None and study.has_heading:
        text = "ANT2 is not set, though a second antenna works"
        yield Finding("lever arms", State.FAULT, text, cure("ANT2"))
    elif ant2 is not None and dist(ant1, ant2) < _UNSET_ARM:
        yield Finding("lever arms", State.FAULT, "ANT1 and ANT2 are one point", cure("ANT2"))
    else:
        arms = (each for each in context.config.translations if hypot(each.x, each.y, each.z))
        text = ", ".join(f"{a.offset_type.name} ({a.x:g}, {a.y:g}, {a.z:g})" for a in arms)
        yield Finding("lever arms", State.OK, f"{text} m right, forward, up")
    if mismatch := context.frames.mismatch:
        text = mismatch.partition(": ")[0]
        yield Finding("lever arms", State.WARNING, text, "the node writes these when it starts")


def _if_set(arm: Vector | None) -> Vector | None:
    return arm if arm and hypot(*arm) > _UNSET_ARM else None


def _self_checks(study: Study) -> Iterator[Finding]:
    context = study.mapper.context
    verdicts = context.checks.verdicts
    for subject, problem in list(context.notices.current.items()):
        if subject not in (*verdicts, "lever arms", "base frame"):  # the tools know no URDF
            state = State.FAULT if subject == "IMU fault" else State.WARNING
            yield from_problem(subject, state, problem, "ask Bynav's support")
    for name, verdict in verdicts.items():
        if name in study.failures:
            when, problem = study.failures[name]
            # A vehicle may really reverse, and a fault that went away may have been the sky.
            certain = verdict.problem and name != "reversing"
            finding = from_problem(name, State.FAULT if certain else State.WARNING, problem)
            passing = "" if verdict.problem else f" (for a while, after {wording.span(when)})"
            yield finding._replace(text=finding.text + passing)
        elif verdict.judged:
            yield Finding(name, State.OK, "passed")
        elif context.has_ins or name in _WITHOUT_INS:
            yield Finding(name, State.UNCHECKED, f"needs {_NEEDS.get(name, 'more data')}")
