"""Writes to the log what a user must hear of without looking at the diagnostics."""

import logging
from collections.abc import Iterable

from bynav_driver.geo.geodesy import Place
from bynav_driver.health.installation import recognised_words
from bynav_driver.health.problem import Problem, Subject
from bynav_driver.nav.status import NavStatus

# The rest come and go with the sky, or the link has logged them itself.
_LOGGED_SUBJECTS = (Subject.INSTALLATION, Subject.TOPICS)
_LOGGED_CODES = ("time went back", "no deviations")


class Journal:
    """Logs each lasting problem once, each new origin, and an IMU that was recognised."""

    def __init__(self, log: logging.Logger, world: str) -> None:
        self._log = log
        self._world = world
        self._codes: set[str] = set()
        self._imu_model = ""
        self._origin: Place | None = None

    def note(self, nav: NavStatus, problems: Iterable[Problem]) -> None:
        """Logs what is new in this status and its problems since the last call."""
        logged = {
            problem.code: problem
            for problem in problems
            if problem.subject in _LOGGED_SUBJECTS or problem.code in _LOGGED_CODES
        }
        for code, problem in logged.items():
            if code not in self._codes:
                self._log.warning(str(problem))
        self._codes = set(logged)
        if nav.recognition and nav.imu.has_scales and nav.imu.model != self._imu_model:
            self._imu_model = nav.imu.model
            self._log.info(f"the IMU is {recognised_words(nav.imu)}")
        origin = nav.origin
        if origin.place and origin.place != self._origin:
            self._origin = origin.place
            where = "has its origin at {:.9f}, {:.9f}, {:.3f} m".format(*origin.place)
            self._log.info(
                f"{self._world} {f'is UTM zone {origin.zone}' if origin.zone else where}"
            )
