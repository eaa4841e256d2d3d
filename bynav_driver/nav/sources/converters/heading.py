"""Headings from two antennas, as a `Bearing` with the receiver's HEADINGOFFSET taken out."""

from math import radians

from bynav_driver import protocol as p
from bynav_driver.nav.sources.recent import Recent
from bynav_driver.nav.sources.validity import is_computed, quality_of
from bynav_driver.nav.values import UNMEASURED, Bearing, Quality, Reason, variance

_SHORTEST_BASELINE = 0.05  # m; the receiver needs 0.1
# By a sentence's status: how many times `heading.stddev` its deviation is. A float baseline is off
# by decimetres where a fixed one is by a centimetre. Any lesser one is off by more than its length.
_SPREADS: dict[object, float] = {"RTK_FIXED": 1.0, "RTK_FLOAT": 20.0}


def from_heading(record: p.Heading | p.Heading2, _time: int, recent: Recent) -> Bearing | Reason:
    """The bearing in HEADING or HEADING2, unless it is unsolved or its baseline is too short."""
    length = record.baseline_length  # −1 means "not reported"
    if (
        not is_computed(record.solution_status, record.position_type)
        or not record.heading_stddev > 0.0
        or 0.0 <= length < _SHORTEST_BASELINE
    ):
        return Reason.NO_HEADING
    bearing = Bearing(
        record.heading,
        record.pitch,
        variance(radians(record.heading_stddev)),
        variance(radians(record.pitch_stddev)) if record.pitch_stddev else UNMEASURED,
        length if length > 0.0 else 0.0,
        quality_of(record.position_type) is Quality.RTK_FIXED,
    )
    return _without_offset(bearing, recent)


def from_sentence(
    record: p.Ksxt | p.Ori | p.Tra | p.PtnlAvr | p.Hdt, _time: int, recent: Recent
) -> Bearing | Reason:
    """The bearing in an NMEA sentence. These have no deviation, so `heading.stddev` is used."""
    status = getattr(record, "heading_quality", getattr(record, "quality", p.FixQuality.RTK_FIXED))
    factor = _SPREADS.get(status and status.name)
    if factor is None or record.heading is None:
        return Reason.NO_HEADING
    pitch, spread = getattr(record, "pitch", None), radians(factor * recent.heading.stddev) ** 2
    pitch_spread = UNMEASURED if pitch is None else 4.0 * spread
    return _without_offset(Bearing(record.heading, pitch or 0.0, spread, pitch_spread), recent)


def _without_offset(bearing: Bearing, recent: Recent) -> Bearing | Reason:
    if not abs(bearing.heading) + abs(bearing.pitch) < 1e3:
        return Reason.IMPOSSIBLE
    offsets = recent.heading
    tilt = offsets.pitch_offset if bearing.pitch_variance < UNMEASURED else 0.0
    return Bearing(bearing.heading - offsets.offset, bearing.pitch - tilt, *bearing[2:])
