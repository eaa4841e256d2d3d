"""A fix as the values of a NavSatFix, and a summary as those of a GPSFix."""

from collections.abc import Sequence
from math import atan2, degrees, nan, sqrt

from bynav_driver.nav.output import DOPS, Summary
from bynav_driver.nav.values import UNMEASURED, Fix
from bynav_driver.protocol.units import SECOND
from bynav_driver.topics.cdr import Layout

# By Quality. NavSatStatus has no RTK: GBAS stands for it, and SBAS for other corrections.
_NAVSAT_STATUS = (-1, 0, 1, 1, 2, 2)
_UNKNOWN, _APPROXIMATED, _DIAGONAL_KNOWN = range(3)


def navsat_values(fix: Fix) -> tuple[float, ...]:
    """The leaves after the header."""
    quality, place, (east, north, up), service, approximate = fix[:5]
    kind = _APPROXIMATED if approximate or east >= UNMEASURED else _DIAGONAL_KNOWN
    return (
        _NAVSAT_STATUS[quality],
        service,
        *place,
        *(east, 0.0, 0.0, 0.0, north, 0.0, 0.0, 0.0, up),
        kind if east else _UNKNOWN,
    )


_GPS_STATUS = (-1, 0, 1, 18, 20, 19)  # by Quality
_TWO_SIDED_95 = 1.96
_GPS_SOURCE, _INERTIAL_SOURCES = 1, 32 | 64  # gyro and accelerometer
_SATELLITE_FIELDS = {"used": "status.satellites_used", "tracked": "status.satellites_visible"}


def gps_values(layout: Layout, stamp: int, summary: Summary) -> Sequence[object]:
    """The leaves after the header. What is not known is NaN, but for the DOPs."""
    fix = summary.fix
    _, _, latitude, longitude, height, *covariance, kind = navsat_values(fix)
    named: dict[str, object] = {leaf.path: nan for leaf in layout.leaves if leaf.type == "double"}
    named |= {
        **dict.fromkeys(DOPS, -1.0),  # GPSFix's own mark of an unknown one
        "status.header.stamp.sec": stamp // SECOND,
        "status.header.stamp.nanosec": stamp % SECOND,
        "status.header.frame_id": summary.frame,
        "status.status": _GPS_STATUS[fix.quality],
        "time": nan if summary.utc is None else summary.utc / SECOND,
        "latitude": latitude,
        "longitude": longitude,
        "altitude": height,
        "position_covariance_type": kind,
        **{f"position_covariance.{index}": value for index, value in enumerate(covariance)},
    }
    if fix.quality:
        east, north, up = map(_known, fix.variance)
        named |= {
            "status.position_source": _GPS_SOURCE,
            "err": 2.0 * sqrt(east + north + up),
            "err_horz": 2.0 * sqrt(east + north),
            "err_vert": _TWO_SIDED_95 * sqrt(up),
            **summary.dop,
            **{_SATELLITE_FIELDS[k]: min(max(n, 0), 255) for k, n in summary.satellites.items()},
            **_motion(summary),
        }
    return layout.row(named)[3:]


def _motion(summary: Summary) -> dict[str, object]:
    if summary.velocity is None:
        return {}
    named: dict[str, object] = {"status.motion_source": _GPS_SOURCE, **summary.velocity._asdict()}
    if summary.ins is not None and summary.tilt is not None:
        east, north, up = (_bound(each) for each in summary.ins.velocity_variance)
        roll, pitch, _ = (degrees(_bound(each)) for each in summary.ins.attitude_variance)
        named |= {
            "status.orientation_source": _GPS_SOURCE | _INERTIAL_SOURCES,
            "roll": summary.tilt[0],
            "pitch": summary.tilt[1],
            "err_roll": roll,
            "err_pitch": pitch,
            "err_speed": max(east, north),
            "err_track": degrees(atan2(max(east, north), summary.velocity.speed)),
            "err_climb": up,
        }
    return named


def _known(variance: float) -> float:
    return variance if variance < UNMEASURED else nan


def _bound(variance: float) -> float:
    return _TWO_SIDED_95 * sqrt(_known(variance))
