"""The records of the GNSS logs, and of the clock."""

import math
from typing import Any, TypeVar

from bynav_driver import protocol as p
from bynav_driver.sim import sky
from bynav_driver.sim.options import Triple
from bynav_driver.sim.projection import utm
from bynav_driver.sim.sensors import HEADING_DEVIATION, Solution
from bynav_driver.sim.state import WEEK_MS, State

PositionT = TypeVar("PositionT", bound=p.Position)
VelocityT = TypeVar("VelocityT", bound=p.Velocity)
HeadingT = TypeVar("HeadingT", p.Heading, p.Heading2)

_GALILEO_BEIDOU = p.GalileoBeidouSignals.from_bits(0x55)
_GPS_GLONASS = p.GpsGlonassSignals.from_bits(0x33)
_INS_TYPES = {
    p.PositionType.NARROW_INT: p.PositionType.INS_RTKFIXED,
    p.PositionType.NARROW_FLOAT: p.PositionType.INS_RTKFLOAT,
    p.PositionType.PSRDIFF: p.PositionType.INS_PSRDIFF,
}


def solution_status(state: State, is_ins: bool = False) -> p.SolutionStatus:
    """The status of the GNSS solution, or of the INS solution as BESTPOS gives it."""
    return state.phase.best_status if is_ins else state.phase.gnss_status


def position_type(state: State, is_ins: bool = False) -> p.PositionType:
    """The type of the GNSS solution, or of the INS solution as BESTPOS gives it.

    BESTPOS names an INS solution after the GNSS one. Unlike INSPVAX, it never calls it NONE.
    """
    if not is_ins:
        return state.gnss_type
    kind = state.phase.gnss_type if state.is_rtk else p.PositionType.SINGLE
    return _INS_TYPES.get(kind, p.PositionType.INS_PSRSP)


def _signals(state: State) -> dict[str, Any]:
    return {
        "station_id": str(state.station) if state.station else "",
        "satellites_tracked": len(state.tracked),
        "satellites_used": len(state.satellites),
        "galileo_beidou_signals": _GALILEO_BEIDOU,
        "gps_glonass_signals": _GPS_GLONASS,
    }


def _place(state: State, is_ins: bool) -> tuple[Solution, Triple]:
    """The solution, and its deviations east, north and up."""
    if is_ins:
        return state.ins, state.ins_deviations[0]
    return state.fixed_position or state.gnss, state.gnss_deviation


def _shared_by_positions(state: State, at: Solution) -> dict[str, Any]:
    undulation = state.options.undulation
    return {
        "height": at.height - undulation,
        "undulation": undulation,
        "differential_age": state.correction_age,
        "satellites_used_l1": len(state.satellites),
        "satellites_used_multi_frequency": len(state.satellites),
        **_signals(state),
    }


def position(kind: type[PositionT], state: State, header: p.Header) -> PositionT:
    """BESTPOS or BESTGNSSPOS, as `kind` says. Only BESTPOS can hold the INS solution."""
    is_ins = kind is p.BestPos and state.best_is_ins
    start = (header, solution_status(state, is_ins), position_type(state, is_ins))
    if not (is_ins or state.has_fix):
        return kind(*start, 0.0, 0.0, 0.0, 0.0, satellites_tracked=len(state.tracked))
    at, (east, north, up) = _place(state, is_ins)
    return kind(
        *start,
        at.latitude,
        at.longitude,
        latitude_stddev=north,
        longitude_stddev=east,
        height_stddev=up,
        **_shared_by_positions(state, at),
    )


def best_utm(state: State, header: p.Header) -> p.BestUtm:
    """BESTUTM: the position of BESTPOS, in its UTM zone."""
    is_ins = state.best_is_ins
    start = (header, solution_status(state, is_ins), position_type(state, is_ins))
    if not (is_ins or state.has_fix):
        return p.BestUtm(*start, 0, "Z", 0.0, 0.0, 0.0, 0.0)
    at, (east, north, up) = _place(state, is_ins)
    return p.BestUtm(
        *(*start, *utm(at)),
        northing_stddev=north,
        easting_stddev=east,
        height_stddev=up,
        **_shared_by_positions(state, at),
    )


