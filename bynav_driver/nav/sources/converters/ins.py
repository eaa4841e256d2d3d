"""INS solutions, as a `Motion`."""

from math import hypot, radians

from bynav_driver import protocol as p
from bynav_driver.geo.rotation import from_attitude
from bynav_driver.nav.sources.recent import Recent
from bynav_driver.nav.sources.validity import ALIGNED, is_coasting, is_on_earth, quality_of
from bynav_driver.nav.values import ALL_UNMEASURED, Motion, Quality, Reason, variances

GEOID_VARIANCE = 100.0**2  # m²; the geoid stays about this near the ellipsoid
_DEGREE = radians(1.0)


def from_inspvax(record: p.InsPvaX, time: int, _recent: Recent) -> Motion | Reason:
    """The motion in INSPVAX. On an aligned INS, position type NONE only means coasting."""
    quality = quality_of(record.position_type)
    return _motion(record, time, record.undulation, record, quality, is_coasting(record))


def from_inspva(record: p.InsSolution, time: int, recent: Recent) -> Motion | Reason:
    """The motion in INSPVA or INSPVAS, with what they lack from other recent logs."""
    if not _is_aligned(record):
        return Reason.NOT_ALIGNED
    then, deviations = recent.lender(p.InsStdev, time)
    fuller_time, fuller = recent.lender(p.InsPvaX, time)
    if fuller is not None and _is_aligned(fuller):
        quality, coasting = quality_of(fuller.position_type), is_coasting(fuller)
        deviations = fuller if fuller_time >= then else deviations
    else:
        quality, coasting = (
            recent.gnss_quality(time),
            is_coasting(record) or recent.lacks_gnss(time),
        )
    undulation = recent.inspva_undulation(time, record.height)
    motion = _motion(record, time, undulation or 0.0, deviations, quality, coasting)
    if undulation is not None or isinstance(motion, Reason):
        return motion
    east, north, up = motion.position_variance
    return motion._replace(position_variance=(east, north, up + GEOID_VARIANCE), lacks_geoid=True)


def _is_aligned(record: p.InsPvaX | p.InsSolution) -> bool:
    return record.ins_status in ALIGNED and is_on_earth(record.latitude, record.longitude, 0.0)


def _motion(
    record: p.InsPvaX | p.InsSolution,
    time: int,
    undulation: float,
    deviations: p.InsPvaX | p.InsStdev | None,
    quality: Quality,
    coasting: bool,
) -> Motion | Reason:
    place = record.latitude, record.longitude, record.height + undulation
    if record.ins_status not in ALIGNED or not is_on_earth(*place):
        return Reason.NOT_ALIGNED
    east, north, up = record.east_velocity, record.north_velocity, record.up_velocity
    roll, pitch, azimuth = record.roll, record.pitch, record.azimuth
    if not hypot(east, north, up, roll, pitch, azimuth) < 1e5:
        return Reason.IMPOSSIBLE
    position = velocity = attitude = ALL_UNMEASURED
    if (d := deviations) is not None:
        position = variances(d.longitude_stddev, d.latitude_stddev, d.height_stddev)
        velocity = variances(d.east_velocity_stddev, d.north_velocity_stddev, d.up_velocity_stddev)
        attitude = variances(
            d.roll_stddev * _DEGREE, d.pitch_stddev * _DEGREE, d.azimuth_stddev * _DEGREE
        )
    fields = (
        time,
        place,
        (east, north, up),
        from_attitude(roll, pitch, azimuth),
        position,
        velocity,
        attitude,
        quality,
        coasting,
        False,
        position is not ALL_UNMEASURED,
    )
    return tuple.__new__(Motion, fields)  # a third of the constructor's cost
