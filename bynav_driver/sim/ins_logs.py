"""The records of the INS and IMU logs. Their values are all zero until the INS has a solution."""

from typing import Any, TypeVar

import numpy as np

from bynav_driver import protocol as p
from bynav_driver.sim import earth
from bynav_driver.sim.models import IMUS
from bynav_driver.sim.projection import pjk
from bynav_driver.sim.sensors import Solution
from bynav_driver.sim.state import State

SolutionT = TypeVar("SolutionT", bound=p.InsSolution)
RawT = TypeVar("RawT", bound=p.RawImuSample)
ExtendedT = TypeVar("ExtendedT", bound=p.ExtendedRawImuSample)
CorrectedT = TypeVar("CorrectedT", bound=p.CorrectedImuSample)

_ALIGNED = p.InsFlags.from_bits(0x0C00_0053)  # by the two antennas, converged, updated by GNSS
_UPDATE_BITS = {"POS": 0x1, "ADR": 0x2, "ZUPT": 0x4, "DMI": 0x8, "ALIGN": 0x10}
_Counts = tuple[int, int, int, int, int, int]


def _status(state: State) -> p.InsStatus:
    return state.phase.ins_status


def _timed(header: p.Header) -> tuple[p.Header, int, float]:
    return header, header.week, header.seconds


def _undulation(state: State) -> float:
    return state.options.undulation if state.has_ins_values else 0.0


def _place(state: State, at: Solution) -> tuple[float, float, float]:
    return at.latitude, at.longitude, at.height - _undulation(state)


def _motion(at: Solution) -> tuple[float, float, float, float, float, float]:
    return at.north, at.east, at.up, at.roll, at.pitch, at.azimuth


def _quality(state: State, header: p.Header) -> tuple[Any, ...]:
    """The nine deviations, the extended status and the time since an update."""
    age = _time_since_update(state, header)
    if not state.has_ins_values:
        return (*(0.0,) * 9, p.InsFlags(0), age)
    (east, north, up), velocity, attitude = state.ins_deviations
    return (north, east, up, *velocity, *attitude, _flags(state), age)


def _flags(state: State) -> p.InsFlags:
    if not state.has_fix:
        return p.InsFlags(0)
    is_good = _status(state) is p.InsStatus.INS_SOLUTION_GOOD
    return _ALIGNED if is_good else p.InsFlags.POSITION_UPDATE


def _time_since_update(state: State, header: p.Header) -> int:
    if state.phase.is_before_first_update:
        # A real receiver counts from the start of the week, and the binary field has 16 bits.
        seconds = int(header.seconds) + 1
        return seconds % 2**16 if header.form == p.Form.BINARY else seconds
    # After that it reads 1 in the first 200 ms of each second, even in an outage.
    return int(state.has_real_states and state.has_ins_values and state.now % 1000 < 200)


def pva(kind: type[SolutionT], state: State, header: p.Header) -> SolutionT:
    """INSPVA or INSPVAS, as `kind` says: position, velocity and attitude."""
    at = state.ins
    return kind(*_timed(header), *_place(state, at), *_motion(at), _status(state))


def pvax(state: State, header: p.Header) -> p.InsPvaX:
    """INSPVAX: position, velocity and attitude, with their deviations."""
    at = state.ins
    start = (header, _status(state), state.ins_type, *_place(state, at), _undulation(state))
    return p.InsPvaX(*start, *_motion(at), *_quality(state, header))


def stdev(state: State, header: p.Header) -> p.InsStdev:
    """INSSTDEV: the same deviations as in INSPVAX."""
    return p.InsStdev(header, *_quality(state, header))


def att(state: State, header: p.Header) -> p.InsAtt:
    """INSATT: roll, pitch and azimuth."""
    return p.InsAtt(*_timed(header), *_motion(state.ins)[3:], _status(state))


def pos(state: State, header: p.Header) -> p.InsPos:
    """INSPOS: the position, with its height above sea level."""
    return p.InsPos(*_timed(header), *_place(state, state.ins), _status(state))


def spd(state: State, header: p.Header) -> p.InsSpd:
    """INSSPD: the track, and the horizontal and vertical speeds."""
    at = state.ins
    return p.InsSpd(*_timed(header), at.track, at.speed, at.up, _status(state))


def vel(state: State, header: p.Header) -> p.InsVel:
    """INSVEL: the velocity north, east and up."""
    return p.InsVel(*_timed(header), *_motion(state.ins)[:3], _status(state))


def ptnl_pjk(state: State, header: p.Header) -> p.InsPtnlPjkS:
    """INSPTNLPJKS: the solution and a corrected IMU sample, with the projected position."""
    at, sample = state.ins, corrected(p.CorrImuData, state, header)
    northing, easting, _, height = pjk(state, at) if state.has_ins_values else (0.0, 0.0, "", 0.0)
    start = (*_timed(header), _status(state), state.ins_type)
    motion = (at.north, at.east, -at.up, at.azimuth, at.roll, at.pitch)
    return p.InsPtnlPjkS(
        *start, *sample[6:], *sample[3:6], *_place(state, at), northing, easting, height, *motion
    )


