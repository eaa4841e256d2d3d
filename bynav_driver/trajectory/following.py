"""A receiver's poses as they come, from the node's own set-up and pipeline."""

import logging
import os
import threading
import time
from collections.abc import Generator, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from bynav_driver.health.journal import Journal
from bynav_driver.health.rules import navigation_problems
from bynav_driver.link.source import Source, parse_source
from bynav_driver.nav.output import ALWAYS
from bynav_driver.nav.values import Doubt
from bynav_driver.pipeline import Pipeline
from bynav_driver.protocol.lines import WireFrames
from bynav_driver.receiver.receiver import Receiver
from bynav_driver.settings import Settings
from bynav_driver.trajectory.arrays import TrajectoryPose, poses_of, trajectory_of
from bynav_driver.trajectory.collector import Collector
from bynav_driver.trajectory.loading import recorded_source, settings_from
from bynav_driver.trajectory.reader import Reader
from bynav_driver.trajectory.rows import Rows
from bynav_driver.trajectory.selection import Selection

BACKLOG = 1000  # poses
_FIRST_ANSWER = 15.0  # s; listening at each baud rate in turn takes 13
_HEADING_WAIT = 3.0  # s, after which a receiver with no INS gives positions alone
_log = logging.getLogger("bynav_driver.trajectory")


def follow(
    source: str | os.PathLike[str],
    parameters: Mapping[str, Any] | str | os.PathLike[str] | None = None,
) -> Generator[TrajectoryPose, None, None]:
    """Yields each pose of a receiver or a recording, with the values of `load` and the readiness.

    `parameters` are the node's. A receiver is set up as the node does it, and again after each
    reboot or reconnection. While it has no pose, the loop waits: stop a vehicle by a timeout.
    Leaving the loop, or `close()`, gives the port its logs and its baud rate back. Start-up
    commands and lever arms that you state, and RAWIMUOUT ON, last until its next reboot.

    A slow loop never holds the receiver up. Up to 1000 poses wait for it, and then the oldest are
    dropped, with a warning. A pose that has waited longer than `ready.max_age` is not `ready`.

    Raises BynavError for a wrong argument, or a receiver that cannot be reached at first.
    """
    origin, settings = parse_source(os.fspath(source)), settings_from(parameters)
    if origin.live:
        return _of_receiver(origin, replace(settings, stamp=settings.stamp or "gnss"))
    return _of_recording(recorded_source(os.fspath(source)), settings)


def _of_recording(source: Source, settings: Settings) -> Generator[TrajectoryPose, None, None]:
    reader = Reader(source, settings, _log, with_readiness=True)
    for _, pose in _poses(reader.batches(), reader.collector):
        yield pose


def _of_receiver(source: Source, settings: Settings) -> Generator[TrajectoryPose, None, None]:
    pipeline = _Live(source, settings)
    receiver = Receiver(source, settings, pipeline, _log, restores_logs=True)
    try:
        receiver.start()
        receiver.wait_until_ready(_FIRST_ANSWER)
        for made, pose in _poses(pipeline.batches(), pipeline.collector):
            if (waited := time.monotonic() - made) > settings.ready.max_age:
                doubt = Doubt("stale", f"the pose has waited {waited:.2f} s for your loop")
                yield replace(pose, ready=False, reasons={doubt.code: doubt.text, **pose.reasons})
            else:
                yield pose
    finally:
        receiver.stop()
        pipeline.keep_origin()


def _poses(batches: Iterable[Rows], collector: Collector) -> Iterator[tuple[float, TrajectoryPose]]:
    """Each pose, after the monotonic time at which it was judged."""
    for rows in Selection().apply(batches, _log):
        with collector.lock:
            verdicts = collector.verdicts.at(rows["stamp"])
        reasons = [{each.code: each.text for each in verdict.doubts} for verdict in verdicts]
        poses = poses_of(trajectory_of(rows), reasons)
        yield from zip((each.made for each in verdicts), poses, strict=True)


class _Live(Pipeline):
    """Judges the poses of each read as it comes, and keeps them until the caller's thread asks."""

    def __init__(self, source: Source, settings: Settings) -> None:
        self.collector = Collector(settings, None, takes_poses=True)
        self.collector.wants_readiness = ALWAYS
        super().__init__(source, settings, self.collector, _log)
        self.collector.attach(self)
        self._settings = settings
        self._news = threading.Event()
        self._dropped = 0
        self.set_active(True)

    def on_frames(self, frames: WireFrames) -> None:
        with self.lock:
            super().on_frames(frames)
            self._note()

    def on_pause(self) -> None:
        with self.lock:
            super().on_pause()
            self._note()

    def batches(self) -> Iterator[Rows]:
        collector, journal = self.collector, Journal(_log, self._settings.frames.world)
        reviewed, first_position, gives_positions = 0.0, None, False
        while True:
            self._news.wait(1.0)
            self._news.clear()
            if (now := time.monotonic()) - reviewed > 1.0:
                reviewed, nav = now, self.status()
                journal.note(nav, navigation_problems(nav, self._settings))
                self.keep_origin()
                first_position = first_position or (now if collector.positions else None)
                is_due = first_position and now - first_position > _HEADING_WAIT
                gives_positions = bool(is_due and not nav.frames.has_ins)
            with self.lock:
                packed = collector.poses
                if gives_positions and not collector.has_poses:
                    packed = collector.positions
                rows = collector.unpack(b"".join(packed)) if packed else None
                packed.clear()
                dropped, self._dropped = self._dropped, 0
            if dropped:
                _log.warning(f"{dropped} poses were dropped, since the loop is too slow")
            if rows is not None:
                rows["follows"][0] &= not dropped
                yield rows

    def _note(self) -> None:
        self.judge()
        collector = self.collector
        self._dropped += max(len(collector.poses) - BACKLOG, 0)
        del collector.poses[:-BACKLOG], collector.positions[:-BACKLOG]
        collector.verdicts.keep_last(BACKLOG)
        self._news.set()
