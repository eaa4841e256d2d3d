"""The parameters that a calibration is sure of."""

from collections.abc import Iterator
from math import degrees

from bynav_driver.nav.imu.model import imu_scaling
from bynav_driver.nav.status import NavStatus
from bynav_driver.settings import PARAMETERS
from bynav_driver.settings.table import ImuSettings
from bynav_driver.tools.calibrate.conventions import ASSUMED_ORDER, Convention
from bynav_driver.tools.calibrate.fitting import Estimate
from bynav_driver.tools.calibrate.measurements import Measurements
from bynav_driver.tools.calibrate.printout import rpy
from bynav_driver.tools.common import wording
from bynav_driver.tools.doctor.parameter_file import parameter_lines

_SURE_SCALE, _SURE_NOISE = 0.01, 0.25  # the largest bounds, as shares of the values
_SAME_SCALE = 0.015


def sure_parameters(
    found: Measurements, convention: Convention, nav: NavStatus
) -> dict[str, object]:
    """The parameters that were measured precisely, and that differ from the driver's defaults."""
    values = dict(_scales(found, nav))
    for name, noise in (("gyro", found.gyro_noise), ("accel", found.accel_noise)):
        if value := _sure(f"imu.{name}_stddev", noise, _SURE_NOISE, digits=2):
            values[f"imu.{name}_stddev"] = value
    if convention.rbv_turns_ins and ASSUMED_ORDER in convention.orders:
        values["lever_arms.rbv_turns_ins"] = True
    return {name: value for name, value in values.items() if value != PARAMETERS[name].default}


def parameter_text(values: dict[str, object], found: Measurements) -> str:
    """A parameter file. The mounting is only suggested, since the node would write it back."""
    lines = ["# Written by `bynav calibrate`.", *parameter_lines(values)]
    if found.imu_in_vehicle:
        angles, bound = rpy(found.imu_in_vehicle.matrix), degrees(found.imu_in_vehicle.bound)
        lines += [
            f"    # The IMU in the vehicle, within {bound:.1f} degrees. To set it as RBV:",
            "    # lever_arms.source: parameters",
            f"    # lever_arms.imu_rpy: {wording.vector(angles)}",
        ]
    return "\n".join(lines) + "\n"


def _scales(found: Measurements, nav: NavStatus) -> Iterator[tuple[str, object]]:
    config = nav.frames.config
    named = imu_scaling(ImuSettings(), config.imu_type.word if config else "")
    if found.model:
        if imu_scaling(ImuSettings(), found.model)[1:] != named[1:]:
            yield "imu.model", found.model
        return
    if found.rate and found.rate != named.rate:
        yield "imu.rate", found.rate
    gyro_z = None if found.gyro_z_scale == found.gyro_scale else found.gyro_z_scale
    scales = {
        "imu.accel_scale": (found.accel_scale, named.accel),
        "imu.gyro_scale": (found.gyro_scale, degrees(named.gyro)),
        "imu.gyro_z_scale": (gyro_z, degrees(named.gyro_z)),
    }
    # Alone, the scale of x and y would be taken for that of z too.
    if not _sure("imu.gyro_z_scale", found.gyro_z_scale, _SURE_SCALE):
        del scales["imu.gyro_scale"]
    for name, (scale, per_second) in scales.items():
        value = _sure(name, scale, _SURE_SCALE)
        if value and abs(per_second / (named.rate or 1.0) / value - 1.0) > _SAME_SCALE:
            yield name, value


def _sure(name: str, found: Estimate | None, share: float, digits: int = 5) -> float | None:
    low, high = PARAMETERS[name].limits or (0.0, 0.0)
    if found is None or found.bound > share * found.value or not low < found.value < high:
        return None
    return float(f"{found.value:.{digits}g}")
