"""Positions, as a `Fix`."""

from math import nan

from bynav_driver import protocol as p
from bynav_driver.nav.sources.converters import ins
from bynav_driver.nav.sources.recent import Recent, constellations_of
from bynav_driver.nav.sources.validity import (
    INS_TYPES,
    PositionLog,
    has_position,
    is_coasting,
    is_on_earth,
    quality_of,
    quality_of_gga,
)
from bynav_driver.nav.values import ALL_UNMEASURED, UNMEASURED, Fix, Motion, Reason, variances

# By GGA's quality: the typical horizontal error in metres at an HDOP of 1.
_ERRORS = {1: 2.0, 2: 0.7, 3: 2.0, 4: 0.03, 5: 0.5, 6: 10.0, 7: 2.0, 9: 1.0}
_DEAD_RECKONING = 6
_GGA_QUALITY_OF_KSXT = {1: 1, 2: 5, 3: 4, 4: 2}
_GGA_QUALITY_OF_RMC = {None: 1, "A": 1, "P": 1, "D": 2, "R": 4, "F": 5, "E": 6, "M": 7}
_USUAL_HDOP = 2.0  # for the sentences that have no such field
_EMPTY_HDOP = 10.0


def from_position(record: PositionLog, _time: int, _recent: Recent) -> Fix | Reason:
    """The fix in BESTPOS, BESTPVT or BESTGNSSPOS, with its height made ellipsoidal."""
    if not has_position(record):
        return Reason.NO_FIX
    kind = record.position_type
    spread = variances(record.longitude_stddev, record.latitude_stddev, record.height_stddev)
    return Fix(
        quality_of(kind),
        (record.latitude, record.longitude, record.height + record.undulation),
        spread,
        constellations_of(record),
        coasting=kind in INS_TYPES and is_coasting(record),
        has_deviations=spread is not ALL_UNMEASURED,
    )


def from_inspvax(record: p.InsPvaX, time: int, recent: Recent) -> Fix | Reason:
    """The position alone of INSPVAX."""
    motion = ins.from_inspvax(record, time, recent)
    return motion if isinstance(motion, Reason) else from_motion(motion, recent)


def from_motion(motion: Motion, recent: Recent) -> Fix:
    """The position alone of an INS solution."""
    return Fix(
        motion.quality,
        motion.place,
        motion.position_variance,
        recent.constellations(),
        coasting=motion.coasting,
        lacks_geoid=motion.lacks_geoid,
        has_deviations=motion.has_deviations,
    )


def from_gga(record: p.Gga, time: int, recent: Recent) -> Fix | Reason:
    """The fix in GGA. Its deviations are from a GST if there is one, and else from the HDOP."""
    gst, height, undulation = recent.gst(record, time), record.height, record.undulation
    if undulation is None:
        undulation = recent.undulation(time)
    if height is not None:
        height += undulation or 0.0
    fix = _from_sentence(record, record.quality, height, record.hdop or _EMPTY_HDOP, recent)
    if isinstance(fix, Reason):
        return fix
    if gst and gst.longitude_stddev and gst.latitude_stddev:
        up = gst.height_stddev or fix.variance[2] ** 0.5
        spread = variances(gst.longitude_stddev, gst.latitude_stddev, up)
        fix = fix._replace(variance=spread, approximate=gst.utc_time != record.utc_time)
    east, north, up = fix.variance
    if height is None:
        return fix._replace(variance=(east, north, UNMEASURED))
    if undulation is None:
        spread = east, north, up + ins.GEOID_VARIANCE
        return fix._replace(variance=spread, approximate=True, lacks_geoid=True)
    return fix


def from_ksxt(record: p.Ksxt, _time: int, recent: Recent) -> Fix | Reason:
    """The fix in KSXT, whose height is ellipsoidal already."""
    quality = _GGA_QUALITY_OF_KSXT.get(record.quality or 0)
    return _from_sentence(record, quality, record.height, _USUAL_HDOP, recent)


def from_rmc(record: p.Rmc, _time: int, recent: Recent) -> Fix | Reason:
    """The fix in RMC. It has no height, so that is NaN."""
    quality = _GGA_QUALITY_OF_RMC.get(record.mode or None) if record.valid else None
    return _from_sentence(record, quality, None, _USUAL_HDOP, recent)


def _from_sentence(
    record: p.Gga | p.Ksxt | p.Rmc,
    gga_quality: int | None,
    height: float | None,
    hdop: float,
    recent: Recent,
) -> Fix | Reason:
    number, latitude, longitude = gga_quality or 0, record.latitude, record.longitude
    if number not in _ERRORS or latitude is None or longitude is None:
        return Reason.NO_FIX
    if not is_on_earth(latitude, longitude, height or 0.0):
        return Reason.NO_FIX
    quality, error = quality_of_gga(number), _ERRORS[number] * hdop
    spread = variances(error, error, nan if height is None else 2.0 * error)
    return Fix(
        quality,
        (latitude, longitude, nan if height is None else height),
        spread,
        recent.constellations(record.talker),
        approximate=True,
        coasting=gga_quality == _DEAD_RECKONING,
    )
