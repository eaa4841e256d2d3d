"""The results in words: each beside what is configured and what the driver assumes."""

from collections.abc import Iterator
from math import asin, atan2, degrees, dist, hypot
from typing import NamedTuple

import numpy as np

from bynav_driver import __version__
from bynav_driver.geo.rotation import IDENTITY, Quaternion, inverse, rotate, subtract, to_matrix
from bynav_driver.nav.checks.imu_rotation import Array, degrees_from
from bynav_driver.nav.mounting.lever_arms import arms_of
from bynav_driver.nav.status import NavStatus
from bynav_driver.settings import Settings
from bynav_driver.tools.calibrate.conventions import ASSUMED_ORDER, ORDERS, Convention, is_near
from bynav_driver.tools.calibrate.drive import CORRECTED, GPIMU, RAW, Drive
from bynav_driver.tools.calibrate.fitting import Estimate
from bynav_driver.tools.calibrate.measurements import MeasuredRotation, Measurements, Offset
from bynav_driver.tools.common import wording

_EIGHTS = "drive figures of eight for a minute, with a stop, once the INS has aligned"
_STAND = "stand still for ten seconds, with the engine running"
_TRAVEL = "drive forward for half a minute, once the INS has aligned"
_MAIN = "IMU model", "Baseline length", "The IMU in the vehicle", "Gyro noise at rest"
_MEASURING = 0.02  # m that a tape measure may be off
_MOUNTING = 1.0  # degrees


class Entry(NamedTuple):
    """One quantity. An empty part is left out."""

    subject: str
    measured: str
    configured: str = ""
    assumed: str = ""
    cure: str | None = None  # empty where it agrees with what is in use, None where not compared


def printout(
    drive: Drive,
    found: Measurements,
    convention: Convention,
    nav: NavStatus,
    settings: Settings,
    *,
    verbose: bool = True,
) -> str:
    """The text that `bynav calibrate` prints. It has no position, date, file name or host name."""
    seconds = drive.ins_seconds.values()
    turned = degrees(sum(hypot(*each.rate) for each in seconds if hypot(*each.rate) > 0.01))
    lines = [
        f"bynav calibrate {__version__}, firmware {wording.printable(nav.firmware or 'unknown')}",
        f"The INS was aligned for {len(seconds)} s, and turned through {turned:.0f}°.",
    ]
    if drive.was_remounted:
        lines.append("The receiver's mounting changed, so only what came after that is used.")
    entries = (
        *_imu(drive, found, nav, settings),
        *_rotations(drive, found, convention, nav, settings),
        *_vehicle(drive, found, nav),
    )
    wrong = [each for each in entries if each.cure]
    agreeing = [each.subject for each in entries if each.cure == ""]
    unknown = [each for each in entries if each.measured.startswith("unknown")]
    verdict = "Nothing that was compared disagrees." if agreeing else "Nothing could be compared."
    lines = [f"To mend: {'; '.join(each.subject for each in wrong)}." if wrong else verdict, *lines]
    if not verbose:
        needs = dict.fromkeys(
            each.measured.removeprefix("unknown: ") for each in unknown if each.subject in _MAIN
        )
        lines += [f"Agrees: {'; '.join(agreeing)}."] * bool(agreeing)
        lines += [f"Not measured: {'; '.join(each.subject for each in unknown)}."] * bool(unknown)
        lines += [*(f"  To measure more: {each}" for each in needs), "--verbose shows every value."]
    if shown := entries if verbose else wrong:
        lines.append(
            "Axes are ROS's: forward, left and up. Each ± is a bound, of about three deviations."
        )
    for subject, *parts in shown:
        labelled = zip(Entry._fields[1:], parts, strict=True)
        lines += ["", subject, *(f"  {label:<12}{text}" for label, text in labelled if text)]
    return "\n".join(lines)


def rpy(matrix: Array) -> tuple[float, float, float]:
    """Roll, pitch and yaw in radians, as a URDF has them."""
    from transforms3d.euler import mat2euler

    roll, pitch, yaw = map(float, mat2euler(matrix))
    return roll, pitch, yaw


