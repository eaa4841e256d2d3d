"""Compares the measured rotation with what RBV and USER would make of it."""

from functools import reduce
from itertools import permutations
from math import degrees, radians
from typing import NamedTuple

from bynav_driver import protocol as p
from bynav_driver.geo.rotation import (
    IDENTITY,
    Quaternion,
    from_bynav_axes,
    from_rotation_vector,
    multiply,
)
from bynav_driver.nav.checks.imu_rotation import degrees_from
from bynav_driver.tools.calibrate.measurements import MeasuredRotation

ASSUMED_ORDER = "ZXY"
ORDERS = tuple("".join(order) for order in permutations("ZXY"))
_SLACK = 0.5  # degrees by which an IMU may sit askew in its housing


class Convention(NamedTuple):
    """What a drive shows of the receiver's rotations."""

    rbv_turns_ins: bool | None  # None: unknown
    why_unknown: str = ""
    orders: tuple[str, ...] = ()  # those that fit the rotation that the receiver applies


def is_near(turn: MeasuredRotation, rotation: Quaternion) -> bool:
    """Whether a measured rotation may be this one."""
    return degrees_from(turn.matrix, rotation) < degrees(turn.bound) + _SLACK


def find_convention(ins_in_imu: MeasuredRotation | None, config: p.InsConfig | None) -> Convention:
    """Finds whether RBV turns the INS output, and the Euler orders that fit.

    `ins_in_imu` is the measured rotation of the INS attitude's axes in the IMU's.
    """
    if config is None:
        return Convention(None, "it needs INSCONFIG")
    if ins_in_imu is None:
        return Convention(None, "it needs the rotation above")
    angles = {each.offset_type.name: (each.x, each.y, each.z) for each in config.rotations}
    has_user = any(angles.get("USER", ()))
    applied = angles.get("USER" if has_user else "RBV", (0.0, 0.0, 0.0))
    orders = tuple(order for order in ORDERS if is_near(ins_in_imu, _composed(applied, order)))
    is_unturned = is_near(ins_in_imu, IDENTITY)
    if has_user and orders:
        return Convention(None, "a USER rotation takes RBV's place, so it does not matter", orders)
    if is_unturned and orders:
        return Convention(None, "RBV is too near zero to show it, so it hardly matters")
    if has_user or not (is_unturned or orders):
        return Convention(None, "the rotation above fits neither reading: please report this")
    return Convention(bool(orders), orders=orders)


def _composed(angles: tuple[float, float, float], order: str) -> Quaternion:
    """Turns about the receiver's own axes, each about the axis that the last has left."""
    turns = (
        [radians(angle) if name == axis else 0.0 for name, angle in zip("XYZ", angles, strict=True)]
        for axis in order
    )
    return reduce(multiply, (from_rotation_vector(*from_bynav_axes(*each)) for each in turns))
