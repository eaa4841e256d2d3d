"""Takes each record to the parts of the mapping that use it."""

import logging
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from bynav_driver import protocol as p
from bynav_driver.nav.clock import Stamper
from bynav_driver.nav.gps_time import MILLISECOND, SECOND, GpsTime, event_time
from bynav_driver.nav.solutions import (
    INS_TYPES,
    InsHeights,
    Motion,
    ins_motion,
    position_fix,
)
from bynav_driver.nav.tree import Tree
from bynav_driver.notices import Notices
from bynav_driver.settings import Settings
from bynav_driver.topics import odom
from bynav_driver.topics.catalogue import LOG_TOPICS
from bynav_driver.topics.context import Context
from bynav_driver.topics.fixes import Fixes, publish_time
from bynav_driver.topics.gnss import HEADING_LOGS, VELOCITY_LOGS, DualAntennaJoin, GnssTopics
from bynav_driver.topics.gps import GpsTopic
from bynav_driver.topics.imu import CORRECTED_LOGS, RAW_LOGS, ImuTopics
from bynav_driver.topics.logs import LogTopic
from bynav_driver.topics.topic import Sink

_Convert = Callable[[Any, int, int], None]  # record, GPS time, stamp
_NEVER = 0, None
_DEVIATIONS_LAST = 1500 * MILLISECOND
_UNKNOWN_UNDULATION = 100.0**2  # m²; the geoid stays about this near the ellipsoid


class _Route(NamedTuple):
    time_of: Callable[[Any], int | None]
    convert: _Convert | None
    log: LogTopic | None
    is_sentence: bool
    leads: bool  # its time is when it was sent, near enough


