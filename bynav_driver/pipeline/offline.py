"""Runs the node's pipeline over a whole recording, without ROS and as fast as it goes."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import replace

from bynav_driver.errors import BynavError
from bynav_driver.health.journal import Journal
from bynav_driver.health.rules import navigation_problems
from bynav_driver.link.source import Source
from bynav_driver.nav.output import Output
from bynav_driver.pipeline.core import Pipeline
from bynav_driver.pipeline.player import Player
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
        self._player = Player(source.path, self.pipeline, log)
        self._settings, self._log = settings, log
        self._journal = Journal(log, settings.frames.world)

    def play(self, progress: Callable[[int], None] | None = None) -> Iterator[None]:
        """As `Player.play`."""
        self.pipeline.set_active(True)
        for _ in self._player.play(progress):
            nav = self.pipeline.status()
            found = navigation_problems(nav, self._settings)
            if nav.origin.too_far:
                raise BynavError(next(each.text for each in found if each.code == "origin far"))
            self._journal.note(nav, found)
            self.pipeline.keep_origin()
            yield
        stats = self._player.traffic.stats
        left_out = {
            "damaged frames": stats.checksum_errors,
            "frames with a right checksum but a wrong layout": stats.malformed,
            "records that came after a newer one": nav.dropped.late,
            "records with a wrong time": nav.dropped.wrong_time,
        }
        for what, count in left_out.items():
            if count:
                self._log.warning(f"{what} were left out: {count}")
