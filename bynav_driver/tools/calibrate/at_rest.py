"""What the raw samples show while the vehicle stands still, in counts."""

from math import hypot
from typing import NamedTuple

import numpy as np

from bynav_driver.nav.checks.imu_rotation import Array
from bynav_driver.protocol.units import SECOND
from bynav_driver.tools.calibrate.drive import RAW, Drive
from bynav_driver.tools.calibrate.fitting import Estimate, Fit, mean_of

_FEWEST_SECONDS = 3
_STANDING = 0.15  # m/s; the velocity of a parked INS wanders so far without RTK
_NOT_TURNING = 0.001  # rad/s
_NOT_ACCELERATING = 0.02  # m/s²
_STEADY = 0.002  # of gravity, over the seconds around, where no log gives a speed


class Rest(NamedTuple):
    """Means and deviations of the raw counts."""

    seconds: int
    gyro: Fit
    gravity: Estimate  # the size of the accelerometers' mean
    noise: Fit  # of one sample, for each of the six axes
    earth_rate: Array | None  # rad/s in the INS attitude's axes, if there is one


def at_rest(drive: Drive) -> Rest | None:
    """Measures the seconds in which the vehicle stood. Returns None if there are too few."""
    log = drive.logs[RAW]
    ends = [end for end in log.means if _stands(drive, end)]
    if len(ends) < _FEWEST_SECONDS:
        return None
    means = np.array([log.means[end] for end in ends])
    size = mean_of(np.linalg.norm(means[:, 3:], axis=1, keepdims=True))
    ins = [drive.ins_seconds[end] for end in ends if end in drive.ins_seconds]
    earth = [np.subtract(each.sensed_rate, each.rate) for each in ins]
    return Rest(
        len(ends),
        mean_of(means[:, :3]),
        Estimate(float(size.values[0]), float(size.bounds[0])),
        mean_of(np.sqrt([log.variances[end] for end in ends])),
        np.mean(earth, axis=0) if len(earth) == len(ends) else None,
    )


def _stands(drive: Drive, end: int) -> bool:
    if ins := drive.ins_seconds.get(end):
        return (
            hypot(*ins.velocity) < _STANDING
            and hypot(*ins.rate) < _NOT_TURNING
            and hypot(*ins.acceleration) < _NOT_ACCELERATING
        )
    means, around = drive.logs[RAW].means, range(end - 2 * SECOND, end + 3 * SECOND, SECOND)
    if any(drive.gnss_speeds.get(each, 0.0) > _STANDING for each in around):
        return False
    if not all(each in means for each in around):
        return False
    forces = np.array([means[each][3:] for each in around])
    return bool(np.ptp(forces, axis=0).max() < _STEADY * np.linalg.norm(forces[0]))
