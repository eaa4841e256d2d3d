"""What the receiver's solutions say, in SI units, and whether to believe them."""

from enum import IntEnum
from math import cos, hypot, radians, sin
from typing import NamedTuple

from bynav_driver import protocol as p
from bynav_driver.nav.geodesy import Place
from bynav_driver.nav.gps_time import SECOND
from bynav_driver.nav.rotation import Quaternion, Vector, from_attitude

UNMEASURED = 1e6  # the variance of what nothing measures
ALL_UNMEASURED: Vector = (UNMEASURED, UNMEASURED, UNMEASURED)
_LEAST_VARIANCE = 1e-10  # filters divide by it
_DEGREE = radians(1.0)
_SHORTEST_BASELINE = 0.05  # m; the receiver needs 0.1
_Type = p.PositionType
_NONE = _Type.NONE
_COMPUTED = p.SolutionStatus.SOL_COMPUTED
_ALIGNED = frozenset(
    (
        p.InsStatus.INS_SOLUTION_GOOD,
        p.InsStatus.INS_ALIGNMENT_COMPLETE,
        # In these two the deviations say how far to trust it, as in a tunnel.
        p.InsStatus.INS_HIGH_VARIANCE,
        p.InsStatus.INS_SOLUTION_FREE,
    )
)
# While an INS coasts, the status of its BESTPOS describes the GNSS solution that it lacks.
_INS_USABLE = (_COMPUTED, p.SolutionStatus.INSUFFICIENT_OBS, p.SolutionStatus.VARIANCE)
INS_TYPES = frozenset(kind for kind in _Type if kind.name.startswith("INS_"))


class Quality(IntEnum):
    NONE = 0
    SINGLE = 1
    SBAS = 2
    DIFFERENTIAL = 3
    RTK_FLOAT = 4
    RTK_FIXED = 5


_QUALITY_OF_TYPE = {
    _Type.__members__[name]: quality
    for quality, names in {
        Quality.SBAS: "WAAS INS_SBAS PPP PPP_BASIC INS_PPP INS_PPP_BASIC",
        Quality.DIFFERENTIAL: "PSRDIFF INS_PSRDIFF",
        Quality.RTK_FLOAT: "FLOATCONV L1_FLOAT IONOFREE_FLOAT NARROW_FLOAT INS_RTKFLOAT",
        Quality.RTK_FIXED: "WIDELANE NARROWLANE L1_INT WIDE_INT NARROW_INT RTK_DIRECT_INS "
        "INS_RTKFIXED",
    }.items()
    for name in names.split()
}
# With the typical horizontal error in metres at an HDOP of 1.
_QUALITY_OF_GGA = {
    1: (Quality.SINGLE, 2.0),
    2: (Quality.DIFFERENTIAL, 0.7),
    3: (Quality.SINGLE, 2.0),
    4: (Quality.RTK_FIXED, 0.03),
    5: (Quality.RTK_FLOAT, 0.5),
    6: (Quality.SINGLE, 10.0),
    7: (Quality.SINGLE, 2.0),
    9: (Quality.SBAS, 1.0),
}
_SINGLE = Quality.SINGLE


class Fix(NamedTuple):
    quality: Quality
    place: Place
    variance: Vector  # m²; east, north, up
    approximate: bool = False  # the variance is not the receiver's own for this epoch


NO_FIX = Fix(Quality.NONE, (float("nan"),) * 3, (0.0, 0.0, 0.0))


class Bearing(NamedTuple):
    """The direction from the first antenna to the second."""

    heading: float  # degrees clockwise from true north
    pitch: float  # degrees above the horizon
    heading_variance: float  # rad²
    pitch_variance: float


class Motion(NamedTuple):
    """The state of the frame that a solution describes."""

    time: int
    place: Place
    velocity: Vector  # east, north, up
    orientation: Quaternion  # from its ROS axes to east-north-up
    position_variance: Vector
    velocity_variance: Vector
    attitude_variance: Vector  # roll, pitch, yaw


def variance(stddev: float) -> float:
    square = stddev * stddev
    return (square if square > _LEAST_VARIANCE else _LEAST_VARIANCE) if square < 1e6 else UNMEASURED


def variances(a: float, b: float, c: float) -> Vector:
    a, b, c = a * a, b * b, c * c
    if a > _LEAST_VARIANCE < b and c > _LEAST_VARIANCE and a + b + c < UNMEASURED:
        return a, b, c
    if not a + b + c:  # not reported
        return ALL_UNMEASURED
    return variance(a**0.5), variance(b**0.5), variance(c**0.5)


def quality_of(kind: p.PositionType) -> Quality:
    return _QUALITY_OF_TYPE.get(kind, _SINGLE)


def _on_earth(latitude: float, longitude: float, height: float) -> bool:
    """False for NaN too, and for the zeros that a receiver writes when it has nothing."""
    return (
        -90.0 < latitude < 90.0
        and -180.0 <= longitude <= 180.0
        and -1e5 < height < 1e7
        and bool(latitude or longitude)
    )


