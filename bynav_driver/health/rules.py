"""The rules that find problems in a status."""

from collections.abc import Iterator
from math import inf

from bynav_driver import protocol as p
from bynav_driver.corrections.stream import Base
from bynav_driver.geo.geodesy import Place, distance, from_ecef
from bynav_driver.health.installation import installation_problems
from bynav_driver.health.problem import Problem, Severity, Subject
from bynav_driver.health.status import ReceiverStatus, Status
from bynav_driver.nav.checks.history import Outage
from bynav_driver.nav.pose.readiness import LATE
from bynav_driver.nav.sources.table import HEADING, INS, POSITION
from bynav_driver.nav.status import NavStatus
from bynav_driver.nav.values import UNMEASURED, FixType, Quality, Reason
from bynav_driver.settings import Settings

OLD_CORRECTIONS = 10.0  # s
SLOW_LOG_STALE = 15.0  # s
OPEN_SKY = "check the antenna, its cable and its view of the sky"
_LARGE_OFFSET = 1.0  # s
_SYNCHRONISED = 0.1  # s; the link's shortest delay is part of what is measured
_TOO_LATE = 0.5  # s beyond the quickest delivery seen
_LONG_HOLD = 0.5  # s
_WEEK = 604800.0  # s
_FAR_BASE = 50_000.0  # m
_RECEIVER_CHECKS = {
    "antenna_power": "check the antenna's cable and supply",
    "board_temperature": "the board is too hot or too cold",
    "rover_antenna": "the antenna's view of the sky is blocked",
}
_CORRECTION_CHECKS = {
    "work_frequency": "the base's signals do not match the rover's",
    "base_position": "the corrections lack the base's position (RTCM 1005 or 1006)",
    "correction_link": "the corrections are unsteady",
    "check_11": "the receiver is not getting the corrections",
    "check_12": "the base's coordinates are abnormal",
}
_SUBJECT_OF_NOTICE = {
    "origin file": Subject.RECORDING,
    "share.address": Subject.LINK,
    "share.nmea_address": Subject.LINK,
    "step: feed the lidar": Subject.TIME,
}
_WARN, _ERROR = Severity.WARN, Severity.ERROR


def problems(status: Status) -> list[Problem]:
    """Everything that is wrong in this status: the link, the data and the live receiver."""
    nav, receiver = status.nav, status.receiver
    uses_corrections = bool(receiver and receiver.corrections)
    found = navigation_problems(nav, status.settings, uses_corrections=uses_corrections)
    if receiver and receiver.writes_mounting:  # what differs now is about to be mended
        found = [each for each in found if each.code not in ("lever arms", "unset lever arm")]
    return [
        *_link(status),
        *_rates(status),
        *found,
        *_chrony(status),
        *_role(status),
        *(_live_receiver(receiver) if receiver else ()),
    ]


def navigation_problems(
    nav: NavStatus, settings: Settings, *, uses_corrections: bool = False
) -> list[Problem]:
    """The problems that the receiver's data shows, whether it is live or recorded."""
    return [
        *_solution(nav, uses_corrections),
        *_ins(nav),
        *_heading(nav),
        *_topics(nav, settings),
        *_time(nav, settings),
        *_self_test(nav, uses_corrections),
        *installation_problems(nav, settings),
    ]


def outage_words(outage: Outage) -> str:
    """Describes a GNSS outage: how long it was, and how uncertain the position became."""
    text = f"no GNSS for {outage.duration:.0f} s"
    if outage.stddev is None:
        return f"{text}, and so no position"
    return f"{text}; the INS coasted, to a horizontal deviation of {outage.stddev:.2g} m"


def clock_words(offset: float) -> str:
    """How far this computer's clock is from GNSS time."""
    return f"this computer's clock is {offset:+.3f} s from GNSS time, with the link's least delay"


