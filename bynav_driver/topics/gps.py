"""`gps`: each fix, with the motion of its own epoch."""

from math import atan2, degrees, hypot, nan, sqrt

from bynav_driver import protocol as p
from bynav_driver.nav.gps_time import MILLISECOND, SECOND
from bynav_driver.nav.rotation import Vector
from bynav_driver.nav.solutions import Fix, Quality
from bynav_driver.topics.context import Context
from bynav_driver.topics.navsat import navsat_values

_GPS_STATUS = (-1, 0, 1, 18, 20, 19)  # by Quality
_SAME_EPOCH = 30 * MILLISECOND  # an INS log falls on the IMU's sample nearest the epoch
_RECENT = 1500 * MILLISECOND
_TWO_SIDED_95 = 1.96


class GpsTopic:
    """Where a velocity has been following the position, the message waits for it, briefly."""

    def __init__(self, context: Context) -> None:
        self.velocity: tuple[int, Vector] | None = None  # from GNSS, with its GPS time
        self._context = context
        self._topic = context.topics["gps"]
        self._waiting: tuple[Fix, tuple[str], int, int, bool] | None = None

    def publish(self, fix: Fix, frame: tuple[str], time: int, stamp: int, dated: bool) -> None:
        if self._topic.wanted():
            self.release()
            self._waiting = fix, frame, time, stamp, dated
            if not (fix.quality and _SAME_EPOCH < time - self._newest_motion() <= _RECENT):
                self.release()

    def motion_came(self) -> None:
        if self._waiting and self._newest_motion() >= self._waiting[2] - _SAME_EPOCH:
            self.release()

    def release(self) -> None:
        if self._waiting is None:
            return
        (fix, frame, time, stamp, dated), self._waiting = self._waiting, None
        stamp, layout = self._topic.next_stamp(stamp), self._topic.layout
        named = {leaf.path: nan for leaf in layout.leaves if leaf.type == "double"} | {
            "status.header.stamp.sec": stamp // SECOND,
            "status.header.stamp.nanosec": stamp % SECOND,
            "status.header.frame_id": frame[0],
            "time": self._context.gps.to_utc(time) / SECOND if dated else nan,
            **self._fields(fix, time),
        }
        self._topic.publish(stamp, frame, layout.row(named)[3:])

    def _newest_motion(self) -> int:
        motion = self._context.inertial.motion
        return max(motion.time if motion else 0, self.velocity[0] if self.velocity else 0)

    def _fields(self, fix: Fix, time: int) -> dict[str, object]:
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
        ins: p.InsPvaX | None = self._context.recent(p.InsPvaX, time, _SAME_EPOCH)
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
        elif self.velocity is not None and abs(time - self.velocity[0]) <= _SAME_EPOCH:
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
