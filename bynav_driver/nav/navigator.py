"""The path of a record, from its arrival to the output. The package's docstring has the map."""

from collections.abc import Callable, Iterable
from math import inf
from typing import Any

from bynav_driver import protocol as p
from bynav_driver.geo.geodesy import World
from bynav_driver.nav.checks.history import History
from bynav_driver.nav.checks.self_checks import RbvChecks
from bynav_driver.nav.imu.attitude import Inertial
from bynav_driver.nav.imu.model import RAW_SAMPLES, fault_in
from bynav_driver.nav.imu.samples import Samples
from bynav_driver.nav.imu.seconds import Pair, PairedSeconds
from bynav_driver.nav.mounting.frames import Installation, Tree
from bynav_driver.nav.mounting.trust import MountingTrust, Trust
from bynav_driver.nav.output import Output
from bynav_driver.nav.pose.dead_reckoning import LocalState
from bynav_driver.nav.pose.origin import Origin
from bynav_driver.nav.pose.poses import Poses
from bynav_driver.nav.pose.readiness import PERIOD, Watch
from bynav_driver.nav.pose.two_antennas import TwoAntennas
from bynav_driver.nav.sources import table
from bynav_driver.nav.sources.converters.position import from_motion
from bynav_driver.nav.sources.recent import Recent
from bynav_driver.nav.sources.selection import Selection
from bynav_driver.nav.sources.selector import Selected
from bynav_driver.nav.sources.summaries import Summaries
from bynav_driver.nav.sources.validity import PositionLog, describes_ins
from bynav_driver.nav.timing.gps_time import GpsTime, event_time
from bynav_driver.nav.timing.intake import Events, Intake, Timed, Untimed
from bynav_driver.nav.values import (
    NO_FIX,
    Basis,
    Bearing,
    Break,
    Doubt,
    Epoch,
    Fix,
    ImuSample,
    Motion,
    Reason,
    Solution,
    Velocity,
)
from bynav_driver.protocol.units import SECOND
from bynav_driver.settings import Settings

_IMU_LOGS = frozenset(source.record for source in table.IMU.sources)
_INS_LOGS = frozenset(source.record for source in table.INS.sources)
_IN_DOUBT = Trust.IN_DOUBT
_INS_LASTS = 3 * SECOND
_LONGEST_JUDGED_GAP = 600 * SECOND  # a night in a recording needs no verdicts


