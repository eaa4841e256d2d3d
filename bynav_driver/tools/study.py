"""Runs the node's own mapping over a stream, and remembers what happened when."""

import logging
import threading
from collections import Counter, defaultdict
from collections.abc import Callable
from math import hypot, isfinite, sqrt
from typing import Any

from bynav_driver import protocol as p
from bynav_driver.errors import BynavError
from bynav_driver.link.listener import Frames
from bynav_driver.link.playback import Playback
from bynav_driver.link.source import Source
from bynav_driver.nav.geodesy import TangentPlane
from bynav_driver.nav.gps_time import SECOND
from bynav_driver.nav.solutions import Fix, Quality, logged_bearing
from bynav_driver.settings import Settings
from bynav_driver.tools.series import Arrivals, Series, Track, TrackPoint
from bynav_driver.topics.pipeline import Pipeline
from bynav_driver.topics.topic import Sink

INS_LOGS = (p.InsPvaX, p.InsPva, p.InsPvaS)
_FIX_LOGS = {p.BestPos, p.InsPvaX, p.BestGnssPos, p.Gga}
_EVENT_LOGS = (p.MarkEvent, p.IonUtc, p.InsConfig, p.InsCalStatus)  # a pause in these is no gap
_LONGEST_LAG = 5.0  # s; a time further back, or much further on, begins another session
_LONGEST_PAUSE = 3600.0  # s
_FIX_LASTS = 2.5  # s, unless fixes come more slowly than that


def antenna_heading(record: p.Record) -> float | None:
    """Degrees from north, if the record holds a valid heading from two antennas."""
    if isinstance(record, p.Heading | p.Heading2):
        bearing = logged_bearing(record)
        return bearing.heading if bearing else None
    if isinstance(record, p.Hdt) or (isinstance(record, p.Ksxt) and record.heading_quality):
        return record.heading
    return None


