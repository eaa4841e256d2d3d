"""A frozen snapshot of navigation, with the log behind each topic or why it is silent."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from math import isnan
from operator import or_
from typing import Any, NamedTuple

from bynav_driver import protocol as p
from bynav_driver.nav.checks.history import Past
from bynav_driver.nav.checks.self_checks import Check, Result
from bynav_driver.nav.imu.model import ImuScaling, Recognition
from bynav_driver.nav.mounting.frames import StaticFrames
from bynav_driver.nav.mounting.trust import Trust
from bynav_driver.nav.navigator import Navigator
from bynav_driver.nav.pose.origin import OriginStatus
from bynav_driver.nav.pose.readiness import Readiness
from bynav_driver.nav.sources.selector import Selector
from bynav_driver.nav.sources.table import (
    GNSS_POSITION,
    HEADING,
    IMU,
    INS,
    POSITION,
    VELOCITY,
    Quantity,
    log_name,
)
from bynav_driver.nav.timing.intake import TimeStatus
from bynav_driver.nav.values import Reason
from bynav_driver.protocol.units import SECOND


class Feed(NamedTuple):
    """What a quantity last gave. With nothing fresh, its value is Reason.NO_LOG."""

    log: str = ""
    value: Any = Reason.NO_LOG  # a solution, or the Reason why there is none
    record: Any = None

    @property
    def reason(self) -> Reason | None:
        """Why there is no value, or None if there is one."""
        return self.value if isinstance(self.value, Reason) else None

    @property
    def solution(self) -> Any:
        """The value, or None."""
        return None if self.reason else self.value


class TopicFeed(NamedTuple):
    """What is behind a standard topic."""

    logs: str  # such as "BESTPOS and HEADING2"
    silence: Reason | None = None  # why it has no messages


class Dropped(NamedTuple):
    """Counts of the records that gave no message on a standard topic."""

    late: int = 0  # they came after a newer one
    repeated: int = 0
    wrong_time: int = 0


@dataclass(frozen=True)
class NavStatus:
    """One moment of navigation. Nothing outside `nav` needs more than this to judge it."""

    feeds: Mapping[Quantity, Feed]
    topics: Mapping[str, TopicFeed]
    records: Mapping[type, tuple[float, Any]]  # each log's last, after its age in seconds
    dropped: Dropped
    time: TimeStatus
    origin: OriginStatus
    frames: StaticFrames
    trust: Trust  # in the receiver's mounting
    imu: ImuScaling
    recognition: Recognition | None  # None where the IMU's scales were given or named
    imu_faults: frozenset[Reason]  # why samples could not be used lately
    checks: Mapping[Check, Result]
    other_rbv_reading_fits: bool  # every failing check would pass with the other rbv_turns_ins
    check_failed_after: Mapping[Check, float]  # s after the start
    past: Past
    readiness: Readiness  # the last verdict
    pulses: Mapping[Reason | None, int]  # on EVENT_IN, by why they got no pose; None if they did

    @property
    def firmware(self) -> str | None:
        """The receiver's firmware version, if it has sent one."""
        version: p.Version | None = self.record(p.Version, age=float("inf"))
        return version.firmware if version else None

    def record(self, *kinds: type, age: float = 3.0) -> Any:
        """The last record of the first of these kinds that has one under `age` seconds old."""
        found = (self.records.get(kind) for kind in kinds)
        return next((each[1] for each in found if each and each[0] <= age), None)


_STALE = 3 * SECOND  # or so many periods of a slower log
_STALE_PERIODS = 2.5


def snapshot(nav: Navigator, steady: int) -> NavStatus:
    """The state of navigation at this reading of the steady clock."""
    now, selectors = nav.intake.now(steady), nav.selection.selectors
    feeds = {quantity: _feed(selector, now) for quantity, selector in selectors.items()}
    imu_faults = [
        reason
        for reason, time in selectors[IMU].refusals.items()
        if now - time < _STALE and not nav.imu.is_mended(reason)
    ]
    checks, motion = nav.checks.results(), nav.poses.last
    return NavStatus(
        feeds,
        _topic_feeds(nav, feeds, imu_faults, now),
        {kind: ((now - time) / SECOND, each) for kind, (time, each) in nav.recent.records.items()},
        Dropped(
            # A log that gives several quantities is counted by each of their selectors.
            reduce(or_, (selector.late for selector in selectors.values())).total(),
            reduce(or_, (selector.repeated for selector in selectors.values())).total(),
            nav.intake.wrong_times,
        ),
        nav.intake.status(on_system_clock=nav.on_system_clock),
        nav.origin.status(motion.place if motion else None),
        nav.frames,
        nav.trust.state if nav.frames.config else Trust.TRUSTED,
        nav.imu.scaling,
        nav.imu.recognition,
        frozenset(imu_faults),
        checks,
        nav.checks.other_reading_fits(),
        {
            check: nav.history.elapsed(result.failure.time)
            for check, result in checks.items()
            if result.failure
        },
        nav.history.past(),
        nav.watch.verdict,
        dict(nav.poses.triggers.outcomes),
    )