def _imu(drive: Drive, found: Measurements, nav: NavStatus, settings: Settings) -> Iterator[Entry]:
    imu, stated, config = nav.imu, settings.imu, nav.frames.config
    no_raw = "" if drive.logs[RAW].means else "log RAWIMUSXB ONNEW"
    rate = imu.rate or float("inf")
    yield Entry("IMU rate", _rate(found), assumed=_assumed(imu.rate, "{:g} Hz"))
    scale_needs = no_raw or (_EIGHTS if found.rate else "it needs the IMU's rate")
    is_whole = found.accel_scale and found.gyro_scale and found.gyro_z_scale
    yield Entry(
        "IMU model",
        found.model or ("none in the table fits" if is_whole else _unknown(scale_needs)),
        wording.printable(f"INSCONFIG says {config.imu_type.word}") if config else "",
        imu.model if imu.has_scales else "none",
        _cure(not _scales_fit(found, nav), "use the imu.* parameters of --write-params")
        if found.accel_scale
        else None,
    )
    yield Entry(
        "Accelerometer scale",
        _scale(found.accel_scale, "m/s", no_raw or (_STAND if found.rate else scale_needs)),
        assumed=_assumed(imu.accel / rate, "{:.5g} m/s per count"),
    )
    for axes, scale, assumed in (
        ("x and y", found.gyro_scale, imu.gyro),
        ("z", found.gyro_z_scale, imu.gyro_z),
    ):
        # Where the other axes are known, these lie level and a flat road does not turn them.
        has_other = found.gyro_scale or found.gyro_z_scale
        yield Entry(
            f"Gyro scale about {axes}",
            _scale(scale, "°", "drive over ramps and banks too" if has_other else scale_needs),
            assumed=_assumed(degrees(assumed) / rate, "{:.5g} ° per count"),
        )
    has_gyros = imu.has_scales or (found.gyro_scale and found.gyro_z_scale)
    at_rest = no_raw or (_STAND if has_gyros else f"it needs the gyros' scales; and {_STAND}")
    yield Entry("Gyro bias", _offset(found.gyro_bias, "rad/s", at_rest, 5), assumed="none")
    yield Entry(
        "Accelerometer bias", _offset(found.accel_bias, "m/s²", no_raw or _EIGHTS), assumed="none"
    )
    for subject, noise, unit, stddev, needs in (
        ("Gyro", found.gyro_noise, "rad/s", stated.gyro_stddev, at_rest),
        ("Accelerometer", found.accel_noise, "m/s²", stated.accel_stddev, no_raw or _STAND),
    ):
        text = f"{noise.value:.3g} ± {noise.bound:.2g} {unit}" if noise else _unknown(needs)
        yield Entry(f"{subject} noise at rest", text, assumed=f"{stddev:g} {unit}")


def _rate(found: Measurements) -> str:
    if found.log_rate is None:
        return _unknown("log RAWIMUSXB or CORRIMUDATASB ONNEW")
    evidence = f"the log has {found.log_rate:.0f} ± 1 samples a second"
    if by_attitude := found.rate_by_attitude:
        evidence += (
            f", and CORRIMUDATA against the attitude gives {by_attitude.value:.1f} "
            f"± {by_attitude.bound:.1f}"
        )
    if found.rate:
        return f"{found.rate:g} Hz: {evidence}"
    return _unknown(f"{evidence}; log every sample, or log CORRIMUDATASB and {_EIGHTS}")