def enu_avr(state: State, header: p.Header) -> p.EnuAvr:
    """ENUAVR: both antennas as seen from the base. It averages one sample, as the vehicle moves."""
    times = np.array([(state.now - state.start) / 1000])
    first, second = (
        state.from_base(Solution(*earth.to_geodetic(state.vehicle.frame(name, times).position)[0]))
        for name in ("ant1", "ant2")
    )
    return p.EnuAvr(header, *first, *second, state.ins.roll, state.ins.pitch, 1)


def _imu_flows(state: State) -> bool:
    return state.has_fix or state.settings.get("RAWIMUOUT")["switch"] == "ON"


def is_imu_starting(state: State) -> bool:
    """Whether the IMU is still starting. A real one then gives zeros, and has no GPS time yet."""
    is_inactive = _status(state) is p.InsStatus.INS_INACTIVE
    return is_inactive and not state.has_fix


def _imu_header(state: State, header: p.Header) -> p.Header:
    if not is_imu_starting(state):
        return header
    week, ms = state.boot_clock
    return header._replace(time_status=p.TimeStatus.UNKNOWN, week=week, milliseconds=ms)


def _counts(state: State) -> _Counts:
    if is_imu_starting(state):
        return 0, 0, 0, 0, 0, 0
    gyro_x, gyro_y, gyro_z, x, y, z = state.sensors.counts(state.now)
    return z, -y, x, gyro_z, -gyro_y, gyro_x


def _imu_number(state: State) -> p.ImuType:
    return p.ImuType(IMUS[state.settings.get("SETINSTYPE")["model"]].type_number)


def raw(kind: type[RawT], state: State, header: p.Header) -> RawT | None:
    """RAWIMU or RAWIMUS, as `kind` says. None while there is no fix and RAWIMUOUT is off."""
    if not _imu_flows(state):
        return None
    return kind(*_timed(_imu_header(state, header)), 0, *_counts(state))


def extended_raw(kind: type[ExtendedT], state: State, header: p.Header) -> ExtendedT | None:
    """RAWIMUX or RAWIMUSX, as `kind` says. None while there is no fix and RAWIMUOUT is off."""
    if not _imu_flows(state):
        return None
    header = _imu_header(state, header)
    time = (header.week, header.seconds)
    return kind(header, p.ImuFlags(0), _imu_number(state), *time, 0, *_counts(state))


def corrected(kind: type[CorrectedT], state: State, header: p.Header) -> CorrectedT:
    """CORRIMUDATA or CORRIMUDATAS: one sample's increments, without gravity or the Earth's turn."""
    sample = state.sensors.increments(state.now)
    values = sample.corrected_angle + sample.corrected_velocity
    return kind(*_timed(header), *(values if state.has_ins_values else [0.0] * 6))


def mark_time(state: State, header: p.Header) -> p.MarkTime:
    """MARKTIME, which here only repeats the header's time."""
    return p.MarkTime(*_timed(header))


def _offset(state: State, name: str, target: str) -> p.InsOffset:
    settings, key = state.settings, (name, target)
    is_saved = settings.command(*key) is settings.saved.get(key)
    source = p.OffsetSource.FROM_NVM if is_saved else p.OffsetSource.FROM_COMMAND
    return p.InsOffset(
        p.OffsetType.from_word(target),
        p.OffsetFrame[settings.get(*key).get("frame", "IMUBODY")],
        *settings.triple(*key),
        *settings.triple(*key, suffix="_deviation"),
        p.OffsetSource.CALIBRATED if target == "RBV" and state.calibration.is_in_use else source,
    )


def cal_status(state: State, header: p.Header) -> p.InsCalStatus:
    """INSCALSTATUS: a calibration's estimate of RBV, or else the configured RBV."""
    calibration, rbv = state.calibration, _offset(state, "SETINSROTATION", "RBV")
    if calibration.status is None:
        return p.InsCalStatus(header, rbv.offset_type, *rbv[2:], calibration.count)
    return p.InsCalStatus(
        header,
        rbv.offset_type,
        *calibration.angles,
        *(calibration.deviation, calibration.deviation, calibration.deviation),
        p.OffsetSource[calibration.status],
        calibration.count,
    )


def config(state: State, header: p.Header) -> p.InsConfig:
    """INSCONFIG: the IMU's type and the INS settings that are in effect."""
    settings = state.settings
    model = settings.get("SETINSTYPE")["model"]
    named = p.ImuType.from_word(model) if IMUS[model].is_named else p.ImuType.UNKNOWN
    disabled = sum(
        bit
        for update, bit in _UPDATE_BITS.items()
        if settings.get("SETINSUPDATE", update).get("switch") == "DISABLE"
    )
    return p.InsConfig(
        header,
        _imu_number(state) if header.form == p.Form.BINARY else named,
        alignment_velocity=min(round(settings.get("SETALIGNMENTVEL")["speed"]), 255),
        profile=p.InsProfile.from_word(settings.get("SETINSPROFILE")["profile"]),
        enabled_updates=p.InsFlags.from_bits(0x21F & ~disabled),
        translations=tuple(
            _offset(state, each.name, str(each.arguments["target"]))
            for each in settings.each("SETINSTRANSLATION")
        ),
        rotations=tuple(_offset(state, "SETINSROTATION", target) for target in ("RBV", "USER")),
    )
