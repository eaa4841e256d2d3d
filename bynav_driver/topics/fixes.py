"""Positions: the NavSatFix topics and `time_reference`."""

from bynav_driver import protocol as p
from bynav_driver.nav.gps_time import MILLISECOND, SECOND
from bynav_driver.nav.solutions import (
    INS_TYPES,
    NO_FIX,
    Fix,
    Motion,
    gga_fix,
    quality_of,
)
from bynav_driver.topics.choice import Choice
from bynav_driver.topics.context import Context
from bynav_driver.topics.gps import GpsTopic
from bynav_driver.topics.navsat import BEIDOU, GALILEO, GLONASS, GPS, navsat_values
from bynav_driver.topics.topic import LAST_STAMP, Topic

_BESTPOS, _INSPVAX, _BESTGNSSPOS, _GGA = range(4)
_SERVICE_OF_TALKER = {"GL": GLONASS, "BD": BEIDOU, "GB": BEIDOU, "GA": GALILEO}
_RECENT = 1500 * MILLISECOND


def publish_time(topic: Topic, stamp: int, utc: int) -> None:
    if 0 <= utc <= LAST_STAMP:
        topic.publish(stamp, ("",), (*divmod(utc, SECOND), "gnss"))


class Fixes:
    def __init__(self, context: Context, gps: GpsTopic) -> None:
        self.choice = Choice(4, grace=250 * MILLISECOND)
        self.last: tuple[int, Fix] | None = None  # of `fix`, with its GPS time
        self._gps = gps
        self._context = context
        self._ins = (context.settings.frames.ins,)
        self._ant1 = (context.settings.frames.ant1,)
        self._fix, self._ins_fix, self._gnss_fix, self._time_reference = (
            context.topics[name] for name in ("fix", "ins/fix", "gnss/fix", "time_reference")
        )
        self._service = GPS
        self._gga_quality: p.FixQuality | None = None
        self._quality_since = 0

    def position(self, record: p.Position, fix: Fix, time: int, stamp: int) -> None:
        low, high = int(record.gps_glonass_signals), int(record.galileo_beidou_signals)
        self._service = (
            bool(low & 0x0F) * GPS
            | bool(low & 0xF0) * GLONASS
            | bool(high & 0xF0) * BEIDOU
            | bool(high & 0x0F) * GALILEO
        ) or GPS
        if type(record) is p.BestPos:
            frame = self._ins if record.position_type in INS_TYPES else self._ant1
            self._offer(_BESTPOS, fix, frame, time, stamp)
            return
        self._offer(_BESTGNSSPOS, fix, self._ant1, time, stamp)
        if self._gnss_fix.wanted():
            self._gnss_fix.publish(stamp, self._ant1, navsat_values(fix, self._service))

    def ins(self, record: p.InsPvaX, motion: Motion | None, time: int, stamp: int) -> None:
        choice = self.choice
        stands_in, wanted = not choice.is_present(_BESTPOS, time), self._ins_fix.wanted()
        if not (stands_in or wanted):
            return
        fix = NO_FIX
        if motion is not None:
            fix = Fix(quality_of(record.position_type), motion.place, motion.position_variance)
        if wanted:
            self._ins_fix.publish(stamp, self._ins, navsat_values(fix, self._service))
        if motion is None and (
            choice.is_present(_BESTGNSSPOS, time) or choice.is_present(_GGA, time)
        ):
            choice.withdraw(_INSPVAX)  # GNSS can have a fix while the INS aligns
        elif stands_in:
            self._offer(_INSPVAX, fix, self._ins, time, stamp)

    def gga(self, record: p.Gga, time: int, stamp: int) -> None:
        if record.quality != self._gga_quality:
            self._gga_quality, self._quality_since = record.quality, time
        # Deviations from before the solution changed its kind say nothing about this one.
        gst = self._context.recent(p.Gst, time, min(_RECENT, time - self._quality_since))
        if p.BestPos not in self._context.latest and p.BestGnssPos not in self._context.latest:
            self._service = _SERVICE_OF_TALKER.get(record.talker, GPS)
        self._offer(_GGA, gga_fix(record, gst), self._ant1, time, stamp)

    def _offer(self, rank: int, fix: Fix, frame: tuple[str], time: int, stamp: int) -> None:
        dated = self._context.timed and not self._context.gps.date_is_guessed
        self.choice.offer(rank, time, self._publish, fix, frame, time, stamp, dated)

    def _publish(self, fix: Fix, frame: tuple[str], time: int, stamp: int, dated: bool) -> None:
        self.last = time, fix
        if self._fix.wanted():
            self._fix.publish(stamp, frame, navsat_values(fix, self._service))
        if dated and self._time_reference.wanted():
            publish_time(self._time_reference, stamp, self._context.gps.to_utc(time))
        self._gps.publish(fix, frame, time, stamp, dated)
