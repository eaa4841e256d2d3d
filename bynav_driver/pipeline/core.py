"""Connects a link to navigation, and lets other threads look in."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from math import inf
from typing import TYPE_CHECKING

from bynav_driver import protocol as p
from bynav_driver.errors import BynavError
from bynav_driver.geo.geodesy import Place, World, distance
from bynav_driver.health.status import ChronyStatus
from bynav_driver.link.source import Drive, Source
from bynav_driver.nav.mounting.frames import Tree
from bynav_driver.nav.mounting.lever_arms import Mounting
from bynav_driver.nav.mounting.trust import Trust
from bynav_driver.nav.navigator import Navigator
from bynav_driver.nav.output import Output
from bynav_driver.nav.pose.dead_reckoning import LocalState
from bynav_driver.nav.pose.origin import FARTHEST_ORIGIN
from bynav_driver.nav.pose.transforms import RobotPose
from bynav_driver.nav.status import NavStatus, snapshot
from bynav_driver.nav.timing.gps_time import GpsTime
from bynav_driver.pipeline.chrony import ChronyFeed
from bynav_driver.pipeline.worlds import save_origin, stated_world
from bynav_driver.protocol.lines import WireFrames
from bynav_driver.protocol.units import MILLISECOND
from bynav_driver.receiver.client import Client
from bynav_driver.settings import Settings

Arrival = tuple[int, int]  # on the steady clock, and on the node's

_STEP = MILLISECOND // 10
# The bare crystal. NTP slews the monotonic clock too, and that would pass for a growing delay.
_crystal = (
    partial(time.clock_gettime_ns, time.CLOCK_MONOTONIC_RAW)
    if hasattr(time, "CLOCK_MONOTONIC_RAW")
    else time.monotonic_ns
)


class Clocks:
    """A steady clock that nothing sets, and the system's clock. Both count nanoseconds."""

    _skew = 0  # the system's clock minus the steady one

    def steady(self) -> int:
        """The clock against which GPS time is tracked."""
        return _crystal()

    def system(self) -> int:
        """The time since 1970, as this computer has it."""
        return time.time_ns()

    def read(self) -> Arrival:
        """Both at one instant. Their difference changes only when the system's clock is set."""
        steady = self.steady()
        if not -_STEP < self.system() - steady - self._skew < _STEP:
            # A step, a slew, or an interruption between the two readings, which only adds.
            self._skew = min(-self.steady() + self.system() for _ in range(3))
        return steady, steady + self._skew


if TYPE_CHECKING:
    from bynav_driver.pipeline.look_ahead import Survey

_LONGEST_WAIT = 1000 * MILLISECOND  # for INSCONFIG, on the first connection
_LOOP_PAUSE = 100 * MILLISECOND


