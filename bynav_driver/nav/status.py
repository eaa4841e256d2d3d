"""A frozen snapshot of navigation, with the log behind each topic or why it is silent."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import isnan
from typing import Any, NamedTuple

from bynav_driver import protocol as p
from bynav_driver.nav.checks.history import Past
from bynav_driver.nav.checks.self_checks import Check, Result
from bynav_driver.nav.imu.model import ImuScaling, Recognition
from bynav_driver.nav.mounting.frames import StaticFrames
from bynav_driver.nav.mounting.trust import Trust
from bynav_driver.nav.pose.origin import OriginStatus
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

    @property
    def firmware(self) -> str | None:
        """The receiver's firmware version, if it has sent one."""
        version: p.Version | None = self.record(p.Version, age=float("inf"))
        return version.firmware if version else None

    def record(self, *kinds: type, age: float = 3.0) -> Any:
        """The last record of the first of these kinds that has one under `age` seconds old."""
        found = (self.records.get(kind) for kind in kinds)
        return next((each[1] for each in found if each and each[0] <= age), None)


_STALE = 3.0  # s, or so many periods of a slower log
_STALE_PERIODS = 2.5


def is_fresh(age: float, selector: Selector) -> bool:
    """Whether a value so many seconds old is as new as this selector's logs can make it."""
    return age <= max(_STALE, _STALE_PERIODS * selector.period() / SECOND)


def feed_of(selector: Selector, age: Callable[[int], float]) -> Feed:
    """What a selector last gave, unless that is stale. `age` gives a GPS time's age in seconds."""
    if selector.last is None:
        return Feed()
    _, value, epoch, record = selector.last
    if not is_fresh(age(epoch.time), selector):
        return Feed()
    return Feed(log_name(type(record)), value, record)


def topic_feeds(
    feeds: Mapping[Quantity, Feed],
    *,
    has_ins: bool | None,
    no_raw_imu: Reason | None,
    no_attitude: Reason | None,
    no_odometry: Reason | None,
    other_poses: Mapping[str, Reason | None],
    awaits_time: bool,
) -> dict[str, TopicFeed]:
    """For each standard topic, the logs that feed it and any reason why it is silent.

    The keyword arguments give the reasons that `feeds` cannot show. `other_poses` has the topics
    besides `odom` that the parameters ask to be made from the pose.
    """
    velocity, imu = feeds[VELOCITY], feeds[IMU]
    no_track = Reason.NO_TRACK if velocity.solution and not velocity.value.vector else None
    solution = _plain(feeds[INS]) if has_ins else _two_antennas(feeds)
    is_corrected = imu.solution and not imu.value.is_raw
    no_attitude = feeds[INS].reason or no_attitude
    topics = {
        "fix": _fixes(feeds[POSITION]),
        "ins/fix": _fixes(feeds[INS]),
        "gnss/fix": _fixes(feeds[GNSS_POSITION]),
        "gnss/velocity": TopicFeed(velocity.log, velocity.reason or no_track),
        "heading": _plain(feeds[HEADING]),
        "imu/data": TopicFeed(imu.log, imu.reason or (no_attitude if is_corrected else None)),
        "imu/data_raw": TopicFeed("", no_raw_imu or Reason.NO_LOG) if is_corrected else _plain(imu),
        "odom": TopicFeed(solution.logs, solution.silence or no_odometry),
    }
    topics["ins/imu"] = TopicFeed(imu.log, imu.reason or no_attitude)
    for name, lack in other_poses.items():
        topics[name] = TopicFeed(solution.logs, solution.silence or lack)
    return dict.fromkeys(topics, TopicFeed("", Reason.NO_TIME)) if awaits_time else topics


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