def unused_corrections(base: Base, place: Place | None, nav: NavStatus) -> Problem:
    """Corrections arrive, and the fix stays single. The causes that were seen come first."""
    seen, there = [], base.place
    if there is None and (station := nav.record(p.RefStation, age=inf)) and any(station[1:]):
        there = from_ecef(station[1:])
    away = distance(place, there) if place and there else None
    if away and away > _FAR_BASE:
        seen.append(f"the base is {away / 1000:.0f} km away, and RTK needs one within about 30")
    if base.counts and not base.signals:
        seen.append("the stream holds no observations")
    elif base.counts and base.ecef is None:
        seen.append("the base's position (RTCM 1005 or 1006) has not come")
    elif max(base.signals.values(), default=0) == 1:
        seen.append("the base sends only one signal of each constellation")
    facts = [f"the base is {away / 1000:.1f} km away"] if away is not None else []
    facts += [f"it sends {', '.join(base.signals)}"] if base.signals else []
    likely = [
        *(() if away is not None else ("the base is too far, or its position is wrong",)),
        "it shares too few signals with this receiver (see WORKFREQS)",
        *(("this port does not take RTCM (see INTERFACEMODE)",) if base.counts else ()),
        "one of the two has a poor view of the sky",
    ]
    advice = "; ".join(seen) or f"likely causes: {'; '.join(likely)}"
    text = "corrections arrive, and are not used" + (f" ({'; '.join(facts)})" if facts else "")
    return Problem(Subject.CORRECTIONS, "unused", _WARN, text, advice)


def _role(status: Status) -> Iterator[Problem]:
    nav, receiver = status.nav, status.receiver
    feed, corrections = nav.feeds[POSITION], receiver and receiver.corrections
    is_fixed = getattr(feed.record, "position_type", None) is p.PositionType.FIXEDPOS
    if is_fixed or (receiver and receiver.is_base):
        wants_rtcm = receiver and receiver.requests_rtcm
        if corrections or not (wants_rtcm or nav.record(p.Rtcm, age=SLOW_LOG_STALE)):
            text = "the receiver is set as a base, so it uses no corrections and may not move"
            advice = "if it is a rover, call set_rtk_mode with ROVER, save_config and reboot"
            yield Problem(
                Subject.RECEIVER, "base role", _ERROR if corrections else _WARN, text, advice
            )
    elif corrections and corrections.silence < OLD_CORRECTIONS < corrections.base.seconds:
        fix = feed.solution
        if fix and FixType.of(fix) is FixType.SINGLE:
            yield unused_corrections(corrections.base, fix.place, nav)


def _link(status: Status) -> Iterator[Problem]:
    if status.receiver and status.receiver.problem:
        yield Problem(Subject.LINK, "link down", _ERROR, status.receiver.problem)
    elif (delay := status.nav.time.delay) >= LATE:
        text = f"data arrives {delay:.2f} s late, and its stamps show that"
        severity = _ERROR if delay >= _TOO_LATE else _WARN
        advice = "check the network, the line's load and this computer's"
        yield Problem(Subject.LINK, "late data", severity, text, advice)
    if status.recording_loss:
        yield Problem(Subject.LINK, "recording not understood", _WARN, status.recording_loss)
    elif count := status.throughput.damaged:
        text = f"{count} damaged frames lately"
        yield Problem(Subject.LINK, "damaged frames", _WARN, text, "check the cable")
    if count := status.throughput.malformed:
        text = f"{count} frames lately had a right checksum, but not their log's layout"
        advice = "the firmware may differ from the manual; please report it with a recording"
        yield Problem(Subject.LINK, "malformed frames", _WARN, text, advice)


def _rates(status: Status) -> Iterator[Problem]:
    receiver, throughput = status.receiver, status.throughput
    if receiver and receiver.problem:  # the link's problem is the one to act on
        return
    for code, notice in receiver.notices.items() if receiver else ():
        if code != "corrections":
            yield Problem(_SUBJECT_OF_NOTICE.get(code, Subject.RATES), code, _WARN, *notice)
    if throughput.gaps:
        text = f"{throughput.gaps} gaps lately"
        yield Problem(Subject.RATES, "gaps", _WARN, text, "the link loses frames")


