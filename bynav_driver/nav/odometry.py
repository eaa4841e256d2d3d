"""A solution as the pose and twist of the body that the user asked for, with covariances."""

from collections.abc import Sequence
from math import hypot

from bynav_driver.nav.geodesy import TangentPlane, UtmGrid, moved
from bynav_driver.nav.rotation import (
    Matrix,
    Pose,
    Quaternion,
    Vector,
    add,
    cross,
    inverse,
    multiply,
    rotate,
    scaled,
    to_matrix,
)
from bynav_driver.nav.solutions import LIKELY_TILT_VARIANCE, UNMEASURED, Attitude, Motion

World = TangentPlane | UtmGrid
_Symmetric = tuple[float, float, float, float, float, float]  # xx, yy, zz, xy, xz, yz
# (rad/s)². Of a turn rate taken from successive attitudes, where it moves the linear velocity.
DERIVED_RATE_VARIANCE = 0.05**2
LEAST_LEVEL = 0.01  # of the forward axis: pointing straight up, roll and yaw are undefined


def odometry(
    motion: Motion, rate: Vector, rate_variance: float, world: World, base: Pose | None
) -> Sequence[float]:
    """Position, orientation, their covariance, linear and angular velocity, their covariance.

    `rate` and `base` are in the axes of the solution's frame. No `base` means that frame itself.
    """
    if base is not None:
        return _of_base(motion, rate, rate_variance, world, base)
    _, place, (east, north, up), q, (pe, pn, pu), _, (roll, pitch, yaw), _, _, _ = motion
    (x, y, z), turn = world.project(place)
    qx, qy, qz, qw = multiply(turn, q)
    (a, b, c), (d, e, f), (g, h, i) = matrix = to_matrix(q)
    forward = a * east + d * north + g * up
    left, upward = b * east + e * north + h * up, c * east + f * north + i * up
    xx, yy, zz, xy, xz, yz = _velocity_covariance(motion, matrix, (forward, left, upward))
    w = rate_variance
    # Spelled out, since unpacking into a tuple this long costs more than the arithmetic.
    # fmt: off
    return (
        x, y, z, qx, qy, qz, qw,
        pe, 0.0, 0.0, 0.0, 0.0, 0.0,
        0.0, pn, 0.0, 0.0, 0.0, 0.0,
        0.0, 0.0, pu, 0.0, 0.0, 0.0,
        0.0, 0.0, 0.0, roll, 0.0, 0.0,
        0.0, 0.0, 0.0, 0.0, pitch, 0.0,
        0.0, 0.0, 0.0, 0.0, 0.0, yaw,
        forward, left, upward,
        rate[0], rate[1], rate[2],
        xx, xy, xz, 0.0, 0.0, 0.0,
        xy, yy, yz, 0.0, 0.0, 0.0,
        xz, yz, zz, 0.0, 0.0, 0.0,
        0.0, 0.0, 0.0, w, 0.0, 0.0,
        0.0, 0.0, 0.0, 0.0, w, 0.0,
        0.0, 0.0, 0.0, 0.0, 0.0, w,
    )
    # fmt: on


def attitude_variance(attitude: Attitude, other: Quaternion) -> Vector:
    """Of the roll, pitch and yaw of another frame on the same body, whose orientation is given."""
    matrix, axes = to_matrix(other), _angle_axes(to_matrix(attitude.orientation))
    x, y = (_angle_changes(matrix, axis) for axis in axes[:2])  # yaw is the same turn for both
    a, b, c = attitude.variance
    return (
        x[0] * x[0] * a + y[0] * y[0] * b,
        x[1] * x[1] * a + y[1] * y[1] * b,
        x[2] * x[2] * a + y[2] * y[2] * b + c,
    )


def _of_base(
    motion: Motion, rate: Vector, rate_variance: float, world: World, base: Pose
) -> Sequence[float]:
    arm = rotate(motion.orientation, base.translation)
    position, turn = world.project(moved(motion.place, arm))
    q = multiply(motion.orientation, base.rotation)
    body, matrix = to_matrix(motion.orientation), to_matrix(q)
    back = inverse(base.rotation)
    base_rate, base_arm = rotate(back, rate), rotate(back, base.translation)
    velocity = rotate(inverse(motion.orientation), motion.velocity)
    spread = _velocity_covariance(motion, body, velocity)
    return (
        *position,
        *multiply(turn, q),
        *_pose_covariance(motion, arm, body, matrix),
        *add(rotate(back, velocity), cross(base_rate, base_arm)),
        *base_rate,
        *_twist_covariance(spread, to_matrix(back), rate_variance, base_arm),
    )


