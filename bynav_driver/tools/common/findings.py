"""What the data says about the receiver and its installation. Each fault has its cure."""

from collections.abc import Collection, Iterable, Iterator

from bynav_driver import protocol as p
from bynav_driver.health.installation import check_problem, recognised_words
from bynav_driver.health.problem import Problem, Severity, Subject
from bynav_driver.health.rules import (
    OLD_CORRECTIONS,
    OPEN_SKY,
    outage_words,
    problems,
    unused_corrections,
)
from bynav_driver.health.status import Status
from bynav_driver.nav.checks.history import Past
from bynav_driver.nav.checks.self_checks import Check
from bynav_driver.nav.sources.table import HEADING, INS
from bynav_driver.nav.status import NavStatus
from bynav_driver.nav.values import FixType
from bynav_driver.tools.common import wording
from bynav_driver.tools.common.analysis import Analysis
from bynav_driver.tools.common.base_findings import message_findings, position_findings
from bynav_driver.tools.common.finding import Finding, State

_ENOUGH_TIME = 0.9  # of it, with a fix
_BAD_LINE = 0.01  # of the frames, damaged
_SHOWN_SHARE = 0.005
_NEEDS = {
    Check.GRAVITY_SIZE: "raw IMU samples of a known scale",
    Check.GRAVITY_DIRECTION: "raw IMU samples and an aligned INS",
    Check.TURN_RATE: "raw IMU samples and some seconds of turning",
    Check.IMU_ROTATION: "raw IMU samples and some seconds of driving",
    Check.BASELINE_LENGTH: "a fixed heading and both lever arms",
    Check.BASELINE_DIRECTION: "a fixed heading, both lever arms and an aligned INS",
    Check.TRAVEL: "some seconds of driving straight",
    Check.REVERSING: "a longer drive",
    Check.POSITIONS: "BESTGNSSPOS and an aligned INS",
}
_SAID_HERE = ("base role", "unused")  # with more evidence than the node has
_WITHOUT_INS = (Check.BASELINE_LENGTH, Check.TRAVEL, Check.REVERSING)


def from_problem(problem: Problem, subject: str = "", cure: str = "") -> Finding:
    """The finding for one of the node's problems. `cure` is used if it has no advice."""
    state = State.FAULT if problem.severity is Severity.ERROR else State.WARNING
    subject = subject or problem.subject.value
    return Finding(subject, state, problem.text, problem.advice or cure, problem.code)


def findings_about(found: Iterable[Problem], subject: Subject, cure: str = "") -> list[Finding]:
    """The findings for those of the problems that concern one subject."""
    return [from_problem(each, cure=cure) for each in found if each.subject is subject]


def data_findings(analysis: Analysis, status: Status, due: Collection[int] = ()) -> list[Finding]:
    """What happened all through the data, and the problems that stand at its end.

    `due` are the RTCM messages that were requested, and have had the time to come.
    """
    nav, found = status.nav, [each for each in problems(status) if each.code not in _SAID_HERE]
    of_stream = [
        *_recording(analysis),
        *_frames(status.stats, is_explained=bool(analysis.loss)),
        *_gaps(analysis, nav.past),
        *_dropped(nav),
        *_starts(nav.past),
    ]
    if _is_base(analysis, status):  # it needs no corrections, no heading and no lever arms
        return [*of_stream, *_base(analysis, status, due), *findings_about(found, Subject.RECEIVER)]
    if due and not analysis.rtcm.seen().counts:
        text = f"RTCM {', '.join(map(str, sorted(due)))} is requested, and a rover never sends it"
        cure = "stop those logs, or make it a base with `bynav base`"
        of_stream.append(Finding("logs", State.WARNING, text, cure, "RTCM of a rover"))
    return [
        *of_stream,
        _position(analysis, nav.past),
        *_outages(nav.past),
        *_corrections(analysis, status),
        *_ins(nav, findings_about(found, Subject.INS)),
        *_heading(analysis, nav),
        *_topics(nav, findings_about(found, Subject.TOPICS)),
        *findings_about(found, Subject.RECEIVER, "see BYCHECK in the receiver's manual"),
        *_installation(nav, found),
        *_passed_checks(nav),
    ]


def _is_base(analysis: Analysis, status: Status) -> bool:
    if analysis.is_base or (status.receiver and status.receiver.is_base):
        return True
    is_corrected = max(analysis.fix_counts, default=FixType.NONE) >= FixType.DIFFERENTIAL
    return bool(analysis.rtcm.seen().counts) and not (is_corrected or analysis.oldest_correction)


