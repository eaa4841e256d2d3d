"""Runs the node's own navigation over a stream, and remembers what happened when."""

import logging
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from math import hypot, inf, isfinite, isnan, sqrt
from typing import Any

from bynav_driver import protocol as p
from bynav_driver.corrections.stream import BaseWatch
from bynav_driver.geo.geodesy import Place, TangentPlane
from bynav_driver.geo.rotation import Vector, from_bynav_axes
from bynav_driver.health.status import Status
from bynav_driver.link.source import Source
from bynav_driver.nav.imu.model import in_ros_axes
from bynav_driver.nav.output import ALWAYS, Output
from bynav_driver.nav.sources.validity import has_position
from bynav_driver.nav.values import Basis, Bearing, Doubt, Epoch, Fix, FixType, Motion
from bynav_driver.pipeline import Pipeline
from bynav_driver.pipeline.player import Player
from bynav_driver.pipeline.status import take_status
from bynav_driver.protocol.units import SECOND
from bynav_driver.settings import Settings
from bynav_driver.tools.common.series import Arrivals, Series, Track, TrackPoint

_EVENT_LOGS = (p.MarkEvent, p.IonUtc, p.InsConfig, p.InsCalStatus)  # a pause in these is no gap
_LONGEST_LAG = 5.0  # s; a time further back, or much further on, begins another session
_LONGEST_PAUSE = 3600.0  # s
_FIX_LASTS = 2.5  # s, unless fixes come more slowly than that
_PLOT_STEP = 0.04  # s
_FRESH = 3.0  # s
_HAND_OVER = 15.0  # s in which the first corrections may come


