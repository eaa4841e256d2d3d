"""A frozen snapshot of navigation, for the diagnostics and the tools."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from bynav_driver import protocol as p
from bynav_driver.nav.checks import Check, Result
from bynav_driver.nav.geodesy import Place
from bynav_driver.nav.history import Past
from bynav_driver.nav.imu import ImuScaling, Recognition
from bynav_driver.nav.solutions import Reason
from bynav_driver.nav.sources import Quantity
from bynav_driver.nav.static_frames import StaticFrames
from bynav_driver.nav.trust import Trust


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


class TimeStatus(NamedTuple):
    """What is known of the receiver's time and of the stamps. Durations are in seconds."""

    utc: int | None  # ns; None while the receiver does not know the time
    has_date: bool
    leap_seconds: int
    host_offset: float | None  # this computer's clock minus UTC
    held: float  # how far the stamps are ahead of a clock that was set back
    went_back: float  # the last step back in the receiver's time that took the stamps off UTC
    delay: float  # how much later than at its best the link delivers


class OriginStatus(NamedTuple):
    """Where the world frame is, and what stands in the way of a good one."""

    place: Place | None = None
    refused_stddev: float | None = None  # m; of the last solution, if too unsure to be the origin
    zone: str | None = None  # the UTM zone in use
    better_zone: str | None = None  # the receiver's own, where that one is far away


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
