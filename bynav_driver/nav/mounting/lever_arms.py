"""Where the antennas and the INS output are on the IMU, and the same in the receiver's terms."""

from dataclasses import dataclass, fields, replace
from math import atan2, degrees, dist, hypot, radians
from typing import Any

from bynav_driver import protocol as p
from bynav_driver.errors import LibraryError
from bynav_driver.geo.rotation import (
    IDENTITY,
    ZERO,
    Pose,
    Quaternion,
    Vector,
    angle_between,
    from_bynav_axes,
    from_rpy,
    inverse,
    multiply,
    rotate,
    subtract,
    to_bynav_axes,
)
from bynav_driver.protocol import commands

_SAME_POINT = 0.0005  # m; INSCONFIG has four decimals
_SAME_ROTATION = radians(0.001)
POINTS = {"ant1": "ANT1", "ant2": "ANT2", "user": "USER"}
ROTATIONS = {"rbv": "RBV", "user_rotation": "USER"}
LABELS = {
    **{name: f"the {word} lever arm" for name, word in POINTS.items()},
    **{name: f"the {word} rotation" for name, word in ROTATIONS.items()},
}


@dataclass(frozen=True)
class Mounting:
    """The lever arms and rotations, in the `imu` frame's ROS axes. None means not stated."""

    rbv: Quaternion | None = None  # the vehicle's axes
    user_rotation: Quaternion | None = None
    ant1: Vector | None = None
    ant2: Vector | None = None
    user: Vector | None = None

    @classmethod
    def from_config(cls, config: p.InsConfig) -> "Mounting":
        """The mounting that INSCONFIG gives. An antenna that it does not list is None."""
        turns, points = _turns_of(config), arms_of(config)
        return cls(
            turns.get("RBV", IDENTITY),
            turns.get("USER", IDENTITY),
            points.get("ANT1"),
            points.get("ANT2"),
            points.get("USER", ZERO),
        )

    def over(self, other: "Mounting") -> "Mounting":
        """What this states, and the rest from `other`."""
        return replace(other, **{k: v for k, v in vars(self).items() if v is not None})

    def ins(self, rbv_turns_ins: bool) -> Pose:
        """The pose of the `ins` frame in `imu`.

        With `rbv_turns_ins`, RBV is its rotation unless there is a USER rotation.
        """
        rotation = self.user_rotation or IDENTITY
        if rbv_turns_ins and angle_between(rotation, IDENTITY) < _SAME_ROTATION:
            rotation = self.rbv or IDENTITY
        return Pose(self.user or ZERO, rotation)

    @property
    def vehicle(self) -> Quaternion:
        """The rotation of the vehicle's axes in `imu`: RBV, or none if that is not stated."""
        return self.rbv or IDENTITY

    @property
    def baseline(self) -> Pose | None:
        """The `baseline` frame: at ANT1, with x toward ANT2 and y level in the vehicle.

        It is None unless both antennas are stated, and are apart.
        """
        if self.ant1 is None or self.ant2 is None or dist(self.ant1, self.ant2) < 0.01:
            return None
        x, y, z = rotate(inverse(self.vehicle), subtract(self.ant2, self.ant1))
        direction = from_rpy(0.0, -atan2(z, hypot(x, y)), atan2(y, x))
        return Pose(self.ant1, multiply(self.vehicle, direction))

    def differences(
        self, other: "Mounting", metres: float = _SAME_POINT, angle: float = _SAME_ROTATION
    ) -> list[str]:
        """The names of the fields that this states and `other` has otherwise."""
        differing = []
        for name in (field.name for field in fields(self)):
            mine, theirs = getattr(self, name), getattr(other, name)
            if mine is not None and (
                theirs is None
                or (name in POINTS and dist(mine, theirs) > metres)
                or (name in ROTATIONS and angle_between(mine, theirs) > angle)
            ):
                differing.append(name)
        return differing

    def command(self, name: str, stddev: Vector) -> commands.Command:
        """The command that sets one field. `stddev` is in metres along ROS axes, or in degrees."""
        value = getattr(self, name)
        spread = stddev[1], stddev[0], stddev[2]
        if name in POINTS:
            offset = [round(part, 4) + 0.0 for part in to_bynav_axes(*value)]
            return commands.set_ins_translation(POINTS[name], offset, spread)
        angles = [round(angle, 6) + 0.0 for angle in to_bynav_angles(value)]
        return commands.set_ins_rotation(ROTATIONS[name], angles, spread)


def arms_of(config: p.InsConfig) -> dict[str, Vector]:
    """Each lever arm of an INSCONFIG by its name, in the `imu` frame's ROS axes."""
    rbv = _turns_of(config).get("RBV", IDENTITY)
    return {
        offset.offset_type.name: rotate(
            rbv if offset.frame is p.OffsetFrame.VEHICLE else IDENTITY,
            from_bynav_axes(offset.x, offset.y, offset.z),
        )
        for offset in config.translations
        if hypot(offset.x, offset.y, offset.z) < 1e3
    }


def mounting_words(config: p.InsConfig) -> str:
    """The mounting in the receiver's own terms, from which a user can set it again."""
    rotations = (f"SETINSROTATION {_offset_words(each)}" for each in config.rotations)
    arms = (
        f"SETINSTRANSLATION {_offset_words(each)} {each.frame.name}" for each in config.translations
    )
    return "; ".join((*rotations, *arms)) or "no lever arm and no rotation"


def _offset_words(offset: Any) -> str:
    numbers = offset.x, offset.y, offset.z, offset.x_stddev, offset.y_stddev, offset.z_stddev
    return " ".join((offset.offset_type.name, *(f"{round(each, 4) + 0.0:g}" for each in numbers)))


def _turns_of(config: p.InsConfig) -> dict[str, Quaternion]:
    return {
        offset.offset_type.name: from_bynav_angles(offset.x, offset.y, offset.z)
        for offset in config.rotations
        if hypot(offset.x, offset.y, offset.z) < 1e3
    }


def from_bynav_angles(x: float, y: float, z: float) -> Quaternion:
    """The rotation for the receiver's Euler angles, in degrees.

    v_imu = Rz · Rx · Ry · v_other. This is inferred from NovAtel, whose ranges Bynav's match.
    """
    return from_rpy(radians(y), -radians(x), radians(z))  # its y is ROS's x, and its x ROS's −y


def to_bynav_angles(q: Quaternion) -> Vector:
    """The inverse of `from_bynav_angles`. Raises LibraryError."""
    try:
        from transforms3d.euler import quat2euler  # here, since it costs the node 5 MB

        roll, pitch, yaw = map(degrees, quat2euler((q[3], *q[:3])))
    except (ImportError, AttributeError) as error:  # it uses names that newer NumPy has dropped
        cause = str(error).splitlines()[0].rstrip(".")
        raise LibraryError(
            f"transforms3d is missing, or too old for this NumPy ({cause}); "
            "run `python3 -m pip install --upgrade 'transforms3d>=0.4.2'`"
        ) from None
    x, y, z = -pitch, roll, yaw
    if abs(x) > 90.0 - 1e-4:  # y and z turn about one axis here, and rounding would mix them up
        right = to_bynav_axes(*rotate(q, from_bynav_axes(1.0, 0.0, 0.0)))
        return float(round(x)), 0.0, degrees(atan2(right[1], right[0]))
    return x, y, z
