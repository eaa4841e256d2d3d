"""The NMEA sentences, with the digits that a real receiver prints."""

import math
import operator
import zlib
from collections.abc import Callable, Iterator
from functools import reduce

import numpy as np

from bynav_driver.protocol import PositionType
from bynav_driver.sim import earth, sky
from bynav_driver.sim.projection import pjk
from bynav_driver.sim.sensors import HEADING_DEVIATION, Solution
from bynav_driver.sim.state import State

_KNOTS, _KM_PER_HOUR = 3600 / 1852, 3.6  # in one m/s


def framed(body: str) -> bytes:
    """A whole sentence from its body, with `$`, the checksum and the line end."""
    data = body.encode()
    if body.startswith("KSXT"):
        return b"$%s*%08X\r\n" % (data, zlib.crc32(data, 0xFFFFFFFF) ^ 0xFFFFFFFF)
    return b"$%s*%02X\r\n" % (data, reduce(operator.xor, data))


def _talker(state: State) -> str:
    return str(state.settings.get("NMEATALKER")["talker"]).replace("AUTO", "GN")


def _time(state: State) -> str:
    utc = state.utc
    return f"{utc:%H%M}{utc.second + utc.fold:02}.{utc:%f}"[:9] if state.has_time else ""


def _week(state: State) -> str:
    week, ms = state.clock
    return f"{week},{ms / 1000:.2f}"


def _date(state: State, form: str) -> str:
    return state.utc.strftime(form) if state.has_time else "," * form.count(",")


def _quality(state: State, fixed: int = 4, floating: int = 5, differential: int = 2) -> int:
    """The GNSS solution's kind, by default in GGA's numbers. A coasting INS does not show."""
    return {
        PositionType.NONE: 0,
        PositionType.PSRDIFF: differential,
        PositionType.NARROW_FLOAT: floating,
        PositionType.NARROW_INT: fixed,
    }.get(state.gnss_type, 1)


def _heading_quality(state: State, fixed: int = 4, floating: int = 5) -> int:
    if not state.has_heading:
        return 0
    return floating if state.options.float_heading else fixed


def _angle(degrees: float, width: int, signs: str) -> str:
    # Rounded first, so that 59.99999999 minutes carry over.
    whole, steps = divmod(round(abs(degrees) * 60e7), 600_000_000)
    sign = signs[1] if degrees < 0 else signs[0]
    return f"{whole:0{width}d}{steps / 1e7:010.7f},{sign}"


def _place(state: State, at: Solution) -> str:
    return (
        f"{_angle(at.latitude, 2, 'NS')},{_angle(at.longitude, 3, 'EW')}"
        if state.has_fix
        else ",,,"
    )


def _numbers(digits: int, *values: float) -> str:
    return ",".join(f"{value:.{digits}f}" for value in values)


def _dilution(state: State) -> sky.Dilution:
    return sky.dilution(len(state.satellites))


def _mode(state: State) -> str:
    return {0: "N", 1: "A"}.get(_quality(state), "D")


def _gga(state: State) -> Iterator[str]:
    if state.has_real_states and not state.has_fix:
        known = f"{_time(state)},,,,,0,00,0.0" if state.has_time else ",,,,,,,"
        yield f"{_talker(state)}GGA,{known},,,,,,"
        return
    at, undulation = state.gnss, state.options.undulation
    heights = f"{at.height - undulation:.3f},M,{undulation:.3f},M" if state.has_fix else ",M,,M"
    age = f"{state.correction_age:.3f}" if state.is_corrected and not state.is_base else ""
    yield (
        f"{_talker(state)}GGA,{_time(state)},{_place(state, at)},{_quality(state)},"
        f"{len(state.satellites):02d},{_dilution(state).horizontal:.1f},{heights},{age},"
        f"{state.station:04d}"
    )


def _rmc(state: State) -> Iterator[str]:
    at = state.gnss
    yield (
        f"{_talker(state)}RMC,{_time(state)},{'A' if state.has_fix else 'V'},{_place(state, at)},"
        f"{at.speed * _KNOTS:.3f},{at.track:.1f},{_date(state, '%d%m%y')},0.0,E,{_mode(state)}"
    )


def _vtg(state: State) -> Iterator[str]:
    at = state.gnss
    yield (
        f"{_talker(state)}VTG,{at.track:.3f},T,{at.track:.3f},M,{at.speed * _KNOTS:.3f},N,"
        f"{at.speed * _KM_PER_HOUR:.3f},K,{_mode(state)}"
    )


def _zda(state: State) -> Iterator[str]:
    yield f"{_talker(state)}ZDA,{_time(state)},{_date(state, '%d,%m,%Y')},0,0"


def _hdt(state: State) -> Iterator[str]:
    yield f"{_talker(state)}HDT,{f'{state.gnss.azimuth:.6f}' if state.has_heading else ''},T"


