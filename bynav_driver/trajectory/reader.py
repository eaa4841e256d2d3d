"""Runs the node's pipeline over a recording, and gives its trajectory batch by batch."""

import logging
import tempfile
from collections.abc import Callable, Iterator

import numpy as np

from bynav_driver.errors import BynavError
from bynav_driver.geo.geodesy import World
from bynav_driver.geo.rotation import Pose
from bynav_driver.link.source import Source
from bynav_driver.nav.output import ALWAYS, NEVER
from bynav_driver.nav.sources.table import HEADING, INS, POSITION
from bynav_driver.nav.status import NavStatus
from bynav_driver.nav.values import Reason
from bynav_driver.pipeline.offline import OfflineRun, with_gnss_stamps
from bynav_driver.settings import Settings
from bynav_driver.trajectory.arrays import IMU_ROW, ImuSamples
from bynav_driver.trajectory.collector import Collector
from bynav_driver.trajectory.rows import PACKED, Rows

_BATCH = 4096  # rows: enough to make NumPy's calls cheap, and few enough to stay in the cache
_SPOOL_IN_MEMORY = 4_000_000  # bytes


class Reader:
    """Reads the poses of `odom` from a recording, or the positions of `fix` if it has no pose."""

    def __init__(
        self,
        source: Source,
        settings: Settings,
        log: logging.Logger,
        *,
        body: Pose | None = None,
        positions: bool = False,
        attitude_for: str = "",
        with_imu: bool = False,
        with_readiness: bool = False,
    ) -> None:
        """`positions` asks for the positions even where there are poses.

        `body` is the point to describe. `attitude_for` names what needs an attitude, for the error
        that is raised if there is none.
        """
        self._attitude_for = attitude_for or ("an offset or a rotation" if body else "")
        if positions and self._attitude_for:
            raise BynavError(f"{self._attitude_for} needs an attitude, which positions alone lack")
        self._source, self._settings, self._log = source, with_gnss_stamps(settings, log), log
        self._wants_poses = not positions
        self.collector = collector = Collector(settings, body, takes_poses=not positions)
        collector.wants_imu = ALWAYS if with_imu else NEVER
        collector.wants_readiness = ALWAYS if with_readiness else NEVER
        self._run = OfflineRun(source, self._settings, collector, log)
        self._pipeline = pipeline = self._run.pipeline
        collector.attach(pipeline)
        self._samples = [np.zeros(0, IMU_ROW)]

    def batches(self, progress: Callable[[int], None] | None = None) -> Iterator[Rows]:
        """Yields the rows in one pass. Raises BynavError, with the reason, if there is none."""
        collector = self.collector
        # Only the end shows that no pose will come, so the positions wait in a file.
        with tempfile.SpooledTemporaryFile(_SPOOL_IN_MEMORY) as spool:
            for _ in self._run.play(progress):
                spool.write(b"".join(collector.positions))
                collector.positions.clear()
                if collector.samples:
                    self._samples.append(np.array(collector.samples, IMU_ROW))
                    collector.samples.clear()
                # Some stay behind, since a later log of their epoch may have a label for them.
                while len(collector.poses) > _BATCH + _BATCH // 8:
                    yield collector.unpack(b"".join(collector.poses[:_BATCH]))
                    del collector.poses[:_BATCH]
            if collector.has_poses:
                yield collector.unpack(b"".join(collector.poses))
                self._warn_of_missing_poses()
                return
            self._accept_positions(has_any=spool.tell() > 0)
            spool.seek(0)
            while data := spool.read(_BATCH * PACKED.itemsize):
                yield collector.unpack(data)

    @property
    def world(self) -> World | None:
        """The frame of the local positions."""
        return self.collector.world

    def imu(self) -> ImuSamples:
        """The IMU samples that have been read. There are some only with `with_imu`."""
        samples = np.concatenate(self._samples)
        nav = self._pipeline.status()
        if not len(samples) and nav.imu_faults:
            reasons = " and ".join(sorted(each.value for each in nav.imu_faults))
            self._log.warning(f"there are no IMU samples, as {reasons}")
        return ImuSamples(*(samples[name].copy() for name in IMU_ROW.names or ()))

    def _warn_of_missing_poses(self) -> None:
        if count := self.collector.positions_without_pose:
            self._log.warning(
                f"some positions have no pose, as while an INS aligns, and were left out (at least "
                f"{count}): the option `positions` gives every position, without an attitude"
            )

    def _accept_positions(self, *, has_any: bool) -> None:
        """Raises BynavError if positions alone are not what was asked for."""
        nav, base = self._pipeline.status(), self._settings.frames.base
        if not has_any:
            raise BynavError(f"{self._source} has no position, as {_why_no_position(nav)}")
        needs = self._attitude_for
        if base and self.collector.position_frames != {base}:
            needs = needs or f"frames.base ({base})"
        if needs and not self._wants_poses:
            raise BynavError(f"{needs} needs an attitude, which positions alone lack")
        lack = f"{self._source} gives no pose, as {_why_no_pose(nav)}"
        if needs:
            raise BynavError(f"{needs} needs a position with an attitude, and {lack}")
        if self._wants_poses:
            self._log.warning(f"{lack}; so these are positions without an attitude")
        if (reason := self.collector.no_origin) is Reason.ORIGIN_FAR:
            raise BynavError(f"{reason.value}: {self._settings.odom.origin_file}")
        if reason and (self.world is None or self._settings.odom.origin == "map"):
            cure = ": raise odom.origin_stddev" if reason is Reason.ORIGIN_UNSURE else ""
            self._log.warning(f"there are no local positions, as {reason.value}{cure}")


def _why_no_position(nav: NavStatus) -> str:
    if nav.topics["fix"].silence is Reason.NO_TIME:
        return "the receiver never knew the time"
    if nav.topics["odom"].silence in (Reason.NO_PATH_TO_BASE, Reason.ORIGIN_UNSURE):
        return _why_no_pose(nav)
    for quantity in (POSITION, INS):
        if (feed := nav.feeds[quantity]).log and feed.reason:
            return feed.reason.value
    if any(each.record in nav.records for each in (*POSITION.sources, *INS.sources)):
        return "none of its logs has a valid one"
    return "it holds no log that gives one; `bynav decode` lists its logs"


def _why_no_pose(nav: NavStatus) -> str:
    silence = nav.topics["odom"].silence
    if not any(each.record in nav.records for each in (*INS.sources, *HEADING.sources)):
        return "it has neither an INS solution nor a heading from two antennas"
    if silence is Reason.NO_PATH_TO_BASE:
        return "frames.base is none of the receiver's known frames (give an offset instead)"
    if silence in (None, Reason.NO_LOG):
        return "no epoch has both a valid position and a valid attitude"
    return str(silence.value)
