"""Positions: the NavSatFix topics, `gps` and `time_reference`."""

from math import atan2, degrees, hypot, nan, sqrt

from bynav_driver import protocol as p
from bynav_driver.nav.gps_time import MILLISECOND, SECOND
from bynav_driver.nav.rotation import Vector
from bynav_driver.nav.solutions import (
    INS_TYPES,
    NO_FIX,
    Fix,
    Motion,
    Quality,
    gga_fix,
    quality_of,
)
from bynav_driver.topics.choice import Choice
from bynav_driver.topics.context import Context
from bynav_driver.topics.topic import LAST_STAMP, Topic

_BESTPOS, _INSPVAX, _BESTGNSSPOS, _GGA = range(4)
# By Quality. NavSatStatus has no RTK: GBAS stands for it, and SBAS for other corrections.
_NAVSAT_STATUS = (-1, 0, 1, 1, 2, 2)
_GPS_STATUS = (-1, 0, 1, 18, 20, 19)
_GPS, _GLONASS, _BEIDOU, _GALILEO = 1, 2, 4, 8
_SERVICE_OF_TALKER = {"GL": _GLONASS, "BD": _BEIDOU, "GB": _BEIDOU, "GA": _GALILEO}
_UNKNOWN, _APPROXIMATED, _DIAGONAL_KNOWN = range(3)
_RECENT = 1500 * MILLISECOND
_TWO_SIDED_95 = 1.96


def navsat_values(fix: Fix, service: int = _GPS) -> tuple[float, ...]:
    quality, place, (east, north, up), approximate = fix
    kind = _UNKNOWN if not east else _APPROXIMATED if approximate else _DIAGONAL_KNOWN
    return (
        _NAVSAT_STATUS[quality],
        service,
        *place,
        *(east, 0.0, 0.0, 0.0, north, 0.0, 0.0, 0.0, up),
        kind,
    )


def publish_time(topic: Topic, stamp: int, utc: int) -> None:
    if 0 <= utc <= LAST_STAMP:
        topic.publish(stamp, ("",), (*divmod(utc, SECOND), "gnss"))


class Fixes:
    def __init__(self, context: Context) -> None:
        self.choice = Choice(4, grace=250 * MILLISECOND)
        self.last: tuple[int, Fix] | None = None  # of `fix`, with its GPS time
        self.velocity: tuple[int, Vector] | None = None  # from GNSS, with its GPS time
        self._context = context
        self._ins = (context.settings.frames.ins,)
        self._ant1 = (context.settings.frames.ant1,)
        self._fix, self._ins_fix, self._gnss_fix, self._gps, self._time_reference = (
            context.topics[name] for name in ("fix", "ins/fix", "gnss/fix", "gps", "time_reference")
        )
        self._service = _GPS
        self._gga_quality: p.FixQuality | None = None
        self._quality_since = 0

    def position(self, record: p.Position, fix: Fix, time: int, stamp: int) -> None:
        low, high = int(record.gps_glonass_signals), int(record.galileo_beidou_signals)
        self._service = (
            bool(low & 0x0F) * _GPS
            | bool(low & 0xF0) * _GLONASS
            | bool(high & 0xF0) * _BEIDOU
            | bool(high & 0x0F) * _GALILEO
        ) or _GPS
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
            self._service = _SERVICE_OF_TALKER.get(record.talker, _GPS)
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
        if self._gps.wanted():
            stamp = self._gps.next_stamp(stamp)
            named = self._gps_fields(fix, time) | {"status.header.frame_id": frame[0]}
            named["status.header.stamp.sec"], named["status.header.stamp.nanosec"] = divmod(
                stamp, SECOND
            )
            named["time"] = self._context.gps.to_utc(time) / SECOND if dated else nan
            layout = self._gps.layout
            unknown = {leaf.path: nan for leaf in layout.leaves if leaf.type == "double"}
            self._gps.publish(stamp, frame, layout.row(unknown | named)[3:])

    def _gps_fields(self, fix: Fix, time: int) -> dict[str, object]:
        _, _, latitude, longitude, height, *covariance, kind = navsat_values(fix)
        named: dict[str, object] = {
            "status.status": _GPS_STATUS[fix.quality],
            "latitude": latitude,
            "longitude": longitude,
            "altitude": height,
            "position_covariance_type": kind,
            **{f"position_covariance.{index}": value for index, value in enumerate(covariance)},
        }
        if fix.quality is Quality.NONE:
            return named
        east, north, up = fix.variance
        named |= {
            "status.position_source": 1,
            "err": 2.0 * sqrt(east + north + up),
            "err_horz": 2.0 * sqrt(east + north),
            "err_vert": _TWO_SIDED_95 * sqrt(up),
        }
        return named | self._sky(time) | self._motion(time)

    def _sky(self, time: int) -> dict[str, object]:
        named: dict[str, object] = {}
        for kind in (p.Gga, p.Gsa, p.Dop, p.PsrDop, p.BestPos, p.BestGnssPos):
            record = self._context.recent(kind, time, _RECENT)
            for name in ("gdop", "pdop", "hdop", "vdop", "tdop"):
                if value := getattr(record, name, None):
                    named[name] = value
            for ours, theirs in (("used", "used"), ("tracked", "visible")):
                if count := getattr(record, f"satellites_{ours}", None):
                    named[f"status.satellites_{theirs}"] = min(max(count, 0), 255)
        return named

    def _motion(self, time: int) -> dict[str, object]:
        named: dict[str, object] = {}
        motion = self._context.inertial.motion
        ins: p.InsPvaX | None = self._context.recent(p.InsPvaX, time, _RECENT)
        if motion is not None and ins is not None:
            east, north, up = motion.velocity
            speed_error = _TWO_SIDED_95 * sqrt(max(motion.velocity_variance[:2]))
            named = {
                "status.orientation_source": 1 | 32 | 64,  # GPS, gyro, accelerometer
                "roll": ins.roll,
                "pitch": ins.pitch,
                "err_roll": _TWO_SIDED_95 * ins.roll_stddev,
                "err_pitch": _TWO_SIDED_95 * ins.pitch_stddev,
                "err_speed": speed_error,
                "err_track": degrees(atan2(speed_error, hypot(east, north))),
                "err_climb": _TWO_SIDED_95 * ins.up_velocity_stddev,
            }
        elif self.velocity is not None and abs(time - self.velocity[0]) <= _RECENT:
            east, north, up = self.velocity[1]
        else:
            return named
        track = degrees(atan2(east, north)) % 360.0
        return named | {
            "status.motion_source": 1,
            "track": track,
            "speed": hypot(east, north),
            "climb": up,
        }