def _gst(state: State) -> Iterator[str]:
    east, north, up = state.gnss_deviation if state.has_fix else (0.0, 0.0, 0.0)
    time = _time(state)
    if state.has_real_states:
        time = time or f"{state.boot_utc:%H%M%S.%f}"[:9]
        # A real receiver gives the height's deviation as the RMS and the minor axis too.
        figures = f"{_numbers(2, up, max(east, north), up)},0.0000,{_numbers(2, north, east, up)}"
    else:
        figures = _numbers(3, 0.5, north, east, 0, north, east, up) if state.has_fix else ",,,,,,"
    yield f"{_talker(state)}GST,{time},{figures}"


def _dop(state: State) -> Iterator[str]:
    dop = _dilution(state)
    yield f"{_talker(state)}DOP,{_time(state)},{_numbers(2, *dop[1:], dop.geometric)}"


def _gsa(state: State) -> Iterator[str]:
    if state.has_real_states and not state.has_fix:
        yield f"{_talker(state)}GSA,M,1{',' * 15}"
        return
    for system in sky.SYSTEMS:
        used = [f"{each.nmea_number:02d}" for each in state.satellites if each.system is system]
        slots = ",".join((used + [""] * 12)[:12])
        yield (
            f"{_talker(state)}GSA,M,{3 if state.has_fix else 1},{slots},"
            f"{_numbers(1, *_dilution(state)[1:4])},{system.nmea_id}"
        )


def _gsv(state: State) -> Iterator[str]:
    if state.has_real_states and not state.tracked:
        yield f"GPGSV,1,1,0{',' * 16}"
    for system in sky.SYSTEMS:
        seen = [
            f"{each.nmea_number:02d},{each.elevation:02.0f},{int(each.azimuth):03d},"
            f"{each.strength:.0f}"
            for each in state.tracked
            if each.system is system
        ]
        pages = math.ceil(len(seen) / 4)
        for page in range(pages):
            four = ",".join((seen + [",,,"] * 3)[4 * page : 4 * page + 4])
            yield f"{system.talker}GSV,{pages},{page + 1},{len(seen):02d},{four}"


def _atr(state: State) -> Iterator[str]:
    at = state.gnss
    east, north, up = state.from_base(at)
    yield (
        f"{_talker(state)}ATR,{_time(state)},{_quality(state)},"
        f"{_numbers(3, math.hypot(east, north, up), north, east, up)},{_heading_quality(state)},"
        f"{_numbers(2, at.azimuth, at.pitch)}"
    )


def _ntr(state: State) -> Iterator[str]:
    east, north, up = state.from_base(state.gnss)
    yield (
        f"{_talker(state)}NTR,{_time(state)},{_quality(state)},{math.hypot(east, north, up):.3f},"
        f"{north:+.3f},{east:+.3f},{up:+.3f},{state.station:04d}"
    )


def _fpd(state: State) -> Iterator[str]:
    at, count = state.gnss, len(state.satellites)
    status = 0
    if state.has_fix:
        status = 1 if state.has_heading else 2
    if state.gnss_type is PositionType.NARROW_INT:
        status += 10
    yield (
        f"{_talker(state)}FPD,{_week(state)},{_numbers(3, at.azimuth, at.pitch, at.roll)},"
        f"{_numbers(9, *at[:2])},{_numbers(3, *at[2:6], at.baseline)},{count},{count},{status}"
    )


def _hpd(state: State) -> Iterator[str]:
    at, count = state.gnss, len(state.satellites)
    before = state.sensors.gnss(state.now - state.sensors.gnss_step) if state.has_fix else at
    change = (at.east - before.east, at.north - before.north, at.up - before.up)
    motion = _numbers(3, at.height, *state.from_base(at), *at[3:6], *change, at.baseline)
    yield (
        f"{_talker(state)}HPD,{_week(state)},{_numbers(3, at.azimuth, at.pitch, at.track)},"
        f"{_numbers(9, *at[:2])},{motion},{count},{count},{_quality(state)}"
    )


def _ori(state: State) -> Iterator[str]:
    at = state.gnss
    heading, pitch = math.radians(at.azimuth), math.radians(at.pitch)
    level, up = at.baseline * math.cos(pitch), at.baseline * math.sin(pitch)
    vector = _numbers(4, level * math.sin(heading), level * math.cos(heading), up)
    yield (
        f"{_talker(state)}ORI,{_time(state)},{_heading_quality(state)},{at.baseline:.8f},"
        f"{_numbers(6, at.azimuth, at.pitch)},{vector}"
    )


def _tra(state: State) -> Iterator[str]:
    at = state.gnss
    yield (
        f"{_talker(state)}TRA,{_time(state)},{at.azimuth:06.2f},{at.pitch:06.2f},00.00,"
        f"{_heading_quality(state)},{len(state.satellites)},{state.correction_age:.2f},"
        f"{state.station:04d}"
    )