def _pose_covariance(motion: Motion, arm: Vector, body: Matrix, base: Matrix) -> list[float]:
    effects, unseen = [], []
    for axis, variance in zip(_angle_axes(body), motion.attitude_variance, strict=True):
        changes = _angle_changes(base, axis)
        if variance >= UNMEASURED:
            # Passed on in full, a trace of it would swamp the angles that are measured.
            unseen += [index for index in range(3) if abs(changes[index]) > 0.5]
            variance = LIKELY_TILT_VARIANCE
        effects.append((*scaled(cross(axis, arm), variance**0.5), *scaled(changes, variance**0.5)))
    covariance = _sum_of_squares(effects)
    for index in range(3):
        covariance[7 * index] += motion.position_variance[index]
    for index in unseen:
        covariance[7 * (index + 3)] = UNMEASURED
    return _without_unmeasured_terms(covariance)


def _velocity_covariance(motion: Motion, body: Matrix, velocity: Vector) -> _Symmetric:
    """Of the `velocity` in the body's axes, which an error in the attitude turns too."""
    east, north, up = motion.velocity_variance
    if east + north + up >= UNMEASURED:
        return UNMEASURED, UNMEASURED, UNMEASURED, 0.0, 0.0, 0.0
    roll, pitch, yaw = motion.attitude_variance
    if roll + pitch + yaw >= UNMEASURED:
        roll, pitch, yaw = (
            each if each < UNMEASURED else LIKELY_TILT_VARIANCE for each in (roll, pitch, yaw)
        )
    # East, north and up in the body's axes are (a, b, c), (d, e, f) and (g, h, i). Each angle's
    # error moves the velocity by velocity × its axis: (1, 0, 0), (0, i, −h) / level, and up.
    (a, b, c), (d, e, f), (g, h, i) = body
    x, y, z = velocity
    pitch /= h * h + i * i or 1.0
    px, py, pz = -y * h - z * i, x * h, x * i
    wx, wy, wz = y * i - z * h, z * g - x * i, x * h - y * g
    ea, nd, ug, ppx, wwx = east * a, north * d, up * g, pitch * px, yaw * wx
    eb, ne, uh, ppy, wwy = east * b, north * e, up * h, pitch * py, yaw * wy
    return (
        ea * a + nd * d + ug * g + ppx * px + wwx * wx,
        eb * b + ne * e + uh * h + ppy * py + wwy * wy + roll * z * z,
        east * c * c + north * f * f + up * i * i + pitch * pz * pz + yaw * wz * wz + roll * y * y,
        ea * b + nd * e + ug * h + ppx * py + wwx * wy,
        ea * c + nd * f + ug * i + ppx * pz + wwx * wz,
        eb * c + ne * f + uh * i + ppy * pz + wwy * wz - roll * y * z,
    )


def _twist_covariance(
    velocity: _Symmetric, turn: Matrix, rate_variance: float, arm: Vector
) -> list[float]:
    """`turn` takes the `velocity`'s axes to the base's."""
    s = (rate_variance if rate_variance < UNMEASURED else DERIVED_RATE_VARIANCE) ** 0.5
    x, y, z = scaled(arm, s)
    covariance = _sum_of_squares(
        ((0.0, -z, y, s, 0.0, 0.0), (z, 0.0, -x, 0.0, s, 0.0), (-y, x, 0.0, 0.0, 0.0, s))
    )
    xx, yy, zz, xy, xz, yz = velocity
    for row, (a, b, c) in enumerate(turn):
        u, v, w = a * xx + b * xy + c * xz, a * xy + b * yy + c * yz, a * xz + b * yz + c * zz
        for column, (d, e, f) in enumerate(turn[: row + 1]):
            total = covariance[6 * row + column] + u * d + v * e + w * f
            covariance[6 * row + column] = covariance[6 * column + row] = total
        covariance[7 * (row + 3)] = rate_variance
    return _without_unmeasured_terms(covariance)


def _without_unmeasured_terms(covariance: list[float]) -> list[float]:
    """Filters overwrite the variance of an axis that they ignore, and keep its cross terms."""
    for axis in range(6):
        if covariance[7 * axis] > 0.999 * UNMEASURED:  # turning the axes rounds it
            covariance[6 * axis : 6 * axis + 6] = covariance[axis::6] = [0.0] * 6
            covariance[7 * axis] = UNMEASURED
    return covariance


def _sum_of_squares(effects: Sequence[Sequence[float]]) -> list[float]:
    """The 6 × 6 covariance of three independent errors, from each one's effect at one sigma."""
    rows = list(zip(*effects, strict=True))
    return [a * d + b * e + c * f for a, b, c in rows for d, e, f in rows]


def _angle_axes(body: Matrix) -> tuple[Vector, Vector, Vector]:
    """The axes in east-north-up about which roll, pitch and yaw each turn the body."""
    x, y, z = body[0][0], body[1][0], body[2][0]
    level = hypot(x, y)
    return (x, y, z), (-y / level, x / level, 0.0) if level else (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)


def _angle_changes(body: Matrix, turn: Vector) -> Vector:
    """How a small turn, given in east-north-up, changes the body's roll, pitch and yaw."""
    x, y, z = body[0][0], body[1][0], body[2][0]
    level = max(hypot(x, y), LEAST_LEVEL)
    roll = (x * turn[0] + y * turn[1]) / (level * level)
    return roll, (x * turn[1] - y * turn[0]) / level, turn[2] - z * roll