def _rotations(
    drive: Drive, found: Measurements, convention: Convention, nav: NavStatus, settings: Settings
) -> Iterator[Entry]:
    frames, ins_in_imu = nav.frames, found.axes.get(RAW)
    mounting, needs = frames.mounting, _EIGHTS if drive.logs[RAW].means else "log RAWIMUSXB ONNEW"
    yield Entry(
        "The INS attitude's axes, in the IMU's",
        _turn(ins_in_imu, needs),
        f"RBV {_angles(mounting.vehicle)}; USER {_angles(mounting.user_rotation or IDENTITY)}"
        if frames.config
        else "",
        _angles(frames.ins.rotation) + _off_by(ins_in_imu, frames.ins.rotation),
        _cure(
            _is_off(ins_in_imu, frames.ins.rotation), "check lever_arms.rbv_turns_ins, RBV and USER"
        )
        if ins_in_imu
        else None,
    )
    turns, assumed = convention.rbv_turns_ins, settings.lever_arms.rbv_turns_ins
    cure = f"; set lever_arms.rbv_turns_ins to {str(turns).lower()}"
    yield Entry(
        "Whether RBV turns the INS output",
        _unknown(convention.why_unknown) if turns is None else _yes_or_no(turns),
        assumed=_yes_or_no(assumed) + (cure if turns not in (None, assumed) else ""),
        cure=None if turns is None else _cure(turns != assumed, cure[2:]),
    )
    is_other = convention.orders and ASSUMED_ORDER not in convention.orders
    report = "please report it" if is_other else None
    yield Entry(
        "Euler order, about the receiver's axes", _order(convention), "", ASSUMED_ORDER, report
    )
    for log, assumed_axes in ((CORRECTED, "the INS attitude's"), (GPIMU, "none; it is not used")):
        lacks = _EIGHTS if log in found.axes else f"log {log.lstrip('$')} ONNEW"
        turn = found.axes.get(log)
        text = _whose_axes(turn, ins_in_imu) if turn else _unknown(lacks)
        yield Entry(f"The axes of {log}", text, assumed=assumed_axes)


def _order(convention: Convention) -> str:
    orders = convention.orders
    if not orders or orders == ORDERS:
        return _unknown("it needs a rotation that the receiver applies, about two axes or more")
    report = "" if ASSUMED_ORDER in orders else "; the driver cannot follow this: please report it"
    return " or ".join(orders) + report


def _whose_axes(turn: MeasuredRotation, ins_in_imu: MeasuredRotation | None) -> str:
    whose = ["the INS attitude's"] if is_near(turn, IDENTITY) else []
    if ins_in_imu:
        against_imu = MeasuredRotation(
            turn.matrix @ ins_in_imu.matrix.T, turn.bound + ins_in_imu.bound
        )
        if is_near(against_imu, IDENTITY):
            whose.append("the IMU's")
    if whose:
        return f"{' and '.join(whose)}, ± {degrees(turn.bound):.2f}°"
    return f"others, in which the INS attitude's axes have {_turn(turn, '')}"


