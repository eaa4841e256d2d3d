"""Rotations on plain tuples: numpy costs more than the arithmetic at this size."""

from math import atan2, cos, hypot, radians, sin, sqrt
from typing import NamedTuple

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]  # x, y, z, w
Matrix = tuple[Vector, Vector, Vector]  # rows

ZERO: Vector = (0.0, 0.0, 0.0)
IDENTITY: Quaternion = (0.0, 0.0, 0.0, 1.0)
_DEGREE = radians(1.0)


def from_bynav_axes(x: float, y: float, z: float) -> Vector:
    """Right, forward, up to forward, left, up."""
    return y, -x, z


def to_bynav_axes(x: float, y: float, z: float) -> Vector:
    """Forward, left, up to right, forward, up."""
    return -y, x, z


def from_rpy(roll: float, pitch: float, yaw: float) -> Quaternion:
    """Roll, pitch and yaw in radians, about the fixed axes x, y and z in turn."""
    roll, pitch, yaw = roll * 0.5, pitch * 0.5, yaw * 0.5
    sr, cr, sp, cp, sy, cy = sin(roll), cos(roll), sin(pitch), cos(pitch), sin(yaw), cos(yaw)
    x, y, z, w = sr * cp, cr * sp, sr * sp, cr * cp
    return x * cy - y * sy, y * cy + x * sy, w * sy - z * cy, w * cy + z * sy


def from_attitude(roll: float, pitch: float, azimuth: float) -> Quaternion:
    """The receiver's angles in degrees, as a rotation from ROS body axes to east-north-up."""
    return from_rpy(roll * _DEGREE, -pitch * _DEGREE, (90.0 - azimuth) * _DEGREE)


def from_rotation_vector(x: float, y: float, z: float) -> Quaternion:
    """The turn about this vector, by its length in radians."""
    angle = sqrt(x * x + y * y + z * z)
    if not angle:
        return IDENTITY
    scale = sin(angle * 0.5) / angle
    return x * scale, y * scale, z * scale, cos(angle * 0.5)


def to_rotation_vector(q: Quaternion) -> Vector:
    """The turn's axis times its angle in radians, the shorter way round."""
    x, y, z, w = q
    size = sqrt(x * x + y * y + z * z)
    if not size:
        return ZERO
    scale = 2.0 * atan2(size, abs(w)) / (size if w >= 0.0 else -size)
    return x * scale, y * scale, z * scale


def to_matrix(q: Quaternion) -> Matrix:
    """The matrix that turns a vector as `rotate` does."""
    x, y, z, w = q
    return (
        (1.0 - 2.0 * (y * y + z * z), 2.0 * (x * y - z * w), 2.0 * (x * z + y * w)),
        (2.0 * (x * y + z * w), 1.0 - 2.0 * (x * x + z * z), 2.0 * (y * z - x * w)),
        (2.0 * (x * z - y * w), 2.0 * (y * z + x * w), 1.0 - 2.0 * (x * x + y * y)),
    )


def multiply(a: Quaternion, b: Quaternion) -> Quaternion:
    """The orientation `a`, turned further by `b` about its own axes."""
    ax, ay, az, aw = a
    bx, by, bz, bw = b
    return (
        aw * bx + ax * bw + ay * bz - az * by,
        aw * by - ax * bz + ay * bw + az * bx,
        aw * bz + ax * by - ay * bx + az * bw,
        aw * bw - ax * bx - ay * by - az * bz,
    )


def inverse(q: Quaternion) -> Quaternion:
    """The turn that undoes `q`, which must have unit length."""
    return -q[0], -q[1], -q[2], q[3]


def rotate(q: Quaternion, v: Vector) -> Vector:
    """A vector in the axes of a frame with orientation `q`, in the axes of its parent."""
    x, y, z, w = q
    a, b, c = v
    tx, ty, tz = 2.0 * (y * c - z * b), 2.0 * (z * a - x * c), 2.0 * (x * b - y * a)
    return a + w * tx + y * tz - z * ty, b + w * ty + z * tx - x * tz, c + w * tz + x * ty - y * tx


def apply(matrix: Matrix, v: Vector) -> Vector:
    """The matrix times the vector. Where the matrix is at hand, this is cheaper than `rotate`."""
    (a, b, c), (d, e, f), (g, h, i) = matrix
    x, y, z = v
    return a * x + b * y + c * z, d * x + e * y + f * z, g * x + h * y + i * z


def angle_between(a: Quaternion, b: Quaternion) -> float:
    """The radians of the shortest turn from one orientation to the other."""
    return hypot(*to_rotation_vector(multiply(inverse(a), b)))


def yaw_of(q: Quaternion) -> float:
    """The direction of the x axis seen from above, in radians."""
    x, y, _ = rotate(q, (1.0, 0.0, 0.0))
    return atan2(y, x)


def cross(a: Vector, b: Vector) -> Vector:
    """The cross product, a × b."""
    (x, y, z), (u, v, w) = a, b
    return y * w - z * v, z * u - x * w, x * v - y * u


def add(a: Vector, b: Vector) -> Vector:
    """The sum, a + b."""
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


def subtract(a: Vector, b: Vector) -> Vector:
    """The difference, a − b."""
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


def scaled(v: Vector, factor: float) -> Vector:
    """The vector with each component multiplied by `factor`."""
    return v[0] * factor, v[1] * factor, v[2] * factor


class Pose(NamedTuple):
    """A child frame, seen from its parent."""

    translation: Vector = ZERO
    rotation: Quaternion = IDENTITY

    def then(self, child: "Pose") -> "Pose":
        """The pose of a grandchild, given as `child`, seen from this pose's parent."""
        return Pose(
            add(self.translation, rotate(self.rotation, child.translation)),
            multiply(self.rotation, child.rotation),
        )

    def before(self, child: "Pose") -> "Pose":
        """The pose which, followed by `child`, gives this one."""
        rotation = multiply(self.rotation, inverse(child.rotation))
        return Pose(subtract(self.translation, rotate(rotation, child.translation)), rotation)

    def inverted(self) -> "Pose":
        """The parent, seen from the child."""
        back = inverse(self.rotation)
        return Pose(scaled(rotate(back, self.translation), -1.0), back)

    def towards(self, other: "Pose", share: float) -> "Pose":
        """The pose this share of the way to `other`, moving and turning steadily."""
        turn = scaled(to_rotation_vector(multiply(inverse(self.rotation), other.rotation)), share)
        return Pose(
            add(self.translation, scaled(subtract(other.translation, self.translation), share)),
            multiply(self.rotation, from_rotation_vector(*turn)),
        )

    def flattened(self) -> "Pose":
        """The same seen from above: with no z, roll or pitch."""
        x, y, _ = self.translation
        return Pose((x, y, 0.0), from_rpy(0.0, 0.0, yaw_of(self.rotation)))