def _is_fresh(age: int, selector: Selector) -> bool:
    """Whether a value of this age is as new as this selector's logs can make it."""
    return age <= max(_STALE, _STALE_PERIODS * selector.period())


def _feed(selector: Selector, now: int) -> Feed:
    last = selector.last
    if last is None or not _is_fresh(now - last.epoch.time, selector):
        return Feed()
    return Feed(log_name(type(last.record)), last.value, last.record)


def _topic_feeds(
    nav: Navigator, feeds: Mapping[Quantity, Feed], imu_faults: list[Reason], now: int
) -> dict[str, TopicFeed]:
    """For each standard topic, the logs that feed it and any reason why it is silent."""
    velocity, imu, selectors = feeds[VELOCITY], feeds[IMU], nav.selection.selectors
    solution = _plain(feeds[INS]) if nav.frames.has_ins else _two_antennas(feeds)
    motion, lack = nav.poses.last, None
    if nav.trust.state is Trust.IN_DOUBT and nav.frames.config:
        lack = Reason.MOUNTING_IN_DOUBT
    elif not (nav.frames.has_ins or (motion and _is_fresh(now - motion.time, selectors[POSITION]))):
        lack = Reason.NOT_JOINED
    sample = selectors[IMU].last
    is_turned = sample and nav.inertial.orientation(sample.epoch.time)
    no_attitude = feeds[INS].reason or (None if is_turned else lack or Reason.NO_ATTITUDE)
    no_raw_imu = next((each for each in imu_faults if each is not Reason.NOT_ALIGNED), None)
    no_track = Reason.NO_TRACK if velocity.solution and not velocity.value.vector else None
    is_corrected = imu.solution and not imu.value.is_raw
    topics = {
        "fix": _fixes(feeds[POSITION]),
        "ins/fix": _fixes(feeds[INS]),
        "gnss/fix": _fixes(feeds[GNSS_POSITION]),
        "gnss/velocity": TopicFeed(velocity.log, velocity.reason or no_track),
        "heading": _plain(feeds[HEADING]),
        "imu/data": TopicFeed(imu.log, imu.reason or (no_attitude if is_corrected else None)),
        "imu/data_raw": TopicFeed("", no_raw_imu or Reason.NO_LOG) if is_corrected else _plain(imu),
        "odom": TopicFeed(solution.logs, solution.silence or lack or nav.poses.no_odometry),
        "ins/imu": TopicFeed(imu.log, imu.reason or no_attitude),
    }
    for name, reason in nav.poses.lacks().items():
        topics[name] = TopicFeed(solution.logs, solution.silence or lack or reason)
    if (triggers := nav.poses.triggers).outcomes:
        topics["trigger_pose"] = TopicFeed("MARK2TIME", triggers.last)
    if nav.intake.awaits_time and nav.recent.records:
        return dict.fromkeys(topics, TopicFeed("", Reason.NO_TIME))
    return topics


def _plain(feed: Feed) -> TopicFeed:
    return TopicFeed(feed.log, feed.reason)


def _fixes(feed: Feed) -> TopicFeed:
    """The feed of a fix topic, which is not silent without a solution: it publishes NO_FIX."""
    return TopicFeed(feed.log, None if feed.log else Reason.NO_LOG)


def _two_antennas(feeds: Mapping[Quantity, Feed]) -> TopicFeed:
    position, heading = feeds[POSITION], feeds[HEADING]
    logs = dict.fromkeys(each.log for each in (position, heading, feeds[VELOCITY]) if each.log)
    silence = position.reason or (Reason.NO_HEADING if heading.reason else None)
    if silence is None and isnan(position.value.place[2]):
        silence = Reason.NO_HEIGHT
    return TopicFeed(", ".join(logs), silence)