class Navigator:
    """Passes what each stage returns to the next. One thread at a time may use it.

    The stages are attributes, so that `status.snapshot` and the pipeline can read them.
    """

    def __init__(
        self,
        settings: Settings,
        output: Output,
        gps_time: GpsTime,
        *,
        live: bool,
        start: int,
        simulated_time: bool = False,
        world: World | None = None,
        stated: World | None = None,
        local: LocalState | None = None,
    ) -> None:
        """`start` is the GPS time to count from while the receiver does not know it.

        `world` and `stated` are as `Origin` takes them. `local` is where an earlier track ended.
        """
        mode = settings.stamp or ("host" if live else "gnss")
        if mode == "host" and simulated_time:
            mode = "arrival"  # a simulated clock has no steady offset to GPS time
        self.settings = settings
        self.on_system_clock = live and not simulated_time
        self.is_watched = False  # someone reads INSCONFIG again when `suspects_restart` is set
        self.suspects_restart = False  # that someone clears it
        self.intake = Intake(gps_time, mode, live=live, start=start)
        self.recent = Recent(settings, live=live)
        self.imu = self.recent.imu
        self.selection = Selection(self.recent)
        self._installation = Installation(settings)
        self.frames = self._installation.frames
        self.trust = MountingTrust()
        self.inertial = Inertial(round(settings.imu.attitude_timeout * SECOND))
        self._samples = Samples(self.inertial, output)
        self._seconds = PairedSeconds()
        self._two_antennas = TwoAntennas(settings.odom.velocity_stddev)
        self.origin = Origin(settings.odom, self.recent, world, stated)
        self.poses = Poses(settings, self.frames, self.origin, self.inertial, output, local)
        self._summaries = Summaries(self.recent, output)
        self.history = History()
        self.checks = RbvChecks()
        self.watch = Watch(settings.ready, self.poses, self.selection, self.trust, self.checks)
        # A recording's verdicts come by its own time. The owner may take that over, with `judge`.
        self.next_verdict: float = 0 if output.wants_readiness() and not live else inf
        self.verdict_stamp = 0  # while one of those is being given
        self._skew: int | None = None  # the node's clock minus the steady one
        self._output = output
        self._gps_time = gps_time
        self._last_ins: Motion | None = None  # unlike the inertial's, also while in doubt
        self._users: dict[table.Quantity, Callable[[Any, Epoch, Any], None]] = {
            table.IMU: self._on_sample,
            table.INS: self._on_ins,
            table.POSITION: self._on_position,
            table.GNSS_POSITION: self._on_gnss_position,
            table.VELOCITY: self._on_velocity,
            table.HEADING: self._on_heading,
        }

    # 1. The intake gives each record its epoch, and the selection picks a log for each quantity.

    def handle(self, frames: Iterable[tuple[p.Record, bytes]], steady: int, now: int) -> None:
        """Takes records that arrived when a steady clock and the node's clock read this."""
        if now - steady != self._skew:
            self.follow_clock(now - steady)
        self._follow(self.intake.take(frames, steady, now))

    def _follow(self, events: Events) -> None:
        for event in events:
            if type(event) is Timed:
                self._on_timed(*event)
            elif isinstance(event, Untimed):
                self._on_untimed(*event)
            elif isinstance(event, Break):
                self._reset(event)
            else:
                self._on_gap()

    def _on_timed(self, epoch: Epoch, record: Any, raw: bytes) -> None:
        if epoch.time > self.next_verdict:
            self._judge_until(epoch.time)
        kind = type(record)
        if not self.frames.has_ins and kind in _INS_LOGS:
            self.set_has_ins(True)
        if kind in _IMU_LOGS:
            if isinstance(record, RAW_SAMPLES) and not fault_in(record):
                self._on_seconds(self._seconds.add_imu(epoch.time, record[-6:]))
            for then, sample in self.imu.take(epoch, record):
                self._on_selected(self.selection.take(then, sample))
        else:
            self._on_selected(self.selection.take(epoch, record))
            if kind is p.ByCheck:
                self._on_runtime(epoch, record)
            elif kind is p.Mark2Time:
                self._on_pulse(epoch, event_time(record))
        self._output.record(epoch, record, raw)

    def _on_untimed(self, epoch: Epoch, record: Any, raw: bytes) -> None:
        if type(record) is p.InsConfig:
            self.set_config(record)
        # A measurement with a wrong time must not lend its values to another.
        if type(record) not in table.SOURCES or self.intake.awaits_time:
            self.recent.records[type(record)] = epoch.time, record
        if type(record) is p.ByCheck:
            self._on_runtime(epoch, record)
        elif type(record) is p.Mark2Time:
            self._on_pulse(epoch, None)
        self._output.record(epoch, record, raw)

    def _on_selected(self, selected: Iterable[Selected]) -> None:
        for quantity, value, epoch, record in selected:
            self._users[quantity](value, epoch, record)

    # 2. Each quantity goes to the output, and to the stages that need it.

    def _on_sample(self, value: ImuSample | Reason, epoch: Epoch, _record: Any) -> None:
        if not isinstance(value, Reason):
            self._samples.add(value, epoch)

    def _on_seconds(self, pairs: Iterable[Pair]) -> None:
        for second, ins in pairs:
            if measured := self.imu.measure(second, ins):
                self.checks.imu(second.end, *measured, ins)

    def _on_ins(self, value: Motion | Reason, epoch: Epoch, record: Any) -> None:
        motion, output = None if isinstance(value, Reason) else value, self._output
        last, self._last_ins = self._last_ins, motion
        if last is None and motion is not None:  # the first pose needs a turn rate too
            self._on_selected(self.selection.selectors[table.IMU].flush())
        if motion is not None and (last is None or motion.coasting or last.coasting):
            self.history.add_ins(epoch.time, motion)
        if motion is None:
            self.inertial.motion = None
            self._seconds.ins.forget()
            self.poses.reset(Break())
            self.watch.reset(Break())
        elif self.trust.state is _IN_DOUBT and self.frames.config:
            self.inertial.motion = None  # nobody knows which frame this attitude is of
            self._on_trusted(self.trust.hold(Solution(motion, epoch), self.intake.steady))
        else:
            self.inertial.motion = motion
            self._on_seconds(self._seconds.add_ins(motion))
            self._on_solution(motion, epoch)
        if output.wants_ins_fix():  # after the orientation, which gnss_poser must have by then
            output.ins_fix(epoch, from_motion(motion, self.recent) if motion else NO_FIX)
        if motion and output.wants_summary():
            self._summaries.add_ins(motion, record)
        if motion and output.wants_ins():
            output.ins(epoch, motion, record)

    def _on_position(self, value: Fix | Reason, epoch: Epoch, record: Any) -> None:
        fix, of_ins = NO_FIX if isinstance(value, Reason) else value, describes_ins(record)
        frame = self.settings.frames.ins if of_ins else self.settings.frames.ant1
        utc = self._gps_time.to_utc(epoch.time) if epoch.basis is Basis.DATED else None
        self._output.fix(epoch, fix, frame, utc)
        self._summaries.add_fix(epoch, fix, frame, utc)
        has_ins = self._last_ins is not None and epoch.time - self._last_ins.time < _INS_LASTS
        if self.history.add_fix(epoch.time, fix, record, beside_ins=has_ins):
            self._on_reboot()
        if fix.quality and of_ins:
            self.set_has_ins(True)
        elif fix.quality:
            self._on_antenna(fix, epoch, record)

    def _on_gnss_position(self, value: Fix | Reason, epoch: Epoch, record: Any) -> None:
        self._output.gnss_fix(epoch, NO_FIX if isinstance(value, Reason) else value)
        if not isinstance(value, Reason):
            self._on_antenna(value, epoch, record)

    def _on_antenna(self, fix: Fix, epoch: Epoch, record: Any) -> None:
        if not self.frames.has_ins:
            self._join(epoch, fix)
        # With OUTPUTSOURCE INS a sentence is the INS's solution, so it is no evidence.
        elif isinstance(record, PositionLog) and (motion := self.inertial.motion):
            self.checks.positions(epoch.time, fix, motion)

    def _on_velocity(self, value: Velocity | Reason, epoch: Epoch, _record: Any) -> None:
        if not isinstance(value, Reason):
            if (vector := value.vector) is not None:
                self._output.velocity(epoch, vector)
            self._summaries.add_velocity(epoch.time, value)
        if not self.frames.has_ins:
            self._on_joined(self._two_antennas.add(epoch, value))

    def _on_heading(self, value: Bearing | Reason, epoch: Epoch, _record: Any) -> None:
        if isinstance(value, Reason):
            return
        self._output.heading(epoch, value)
        if value.is_fixed:
            self.checks.heading(epoch.time, value, self.inertial.motion)
        if not self.frames.has_ins:
            self._join(epoch, value)

    def _on_pulse(self, epoch: Epoch, time: int | None) -> None:
        stamp = epoch.stamp if time is None else self.intake.stamp_of(time)
        if time is not None:
            self._output.trigger(stamp, self._gps_time.to_utc(time))
        self.poses.triggers.add(time, stamp)

    # 3. The solution of the INS, or that of two antennas, becomes a pose.

    def _join(self, epoch: Epoch, part: Fix | Bearing) -> None:
        # The first velocity waits for a better log, but not beyond its epoch, which needs it.
        if (velocities := self.selection.selectors[table.VELOCITY]).last is None:
            self._on_selected(velocities.flush(before=epoch.time))
        self._on_joined(self._two_antennas.add(epoch, part))

    def _on_joined(self, solutions: Iterable[Solution]) -> None:
        for motion, epoch in solutions:
            if not self.frames.has_ins:
                self.set_has_ins(False)
                self._on_solution(motion, epoch)

    def _on_trusted(self, solutions: Iterable[Solution]) -> None:
        for motion, epoch in solutions:
            self.inertial.motion = motion if self._last_ins else None
            self._on_solution(motion, epoch)

    def _on_solution(self, motion: Motion, epoch: Epoch) -> None:
        self.watch.add(motion, of_ins=bool(self.frames.has_ins))
        self.poses.add(motion, epoch)
        self.checks.travel(motion)

    # 4. Ten times a second, the pose is judged.

    def judge(self, now: int, time: int, stamp: int) -> None:
        """Gives the verdict at GPS time `time`. `now` is that moment on any steady clock."""
        verdict = self.watch.judge(self.frames, now, time, self.intake.delay())
        self._output.readiness(stamp, self.frames.base_name, verdict.doubts)

    def _judge_until(self, end: int) -> None:
        """Gives the verdicts of a recording that were due before this time."""
        time = int(self.next_verdict) or -(-end // PERIOD) * PERIOD
        for due in range(time, min(end, time + _LONGEST_JUDGED_GAP), PERIOD):
            self.verdict_stamp = self.intake.stamp_of(due)
            self.judge(due, due, self.verdict_stamp)
        self.next_verdict, self.verdict_stamp = -(-end // PERIOD) * PERIOD, 0

    # Beside the path: the mounting.

    def set_config(self, config: p.InsConfig) -> None:
        """Takes the receiver's mounting."""
        self.imu.name_by_config(config.imu_type)
        before = self.frames.ins
        if self._installation.set_config(config):
            self._on_frames()
        self._on_trusted(self.trust.confirm(has_moved=self.frames.ins != before))

    def set_has_ins(self, has_ins: bool) -> None:
        """Whether the receiver is an INS, where that is known before its logs show it."""
        if self._installation.set_has_ins(has_ins):
            self._on_frames()

    def set_robot(self, robot: Tree) -> None:
        """Takes the static transforms that others publish."""
        if self._installation.set_robot(robot):
            self._on_frames()

    def hold_transforms(self, held: bool) -> None:
        """They are held back at first, while the robot's own may still be on their way."""
        if self._installation.hold(held):
            self._on_frames()

    def _on_frames(self) -> None:
        self.frames = frames = self._installation.frames
        self.checks.set_frames(frames)
        if frames.ins.rotation != self._samples.ins_rotation:
            self._seconds.reset(Break())
        self._samples.ins_rotation = frames.ins.rotation
        self.inertial.set_ins_rotation(frames.ins.rotation)
        self.poses.set_frames(frames, are_held=self._installation.is_held)
        if (transforms := self._installation.unpublished()) is not None:
            self._output.static_transforms(self.intake.newest_stamp(), transforms)

    def _on_runtime(self, epoch: Epoch, record: p.ByCheck) -> None:
        # A set-up that watches has seen this count too.
        if self.history.add_runtime(epoch.time, record.runtime) and not self.is_watched:
            self._on_reboot()

    def _on_gap(self) -> None:
        """The receiver may have restarted, and would then have gone back to its saved mounting."""
        if self.is_watched:
            self._on_reboot()

    def _on_reboot(self) -> None:
        self.suspects_restart = self.is_watched
        self.trust.doubt(waits=self.is_watched)

    # The stream begins, pauses, breaks and ends.

    def begin(self, steady: int, now: int) -> None:
        """Gives what needs no record: an origin that the parameters fix."""
        self.handle((), steady, now)
        self.origin.begin()
        self.poses.announce_origin(self.intake.newest_stamp())

    def pause(self, steady: int) -> None:
        """Nothing has arrived for a moment: gives what waited for the rest of its epoch."""
        self._follow(self.intake.pause(steady))
        self._on_trusted(self.trust.expire(steady))
        self._flush_epochs()

    def interrupt(self) -> None:
        """The stream broke off. Nothing from before may be joined to what follows."""
        self._follow(self.intake.interrupt())
        self._reset(Break())
        self._on_gap()

    def rewind(self, start: int, pause: int) -> None:
        """A recording starts over, and its stamps go on after `pause`."""
        self._follow(self.intake.rewind(start, pause))
        self.imu.rewind()

    def follow_clock(self, skew: int) -> None:
        """Takes the node's clock minus the steady one. Stamps follow a step of over a second."""
        step, self._skew = 0 if self._skew is None else skew - self._skew, skew
        if self.on_system_clock and abs(step) > SECOND:
            # All that is held has stamps from before, so it goes first. The poses do not break.
            self._follow(self.intake.flush())
            self._flush_all()
            self.trust.reset(Break())
            moved = self.intake.follow_step(step)
            self.poses.newest_stamp += moved
            for selector in self.selection.selectors.values():
                selector.newest_stamp += moved
            text = f"this computer's clock was stepped by {step / SECOND:+.3f} s"
            self.watch.upset = Doubt("clock_step", text, abs(step) / SECOND)

    def restart_stamps(self) -> None:
        """The node's clock began again, as simulated time does."""
        self._follow(self.intake.restart_stamps())

    def flush(self) -> None:
        """Nothing more will come."""
        self._follow(self.intake.flush())
        self._flush_all()
        self.poses.triggers.flush()
        if 0 < self.next_verdict < inf:
            self._judge_until(self.intake.newest + 1)

    def _flush_epochs(self) -> None:
        self._on_selected(self.selection.flush())
        self._on_joined(self._two_antennas.flush())
        self._summaries.flush()

    def _flush_all(self) -> None:
        for epoch, record in self.imu.flush():
            self._on_selected(self.selection.take(epoch, record))
        self._flush_epochs()
        self.poses.flush()

    def _reset(self, at: Break) -> None:
        self._flush_all()
        self._last_ins = None
        if at.time is not None and self.next_verdict < inf:
            self.next_verdict = 0
        for stage in (
            self.selection,
            self._two_antennas,
            self._summaries,
            self.inertial,
            self._seconds,
            self.trust,
            self.poses,
            self.history,
            self.watch,
        ):
            stage.reset(at)
