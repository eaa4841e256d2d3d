"""GNSS velocities, as a `Velocity`."""

from math import nan

from bynav_driver import protocol as p
from bynav_driver.nav.sources.recent import Recent
from bynav_driver.nav.sources.validity import is_computed
from bynav_driver.nav.values import Reason, Velocity

_KNOT, _KMH = 1852.0 / 3600.0, 1.0 / 3.6


def from_velocity(record: p.Velocity | p.BestPvt, _time: int, _recent: Recent) -> Velocity | Reason:
    """The velocity in BESTGNSSVEL, BESTVEL, BESTPVT or PSRVEL."""
    if not is_computed(record.solution_status, record.velocity_type):
        return Reason.NO_VELOCITY
    return _velocity(record.horizontal_speed, record.track, record.vertical_speed)


def from_ksxt(record: p.Ksxt, _time: int, _recent: Recent) -> Velocity | Reason:
    """The velocity in KSXT, which gives it in km/h."""
    if not record.quality or record.speed_kmh is None:
        return Reason.NO_VELOCITY
    climb = None if record.up_velocity_kmh is None else record.up_velocity_kmh * _KMH
    return _velocity(record.speed_kmh * _KMH, record.track, climb)


def from_course(record: p.Rmc | p.Vtg, _time: int, _recent: Recent) -> Velocity | Reason:
    """The velocity in RMC or VTG. They have no climb, so that is NaN."""
    if record.mode == "N" or not getattr(record, "valid", True) or record.speed_knots is None:
        return Reason.NO_VELOCITY
    return _velocity(record.speed_knots * _KNOT, record.track, None)


def _velocity(speed: float, track: float | None, climb: float | None) -> Velocity | Reason:
    if not abs(speed) + abs(track or 0.0) + abs(climb or 0.0) < 1e5:
        return Reason.IMPOSSIBLE
    return Velocity(speed, nan if track is None else track % 360.0, nan if climb is None else climb)