class Analysis(Output):
    """Summarises a source over time for `doctor` and `report`: series, track, fixes and gaps.

    Its times are seconds from the start, with separate sessions put end to end. Hold
    `pipeline.lock` to read it while data flows.
    """

    def __init__(self, source: Source, settings: Settings, log: logging.Logger) -> None:
        self.series: dict[str, Series] = defaultdict(Series)
        self.logs: dict[str, Arrivals] = defaultdict(Arrivals)
        self.track = Track()
        self.plane: TangentPlane | None = None
        self.fix_seconds: dict[FixType | None, float] = defaultdict(float)  # None: no data
        self.fix_counts = Counter[FixType]()
        self.start: int | None = None  # the first stamp that is the receiver's own time
        self.duration = self.distance = self.oldest_correction = 0.0
        self.jumps = 0
        self.warning = self.loss = ""  # a recording's, as `RecordingReader` words them
        self.verdicts = Counter[str]()  # by each code against them, and "ready"
        self.verdict_count = 0
        self.worst_doubts: dict[str, Doubt] = {}
        self.wants_ins = self.wants_ins_fix = self.wants_readiness = ALWAYS
        self.rtcm = BaseWatch()
        self.is_base = False  # a position was the fixed one of a base station
        self.measured: Place | None = None  # the last that was not
        self.uncorrected_start = 0.0  # s before the first corrections, if they came soon
        self.utc_at_zero: int | None = None
        self._age: float | None = None  # of the corrections, until the first new ones have come
        self._awaits_corrections = True
        self._pose_time = self._plotted = float("-inf")
        self.last_heading: Bearing | None = None
        self._origin: int | None = None
        self._last_fix: tuple[float, FixType] | None = None
        self._fix_step = 0.0
        self._speed_time = self._ins_time = float("-inf")
        self._path, self._settings, self._log = source.path, settings, log
        self.pipeline = Pipeline(source, replace(settings, stamp=""), self, log)
        self.pipeline.set_active(True)

    def play(self, progress: Callable[[int], None] | None = None) -> Status:
        """Reads a whole recording at full speed, and returns the status at its end.

        `progress` is told the bytes read so far. Raises BynavError if the file cannot be read.
        """
        player = Player(self._path, self.pipeline, self._log)
        for _ in player.play(progress):
            pass
        self.warning, self.loss = player.warning, player.loss
        return take_status(self._settings, self.pipeline, player)

    def shares(self) -> dict[FixType | None, float]:
        """The share of the time spent in each fix type, where None stands for no data.

        Epochs are counted instead where they have no time, or there is only one.
        """
        amounts = self.fix_seconds or self.fix_counts
        total = sum(amounts.values())
        return {quality: amount / total for quality, amount in amounts.items() if amount}

    def record(self, epoch: Epoch, record: Any, raw: bytes) -> None:
        if type(record) in (p.Reply, p.Prompt, p.Text, p.Unknown):
            return
        arrivals = self.logs[p.log_name(record)]
        arrivals.count += 1
        if isinstance(record, p.Rtcm):
            self.rtcm.add(record)
        elif isinstance(record, p.Position | p.BestPvt):
            self._note_role(record)
        if epoch.basis is Basis.ESTIMATED:
            return
        now = self._elapsed(epoch)
        if not isinstance(record, _EVENT_LOGS):
            arrivals.add(now)
        if isinstance(record, p.RawImuSample | p.ExtendedRawImuSample):
            gyro, accel = in_ros_axes(record[-6:])
            self._add("raw IMU", now, *accel, *gyro)
        elif isinstance(record, p.CorrectedImuSample):
            force, rate = from_bynav_axes(*record[-3:]), from_bynav_axes(*record[-6:-3])
            self._add("corrected IMU", now, *force, *rate)
        elif isinstance(record, p.Position | p.BestPvt | p.Gga):
            self._note_satellites(record, now)

    def fix(self, epoch: Epoch, fix: Fix, frame: str, utc: int | None) -> None:
        if (now := self._elapsed(epoch)) - self._pose_time > _FIX_LASTS:
            self._note_fix(now, fix)

    def ins_fix(self, epoch: Epoch, fix: Fix) -> None:
        """While there is one, the INS's solution is what counts, as in an export."""
        self._pose_time = self._elapsed(epoch) if fix.quality else float("-inf")
        if fix.quality:
            self._note_fix(self._pose_time, fix)

    def ins(self, epoch: Epoch, motion: Motion, record: Any) -> None:
        self._ins_time = now = self._elapsed(epoch)
        self.measured = self.measured if motion.coasting else motion.place
        self._add("attitude", now, record.roll, record.pitch, record.azimuth % 360.0)
        self._add_speed("INS speed", now, hypot(*motion.velocity[:2]))

    def velocity(self, epoch: Epoch, velocity: Vector) -> None:
        if (now := self._elapsed(epoch)) - self._ins_time > _FIX_LASTS:
            self._add_speed("GNSS speed", now, hypot(*velocity[:2]))

    def heading(self, epoch: Epoch, bearing: Bearing) -> None:
        self.last_heading = bearing
        self._add("heading", self._elapsed(epoch), bearing.heading % 360.0)

    def readiness(self, stamp: int, frame: str, doubts: Sequence[Doubt]) -> None:
        self.verdict_count += 1
        self.verdicts.update([each.code for each in doubts] or ["ready"])
        for each in doubts:
            if each.value > self.worst_doubts.setdefault(each.code, each).value:
                self.worst_doubts[each.code] = each

    def _elapsed(self, epoch: Epoch) -> float:
        if self._origin is None:
            self._origin = epoch.time
        elapsed = (epoch.time - self._origin) / SECOND
        if not -_LONGEST_LAG < elapsed - self.duration < _LONGEST_PAUSE:
            if self.start is not None:  # the first known time is no jump
                self.jumps += 1
            self._origin, elapsed = epoch.time - round(self.duration * SECOND), self.duration
        if self.start is None and epoch.basis is not Basis.ESTIMATED:
            self.start, self.utc_at_zero = epoch.stamp, epoch.stamp - round(elapsed * SECOND)
        self.duration = max(self.duration, elapsed)
        return elapsed

    def _note_satellites(self, record: p.Position | p.BestPvt | p.Gga, now: float) -> None:
        if record.satellites_used is not None:
            counts = [record.satellites_used]
            if not isinstance(record, p.Gga):
                counts.append(record.satellites_tracked)
            self._add(f"satellites {p.log_name(record)}", now, *counts)
        age = record.differential_age or 0.0
        if self._awaits_corrections:
            # Whoever fed the receiver before this tool did has left a pause, which is no fault.
            if self._age is not None and 0.0 < age < min((self._age or inf) - 1.0, _FRESH):
                self._awaits_corrections, self.oldest_correction = False, 0.0
                self.uncorrected_start = now
            self._awaits_corrections &= now < _HAND_OVER
            self._age = age
        if age:
            self.oldest_correction = max(self.oldest_correction, age)
            self._add("correction age", now, age)

    def _note_role(self, record: p.Position | p.BestPvt) -> None:
        if record.position_type is p.PositionType.FIXEDPOS:
            self.is_base = True
        elif has_position(record):
            self.measured = record.latitude, record.longitude, record.height + record.undulation

    def _note_fix(self, now: float, fix: Fix) -> None:
        kind, joined = FixType.of(fix), False
        self.fix_counts[kind] += 1
        is_new = self._last_fix is None or self._last_fix[1] is not kind
        if self._last_fix is not None:
            then, quality = self._last_fix
            step = now - then
            covered = step <= max(_FIX_LASTS, 1.6 * self._fix_step) or not self._fix_step
            joined = covered and quality is not FixType.NONE
            if step > 0.0:
                self.fix_seconds[quality] += step if covered else self._fix_step
                if not covered:
                    self.fix_seconds[None] += step - self._fix_step
                self._fix_step = step
        self._last_fix = now, kind
        if joined and not is_new and 0.0 <= now - self._plotted < _PLOT_STEP:
            return
        self._plotted = now
        self._add("quality", now, kind)
        if fix.quality:
            place = (*fix.place[:2], 0.0) if isnan(fix.place[2]) else fix.place
            self.plane = self.plane or TangentPlane(place)
            east, north, _ = self.plane.project(place)[0]
            self.track.add(TrackPoint(east, north, kind, joined))
            self._add("accuracy", now, sqrt(sum(fix.variance[:2])), sqrt(fix.variance[2]))

    def _add_speed(self, name: str, now: float, speed: float) -> None:
        if 0.0 < now - self._speed_time <= _FIX_LASTS:
            self.distance += speed * (now - self._speed_time)
        self._speed_time = now
        self._add(name, now, speed)

    def _add(self, name: str, now: float, *values: float) -> None:
        if isfinite(total := sum(values)) and abs(total) < 1e12:
            self.series[name].add(now, *values)
