"""Runs the node's pipeline over a whole recording, without ROS and as fast as it goes."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import replace

from bynav_driver.health.journal import Journal
from bynav_driver.health.rules import navigation_problems
from bynav_driver.link.source import Source
from bynav_driver.nav.output import Output
from bynav_driver.nav.status import NavStatus
from bynav_driver.pipeline import Pipeline
from bynav_driver.recording.reader import RecordingReader
from bynav_driver.settings import Settings


def with_gnss_stamps(settings: Settings, log: logging.Logger) -> Settings:
    """The settings for a recording. It warns if they ask for other stamps than GNSS time."""
    if settings.stamp not in ("", "gnss"):
        log.warning(f"a recording keeps no {settings.stamp} times, so the stamps are GNSS time")
    return replace(settings, stamp="gnss")


class OfflineRun:
    """Feeds a recording to an output, and logs the problems that the node would log."""

    def __init__(
        self, source: Source, settings: Settings, output: Output, log: logging.Logger
    ) -> None:
        self.pipeline = Pipeline(source, settings, output, log)
        self._path, self._settings, self._log = source.path, settings, log
        self._journal = Journal(log, settings.frames.world)

    def play(self, progress: Callable[[int], None] | None = None) -> Iterator[None]:
        """Yields after each piece of the file, so that the caller can store what it gave.

        `progress` is told the bytes read so far.
        """
        pipeline, reader = self.pipeline, RecordingReader(self._path, progress)
        pipeline.set_active(True)
        for frames in reader:
            pipeline.on_frames(frames)
            self._review()
            yield
        pipeline.flush()
        self._warn_of_losses(reader, self._review())
        yield

    def _review(self) -> NavStatus:
        nav = self.pipeline.status()
        self._journal.note(nav, navigation_problems(nav, self._settings))
        return nav

    def _warn_of_losses(self, reader: RecordingReader, nav: NavStatus) -> None:
        if warning := reader.warning():
            self._log.warning(warning)
        stats = reader.decoder.stats
        left_out = {
            "damaged frames": stats.checksum_errors,
            "frames with a right checksum but a wrong layout": stats.malformed,
            "records that came after a newer one": nav.dropped.late,
            "records with a wrong time": nav.dropped.wrong_time,
        }
        for what, count in left_out.items():
            if count:
                self._log.warning(f"{what} were left out: {count}")