def _vehicle(drive: Drive, found: Measurements, nav: NavStatus) -> Iterator[Entry]:
    mounting, config = nav.frames.mounting, nav.frames.config
    ant1, ant2, length = mounting.ant1, mounting.ant2, found.baseline_length
    no_heading = "log HEADING2B, with two antennas under open sky"
    no_axes = "it needs the INS attitude's axes in the IMU's"
    again = "measure the ANT1 and ANT2 lever arms again"
    yield Entry(
        "Baseline length",
        f"{length.value:.3f} ± {length.bound:.3f} m" if length else _unknown(no_heading),
        f"{dist(ant1, ant2):.3f} m" if ant1 and ant2 else "",
        cure=_cure(abs(length.value - dist(ant1, ant2)) > length.bound + _MEASURING, again)
        if length and ant1 and ant2
        else None,
    )
    text = _offset(found.baseline, "m", _EIGHTS if length else no_heading)
    if found.baseline_in_ins and not found.baseline:
        text = f"{_unknown(no_axes)}. In the former it is {_offset(found.baseline_in_ins, 'm')}"
    configured = f"{wording.vector(subtract(ant2, ant1), 3)} m" if ant1 and ant2 else ""
    cure = None
    if (line := found.baseline) and ant1 and ant2:
        cure = _cure(dist(line.vector, subtract(ant2, ant1)) > line.bound + _MEASURING, again)
    yield Entry("Baseline from ANT1 to ANT2, in the IMU's axes", text, configured, cure=cure)

    mounted, imu_rpy = found.imu_in_vehicle, inverse(mounting.vehicle)
    text = _turn(mounted, _TRAVEL)
    if mounted:
        taken = "is RBV's" if found.roll_is_configured else "takes the vehicle to be level"
        text += f"; its turn about the direction of travel {taken}"
    elif travel := found.travel_in_ins:
        x, y, z = travel.vector
        text = (
            f"{_unknown(no_axes)}. In the former the vehicle travels at yaw "
            f"{degrees(atan2(y, x)):.2f}°, pitch {-degrees(asin(z)):.2f}°, "
            f"± {degrees(travel.bound):.2f}°"
        )
    configured = _angles(imu_rpy) + _off_by(mounted, imu_rpy) if mounting.rbv else ""
    cure = None
    if mounted and configured:
        angles = wording.vector(rpy(mounted.matrix))
        cure = _cure(_is_off(mounted, imu_rpy), f"set lever_arms.imu_rpy to {angles}")
    yield Entry("The IMU in the vehicle", text, configured, cure=cure)

    text = _unknown("drive bends to the left and to the right, at changing speeds")
    if behind := found.no_slip_behind:
        point = "the IMU" if found.no_slip_is_from_imu else "the point that the INS describes"
        side = "behind" if behind.value >= 0 else "ahead of"
        text = f"{abs(behind.value):.2f} ± {max(behind.bound, 0.01):.2f} m {side} {point}"
    configured = ""
    if config and (nhc := arms_of(config).get("NHC")):
        ahead = rotate(imu_rpy, nhc)[0]
        configured = f"NHC is {abs(ahead):.2f} m {'ahead of' if ahead > 0 else 'behind'} the IMU"
    yield Entry("The point that does not slip sideways", text, configured)


def _cure(is_wrong: object, cure: str) -> str:
    return cure if is_wrong else ""


def _is_off(turn: MeasuredRotation, rotation: Quaternion) -> bool:
    return degrees_from(turn.matrix, rotation) > degrees(turn.bound) + _MOUNTING


def _scales_fit(found: Measurements, nav: NavStatus) -> bool:
    imu = nav.imu
    pairs = (
        (found.accel_scale, imu.accel),
        (found.gyro_scale, degrees(imu.gyro)),
        (found.gyro_z_scale, degrees(imu.gyro_z)),
    )
    rate = imu.rate or float("inf")
    return all(
        abs(each.value - used / rate) <= each.bound + 0.015 * each.value
        for each, used in pairs
        if each
    )


def _unknown(needs: str) -> str:
    return f"unknown: {needs}"


def _yes_or_no(answer: bool) -> str:
    return "yes" if answer else "no"


def _assumed(value: float, form: str) -> str:
    return form.format(value) if value else "none"


def _scale(scale: Estimate | None, unit: str, needs: str) -> str:
    if scale is None:
        return _unknown(needs)
    return f"{scale.value:.5g} {unit} per count ± {100 * scale.bound / scale.value:.2f} %"


def _offset(offset: Offset | None, unit: str, needs: str = "", decimals: int = 3) -> str:
    if offset is None:
        return _unknown(needs)
    values = ", ".join(f"{round(each, decimals) + 0.0:.{decimals}f}" for each in offset.vector)
    return f"[{values}] ± {offset.bound:.{decimals}f} {unit}"


def _turn(turn: MeasuredRotation | None, needs: str) -> str:
    if turn is None:
        return _unknown(needs)
    return f"{_angles_of(turn.matrix)}, ± {degrees(turn.bound):.2f}°"


def _angles(rotation: Quaternion) -> str:
    return _angles_of(np.array(to_matrix(rotation)))


def _angles_of(matrix: Array) -> str:
    roll, pitch, yaw = (round(degrees(each), 2) + 0.0 for each in rpy(matrix))
    return f"roll {roll:.2f}°, pitch {pitch:.2f}°, yaw {yaw:.2f}°"


def _off_by(turn: MeasuredRotation | None, rotation: Quaternion) -> str:
    if turn is None or is_near(turn, rotation):
        return ""
    return f", which is {degrees_from(turn.matrix, rotation):.1f}° off"
