"""Takes records in, and gives solutions to an `Output`."""

from collections.abc import Callable, Iterable
from functools import reduce
from operator import or_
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
from bynav_driver.nav.pose.two_antennas import TwoAntennas
from bynav_driver.nav.sources import table
from bynav_driver.nav.sources.converters.position import from_motion
from bynav_driver.nav.sources.recent import Recent
from bynav_driver.nav.sources.selection import Selection
from bynav_driver.nav.sources.selector import Selected
from bynav_driver.nav.sources.summaries import Summaries
from bynav_driver.nav.sources.validity import PositionLog, describes_ins
from bynav_driver.nav.status import Dropped, NavStatus, feed_of, is_fresh, topic_feeds
from bynav_driver.nav.timing.gps_time import GpsTime, event_time
from bynav_driver.nav.timing.intake import Events, Intake, Timed, Untimed
from bynav_driver.nav.values import (
    NO_FIX,
    Basis,
    Bearing,
    Break,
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
_LATELY = 3.0  # s


class Navigator:
    """Wires the parts of navigation together. One thread at a time may use it."""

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
        local: LocalState | None = None,
    ) -> None:
        """`start` is the GPS time to count from while the receiver does not know it."""
        mode = settings.stamp or ("host" if live else "gnss")
        if mode == "host" and simulated_time:
            mode = "arrival"  # a simulated clock has no steady offset to GPS time
        self._settings = settings
        self._output = output
        self._gps_time = gps_time
        self._on_system_clock = not simulated_time
        self._intake = Intake(gps_time, mode, live=live, start=start)
        self.newest_stamp = self._intake.newest_stamp
        self._recent = Recent(settings, live=live)
        self.imu = self._recent.imu
        self.undulation = self._recent.undulation
        self._installation = Installation(settings)
        self.frames = self._installation.frames
        self._origin = Origin(settings.odom, self._recent, world)
        self._history = History()
        self._checks = RbvChecks()
        self._inertial = Inertial(round(settings.imu.attitude_timeout * SECOND))
        self._samples = Samples(self._inertial, output)
        self._seconds = PairedSeconds()
        self._poses = Poses(
            settings, self.frames, self._origin, self._inertial, self._checks, output, local
        )
        self.add_robot_pose = self._poses.moving.add_robot
        self._two_antennas = TwoAntennas(settings.odom.velocity_stddev)
        self.trust = MountingTrust()
        self._suspect_restart: Callable[[], None] | None = None
        self._summaries = Summaries(self._recent, output)
        self._selection = Selection(self._recent)
        self._users: dict[table.Quantity, Callable[[Any, Epoch, Any], None]] = {
            table.IMU: self._on_sample,
            table.INS: self._on_ins,
            table.POSITION: self._on_position,
            table.GNSS_POSITION: self._on_gnss_position,
            table.VELOCITY: self._on_velocity,
            table.HEADING: self._on_heading,
        }
        self._selectors = self._selection.selectors
        self._last_ins: Motion | None = None

    def begin(self, steady: int, now: int) -> None:
        """Gives what needs no record: an origin that the parameters fix."""
        self.handle((), steady, now)
        self._origin.begin()
        self._poses.announce_origin(self.newest_stamp())

    def set_config(self, config: p.InsConfig) -> None:
        """Takes the receiver's mounting."""
        self.imu.name_by_config(config.imu_type)
        before = self.frames.ins
        if self._installation.set_config(config):
            self._on_frames()
        self._on_trusted(self.trust.confirm(has_moved=self.frames.ins != before))

    def watch_for_restarts(self, suspect: Callable[[], None]) -> None:
        """`suspect` is called at each sign of a restart, and must have INSCONFIG read again."""
        self._suspect_restart = suspect

    def gap(self) -> None:
        """Doubts the mounting after a gap in the logs, since the receiver may have restarted."""
        if self._suspect_restart is not None:
            self.trust.doubt()
            self._suspect_restart()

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

    def world(self) -> World | None:
        """The world frame, unless it is yet to be chosen or has been reset."""
        return self._origin.settled

    def local(self) -> LocalState | None:
        """The continuous pose, if there is one."""
        return self._poses.local.state if self._poses.local else None

    def reset_origin(self) -> str | None:
        """Lets the next good solution be the origin, or gives the parameter that forbids it."""
        self._origin.reset()
        return self._origin.fixed_by

    def rewind(self, start: int, pause: int) -> None:
        """A recording starts over, and its stamps go on after `pause`."""
        self._follow(self._intake.rewind(start, pause))
        self.imu.rewind()

    def restart_stamps(self) -> None:
        """The node's clock began again, as simulated time does."""
        self._follow(self._intake.restart_stamps())

    def pause(self, steady: int) -> None:
        """Nothing has arrived for a moment: gives what waited for the rest of its epoch."""
        self._follow(self._intake.pause(steady))
        self._on_trusted(self.trust.expire(steady))
        self._flush_epochs()

    def flush(self) -> None:
        """Nothing more will come."""
        self._follow(self._intake.flush())
        self._flush_all()

    def interrupt(self) -> None:
        """The stream broke off. Nothing from before may be joined to what follows."""
        self._follow(self._intake.interrupt())
        self._reset(Break())
        self.gap()

    def status(self, steady: int) -> NavStatus:
        """A snapshot, as of this reading of the steady clock."""

        def age(time: int) -> float:
            return (self._intake.now(steady) - time) / SECOND

        selectors, frames = self._selectors.values(), self.frames
        feeds = {each: feed_of(selector, age) for each, selector in self._selectors.items()}
        samples = self._selectors[table.IMU]
        lately = [each for each, time in samples.refusals.items() if age(time) < _LATELY]
        lately = [each for each in lately if not self.imu.is_mended(each)]
        no_raw_imu = next((reason for reason in lately if reason is not Reason.NOT_ALIGNED), None)
        motion, checks = self._poses.last, self._checks.results()
        has_pose = frames.has_ins or (
            motion and is_fresh(age(motion.time), self._selectors[table.POSITION])
        )
        lack = None if has_pose else Reason.NOT_JOINED
        if self.trust.state is _IN_DOUBT and frames.config:
            lack = Reason.MOUNTING_IN_DOUBT
        is_turned = samples.last and self._inertial.orientation(samples.last.epoch.time)
        no_attitude = None if is_turned else lack or Reason.NO_ATTITUDE
        return NavStatus(
            feeds,
            topic_feeds(
                feeds,
                has_ins=frames.has_ins,
                no_raw_imu=no_raw_imu,
                no_attitude=no_attitude,
                no_odometry=lack or self._poses.no_odometry,
                other_poses={name: lack or each for name, each in self._poses.lacks().items()},
                awaits_time=self._intake.awaits_time and bool(self._recent.records),
            ),
            {kind: (age(time), record) for kind, (time, record) in self._recent.records.items()},
            Dropped(
                # A log that gives several quantities is counted by each of their selectors.
                reduce(or_, (selector.late for selector in selectors)).total(),
                reduce(or_, (selector.repeated for selector in selectors)).total(),
                self._intake.wrong_times,
            ),
            self._intake.status(on_system_clock=self._on_system_clock),
            self._origin.status(motion.place if motion else None),
            frames,
            self.trust.state if frames.config else Trust.TRUSTED,
            self.imu.scaling,
            self.imu.recognition,
            frozenset(lately),
            checks,
            self._checks.other_reading_fits(),
            {
                check: self._history.elapsed(result.failure.time)
                for check, result in checks.items()
                if result.failure
            },
            self._history.past(),
        )

    def handle(self, frames: Iterable[tuple[p.Record, bytes]], steady: int, now: int) -> None:
        """Takes records that arrived when a steady clock and the node's clock read this."""
        self._follow(self._intake.take(frames, steady, now))

    def _follow(self, events: Events) -> None:
        for event in events:
            if type(event) is Timed:
                self._use(*event)
            elif isinstance(event, Untimed):
                self._pass_on(*event)
            elif isinstance(event, Break):
                self._reset(event)
            else:
                self.gap()

    def _use(self, epoch: Epoch, record: Any, raw: bytes) -> None:
        """Routes a record that was measured at this epoch to each quantity that it gives."""
        kind = type(record)
        if not self.frames.has_ins and kind in _INS_LOGS:
            self.set_has_ins(True)
        if kind in _IMU_LOGS:
            if isinstance(record, RAW_SAMPLES) and not fault_in(record):
                self._on_seconds(self._seconds.add_imu(epoch.time, record[-6:]))
            for then, sample in self.imu.take(epoch, record):
                self._on_selected(self._selection.take(then, sample))
        else:
            self._on_selected(self._selection.take(epoch, record))
            if kind is p.ByCheck:
                self._on_runtime(epoch, record)
            elif kind is p.Mark2Time and (time := event_time(record)) is not None:
                self._output.trigger(self._intake.stamp_of(time), self._gps_time.to_utc(time))
        self._output.record(epoch, record, raw)

    def _pass_on(self, epoch: Epoch, record: Any, raw: bytes) -> None:
        """Gives the output a record that has no time of its own to be used under."""
        if type(record) is p.InsConfig:
            self.set_config(record)
        if type(record) not in table.SOURCES or self._intake.awaits_time:
            self._recent.records[type(record)] = epoch.time, record
        if type(record) is p.ByCheck:
            self._on_runtime(epoch, record)
        self._output.record(epoch, record, raw)

    def _on_runtime(self, epoch: Epoch, record: p.ByCheck) -> None:
        reboots = self._history.reboots
        self._history.add_runtime(epoch.time, record.runtime)
        if self._history.reboots > reboots and self._suspect_restart is None:
            self._on_reboot()  # else the set-up has seen this count too

    def _on_selected(self, selected: Iterable[Selected]) -> None:
        for quantity, value, epoch, record in selected:
            self._users[quantity](value, epoch, record)

    def _on_sample(self, value: ImuSample | Reason, epoch: Epoch, _record: Any) -> None:
        if not isinstance(value, Reason):
            self._samples.add(value, epoch)

    def _on_seconds(self, pairs: Iterable[Pair]) -> None:
        for second, ins in pairs:
            if measured := self.imu.measure(second, ins):
                self._checks.imu(second.end, *measured, ins)

    def _on_ins(self, value: Motion | Reason, epoch: Epoch, record: Any) -> None:
        motion, output = None if isinstance(value, Reason) else value, self._output
        last, self._last_ins = self._last_ins, motion
        if last is None and motion is not None:
            self._on_selected(
                self._selectors[table.IMU].flush()
            )  # the first pose needs a turn rate too
        if motion is not None and (last is None or motion.coasting or last.coasting):
            self._history.add_ins(epoch.time, motion)
        if output.wants_ins_fix():
            output.ins_fix(epoch, from_motion(motion, self._recent) if motion else NO_FIX)
        if motion is None:
            self._inertial.motion = None
            self._seconds.ins.forget()
            self._poses.reset(Break())
            return
        if self.trust.state is _IN_DOUBT and self.frames.config:
            self._inertial.motion = None
            self._on_trusted(self.trust.hold(Solution(motion, epoch), self._intake.steady))
        else:
            self._inertial.motion = motion
            self._on_seconds(self._seconds.add_ins(motion))
            self._poses.add(motion, epoch)
        if output.wants_summary():
            self._summaries.add_ins(motion, record)
        if output.wants_ins():
            output.ins(epoch, motion, record)

    def _on_trusted(self, solutions: Iterable[Solution]) -> None:
        for motion, epoch in solutions:
            self._inertial.motion = motion if self._last_ins else None
            self._poses.add(motion, epoch)

    def _on_two_antennas(self, solutions: Iterable[Solution]) -> None:
        for motion, epoch in solutions:
            if not self.frames.has_ins:
                self.set_has_ins(False)
                self._poses.add(motion, epoch)

    def _on_position(self, value: Fix | Reason, epoch: Epoch, record: Any) -> None:
        fix, of_ins = NO_FIX if isinstance(value, Reason) else value, describes_ins(record)
        frame = self._settings.frames.ins if of_ins else self._settings.frames.ant1
        utc = self._gps_time.to_utc(epoch.time) if epoch.basis is Basis.DATED else None
        self._output.fix(epoch, fix, frame, utc)
        self._summaries.add_fix(epoch, fix, frame, utc)
        motion = self._last_ins
        has_ins = motion is not None and epoch.time - motion.time < _LATELY * SECOND
        reboots = self._history.reboots
        self._history.add_fix(epoch.time, fix, record, beside_ins=has_ins)
        if self._history.reboots > reboots:
            self._on_reboot()
        if fix.quality and of_ins:
            self.set_has_ins(True)
        elif fix.quality:
            self._on_antenna(fix, epoch, record)

    def _on_reboot(self) -> None:
        self.gap()
        self.trust.doubt(waits=self._suspect_restart is not None)

    def _on_gnss_position(self, value: Fix | Reason, epoch: Epoch, record: Any) -> None:
        self._output.gnss_fix(epoch, NO_FIX if isinstance(value, Reason) else value)
        if not isinstance(value, Reason):
            self._on_antenna(value, epoch, record)

    def _on_antenna(self, fix: Fix, epoch: Epoch, record: Any) -> None:
        if not self.frames.has_ins:
            self._join(epoch, fix)
        # With OUTPUTSOURCE INS a sentence is the INS's solution, so it is no evidence.
        elif isinstance(record, PositionLog) and (motion := self._inertial.motion):
            self._checks.positions(epoch.time, fix, motion)

    def _on_velocity(self, value: Velocity | Reason, epoch: Epoch, _record: Any) -> None:
        if not isinstance(value, Reason):
            if (vector := value.vector) is not None:
                self._output.velocity(epoch, vector)
            self._summaries.add_velocity(epoch.time, value)
        if not self.frames.has_ins:
            self._on_two_antennas(self._two_antennas.add(epoch, value))

    def _on_heading(self, value: Bearing | Reason, epoch: Epoch, _record: Any) -> None:
        if isinstance(value, Reason):
            return
        self._output.heading(epoch, value)
        if value.is_fixed:
            self._checks.heading(epoch.time, value, self._inertial.motion)
        if not self.frames.has_ins:
            self._join(epoch, value)

    def _join(self, epoch: Epoch, part: Fix | Bearing) -> None:
        # The first velocity waits for a better log, but not beyond its epoch, which needs it.
        if (velocities := self._selectors[table.VELOCITY]).last is None:
            self._on_selected(velocities.flush(before=epoch.time))
        self._on_two_antennas(self._two_antennas.add(epoch, part))

    def _on_frames(self) -> None:
        self.frames = frames = self._installation.frames
        self._checks.set_frames(frames)
        if frames.ins.rotation != self._samples.ins_rotation:
            self._seconds.reset(Break())
        self._samples.ins_rotation = frames.ins.rotation
        self._inertial.set_ins_rotation(frames.ins.rotation)
        self._poses.set_frames(frames, are_held=self._installation.is_held)
        if (transforms := self._installation.unpublished()) is not None:
            self._output.static_transforms(self.newest_stamp(), transforms)

    def _flush_epochs(self) -> None:
        self._on_selected(self._selection.flush())
        self._on_two_antennas(self._two_antennas.flush())
        self._summaries.flush()

    def _flush_all(self) -> None:
        for epoch, record in self.imu.flush():
            self._on_selected(self._selection.take(epoch, record))
        self._flush_epochs()
        self._poses.flush()

    def _reset(self, at: Break) -> None:
        self._flush_all()
        self._last_ins = None
        for stage in (
            self._selection,
            self._two_antennas,
            self._summaries,
            self._inertial,
            self._seconds,
            self.trust,
            self._poses,
            self._history,
        ):
            stage.reset(at)
