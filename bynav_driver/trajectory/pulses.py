"""The pulses on EVENT_IN that a recording holds, as times to interpolate at."""

import logging
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from bynav_driver.errors import BynavError
from bynav_driver.geo.rotation import Pose
from bynav_driver.link.source import Source
from bynav_driver.nav.output import Output
from bynav_driver.nav.values import Reason
from bynav_driver.pipeline.offline import OfflineRun
from bynav_driver.settings import Settings


class Pulses(Output):
    """Reads the whole recording. Raises BynavError if it holds no pulse with a time."""

    def __init__(self, source: Source, settings: Settings) -> None:
        self.untimed: list[int] = []  # the stamps at which they arrived
        self._stamps: list[int] = []
        silent = logging.Logger("pulses", logging.CRITICAL)  # the pass for the poses tells it all
        for _ in OfflineRun(source, replace(settings, stamp="gnss"), self, silent).play():
            pass
        if self.untimed and not self._stamps:
            raise BynavError(f"{source} has no pulse to use, as {Reason.PULSE_UNTIMED.value}")
        if not self._stamps:
            raise BynavError(f"{source} holds no pulse: record it with `--log MARK2TIMEB`")

    @property
    def stamps(self) -> NDArray[np.int64]:
        """Of the pulses that have a time."""
        return np.array(self._stamps, np.int64)

    def trigger_pose(self, stamp: int, pose: Pose | Reason) -> None:
        (self.untimed if pose is Reason.PULSE_UNTIMED else self._stamps).append(stamp)
