"""What the receiver's statuses and types mean: which solutions count, and of which point."""

from collections.abc import Callable
from typing import Any

from bynav_driver import protocol as p
from bynav_driver.nav.values import Quality
from bynav_driver.settings.table import FrameSettings

PositionLog = p.Position | p.BestPvt  # the records that have BESTPOS's fields

_Type = p.PositionType
_NONE = _Type.NONE
_COMPUTED = p.SolutionStatus.SOL_COMPUTED
_FREEWHEELING = p.TimeStatus.FREEWHEELING
_FREE = p.InsStatus.INS_SOLUTION_FREE
_WITHOUT_GNSS = frozenset((_NONE, _Type.PROPAGATED))
# While an INS coasts, the status of its BESTPOS describes the GNSS solution that it lacks.
_INS_USABLE = (_COMPUTED, p.SolutionStatus.INSUFFICIENT_OBS, p.SolutionStatus.VARIANCE)
INS_TYPES = frozenset(kind for kind in _Type if kind.name.startswith("INS_"))
ALIGNED = frozenset(
    (
        p.InsStatus.INS_SOLUTION_GOOD,
        p.InsStatus.INS_ALIGNMENT_COMPLETE,
        # In these two the deviations say how far to trust it, as in a tunnel.
        p.InsStatus.INS_HIGH_VARIANCE,
        _FREE,
    )
)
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
_SINGLE = Quality.SINGLE
_QUALITY_OF_GGA = {
    2: Quality.DIFFERENTIAL,
    4: Quality.RTK_FIXED,
    5: Quality.RTK_FLOAT,
    9: Quality.SBAS,
}
_RAW_IMU = p.RawImuSample | p.ExtendedRawImuSample
_INS_LOGS = frozenset(spec.record for spec in p.LOGS.values() if spec.ins_only)
# Each of these logs is the INS solution or the GNSS one, and names its type in this field.
_BEST_OF_BOTH: dict[type, str] = {
    p.BestPos: "position_type",
    p.BestPvt: "position_type",
    p.BestUtm: "position_type",
    p.BestVel: "velocity_type",
}


def describes_ins(record: p.Record) -> bool:
    """Whether a record measures the INS's point rather than the first antenna."""
    if field := _BEST_OF_BOTH.get(type(record)):
        return getattr(record, field) in INS_TYPES
    return type(record) in _INS_LOGS


def frame_reader(kind: type, names: FrameSettings) -> Callable[[Any], str]:
    """A function that names the frame of the point that a record of this kind measures."""
    if kind in _BEST_OF_BOTH:
        return lambda record: names.ins if describes_ins(record) else names.ant1
    frame = (
        names.imu if issubclass(kind, _RAW_IMU) else names.ins if kind in _INS_LOGS else names.ant1
    )
    return lambda _: frame


def quality_of(kind: p.PositionType) -> Quality:
    """The quality of a position type. One that is not listed counts as a single point."""
    return _QUALITY_OF_TYPE.get(kind, _SINGLE)


def quality_of_gga(number: int) -> Quality:
    """The same for the number in a GGA that has a fix."""
    return _QUALITY_OF_GGA.get(number, _SINGLE)


def is_on_earth(latitude: float, longitude: float, height: float) -> bool:
    """Whether a place is plausible. NaN is not, nor are the zeros of a receiver with no fix."""
    return (
        -90.0 < latitude < 90.0
        and -180.0 <= longitude <= 180.0
        and -1e5 < height < 1e7
        and (latitude != 0.0 or longitude != 0.0)
    )


def is_computed(status: p.SolutionStatus, kind: p.PositionType) -> bool:
    """Whether a GNSS position, velocity or heading with this status and type exists."""
    return status is _COMPUTED and kind is not _NONE


def has_position(record: PositionLog) -> bool:
    """Whether BESTPOS or its like holds a position that can be used."""
    status, kind = record.solution_status, record.position_type
    usable = status in _INS_USABLE if kind in INS_TYPES else is_computed(status, kind)
    height = record.height + record.undulation
    return usable and is_on_earth(record.latitude, record.longitude, height)


def is_coasting(record: Any) -> bool:
    """Whether an INS made this valid INSPVAX, INSPVA or BESTPOS without GNSS."""
    if record.header.time_status is _FREEWHEELING:
        return True
    if type(record) is p.InsPvaX:
        return record.position_type in _WITHOUT_GNSS
    if isinstance(record, PositionLog):
        return record.solution_status is not _COMPUTED
    return record.ins_status is _FREE