def _live_receiver(receiver: ReceiverStatus) -> Iterator[Problem]:
    if corrections := receiver.corrections:
        if corrections.ntrip_problem:
            text = f"NTRIP: {corrections.ntrip_problem}"
            yield Problem(Subject.CORRECTIONS, "NTRIP", _WARN, text)
        elif corrections.silence > OLD_CORRECTIONS:
            text = "none has been forwarded lately"
            yield Problem(Subject.CORRECTIONS, "no corrections", _WARN, text, "check their source")
    if notice := receiver.notices.get("corrections"):
        yield Problem(Subject.CORRECTIONS, "corrections dropped", _WARN, *notice)
    if receiver.needs_reboot:
        text = "a changed setting waits for save_config and reboot"
        yield Problem(Subject.RECEIVER, "needs reboot", _WARN, text)
    if receiver.recording and receiver.recording.error:
        text = f"cannot record: {receiver.recording.error}"
        yield Problem(Subject.RECORDING, "cannot record", _WARN, text)


def _solution(nav: NavStatus, uses_corrections: bool) -> Iterator[Problem]:
    feed, past, subject = nav.feeds[POSITION], nav.past, Subject.SOLUTION
    if not feed.log:
        yield Problem(subject, "no position", _ERROR, "no position arrives")
        return
    if feed.reason:
        yield Problem(subject, "no fix", _ERROR, "no fix", OPEN_SKY)
    if past.is_starting:
        text = "the receiver has rebooted" if past.reboots else "the receiver is in a cold start"
        advice = "under open sky its first fix takes about half a minute"
        yield Problem(subject, "cold start", _WARN, text, advice)
    elif past.outage:
        yield Problem(subject, "outage", _WARN, outage_words(past.outage), "seek open sky")
    elif feed.reason is None:
        age = getattr(feed.record, "differential_age", None) or 0.0
        if age > OLD_CORRECTIONS:
            text = f"the corrections are {age:.0f} s old"
            yield Problem(subject, "old corrections", _WARN, text, "check their source")
        elif uses_corrections and feed.value.quality < Quality.RTK_FIXED:
            yield Problem(subject, "not fixed", _WARN, "RTK is not fixed", "wait, or seek open sky")


def _ins(nav: NavStatus) -> Iterator[Problem]:
    feed, subject = nav.feeds[INS], Subject.INS
    if not nav.frames.has_ins:
        return
    if not feed.log:
        yield Problem(subject, "no INS solution", _ERROR, "no INS solution arrives")
        return
    state = feed.record.ins_status
    if feed.reason:
        text = f"not aligned ({state.name}), so no odometry yet"
        advice = "it aligns with a dual-antenna heading, or on a straight drive above 2 m/s"
        yield Problem(subject, "not aligned", _WARN, text, advice)
        return
    if state in (p.InsStatus.INS_HIGH_VARIANCE, p.InsStatus.INS_SOLUTION_FREE):
        text = f"the solution drifts ({state.name})"
        yield Problem(subject, "drifting", _WARN, text, "it settles once GNSS is good again")
    if feed.value.position_variance[0] >= UNMEASURED:
        text = f"{feed.log} comes without deviations, so every variance is 10⁶"
        yield Problem(subject, "no deviations", _WARN, text, "request INSPVAX or INSSTDEV too")


def _heading(nav: NavStatus) -> Iterator[Problem]:
    feed = nav.feeds[HEADING]
    # An INS does without, and so does a base station.
    is_needed = not (nav.frames.has_ins or nav.record(p.Rtcm, age=SLOW_LOG_STALE))
    if feed.log and feed.reason and is_needed:
        text = "no heading, so no odometry"
        yield Problem(Subject.HEADING, "no heading", _WARN, text, "check the second antenna")


