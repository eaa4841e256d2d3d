"""Connects a link to the mapping, and lets other threads look in."""

import logging
import threading
import time
from collections.abc import Callable

from bynav_driver import protocol as p
from bynav_driver.link.listener import Frames, Listener
from bynav_driver.link.playback import Survey, survey
from bynav_driver.link.source import Source
from bynav_driver.nav.gps_time import MILLISECOND, GpsTime
from bynav_driver.nav.mounting import Mounting
from bynav_driver.settings import Settings
from bynav_driver.topics.mapper import Mapper
from bynav_driver.topics.topic import Sink

_CLOCK_STEP = 2 * MILLISECOND
_LONGEST_WAIT = 1000 * MILLISECOND  # for INSCONFIG, on the first connection
_Arrival = tuple[int, int]  # on the monotonic clock, and on the node's
_LOOP_PAUSE = 100 * MILLISECOND


class Pipeline(Listener):
    """Hold `lock` to use `mapper`."""

    def __init__(
        self,
        source: Source,
        settings: Settings,
        sink: Sink,
        log: logging.Logger,
        simulated_clock: Callable[[], int] | None = None,
        *,
        awaits_robot: bool = False,
    ) -> None:
        """With `awaits_robot`, no transform goes out until `mapper.hold_tf(False)`."""
        self._survey = None if source.live else survey(source.path)
        gps = self._survey.gps if self._survey else GpsTime(time.time_ns())
        self.lock = threading.Lock()
        self.mapper = Mapper(
            settings, sink, log, live=source.live, gps=gps, simulated_time=bool(simulated_clock)
        )
        self._simulated_clock = simulated_clock
        self._skew = 0  # the system's clock minus the monotonic one
        self._last_simulated = 0
        self._active = False
        self._awaits_robot = awaits_robot
        self._kept: Frames = []
        # Saved logs flow before the receiver has said what their solution describes.
        self._early: list[tuple[_Arrival, Frames]] | None = None
        if self._survey:
            self._begin_recording(self._survey, f"{source}", log)
        elif settings.configure:
            self._early = []

    def _begin_recording(self, ahead: Survey, name: str, log: logging.Logger) -> None:
        if ahead.first_time is not None:
            self.mapper.stamper.begin_at(ahead.first_time)
            if ahead.gps.date_is_guessed:
                log.warning(f"{name} holds no date, so the stamps take the file's own")
        if ahead.config:
            self.mapper.set_config(ahead.config)
        elif ahead.has_ins:
            self.mapper.context.set_has_ins(True)

    def set_active(self, active: bool) -> None:
        """While inactive nothing is published, and only the configuration is kept."""
        with self.lock:
            if active and not self._active:
                self.mapper.stamper.arrive(*self._arrival())
                self.mapper.odom.begin()
                if not self._awaits_robot:
                    self.mapper.hold_tf(False)
                self.mapper.handle(self._kept)
                self._kept = []
            elif self._active and not active:
                self._release_early()
                self.mapper.interrupt()
            self._active = active

    def on_frames(self, frames: Frames) -> None:
        with self.lock:
            if self._active and self._early is None:
                self.mapper.stamper.arrive(*self._arrival())
                self.mapper.handle(frames)
            elif self._active and self._early is not None:
                self._early.append((self._arrival(), frames))
                for record, _ in frames:
                    if isinstance(record, p.InsConfig):
                        self.mapper.set_config(record)
                        break
                self._release_early(only_when_due=True)
            else:
                kept = {type(frame[0]): frame for frame in (*self._kept, *frames)}
                self._kept = [kept[kind] for kind in (p.Version, p.InsConfig) if kind in kept]

    def on_pause(self) -> None:
        with self.lock:
            self._release_early(only_when_due=True)
            self.mapper.pause()

    def on_interrupt(self) -> None:
        with self.lock:
            if self._early:
                self._release_early()
            self.mapper.interrupt()

    def on_identified(self, has_ins: bool | None) -> None:
        with self.lock:
            if has_ins is not None:
                self.mapper.context.set_has_ins(has_ins)
            if self._early or has_ins is not None:  # else nobody may have been there yet
                self._release_early()

    def on_rewind(self) -> None:
        with self.lock:
            self.mapper.interrupt()
            if self._survey and self._survey.first_time is not None:
                self.mapper.rewind(self._survey.first_time, _LOOP_PAUSE)

    def may_play(self) -> bool:
        return self._active

    def stated_mounting(self) -> Mounting:
        return self.mapper.context.frames.stated

    def _release_early(self, *, only_when_due: bool = False) -> None:
        early = self._early
        if early is None:
            return
        waited = time.monotonic_ns() - early[0][0][0] if early else 0
        if only_when_due and self.mapper.context.config is None and waited < _LONGEST_WAIT:
            return
        self._early = None
        for arrival, frames in early:
            self.mapper.stamper.arrive(*arrival)
            self.mapper.handle(frames)

    def _arrival(self) -> _Arrival:
        steady = time.monotonic_ns()
        if self._simulated_clock is not None:
            now = self._simulated_clock()
            if now < self._last_simulated:
                self.mapper.restart_stamps()
            self._last_simulated = now
            return steady, now
        if not -_CLOCK_STEP < time.time_ns() - steady - self._skew < _CLOCK_STEP:
            # A step, or this thread was interrupted between the two readings, which only adds.
            self._skew = min(-time.monotonic_ns() + time.time_ns() for _ in range(3))
        return steady, steady + self._skew
