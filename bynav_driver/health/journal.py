"""Writes to the log what a user must hear of without looking at the diagnostics."""

import logging
from collections.abc import Iterable, Sequence
from math import inf

from bynav_driver.geo.geodesy import Place
from bynav_driver.health.installation import recognised_words
from bynav_driver.health.problem import Problem, Subject
from bynav_driver.nav.sources.table import GNSS_POSITION, INS, POSITION
from bynav_driver.nav.status import NavStatus
from bynav_driver.nav.values import Doubt, Quality

# The rest come and go with the sky, or the link has logged them itself.
_LOGGED_SUBJECTS = (Subject.INSTALLATION, Subject.TOPICS)
_LOGGED_CODES = ("time went back", "no deviations", "chrony", "base role")
_BURST, _LINE_PERIOD = 4, 60.0  # lines about one thing at once, and the seconds for each further


class Journal:
    """Logs each lasting problem once, each new origin, and an IMU that was recognised."""

    def __init__(self, log: logging.Logger, world: str, also: Sequence[str] = ()) -> None:
        """`also` are the codes of further problems to log."""
        self._logged = *_LOGGED_CODES, *also
        self._log = log
        self._world = world
        self._codes: set[str] = set()
        self._imu_model = ""
        self._steps = 0
        self._origin: Place | None = None

    def note(self, nav: NavStatus, problems: Iterable[Problem]) -> None:
        """Logs what is new in this status and its problems since the last call."""
        logged = {
            problem.code: problem
            for problem in problems
            if problem.subject in _LOGGED_SUBJECTS or problem.code in self._logged
        }
        for code, problem in logged.items():
            if code not in self._codes:
                self._log.warning(str(problem))
        self._codes = set(logged)
        if nav.recognition and nav.imu.has_scales and nav.imu.model != self._imu_model:
            self._imu_model = nav.imu.model
            self._log.info(f"the IMU is {recognised_words(nav.imu)}")
        if (steps := nav.time.steps)[0] != self._steps:
            self._steps = steps[0]
            self._log.warning(f"this computer's clock was stepped by {steps[1]:+.3f} s")
        origin = nav.origin
        if origin.place and origin.place != self._origin:
            self._origin = origin.place
            where = "has its origin at {:.9f}, {:.9f}, {:.3f} m".format(*origin.place)
            if origin.zone or origin.map:
                where = f"is UTM zone {origin.zone}" if origin.zone else f"is the map {origin.map}"
            self._log.info(f"{self._world} {where}")


def readiness_words(doubts: Sequence[Doubt]) -> str:
    """A verdict in one line."""
    return f"not ready: {'; '.join(each.text for each in doubts)}" if doubts else "ready"


class Changes:
    """Logs when the verdict changes, and when GNSS or RTK is lost and comes back."""

    def __init__(self, log: logging.Logger) -> None:
        self._verdict = _Spells(log, "ready again, after {:.0f} s", "ready to drive by the pose")
        self._gnss = _Spells(log, "GNSS is back, after {:.0f} s")
        self._rtk = _Spells(log, "RTK is fixed again, after {:.0f} s")

    def note(self, nav: NavStatus, now: float) -> None:
        """Call it about once a second, with a steady clock's reading."""
        doubts, outage = nav.readiness.doubts, nav.past.outage
        self._verdict.note(readiness_words(doubts) if doubts else "", now)
        feed = nav.feeds[GNSS_POSITION] if nav.feeds[GNSS_POSITION].log else nav.feeds[POSITION]
        if not (feed.log or nav.feeds[INS].log):  # the link has said why
            return
        fix = feed.solution if feed.log else nav.feeds[INS].solution
        if outage:
            self._gnss.note("GNSS is lost", now, now - outage.duration)
        elif fix:
            self._gnss.note("", now)
        is_fixed = fix and fix.quality is Quality.RTK_FIXED and not fix.coasting
        self._rtk.note("" if is_fixed else "RTK is lost: the fix is no longer fixed", now)


class _Spells:
    """One thing that is good or bad by turns. If it flaps, it gets a line a minute."""

    def __init__(self, log: logging.Logger, back: str, first: str = "") -> None:
        """`back` takes the seconds that it was bad. `first` is said when it is first good."""
        self._log, self._back, self._first = log, back, first
        self._is_bad: bool | None = None  # None until it has been good once
        self._since = self._lasted = 0.0
        self._untold = 0  # changes since the last line
        self._next_line = -inf

    def note(self, problem: str, now: float, since: float | None = None) -> None:
        if self._is_bad is None:
            if not problem:
                self._is_bad = False
                if self._first:
                    self._log.info(self._first)
            return
        if bool(problem) != self._is_bad:
            self._is_bad, self._untold = bool(problem), self._untold + 1
            self._since, self._lasted = now if since is None else since, now - self._since
        # Each line puts the next one off by a minute, and a few lines' time may be saved up.
        self._next_line = max(self._next_line, now - (_BURST - 1) * _LINE_PERIOD)
        if self._untold and now >= self._next_line:
            count = f" ({self._untold} changes since the last line)" if self._untold > 1 else ""
            self._untold, self._next_line = 0, self._next_line + _LINE_PERIOD
            level = logging.WARNING if problem else logging.INFO
            self._log.log(level, (problem or self._back.format(self._lasted)) + count)
