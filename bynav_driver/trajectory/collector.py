"""Takes what navigation gives, and packs it as rows."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from math import isnan, nan
from time import monotonic
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bynav_driver import protocol as p
from bynav_driver.geo.geodesy import World, moved
from bynav_driver.geo.rotation import Pose, Vector, multiply, rotate
from bynav_driver.nav.mounting.frames import StaticFrames
from bynav_driver.nav.output import ALWAYS, NEVER, Output, Summary
from bynav_driver.nav.pose.odometry import odometry
from bynav_driver.nav.pose.origin import Origin
from bynav_driver.nav.values import (
    UNMEASURED,
    Attitude,
    Basis,
    Doubt,
    Epoch,
    Fix,
    FixType,
    Motion,
    Reason,
)
from bynav_driver.pipeline import Pipeline
from bynav_driver.protocol.units import MILLISECOND, SECOND
from bynav_driver.settings import Settings
from bynav_driver.trajectory.rows import (
    NO_INS,
    NO_UTC,
    PACKED,
    ROW,
    Rows,
    pack,
)


class Label:
    """Remembers from which stamp on each value holds."""

    def __init__(self, first: Any) -> None:
        self.last = first
        self._stamps, self._values = [0], [first]

    def change(self, stamp: int, value: Any) -> None:
        """Sets the value from this stamp on. A change that comes late is ignored."""
        if stamp >= self._stamps[-1] and value != self.last:
            self.last = value
            self._stamps.append(stamp)
            self._values.append(value)

    def keep_last(self, count: int) -> None:
        """Forgets all changes but so many."""
        del self._stamps[:-count], self._values[:-count]

    def values(self) -> set[Any]:
        """The distinct values that are still remembered."""
        return {*self._values}

    def at(self, stamps: NDArray[np.int64]) -> NDArray[Any]:
        """The value at each of these rising stamps. What held before them is forgotten."""
        first, end = (bisect_right(self._stamps, stamps[index]) for index in (0, -1))
        first = max(first - 1, 0)
        indices = np.searchsorted(self._stamps[first + 1 : end], stamps, "right")
        found: NDArray[Any] = np.array(self._values[first : max(end, 1)], dtype=object)[indices]
        del self._stamps[:first], self._values[:first]
        return found


_GEOID_LASTS = 100 * MILLISECOND  # it changes by under a millimetre in that time
_POSE_LASTS = 2500 * MILLISECOND
_UNKNOWN = (nan, nan, nan)
_NO_TURN = (nan, nan, nan, nan)
_DATED = Basis.DATED
_POSITION_LOGS = frozenset((p.BestPos, p.BestPvt, p.BestGnssPos, p.Gga))


@dataclass(frozen=True)
class Verdict:
    """What spoke against a pose, and when that was judged on the monotonic clock."""

    doubts: Sequence[Doubt]
    made: float


class Collector(Output):
    """Packs each pose into `poses`, and until there is one, each position into `positions`.

    Its owner empties those lists, and must call `attach` before data flows.
    """

    def __init__(self, settings: Settings, body: Pose | None, *, takes_poses: bool) -> None:
        """`body` is the point to describe, as seen from the child frame of `odom`."""
        self.poses: list[bytes] = []
        self.positions: list[bytes] = []
        self.samples: list[tuple[Any, ...]] = []  # the IMU's, once `wants_imu` is set
        self.has_poses = False
        self.positions_without_pose = 0
        self.no_origin: Reason | None = None  # why a position last got no local one
        self.wants_pose = self.wants_ins = ALWAYS if takes_poses else NEVER
        self.wants_summary = ALWAYS
        self._body = body
        self._frames: StaticFrames | None = None
        self._base: Pose | None = None
        self._world: World | None = None
        self._pose_stamp = 0
        self._fix_stamps: list[int] = []  # of the last positions that no pose has come near
        self._last_fix: Epoch | None = None
        self._geoid, self._geoid_time = nan, 0
        self._settings = settings
        self._ins_status = Label(NO_INS)
        self._pose_frame, self._fix_frame, self._station = Label(""), Label(""), Label("")
        self._station_log: type | None = None
        # Each row gets the first verdict after it, which is the first that has seen it.
        self.verdicts = Label(Verdict([Doubt("no_pose", "there is no verdict yet")], 0.0))
        self._judged = self._packed = 0  # stamps

    def attach(self, pipeline: Pipeline) -> None:
        """Takes what it must ask of the pipeline that it is the output of."""
        self._to_utc, self._recent, self.lock = pipeline.to_utc, pipeline.recent, pipeline.lock
        # The node's origin waits for a pose, so positions get their own, by the same rules.
        self._origin = Origin(
            self._settings.odom, self._recent, pipeline.world_of_positions, pipeline.stated_world
        )

    @property
    def world(self) -> World | None:
        """The frame of the local positions."""
        return self._world if self.has_poses else self._origin.world

    @property
    def position_frames(self) -> set[str]:
        """The frames whose positions have been packed."""
        return self._fix_frame.values() - {""}

    def unpack(self, data: bytes) -> Rows:
        """Turns packed poses or positions into rows with labels. `segment` is not yet set."""
        packed = np.frombuffer(data, PACKED)
        rows = np.zeros(len(packed), ROW)
        for name in PACKED.names or ():
            rows[name] = packed[name]
        stamps, variance = rows["stamp"], rows["variance"]
        variance[variance >= UNMEASURED] = nan
        rows["station"] = self._station.at(stamps)
        rows["frame"] = (self._pose_frame if self.has_poses else self._fix_frame).at(stamps)
        rows["ins_status"] = self._ins_status.at(stamps) if self.has_poses else NO_INS
        return rows

    def pose(
        self,
        epoch: Epoch,
        motion: Motion,
        turning: tuple[Vector, float],
        world: World,
        frames: StaticFrames,
        follows: bool,
    ) -> None:
        time, stamp, basis = epoch
        if frames is not self._frames or world is not self._world:
            follows = follows and world is self._world
            self._set_view(world, frames, stamp)
        if not 0 <= time - self._geoid_time < _GEOID_LASTS:
            self._look_up_geoid(time)
        values = odometry(motion, *turning, world, self._base)
        place, attitude, velocity = motion.place, motion.orientation, values[43:46]
        if self._base is not None:
            place = moved(place, rotate(attitude, self._base.translation))
            attitude = multiply(attitude, self._base.rotation)
        if not frames.has_ins and motion.velocity_variance[0] >= UNMEASURED:  # no velocity log
            velocity = _UNKNOWN
        row = pack(
            stamp,
            self._to_utc(time) if basis is _DATED else NO_UTC,
            FixType.of(motion),
            follows,
            motion.lacks_geoid,
            self._geoid,
            *place,
            *attitude,
            *rotate(attitude, (velocity[0], velocity[1], velocity[2])),
            *values[:7],
            *velocity,
            *values[46:49],
            *values[7:43:7],  # the diagonals of the two covariances
            *values[49:64:7],
        )
        self.poses.append(row)
        self._pose_stamp = self._packed = stamp

    def readiness(self, stamp: int, frame: str, doubts: Sequence[Doubt]) -> None:
        if self._packed != self._judged:
            self.verdicts.change(self._judged + 1, Verdict(doubts, monotonic()))
            self._judged = self._packed

    def ins(self, epoch: Epoch, motion: Motion, record: Any) -> None:
        if record.ins_status is not self._ins_status.last:
            self._ins_status.change(epoch.stamp, record.ins_status)

    def record(self, epoch: Epoch, record: Any, raw: bytes) -> None:
        kind = type(record)
        if kind in _POSITION_LOGS:
            # Logs spell one station differently, so the first that names one is followed.
            if record.station_id and self._station_log is None:
                self._station_log = kind
            if kind is self._station_log:
                self._station.change(epoch.stamp, str(record.station_id or ""))

    def fix(self, epoch: Epoch, fix: Fix, frame: str, utc: int | None) -> None:
        if fix.quality and epoch.stamp - self._pose_stamp > _POSE_LASTS:
            # Its pose may yet come, so it counts only when a later position has none either.
            waiting = [each for each in self._fix_stamps if each > self._pose_stamp]
            self._fix_stamps = [each for each in waiting if epoch.stamp - each < SECOND]
            self.positions_without_pose += len(waiting) - len(self._fix_stamps)
            self._fix_stamps.append(epoch.stamp)

    def summary(self, epoch: Epoch, summary: Summary) -> None:
        fix, last = summary.fix, self._last_fix
        self._last_fix = epoch if fix.quality else None
        if not fix.quality:
            return
        self._look_up_geoid(epoch.time)
        self._fix_frame.change(epoch.stamp, summary.frame)
        velocity = _UNKNOWN
        if summary.velocity and (vector := summary.velocity.vector):
            velocity = vector[0], vector[1], summary.velocity.climb
        row = pack(
            epoch.stamp,
            NO_UTC if summary.utc is None else summary.utc,
            FixType.of(fix),
            last is not None and 0 < epoch.time - last.time < epoch.stamp - last.stamp + SECOND,
            fix.lacks_geoid,
            self._geoid,
            *fix.place,
            *_NO_TURN,
            *velocity,
            *self._local_position(epoch, fix),
            *_NO_TURN,
            *_UNKNOWN * 2,
            *fix.variance,
            *_UNKNOWN * 2,
        )
        self.positions.append(row)
        self._packed = epoch.stamp

    def imu(self, epoch: Epoch, rate: Vector, force: Vector, attitude: Attitude | None) -> None:
        self.samples.append(
            (epoch.stamp, rate, force, attitude.orientation if attitude else _NO_TURN)
        )

    def _set_view(self, world: World, frames: StaticFrames, stamp: int) -> None:
        self.has_poses, self._frames, self._base = True, frames, frames.base
        if self._body:
            self._base = (frames.base or Pose()).then(self._body)
        self._world = world
        self.wants_summary = NEVER
        self._pose_frame.change(stamp, frames.base_name + ("+offset" if self._body else ""))

    def _look_up_geoid(self, time: int) -> None:
        # A receiver that says exactly zero has no geoid, and gives heights above the ellipsoid.
        undulation = self._recent.undulation(time)
        self._geoid, self._geoid_time = (undulation, time) if undulation else (nan, 0)

    def _local_position(self, epoch: Epoch, fix: Fix) -> Vector:
        world, place = self._origin.world_for_fix(epoch.time, fix)
        if isinstance(world, Reason):
            self.no_origin = world
            return _UNKNOWN
        x, y, z = world.project(place)[0]
        return x, y, nan if isnan(fix.place[2]) else z