def _base(analysis: Analysis, status: Status, due: Collection[int]) -> Iterator[Finding]:
    base = analysis.rtcm.seen()
    is_surveying = analysis.measured and not (analysis.is_base or base.counts)
    if is_surveying and due:
        text = "it has no fixed position and sends no RTCM, as while it surveys its position"
        cure = "wait for the survey's end, or state the position with `bynav base`"
        yield Finding("survey", State.WARNING, text, cure)
    elif base.counts or status.receiver:
        yield from message_findings(base, due)
    else:
        text = "the receiver was a base, so the position is the one that it was given"
        cure = "if it was to be a rover, send 'RTKTYPE ROVER', 'FIX NONE', SAVECONFIG and REBOOT"
        yield Finding("base", State.WARNING, text, cure, "no RTCM")
    if base.counts and status.receiver and status.receiver.corrections:
        text = "it is set as a base, and ignores the corrections that it is given"
        yield Finding("base", State.FAULT, text, "send 'RTKTYPE ROVER'", "used as a rover")
    if base.place and analysis.measured and not analysis.is_base:
        text = "its position is not fixed, so it may be another after each start"
        yield Finding("survey", State.WARNING, text, "`bynav base` surveys one and saves it")
    yield from position_findings(base, analysis.measured)


def _recording(analysis: Analysis) -> Iterator[Finding]:
    if analysis.warning:
        cure = "none is needed, unless you want those logs"
        if analysis.loss:
            cure = "`bynav record` saves a receiver's bytes exactly"
        yield Finding("recording", State.WARNING, analysis.warning, cure)


def _frames(stats: p.DecoderStats, *, is_explained: bool = False) -> Iterator[Finding]:
    if damaged := stats.checksum_errors:
        # One or two come from joining the stream, or from finding its baud rate.
        state = State.FAULT if damaged > max(2, _BAD_LINE * stats.frames) else State.WARNING
        cure = "check the cable, its shield and its length; a lower baud rate is more robust"
        if is_explained:
            cure = f'see the cause under "recording"; if it is the serial line, {cure}'
        yield Finding("frames", state, f"{stats.frames} intact, {damaged} damaged", cure)
    elif stats.frames:
        yield Finding("frames", State.OK, f"{stats.frames} intact, none damaged")
    if stats.malformed:
        text = f"{stats.malformed} had a right checksum, but not their log's layout"
        cure = "the firmware may differ from the manual; please report it with a recording"
        yield Finding("malformed frames", State.WARNING, text, cure)


def _gaps(analysis: Analysis, past: Past) -> Iterator[Finding]:
    if analysis.jumps:
        text = f"the time jumps {wording.counted(analysis.jumps, 'time')}"
        cure = "record each session to its own file; here they are put end to end"
        yield Finding("time", State.WARNING, text, cure)
    gapped = {name: log for name, log in analysis.logs.items() if log.gap_count}
    if gapped:
        longest = max(max(log.longest_gaps)[0] for log in gapped.values())
        names = ", ".join(f"{log.gap_count} in {name}" for name, log in sorted(gapped.items()))
        cure = "raise the baud rate or lower the rates, and check the cable"
        if past.reboots:
            cure = f"a reboot leaves one in each log; for any others, {cure}"
        yield Finding("gaps", State.WARNING, f"{names}; up to {wording.span(longest)}", cure)
    elif any(log.period for log in analysis.logs.values()):
        yield Finding("gaps", State.OK, "none")


def _dropped(nav: NavStatus) -> Iterator[Finding]:
    late, _, wrong_time = nav.dropped
    # After a reboot, the first record of each log cannot be told from a slip.
    if late or (wrong_time and not nav.past.reboots):
        text = f"dropped {late} that came after a newer one, and {wrong_time} with a wrong time"
        cure = "if they are many, check what carries the data: a network or a logger may reorder it"
        yield Finding("records", State.WARNING, text, cure)


def _starts(past: Past) -> Iterator[Finding]:
    if past.reboots:
        text = f"the receiver rebooted {wording.counted(past.reboots, 'time')}"
        text += f", last after {wording.span(past.last_reboot)}"
        yield Finding("reboot", State.WARNING, text, "if nobody asked for it, check its power")
    if past.is_starting:
        text = "the receiver is in a cold start, and has had no fix yet"
        yield Finding("cold start", State.WARNING, text, "give it a minute under open sky")
    elif past.cold_starts:
        text = wording.counted(past.cold_starts, "cold start")
        text += f" took {wording.span(past.cold_seconds)}" if past.cold_is_timed else ", now over"
        yield Finding("cold start", State.OK, text)


def _position(analysis: Analysis, past: Past) -> Finding:
    shares = analysis.shares()
    if not shares:
        cure = "request BESTPOS, INSPVAX or GGA, as `bynav record` and the node do"
        return Finding("position", State.FAULT, "no position log", cure)
    if not analysis.track.points:
        return Finding("position", State.FAULT, "no fix", OPEN_SKY)
    text = ", ".join(
        f"{'no data' if quality is None else wording.FIX_NAMES[quality]} {share:.0%}"
        for quality, share in sorted(shares.items(), key=lambda item: -item[1])
        if share >= _SHOWN_SHARE
    )
    cold = past.cold_seconds / analysis.duration if analysis.duration else 0.0  # not the sky
    if shares.get(FixType.NONE, 0.0) - cold > 1.0 - _ENOUGH_TIME:
        return Finding("position", State.WARNING, text, OPEN_SKY)
    if shares.get(None, 0.0) >= _SHOWN_SHARE:
        cure = "for a time no position arrived: check the receiver's power and the cable"
        return Finding("position", State.WARNING, text, cure)
    return Finding("position", State.OK, text)


