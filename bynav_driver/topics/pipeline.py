"""Connects a link to the mapping, and lets other threads look in."""

import logging
import threading
import time
from collections.abc import Callable

from bynav_driver import protocol as p
from bynav_driver.link.listener import Frames, Listener
from bynav_driver.link.playback import survey
from bynav_driver.link.source import Source
from bynav_driver.nav.gps_time import MILLISECOND, GpsTime
from bynav_driver.nav.mounting import Mounting
from bynav_driver.settings import Settings
from bynav_driver.topics.mapper import Mapper
from bynav_driver.topics.topic import Sink

_CLOCK_STEP = 2 * MILLISECOND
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
        self._first_time: int | None
        gps, self._first_time = (
            (GpsTime(time.time_ns()), None) if source.live else survey(source.path)
        )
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
        if self._first_time is not None:
            self.mapper.stamper.begin_at(self._first_time)
            if gps.date_is_guessed:
                log.warning(f"{source} holds no date, so the stamps take the file's own")

    def set_active(self, active: bool) -> None:
        """While inactive nothing is published, and only the configuration is kept."""
        with self.lock:
            if active and not self._active:
                self._arrive()
                self.mapper.odom.begin()
                if not self._awaits_robot:
                    self.mapper.hold_tf(False)
                self.mapper.handle(self._kept)
                self._kept = []
            elif self._active and not active:
                self.mapper.interrupt()
            self._active = active

    def on_frames(self, frames: Frames) -> None:
        with self.lock:
            if self._active:
                self._arrive()
                self.mapper.handle(frames)
            else:
                kept = {type(frame[0]): frame for frame in (*self._kept, *frames)}
                self._kept = [kept[kind] for kind in (p.Version, p.InsConfig) if kind in kept]

    def on_pause(self) -> None:
        with self.lock:
            self.mapper.pause()

    def on_interrupt(self) -> None:
        with self.lock:
            self.mapper.interrupt()

    def on_identified(self, has_ins: bool | None) -> None:
        with self.lock:
            if has_ins is not None:
                self.mapper.context.set_has_ins(has_ins)

    def on_rewind(self) -> None:
        with self.lock:
            self.mapper.interrupt()
            if self._first_time is not None:
                self.mapper.rewind(self._first_time, _LOOP_PAUSE)

    def may_play(self) -> bool:
        return self._active

    def stated_mounting(self) -> Mounting:
        return self.mapper.context.frames.stated

    def _arrive(self) -> None:
        steady = time.monotonic_ns()
        if self._simulated_clock is not None:
            now = self._simulated_clock()
            if now < self._last_simulated:
                self.mapper.restart_stamps()
            self._last_simulated = now
            self.mapper.stamper.arrive(steady, now)
            return
        if not -_CLOCK_STEP < time.time_ns() - steady - self._skew < _CLOCK_STEP:
            # A step, or this thread was interrupted between the two readings, which only adds.
            self._skew = min(-time.monotonic_ns() + time.time_ns() for _ in range(3))
        self.mapper.stamper.arrive(steady, steady + self._skew)