class Pipeline(Client):
    """Owns the navigator. Any thread may call its methods; `output` is called with `lock` held."""

    def __init__(
        self,
        source: Source,
        settings: Settings,
        output: Output,
        log: logging.Logger,
        simulated_clock: Callable[[], int] | None = None,
        *,
        awaits_robot: bool = False,
        world: World | None = None,
        local: LocalState | None = None,
        clocks: Clocks | None = None,
    ) -> None:
        """With `awaits_robot`, no transform goes out until `hold_transforms(False)`.

        `world` and `local` are what an earlier pipeline gave, to go on in the same frames.
        """
        self.lock = threading.RLock()
        self._clocks = clocks or Clocks()
        self.ended = threading.Event()  # a recording has
        self.problem = ""  # why it ended early
        ahead = None
        if not source.live:
            from bynav_driver.pipeline import look_ahead  # a live node needs no file readers

            ahead = look_ahead.survey(source.path)
        self._survey = ahead
        self._odom = settings.odom
        self.stated_world = self._saved = stated_world(settings.odom, log)
        self._saving = threading.Lock()
        # A stretch of a drive is given what its beginning would have settled.
        self.world_of_positions: World | None = None
        whole = None
        if isinstance(drive := source.path, Drive) and drive.start:
            whole = Drive(drive, drive.parts)
            if not self.stated_world:
                world, self.world_of_positions = look_ahead.first_worlds(
                    whole, drive.start, settings
                )
        gps_time = ahead.gps_time() if ahead else GpsTime(self._clocks.system())
        self._navigator = Navigator(
            settings,
            output,
            gps_time,
            live=source.live,
            start=ahead.start if ahead else gps_time.nearby,
            simulated_time=bool(simulated_clock),
            world=world,
            stated=self.stated_world,
            local=local,
        )
        # For the output, which is called with the lock held.
        self.to_utc, self.recent = gps_time.to_utc, self._navigator.recent
        feeds_chrony = settings.time.chrony_socket and self._navigator.on_system_clock
        self._chrony = ChronyFeed(settings.time.chrony_socket) if feeds_chrony else None
        self._simulated_clock = simulated_clock
        self._last_simulated = 0
        self._active = False
        self._suspect_restart: Callable[[], None] | None = None
        self._awaits_robot = awaits_robot
        self._kept: WireFrames = []
        # Saved logs flow before the receiver has said what their solution describes.
        self._early: list[tuple[Arrival, WireFrames]] | None = None
        if ahead:
            self._begin_recording(ahead, f"{source}", log)
            start = look_ahead.survey(whole) if whole else ahead
            scout = look_ahead.ImuScout(whole or source.path, settings, start)
            self._navigator.imu.foresee = (lambda _: scout.foresee(0)) if whole else scout.foresee
        elif settings.configure:
            self._early = []

    def newest_stamp(self) -> int:
        """The stamp of the newest epoch, or that of the recording's verdict that is being given."""
        return self._navigator.verdict_stamp or self._navigator.intake.newest_stamp()

    def judge(self, replay_rate: float = 0.0) -> None:
        """Gives the verdict on the pose as of now. Call it ten times a second.

        A recording gives its own by its time, unless this takes that over with a `replay_rate`.
        """
        with self.lock:
            if not self._active:
                return
            navigator, intake = self._navigator, self._navigator.intake
            steady, now = self._arrival()
            if self._survey is None:
                if not self._early:  # those came before any step that shows now
                    navigator.follow_clock(now - steady)
                navigator.judge(steady, intake.true_time(steady), now)
            elif replay_rate:
                navigator.next_verdict = inf
                since = round((steady - intake.steady) * replay_rate)
                stamp = intake.newest_stamp() + since
                navigator.judge(round(steady * replay_rate), intake.newest + since, stamp)

    def status(self) -> NavStatus:
        """A snapshot of navigation."""
        with self.lock:
            return snapshot(self._navigator, self._clocks.steady())

    def chrony_status(self) -> ChronyStatus | None:
        """How the feed of chronyd does, if there is one."""
        with self.lock:
            return self._chrony.status(self._clocks.steady()) if self._chrony else None

    def world(self) -> World | None:
        """The world frame, unless it is yet to be chosen or has been reset."""
        with self.lock:
            return self._navigator.origin.settled

    def local(self) -> LocalState | None:
        """The continuous pose, if there is one."""
        with self.lock:
            track = self._navigator.poses.local
            return track.state if track else None

    def add_robot_pose(self, message: RobotPose) -> None:
        """A message of the robot's own odometry."""
        with self.lock:
            if self._active:
                self._navigator.poses.moving.add_robot(message)

    def set_active(self, active: bool) -> None:
        """While inactive nothing is published, and only the configuration is kept."""
        with self.lock:
            if active and not self._active:
                self._navigator.begin(*self._arrival())
                if not self._awaits_robot:
                    self._navigator.hold_transforms(False)
                self._navigator.handle(self._kept, *self._arrival())
                self._kept = []
            elif self._active and not active:
                self._release_early()
                self._navigator.interrupt()
            self._active = active
            self._pass_suspicion_on()

    def set_robot(self, tree: Tree) -> None:
        """The static transforms that others publish."""
        with self.lock:
            self._navigator.set_robot(tree)

    def hold_transforms(self, held: bool) -> None:
        """Holds the driver's transforms back, or lets them go."""
        with self.lock:
            self._navigator.hold_transforms(held)

    def reset_origin(self) -> str | None:
        """Lets the next good solution be the origin, or gives the parameter that forbids it."""
        with self.lock:
            self._navigator.origin.reset()
            return self._odom.fixed_by

    def set_origin(self, place: Place) -> None:
        """Makes this place the origin. Raises BynavError, and changes nothing, if it cannot be."""
        if self._odom.fixed_by:
            raise BynavError(f"the origin is fixed by {self._odom.fixed_by}")
        with self.lock:
            navigator, last = self._navigator, self._navigator.poses.last
            if last and (away := distance(place, last.place)) > FARTHEST_ORIGIN:
                raise BynavError(f"that place is {away / 1000:.0f} km from the receiver: over 100")
            if not navigator.origin.choose_at(place):
                raise BynavError("UTM does not reach this near the pole")
            if self._active:
                navigator.poses.announce_origin(self.newest_stamp())

    def keep_origin(self) -> None:
        """Writes a new origin to `odom.origin_file`. Raises BynavError if that fails.

        It waits for the disk, so the reader must not call it.
        """
        with self._saving:
            if self._odom.origin_file and (world := self.world()) and world is not self._saved:
                save_origin(world, self._odom)
                self._saved = world

    def flush(self) -> None:
        """Nothing more will come."""
        with self.lock:
            self._release_early(only_when_due=True)
            self._navigator.flush()
            self._pass_suspicion_on()

    def on_frames(self, frames: WireFrames) -> None:
        with self.lock:
            if self._active and self._early is None:
                steady, now = self._arrival()
                self._navigator.handle(frames, steady, now)
                if self._chrony:
                    self._chrony.offer(self._navigator.intake.sighting(), steady, now)
            elif self._active and self._early is not None:
                self._early.append((self._arrival(), frames))
                for record, _ in frames:
                    if isinstance(record, p.InsConfig):
                        self._navigator.set_config(record)
                        break
                self._release_early(only_when_due=True)
            else:
                for record, _ in frames:
                    if isinstance(record, p.InsConfig):
                        self._navigator.set_config(record)
                kept = {type(frame[0]): frame for frame in (*self._kept, *frames)}
                self._kept = [kept[kind] for kind in (p.Version, p.InsConfig) if kind in kept]
            self._pass_suspicion_on()

    def on_pause(self) -> None:
        if self._survey:  # a recording pauses only at its end
            self.flush()
            return
        with self.lock:
            self._release_early(only_when_due=True)
            self._navigator.pause(self._clocks.steady())
            self._pass_suspicion_on()

    def on_interrupt(self) -> None:
        with self.lock:
            if self._early:
                self._release_early()
            self._navigator.interrupt()
            self._pass_suspicion_on()

    def on_identified(self, has_ins: bool | None) -> None:
        with self.lock:
            if has_ins is not None:
                self._navigator.set_has_ins(has_ins)
            if self._early or has_ins is not None:  # else nobody may have been there yet
                self._release_early()

    def on_rewind(self) -> None:
        with self.lock:
            if self._survey:
                self._navigator.rewind(self._survey.start, _LOOP_PAUSE)

    def on_end(self, problem: str) -> None:
        self.problem = problem
        self.ended.set()

    def may_play(self) -> bool:
        return self._active

    def stated_mounting(self) -> Mounting:
        return self._navigator.frames.stated

    @contextmanager
    def changing_mounting(self) -> Iterator[None]:
        with self.lock:
            self._navigator.trust.begin_change()
        try:
            yield
        finally:
            with self.lock:
                self._navigator.trust.end_change()

    def doubts_mounting(self) -> bool:
        return self._navigator.trust.state is not Trust.TRUSTED

    def recognised_imu(self) -> str | None:
        with self.lock:
            found = self._navigator.imu.recognition
        return found.verdict if found else None

    def watch_for_restarts(self, suspect: Callable[[], None]) -> None:
        with self.lock:
            self._suspect_restart, self._navigator.is_watched = suspect, True

    def _pass_suspicion_on(self) -> None:
        if self._navigator.suspects_restart and self._suspect_restart:
            self._navigator.suspects_restart = False
            self._suspect_restart()

    def _begin_recording(self, ahead: "Survey", name: str, log: logging.Logger) -> None:
        if ahead.has_epochs and not ahead.has_date:
            lack = "date" if ahead.has_time else "known time"
            log.warning(f"{name} holds no {lack}, so the stamps take the file's own")
        if ahead.config:
            self._navigator.set_config(ahead.config)
        elif ahead.has_ins:
            self._navigator.set_has_ins(True)

    def _release_early(self, *, only_when_due: bool = False) -> None:
        early = self._early
        if early is None:
            return
        waited = self._clocks.steady() - early[0][0][0] if early else 0
        if only_when_due and self._navigator.frames.config is None and waited < _LONGEST_WAIT:
            return
        self._early = None
        for arrival, frames in early:
            self._navigator.handle(frames, *arrival)

    def _arrival(self) -> Arrival:
        if self._simulated_clock is None:
            return self._clocks.read()
        now = self._simulated_clock()
        if now < self._last_simulated:
            self._navigator.restart_stamps()
        self._last_simulated = now
        return self._clocks.steady(), now