def position_fix(record: p.Position) -> Fix:
    place = record.latitude, record.longitude, record.height + record.undulation
    kind = record.position_type
    usable = _INS_USABLE if kind in INS_TYPES else (_COMPUTED,)
    if record.solution_status not in usable or kind is _NONE or not _on_earth(*place):
        return NO_FIX
    spread = variances(record.longitude_stddev, record.latitude_stddev, record.height_stddev)
    return Fix(quality_of(kind), place, spread)


def gga_fix(gga: p.Gga, gst: p.Gst | None) -> Fix:
    """`gst` is of this epoch, or of the one before and the same kind of solution."""
    known = _QUALITY_OF_GGA.get(gga.quality or 0)
    if known is None or gga.latitude is None or gga.longitude is None or gga.height is None:
        return NO_FIX
    place = gga.latitude, gga.longitude, gga.height + (gga.undulation or 0.0)
    if not _on_earth(*place):
        return NO_FIX
    if gst and gst.longitude_stddev and gst.latitude_stddev and gst.height_stddev:
        spread = variances(gst.longitude_stddev, gst.latitude_stddev, gst.height_stddev)
        return Fix(known[0], place, spread, gst.utc_time != gga.utc_time)
    error = known[1] * (gga.hdop or 10.0)
    return Fix(known[0], place, variances(error, error, 2.0 * error), True)


def ins_motion(
    time: int,
    record: p.InsPvaX | p.InsSolution,
    undulation: float,
    deviations: p.InsPvaX | p.InsStdev | None,
) -> Motion | None:
    """None while the INS has no valid solution. Position type NONE only means coasting."""
    latitude, longitude, height = record.latitude, record.longitude, record.height + undulation
    east, north, up = record.east_velocity, record.north_velocity, record.up_velocity
    roll, pitch, azimuth = record.roll, record.pitch, record.azimuth
    if (
        record.ins_status not in _ALIGNED
        or not _on_earth(latitude, longitude, height)
        or not hypot(east, north, up, roll, pitch, azimuth) < 1e5
    ):
        return None
    position = velocity = attitude = ALL_UNMEASURED
    if (d := deviations) is not None:
        position = variances(d.longitude_stddev, d.latitude_stddev, d.height_stddev)
        velocity = variances(d.east_velocity_stddev, d.north_velocity_stddev, d.up_velocity_stddev)
        attitude = variances(
            d.roll_stddev * _DEGREE, d.pitch_stddev * _DEGREE, d.azimuth_stddev * _DEGREE
        )
    place, orientation = (latitude, longitude, height), from_attitude(roll, pitch, azimuth)
    fields = time, place, (east, north, up), orientation, position, velocity, attitude
    return tuple.__new__(Motion, fields)  # a third of the constructor's cost


def ground_velocity(speed: float, track: float, climb: float) -> Vector | None:
    if not hypot(speed, track, climb) < 1e5:
        return None
    return speed * sin(radians(track)), speed * cos(radians(track)), climb


def logged_velocity(record: p.Velocity) -> Vector | None:
    if record.solution_status is not _COMPUTED or record.velocity_type is _NONE:
        return None
    return ground_velocity(record.horizontal_speed, record.track, record.vertical_speed)


def logged_bearing(record: p.Heading | p.Heading2) -> Bearing | None:
    if (
        record.solution_status is not _COMPUTED
        or record.position_type is _NONE
        or not record.heading_stddev > 0.0
        or 0.0 <= record.baseline_length < _SHORTEST_BASELINE  # −1 means "not reported"
        or not hypot(record.heading, record.pitch) < 1e3
    ):
        return None
    return Bearing(
        record.heading,
        record.pitch,
        variance(record.heading_stddev * _DEGREE),
        variance(record.pitch_stddev * _DEGREE) if record.pitch_stddev else UNMEASURED,
    )


class InsHeights:
    """What to add to INSPVA's height. Bynav's seems to be above sea level, NovAtel's is not."""

    _SEA_LEVEL_VOTES = 10
    _TALLEST_MAST = 3.0  # m

    def __init__(self) -> None:
        self._reference: tuple[int, float, float, bool] | None = None
        self._votes = 0

    def compare_with(self, time: int, height: float, undulation: float, is_ins: bool) -> None:
        """`height` is above sea level, and of the INS's own point or else of the antenna."""
        self._reference = time, height, undulation, is_ins

    def undulation(self, time: int, height: float) -> float | None:
        """None until a log with an undulation has been seen."""
        if self._reference is None:
            return None
        then, sea_level, undulation, is_ins = self._reference
        is_telling = is_ins or abs(undulation) > 2.0 * self._TALLEST_MAST
        if is_telling and abs(time - then) < 2 * SECOND:
            nearer = abs(height - sea_level) <= abs(height - sea_level - undulation)
            limit = self._SEA_LEVEL_VOTES
            self._votes = max(-limit, min(limit, self._votes + (1 if nearer else -1)))
        return undulation if self._votes >= 0 else 0.0