def _outages(past: Past) -> Iterator[Finding]:
    if longest := past.longest_outage:
        text = f"after {wording.span(longest.began)}, {outage_words(longest)}"
        if past.outages > 1:
            text += f" (the longest of {past.outages})"
        yield Finding("GNSS outage", State.WARNING, text, f"if the sky was open, {OPEN_SKY}")


def _corrections(analysis: Analysis, status: Status) -> Iterator[Finding]:
    if not analysis.track.points:
        yield Finding("corrections", State.UNCHECKED, "needs a fix")
        return
    age, shares = analysis.oldest_correction, analysis.shares()
    aged = f", at most {age:.1f} s old" if age else ""
    with_fix = sum(share for kind, share in shares.items() if kind not in (None, FixType.NONE))
    with_fix -= analysis.uncorrected_start / (analysis.duration or 1.0)
    fixed = shares.get(FixType.RTK_FIXED, 0.0) / with_fix if with_fix > 0.0 else 1.0
    forwarded = status.receiver and status.receiver.corrections
    if max(analysis.fix_counts) < FixType.DIFFERENTIAL:
        if 0.0 < age <= OLD_CORRECTIONS or (forwarded and forwarded.forwarded):
            base = forwarded.base if forwarded else analysis.rtcm.seen()
            yield from_problem(
                unused_corrections(base, analysis.measured, status.nav), "corrections"
            )
        elif not forwarded:  # else the client has said why none come
            cure = "for RTK, set ntrip.host and ntrip.mountpoint, or feed RTCM to another port"
            yield Finding("corrections", State.WARNING, "none from a base is in use", cure, "none")
    elif age > OLD_CORRECTIONS:
        text = f"they were up to {age:.0f} s old"
        yield Finding("corrections", State.WARNING, text, "check the radio or the network", "old")
    elif fixed < _ENOUGH_TIME:
        cure = "keep corrections flowing from a base nearby, and seek open sky"
        text = f"RTK is fixed for only {shares.get(FixType.RTK_FIXED, 0.0):.0%} of the time"
        yield Finding("corrections", State.WARNING, text, cure, "not fixed")
    else:
        yield Finding("corrections", State.OK, f"in use{aged}")


def _ins(nav: NavStatus, wrong: list[Finding]) -> list[Finding]:
    feed, after = nav.feeds[INS], nav.past.aligned_after or 0.0
    if not nav.frames.has_ins:
        return []
    if not any(source.record in nav.records for source in INS.sources):
        return [Finding("INS", State.UNCHECKED, "needs INSPVAX or INSPVA")]
    if wrong:
        return [each._replace(cure=each.cure or "check the log's request") for each in wrong]
    late = f", after {wording.span(after)}" if after > 2.0 else ""
    return [Finding("INS", State.OK, f"aligned{late} ({feed.record.ins_status.name})")]


def _heading(analysis: Analysis, nav: NavStatus) -> Iterator[Finding]:
    if bearing := analysis.last_heading:
        apart = f"the antennas are {bearing.length:.3f} m apart"
        yield Finding("heading", State.OK, apart if bearing.length else "from two antennas")
    elif any(source.record in nav.records for source in HEADING.sources):
        cure = "check the second antenna and its cable, if there is one"
        yield Finding("heading", State.WARNING, "none from two antennas", cure)


def _topics(nav: NavStatus, wrong: list[Finding]) -> Iterator[Finding]:
    yield from wrong
    if fed := [f"{name} from {feed.logs}" for name, feed in nav.topics.items() if not feed.silence]:
        yield Finding("topics", State.OK, "; ".join(fed))


def _installation(nav: NavStatus, found: list[Problem]) -> Iterator[Finding]:
    # The tools know no URDF, so they cannot judge the base frame.
    wrong = [each for each in found if each.subject is Subject.INSTALLATION]
    wrong = [each for each in wrong if each.code != "base frame"]
    config = nav.frames.config
    if config is None and nav.frames.has_ins:
        yield Finding("lever arms", State.UNCHECKED, "needs INSCONFIG")
    elif config is not None and all(each.code != "unset lever arm" for each in wrong):
        yield Finding("lever arms", State.OK, wording.lever_arms(config))
    if nav.recognition and nav.imu.has_scales:
        yield Finding("IMU", State.OK, recognised_words(nav.imu))
    for each in wrong:
        yield from_problem(each, "lever arms" if each.code == "unset lever arm" else each.code)


def _passed_checks(nav: NavStatus) -> Iterator[Finding]:
    has_ins = bool(nav.frames.has_ins)
    for check, (judged, is_failing, failure) in nav.checks.items():
        if is_failing:
            continue
        if failure:  # a fault that went away may have been the sky
            problem = check_problem(check, failure, has_ins)
            when = wording.span(nav.check_failed_after[check])
            text = f"{problem.text} (for a while, after {when})"
            yield Finding(check.value, State.WARNING, text, problem.advice)
        elif judged:
            yield Finding(check.value, State.OK, "passed")
        elif has_ins or check in _WITHOUT_INS:
            yield Finding(check.value, State.UNCHECKED, f"needs {_NEEDS[check]}")
