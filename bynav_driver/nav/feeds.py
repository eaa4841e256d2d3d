"""Works out which log is behind each standard topic, or why the topic is silent."""

from collections.abc import Callable, Mapping
from math import isnan

from bynav_driver.nav.gps_time import SECOND
from bynav_driver.nav.selector import Selector
from bynav_driver.nav.solutions import Reason
from bynav_driver.nav.sources import (
    GNSS_POSITION,
    HEADING,
    IMU,
    INS,
    POSITION,
    VELOCITY,
    Quantity,
    log_name,
)
from bynav_driver.nav.status import Feed, TopicFeed

_STALE = 3.0  # s, or so many periods of a slower log
_STALE_PERIODS = 2.5


def is_fresh(age: float, selector: Selector) -> bool:
    """Whether a value so many seconds old is as new as this selector's logs can make it."""
    return age <= max(_STALE, _STALE_PERIODS * selector.period() / SECOND)


def feed_of(selector: Selector, age: Callable[[int], float]) -> Feed:
    """What a selector last gave, unless that is stale. `age` gives a GPS time's age in seconds."""
    if selector.last is None:
        return Feed()
    value, epoch, record = selector.last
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