def velocity(kind: type[VelocityT], state: State, header: p.Header) -> VelocityT:
    """BESTVEL, BESTGNSSVEL or PSRVEL, as `kind` says. Only BESTVEL can be the INS's."""
    is_ins = kind is p.BestVel and state.best_is_ins
    at, velocity_type = state.ins if is_ins else state.gnss, position_type(state, is_ins)
    if velocity_type in (p.PositionType.SINGLE, p.PositionType.FIXEDPOS):
        velocity_type = p.PositionType.DOPPLER_VELOCITY
    # A real PSRVEL has been seen with a negative track.
    track = (at.track + 180) % 360 - 180 if kind is p.PsrVel else at.track
    status = solution_status(state, is_ins)
    return kind(header, status, velocity_type, 0.0, state.correction_age, at.speed, track, at.up)


def heading(kind: type[HeadingT], state: State, header: p.Header) -> HeadingT:
    """HEADING or HEADING2, as `kind` says: the direction from the first antenna to the second."""
    if not state.has_heading:
        # As on a real receiver, only the type shows that there is none.
        return kind(header, p.SolutionStatus.SOL_COMPUTED, p.PositionType.NONE, 0.0, 0.0, 0.0)
    at = state.gnss
    return kind(
        header,
        p.SolutionStatus.SOL_COMPUTED,
        p.PositionType.NARROW_FLOAT if state.options.float_heading else p.PositionType.NARROW_INT,
        at.baseline,
        at.azimuth,
        at.pitch,
        heading_stddev=HEADING_DEVIATION[0],
        pitch_stddev=HEADING_DEVIATION[1],
        satellites_above_mask=len(state.satellites),
        satellites_above_mask_l2=len(state.satellites),
        **_signals(state),
    )


def psr_dop(state: State, header: p.Header) -> p.PsrDop:
    """PSRDOP: typical dilutions of precision for the number of satellites in use."""
    dop = sky.dilution(len(state.satellites))
    return p.PsrDop(
        header,
        *dop[:3],
        htdop=math.hypot(dop.horizontal, dop.time),
        tdop=dop.time,
        elevation_cutoff=state.settings.get("ECUTOFF")["elevation"],
        satellites=tuple(each.prn for each in state.satellites),
    )


def time(state: State, header: p.Header) -> p.Time:
    """TIME: UTC from a perfect clock, or an invalid record until the time is known."""
    if not state.has_time:
        return p.Time(header, p.ClockStatus.INVALID, 0, 0, 0, 0, 0, 0, 0, 0, 0, p.UtcStatus.INVALID)
    utc = state.utc
    return p.Time(
        header,
        p.ClockStatus.VALID,
        clock_offset=0.0,
        clock_offset_stddev=0.0,
        utc_offset=-state.leap_seconds_at(state.now - 1000),
        utc_year=utc.year,
        utc_month=utc.month,
        utc_day=utc.day,
        utc_hour=utc.hour,
        utc_minute=utc.minute,
        utc_milliseconds=(utc.second + utc.fold) * 1000 + utc.microsecond // 1000,
        utc_status=p.UtcStatus.VALID,
    )


def ion_utc(state: State, header: p.Header) -> p.IonUtc:
    """IONUTC: the leap seconds and a fixed ionosphere model, or zeros until the time is known."""
    if not state.has_time:
        return p.IonUtc(header)
    leaps = state.leap_seconds_at(state.now - 1000), state.leap_seconds_at(math.inf)
    week, day = (
        divmod((state.leap_begins - 43_200_000) // 86_400_000, 7)
        if state.leap_begins
        else (1929, 6)
    )
    alpha, beta = (1.3e-8, 1.5e-8, -6e-8, -1.2e-7), (102400.0, 65536.0, -196608.0, -262144.0)
    return p.IonUtc(header, *alpha, *beta, header.week, 0, 0.0, 0.0, week, day + 1, *leaps)


def mark2_time(state: State, header: p.Header) -> p.Mark2Time:
    """MARK2TIME: the time of the last pulse on the event input, or invalid if there was none."""
    if state.last_mark is None or not state.has_time:
        return p.Mark2Time(header, 0, 0.0, clock_status=p.ClockStatus.INVALID)
    week, ms = divmod(state.last_mark, WEEK_MS)
    return p.Mark2Time(header, int(week), ms / 1000)