def _enu(state: State) -> Iterator[str]:
    # No window ever fills but the first: the vehicle does not stay for an average.
    place = _numbers(4, *state.from_base(state.gnss))
    windows = ",".join(f"{place},{int(index == 0)}" for index in range(6))
    yield (
        f"{_talker(state)}ENU,{_time(state)},{windows},{_quality(state)},{len(state.satellites)},"
        f"{state.correction_age:.3f}"
    )


def _pashr(state: State) -> Iterator[str]:
    at, (heading, pitch) = state.ins, HEADING_DEVIATION
    yield (
        f"PASHR,{_time(state)},{at.azimuth:.3f},T,"
        f"{_numbers(3, at.roll, at.pitch, 0, pitch, pitch, heading)},"
        f"{_quality(state, 2, 2, 1) if state.is_aligned else 0}"
    )


def _avr(state: State) -> Iterator[str]:
    at = state.gnss
    yield (
        f"PTNL,AVR,{_time(state)},{at.azimuth:+.4f},Yaw,{at.pitch:+.4f},Tilt,,,{at.baseline:.3f},"
        f"{_heading_quality(state, 3, 2)},{_dilution(state).position:.1f},{len(state.satellites)}"
    )


def _pjk(state: State) -> Iterator[str]:
    north, east, mode, height = pjk(state, state.gnss) if state.has_fix else (0, 0, "EHT", 0)
    yield (
        f"PTNL,PJK,{_time(state)},{_date(state, '%m%d%y')},{north:+.3f},N,{east:+.3f},E,"
        f"{_quality(state, 3, 4, 2)},{len(state.satellites)},{_dilution(state).horizontal:.3f},"
        f"{mode}{height:+.3f},M"
    )


def _ksxt(state: State) -> Iterator[str]:
    at, count = state.gnss, len(state.satellites)
    velocity = (each * _KM_PER_HOUR for each in at[3:6])
    yield (
        f"KSXT,{_date(state, '%Y%m%d')}{_time(state)},{_numbers(8, at.longitude, at.latitude)},"
        f"{at.height:.4f},{_numbers(2, at.azimuth, at.pitch, at.track)},"
        f"{at.speed * _KM_PER_HOUR:.3f},,{_quality(state, 3, 2, 1)},"
        f"{_heading_quality(state, 3, 2)},"
        f"{count if state.has_heading else 0},{count},"
        f"{_numbers(3, *state.from_base(at), *velocity)},"
        f"{state.correction_age:.1f},{count if state.is_rtk else 0},"
    )


def _byins(state: State) -> Iterator[str]:
    at, gnss, sample = state.ins, state.gnss, state.sensors.increments(state.now)
    enu_from_body = earth.attitude_matrix(at.roll, at.pitch, at.azimuth)
    right, forward, up = enu_from_body.T @ at[3:6]
    force, rate, corrected_rate = (
        np.array(each) * 1000 / state.sensors.imu_step
        for each in (sample.velocity, sample.angle, sample.corrected_angle)
    )
    change = enu_from_body @ sample.corrected_velocity * 1000 / state.sensors.imu_step
    quality = _quality(state) if state.is_aligned else 0
    body = _numbers(3, forward, right, up, *force, *np.degrees([*rate, *corrected_rate]))
    yield (
        f"BYINS,SN000000000001,{_time(state)},{state.clock[1] / 1000:.3f},{_numbers(9, *at[:2])},"
        f"{_numbers(3, at.height, at.azimuth, at.pitch, at.roll)},{body},"
        f"{quality},{_heading_quality(state)},{len(state.satellites)},"
        f"{state.correction_age:.0f},0,0.000,0,{_numbers(3, change[1], change[0], -change[2])},"
        f"{_numbers(7, gnss.longitude, gnss.latitude)},{gnss.height:.2f},{_quality(state)},"
        f"0{int(not state.has_fix)}0{int(not state.is_aligned)}00,{_numbers(3, *at[3:6])}"
    )


Sentences = Callable[[State], Iterator[str]]

# Requested with a talker in front, such as GPGGA.
WITH_TALKER: dict[str, Sentences] = {
    "ATR": _atr,
    "DOP": _dop,
    "ENU": _enu,
    "FPD": _fpd,
    "GGA": _gga,
    "GSA": _gsa,
    "GST": _gst,
    "GSV": _gsv,
    "HDT": _hdt,
    "HPD": _hpd,
    "NTR": _ntr,
    "ORI": _ori,
    "RMC": _rmc,
    "TRA": _tra,
    "VTG": _vtg,
    "ZDA": _zda,
}
PROPRIETARY: dict[str, Sentences] = {"PTNLAVR": _avr, "PTNLPJK": _pjk, "KSXT": _ksxt}
INERTIAL: dict[str, Sentences] = {"PASHR": _pashr, "BYINS": _byins}