def _topics(nav: NavStatus, settings: Settings) -> Iterator[Problem]:
    origin, silence, subject = nav.origin, nav.topics["odom"].silence, Subject.TOPICS
    if silence is Reason.NO_TIME:
        yield Problem(subject, "no stamps", _ERROR, silence.value, "wait, or use stamp: host")
    if origin.refused_stddev is not None:
        text = (
            f"the origin waits for a solution within odom.origin_stddev "
            f"({settings.odom.origin_stddev:g} m), and the last had {origin.refused_stddev:.3g} m"
        )
        yield Problem(subject, "origin unsure", _WARN, text, "wait, or raise that parameter")
    if origin.too_far:
        text = (
            f"the origin in {settings.odom.origin_file} is {origin.too_far / 1000:.0f} km from the "
            "receiver, and over 100 km is taken for a mistake, so there is no odom"
        )
        advice = "call reset_origin or set_origin to replace it, or name another file"
        yield Problem(subject, "origin far", _ERROR, text, advice)
    if silence in (Reason.OUTSIDE_MAP, Reason.NO_GEOID):
        advice = "request BESTPOS or GGA" if silence is Reason.NO_GEOID else "check that file"
        yield Problem(subject, "map", _ERROR, f"there is no odom, as {silence.value}", advice)
    if (pulses := nav.topics.get("trigger_pose")) and pulses.silence:
        text = f"the last pulse on EVENT_IN has no pose, as {pulses.silence.value}"
        yield Problem(subject, "pulse without pose", _WARN, text)
    if origin.better_zone:
        text = f"the receiver is in UTM zone {origin.better_zone}, far from zone {origin.zone}"
        advice = "correct odom.utm_zone" if settings.odom.utm_zone else "call reset_origin"
        severity = _ERROR if silence is Reason.OUTSIDE_UTM else _WARN
        yield Problem(subject, "far UTM zone", severity, text, advice)
    elif silence is Reason.OUTSIDE_UTM:
        text = "UTM does not reach this near the pole"
        yield Problem(subject, "beyond UTM", _ERROR, text, "set odom.origin to first_fix")


def _chrony(status: Status) -> Iterator[Problem]:
    if (chrony := status.chrony) and chrony.problem:
        code = "chrony" if chrony.cure else "chrony waits"
        yield Problem(Subject.TIME, code, _WARN, chrony.problem, chrony.cure)


def _time(nav: NavStatus, settings: Settings) -> Iterator[Problem]:
    time, subject = nav.time, Subject.TIME
    if time.utc is None:
        text, advice = "the receiver does not know the time yet", "give the antenna open sky"
        yield Problem(subject, "time unknown", _WARN, text, advice)
    offset = time.host_offset or 0.0
    if abs(abs(offset) - 1024 * _WEEK) < _WEEK:
        text = "the receiver is 1024 weeks off"
        yield Problem(subject, "week roll-over", _WARN, text, "set GPSREFWEEK")
    elif settings.stamp == "gnss" and abs(offset) > _SYNCHRONISED:
        text = f"the stamps are GNSS time, and this computer's clock is {offset:+.2f} s from it"
        advice = "synchronise it with time.chrony_socket, or use stamp: host"
        yield Problem(subject, "stamps off the clock", _WARN, text, advice)
    elif abs(offset) > _LARGE_OFFSET:
        text = f"this computer's clock is {offset:+.1f} s from GNSS time"
        advice = "synchronise it with time.chrony_socket, unless that is intended"
        yield Problem(subject, "host clock", _WARN, text, advice)
    if time.held > _LONG_HOLD:
        text = f"the clock was set back, and the stamps run slowly for {time.held:.1f} s to meet it"
        yield Problem(subject, "clock set back", _WARN, text)
    if time.went_back:
        text = (
            f"the receiver's time went back by {time.went_back:.0f} s; "
            "the stamps went on from where they were, and are not UTC until it overtakes them"
        )
        yield Problem(subject, "time went back", _WARN, text, "keep each session in its own file")


def _self_test(nav: NavStatus, uses_corrections: bool) -> Iterator[Problem]:
    if (check := nav.record(p.ByCheck, age=SLOW_LOG_STALE)) is None:
        return
    for name, advice in (
        _RECEIVER_CHECKS | (_CORRECTION_CHECKS if uses_corrections else {})
    ).items():
        if getattr(check, name) is p.CheckResult.NO:
            yield Problem(Subject.RECEIVER, name, _WARN, f"BYCHECK {name}", advice)