class Mapper:
    """Records in, packed messages out to a sink. One thread at a time may use it."""

    def __init__(
        self,
        settings: Settings,
        sink: Sink,
        log: logging.Logger,
        *,
        live: bool,
        gps: GpsTime,
        simulated_time: bool = False,
    ) -> None:
        mode = settings.stamp or ("host" if live else "gnss")
        if mode == "host" and simulated_time:
            mode = "arrival"  # a simulated clock has no steady offset to GPS time
        self.stamper = Stamper(mode, gps, live=live)
        self.follows_system_clock = not simulated_time
        self.context = context = Context(settings, sink, gps, self.stamper, Notices(log))
        self.gps = GpsTopic(context)
        self.fixes = Fixes(context, self.gps)
        self.imu = ImuTopics(context)
        self.odom = odom.OdomTopics(context)
        self._join = DualAntennaJoin(settings.odom.velocity_stddev, self._dual_antenna)
        self._gnss = gnss = GnssTopics(context, self.gps, self._join)
        self._heights = InsHeights()
        self._unsure_height: tuple[int, float] | None = None  # INSPVA's, with its time
        self._choices = (
            self.imu.choice,
            self.fixes.choice,
            gnss.velocity_choice,
            gnss.heading_choice,
            self.odom.choice,
        )
        self._nmea, self._rtcm = context.topics["nmea"], context.topics["rtcm_out"]
        self._ant1 = (settings.frames.ant1,)
        self._restarts = 0
        self._routes = self._plan_routes()

    def handle(self, frames: Iterable[tuple[p.Record, bytes]]) -> None:
        """Call `stamper.arrive` first."""
        context, stamper, routes = self.context, self.stamper, self._routes
        latest = context.latest
        for record, raw in frames:
            kind = type(record)
            route = routes.get(kind)
            if route is None:
                self._pass_on(record, raw)
                continue
            time_of, convert, log, is_sentence, leads = route
            time = time_of(record)
            context.timed = time is not None
            if time is None:
                time, stamp = stamper.untimed()
            else:
                if convert is not None and time < (last := latest.get(kind, _NEVER)[0]):
                    self._go_back(time, last - time)
                stamp = stamper.stamp(time, leads)
                if stamper.restarts != self._restarts:
                    self._forget_stamps()
            latest[kind] = time, record
            if convert is not None:
                convert(record, time, stamp)
            if log is not None and log.wanted():
                log.publish(record, stamp)
            if is_sentence:
                self._publish_sentence(raw, stamp)

    def pause(self) -> None:
        """Nothing more is coming for now: publishes what waited for the rest of its epoch."""
        self._join.release()
        for choice in self._choices:
            choice.release()
        self.gps.release()

    def interrupt(self) -> None:
        """The stream broke off. Nothing from before may be joined to what follows."""
        self.pause()
        for choice in self._choices:
            choice.reset()
        self.context.inertial.motion = self.fixes.last = self.gps.velocity = None
        self.context.inertial.samples.clear()
        self.stamper.reconnect()

    def rewind(self, first_time: int, pause: int) -> None:
        """A recording starts over."""
        self.stamper.rewind(first_time, pause)
        self.context.gps.go_near(first_time)

    def restart_stamps(self) -> None:
        """The node's clock began again, as simulated time does."""
        self.stamper.restart()
        self._forget_stamps()

    def set_config(self, record: p.InsConfig) -> None:
        context = self.context
        known, context.config = context.config, record
        if known is None or known[1:] != record[1:] or not context.has_ins:
            context.has_ins = True
            context.checks.may_drift = record.profile.name.startswith(("MARINE", "FIXED", "VTOL"))
            self.imu.detect(record.imu_type)
            self._frames_changed()

    def set_robot(self, robot: Tree) -> None:
        """The static transforms that others publish."""
        self.context.robot = robot
        self._frames_changed()

    def hold_tf(self, held: bool) -> None:
        self.context.tf_is_held = held
        self.context.publish_static()

    def _frames_changed(self) -> None:
        context = self.context
        context.update_frames()
        if context.frames.has_base:
            context.notices.set("base frame", "")
        if context.config is not None:
            context.notices.set("INS frame", "")

    def _go_back(self, time: int, step: int) -> None:
        if self.stamper.go_back(time, step):
            self.context.notices.set(
                "time went back",
                f"the receiver's time went back by {step / SECOND:.0f} s; "
                "the stamps go on from where they were, and so are no longer UTC",
            )

    def _forget_stamps(self) -> None:
        self.pause()  # what waits has a stamp from before
        self._restarts = self.stamper.restarts
        for topic in self.context.topics.values():
            topic.last_stamp = 0

    def _plan_routes(self) -> dict[type, _Route]:
        context, gnss = self.context, self._gnss
        converters: dict[type, _Convert] = {
            **dict.fromkeys(RAW_LOGS, self.imu.raw),
            **dict.fromkeys(CORRECTED_LOGS, self.imu.corrected),
            **dict.fromkeys(VELOCITY_LOGS, gnss.velocity),
            **dict.fromkeys(HEADING_LOGS, gnss.nmea_heading),
            **dict.fromkeys((p.Heading, p.Heading2), gnss.heading),
            **dict.fromkeys((p.BestPos, p.BestGnssPos), self._position),
            **dict.fromkeys((p.InsPva, p.InsPvaS), self._inspva),
            p.Ksxt: gnss.ksxt,
            p.InsPvaX: self._inspvax,
            p.Gga: self._gga,
            p.InsConfig: lambda record, _time, _stamp: self.set_config(record),
            p.Mark2Time: self._mark,
        }
        routes = {}
        for spec in p.LOGS.values():
            if p.Form.TEXT in spec.forms:
                continue
            kind, log = spec.record, None
            if kind in LOG_TOPICS:
                names = context.settings.frames
                frame = names.ins if spec.ins_only else names.ant1
                frame = names.imu if kind in RAW_LOGS else frame
                log = LogTopic(context.topics[LOG_TOPICS[kind].name], frame)
            time_of = context.gps.reader_for(kind)
            is_sentence = p.Form.NMEA in spec.forms
            leads = (
                kind in converters and not is_sentence and kind not in (p.InsConfig, p.Mark2Time)
            )
            routes[kind] = _Route(time_of, converters.get(kind), log, is_sentence, leads)
        return routes

    def _pass_on(self, record: p.Record, raw: bytes) -> None:
        if isinstance(record, p.Rtcm):
            if self._rtcm.wanted():
                self._rtcm.publish(self.stamper.untimed()[1], self._ant1, (record.data,))
        elif isinstance(record, p.Unknown) and record.form is p.Form.NMEA:
            self._publish_sentence(raw, self.stamper.untimed()[1])

    def _publish_sentence(self, raw: bytes, stamp: int) -> None:
        if self._nmea.wanted():
            self._nmea.publish(stamp, self._ant1, (raw.decode("ascii", "replace").strip(),))

    def _position(self, record: p.Position, time: int, stamp: int) -> None:
        context, fix = self.context, position_fix(record)
        self.fixes.position(record, fix, time, stamp)
        if not fix.quality:
            return
        is_ins = record.position_type in INS_TYPES
        self._heights.compare_with(time, record.height, record.undulation, is_ins)
        if is_ins:
            context.set_has_ins(True)
        elif not context.has_ins:
            self._join.epoch(time, stamp).fix = fix
            self._join.update(time)
        elif (motion := context.inertial.motion) is not None:
            context.checks.positions(time, fix, motion)

    def _gga(self, record: p.Gga, time: int, stamp: int) -> None:
        self.fixes.gga(record, time, stamp)
        if record.quality and record.height is not None and record.undulation:
            self._heights.compare_with(time, record.height, record.undulation, False)

    def _inspvax(self, record: p.InsPvaX, time: int, stamp: int) -> None:
        context = self.context
        if not context.has_ins:
            context.set_has_ins(True)
        motion = ins_motion(time, record, record.undulation, record)
        if motion is not None:
            self._heights.compare_with(time, record.height, record.undulation, True)
        self.odom.choice.offer(odom.INSPVAX, time, self._use_ins, motion, stamp)
        self.fixes.ins(record, motion, time, stamp)

    def _inspva(self, record: p.InsSolution, time: int, stamp: int) -> None:
        context = self.context
        context.set_has_ins(True)
        undulation = self._heights.undulation(time, record.height)
        deviations = context.recent(p.InsStdev, time, _DEVIATIONS_LAST)
        motion = ins_motion(time, record, undulation or 0.0, deviations)
        if motion is not None and undulation is None:
            east, north, up = motion.position_variance
            motion = motion._replace(position_variance=(east, north, up + _UNKNOWN_UNDULATION))
            self._unsure_height = time, record.height
        rank = odom.INSPVAS if type(record) is p.InsPvaS else odom.INSPVA
        self.odom.choice.offer(rank, time, self._use_ins, motion, stamp)

    def _use_ins(self, motion: Motion | None, stamp: int) -> None:
        self.context.inertial.motion = motion
        if not self.context.inertial.samples:
            self.imu.choice.release()  # the first pose needs a turn rate too
        if (
            self._unsure_height
            and (missed := self._heights.undulation(*self._unsure_height)) is not None
        ):
            self._unsure_height = None
            self.odom.raise_origin(missed)
        self.odom.publish(motion, stamp)
        self.gps.motion_came()

    def _dual_antenna(self, motion: Motion, stamp: int) -> None:
        self.odom.choice.offer(odom.DUAL_ANTENNA, motion.time, self._use_antennas, motion, stamp)

    def _use_antennas(self, motion: Motion, stamp: int) -> None:
        if not self.context.has_ins:
            self.context.set_has_ins(False)
            self.odom.publish(motion, stamp)

    def _mark(self, record: p.Mark2Time, _time: int, _stamp: int) -> None:
        topic, time = self.context.topics["trigger_time"], event_time(record)
        if time is not None and topic.wanted():
            publish_time(topic, self.stamper.stamp(time, False), self.context.gps.to_utc(time))