class Study(Pipeline):
    """Its times are seconds from the start, with separate sessions put end to end."""

    def __init__(self, source: Source, settings: Settings, log: logging.Logger) -> None:
        super().__init__(source, settings, Sink(), log)
        self.paused = threading.Lock()  # hold it to read the rest while data flows
        self.series: dict[str, Series] = defaultdict(Series)
        self.logs: dict[str, Arrivals] = defaultdict(Arrivals)
        self.latest: dict[type, Any] = {}
        self.track = Track()
        self.plane: TangentPlane | None = None
        self.fix_seconds: dict[Quality | None, float] = defaultdict(float)  # None: no data
        self.fix_counts = Counter[Quality]()
        self.failures: dict[str, tuple[float, str]] = {}  # by self-check: when, and its words
        self.start: int | None = None  # GPS time
        self.duration = self.distance = self.oldest_correction = 0.0
        self.jumps = 0
        self.aligned_at: float | None = None
        self.has_heading = False
        self._origin = 0
        self._seen_fix: object = None
        self._seen_velocity: object = None
        self._last_fix: tuple[float, Quality] | None = None
        self._fix_step = 0.0
        self._speed_time = self._ins_time = float("-inf")
        self._ended = threading.Event()
        self._problem = ""
        self._path, self._log = source.path, log
        self.set_active(True)

    def play(self, progress: Callable[[int], object] = lambda _: None) -> Playback:
        """Goes through a recording, flat out. `progress` is told the bytes read so far."""
        playback = Playback(self._path, 0.0, False, self, self._log)
        playback.start()
        try:
            while not self._ended.wait(0.2):
                progress(playback.traffic.received)
        finally:
            playback.stop()
        if self._problem:
            raise BynavError(self._problem)
        return playback

    def shares(self) -> dict[Quality | None, float]:
        """Of the time; of the epochs, where they have no time or there is only one."""
        amounts = self.fix_seconds or self.fix_counts
        total = sum(amounts.values())
        return {quality: amount / total for quality, amount in amounts.items() if amount}

    def on_frames(self, frames: Frames) -> None:
        with self.paused:
            for frame in frames:
                if self._seen_fix is None and type(frame[0]) in _FIX_LOGS & self.latest.keys():
                    # The first fix waits for this one, which would then hide it.
                    self.mapper.fixes.choice.release()
                    self._note_solutions()
                super().on_frames([frame])
                self._note(frame[0])
                self._note_solutions()
            for name, verdict in self.mapper.context.checks.verdicts.items():
                if verdict.problem and name not in self.failures:
                    self.failures[name] = self.duration, verdict.problem

    def on_pause(self) -> None:
        with self.paused:
            super().on_pause()
            self._note_solutions()

    def on_end(self, problem: str) -> None:
        self._problem = problem
        self._ended.set()

    def _elapsed(self, time: int) -> float:
        if self.start is None:
            self.start = self._origin = time
        elapsed = (time - self._origin) / SECOND
        if not -_LONGEST_LAG < elapsed - self.duration < _LONGEST_PAUSE:
            self.jumps += 1
            self._origin, elapsed = time - round(self.duration * SECOND), self.duration
        self.duration = max(self.duration, elapsed)
        return elapsed

    def _note(self, record: Any) -> None:
        kind, context = type(record), self.mapper.context
        if kind in (p.Reply, p.Prompt, p.Text, p.Unknown):
            return
        self.latest[kind] = record
        arrivals = self.logs[p.log_name(record)]
        arrivals.count += 1
        if (heading := antenna_heading(record)) is not None:
            self.has_heading = True
            if self.start is not None:  # HDT has no time of its own
                self._add("heading", self.duration, heading % 360.0)
        time, routed = context.latest.get(kind, (0, None))
        if routed is not record or not context.timed:
            return
        now = self._elapsed(time)
        if not isinstance(record, _EVENT_LOGS):
            arrivals.add(now)
        if isinstance(record, p.RawImuSample | p.ExtendedRawImuSample):
            z, minus_y, x, about_z, about_minus_y, about_x = record[-6:]
            self._add("raw IMU", now, x, -minus_y, z, about_x, -about_minus_y, about_z)
        elif isinstance(record, p.CorrectedImuSample):
            self._add("corrected IMU", now, *record[-3:], *record[-6:-3])
        elif isinstance(record, p.InsPvaX | p.InsSolution):
            if (motion := context.inertial.motion) is not None and motion.time == time:
                self._add("attitude", now, record.roll, record.pitch, record.azimuth % 360.0)
                self._add_speed("INS speed", now, hypot(*motion.velocity[:2]))
                self.aligned_at = now if self.aligned_at is None else self.aligned_at
                self._ins_time = now
        elif isinstance(record, p.Position | p.Gga):
            self._note_satellites(record, now)

    def _note_satellites(self, record: p.Position | p.Gga, now: float) -> None:
        if record.satellites_used is not None:
            counts = [record.satellites_used]
            counts += [record.satellites_tracked] if isinstance(record, p.Position) else []
            self._add(f"satellites {p.log_name(record)}", now, *counts)
        if age := record.differential_age:
            self.oldest_correction = max(self.oldest_correction, age)
            self._add("correction age", now, age)

    def _note_solutions(self) -> None:
        fixes, gps = self.mapper.fixes, self.mapper.gps
        if fixes.last is not self._seen_fix and fixes.last is not None:
            self._seen_fix = fixes.last
            self._note_fix(self._lately(fixes.last[0]), fixes.last[1])
        if gps.velocity is not self._seen_velocity and gps.velocity is not None:
            self._seen_velocity = time, velocity = gps.velocity
            now = self._lately(time)
            if now - self._ins_time > _FIX_LASTS:
                self._add_speed("GNSS speed", now, hypot(*velocity[:2]))

    def _lately(self, time: int) -> float:
        """For a solution, whose record has moved the clock already if it had a time."""
        elapsed = (time - self._origin) / SECOND
        return elapsed if 0.0 <= self.duration - elapsed < _LONGEST_PAUSE else self.duration

    def _note_fix(self, now: float, fix: Fix) -> None:
        self.fix_counts[fix.quality] += 1
        joined = False
        if self._last_fix is not None:
            then, quality = self._last_fix
            step = now - then
            covered = step <= max(_FIX_LASTS, 1.6 * self._fix_step) or not self._fix_step
            joined = covered and quality is not Quality.NONE
            if step > 0.0:
                self.fix_seconds[quality] += step if covered else self._fix_step
                if not covered:
                    self.fix_seconds[None] += step - self._fix_step
                self._fix_step = step
        self._last_fix = now, fix.quality
        self._add("quality", now, fix.quality)
        if fix.quality:
            self.plane = self.plane or TangentPlane(fix.place)
            east, north, _ = self.plane.project(fix.place)[0]
            self.track.add(TrackPoint(east, north, fix.quality, joined))
            self._add("accuracy", now, sqrt(sum(fix.variance[:2])), sqrt(fix.variance[2]))

    def _add_speed(self, name: str, now: float, speed: float) -> None:
        if 0.0 < now - self._speed_time <= _FIX_LASTS:
            self.distance += speed * (now - self._speed_time)
        self._speed_time = now
        self._add(name, now, speed)

    def _add(self, name: str, now: float, *values: float) -> None:
        if isfinite(total := sum(values)) and abs(total) < 1e12:
            self.series[name].add(now, *values)
