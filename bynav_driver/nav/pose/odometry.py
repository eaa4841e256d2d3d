"""A solution as the pose and twist of the body that the user asked for, with covariances."""

from collections.abc import Sequence
from functools import lru_cache

from bynav_driver.geo.geodesy import TangentPlane, World, moved
from bynav_driver.geo.rotation import (
    Matrix,
    Pose,
    Vector,
    apply,
    cross,
    inverse,
    multiply,
    rotate,
    to_matrix,
)
from bynav_driver.nav.covariance import (
    in_grid,
    pose_covariance,
    turned,
    twist_covariance,
    velocity_covariance,
)
from bynav_driver.nav.values import Motion

_SAME_FRAME = Pose()


def odometry(
    motion: Motion, rate: Vector, rate_variance: float, world: World, base: Pose | None
) -> Sequence[float]:
    """Position, orientation, their covariance, linear and angular velocity, their covariance.

    `rate` and `base` are in the axes of the solution's frame. No `base` means that frame itself.
    """
    if base is not None or type(world) is not TangentPlane:
        return _of_base(motion, rate, rate_variance, world, base or _SAME_FRAME)
    _, place, (east, north, up), q, (pe, pn, pu), _, (roll, pitch, yaw) = motion[:7]
    (x, y, z), turn = world.project(place)
    qx, qy, qz, qw = multiply(turn, q)
    (a, b, c), (d, e, f), (g, h, i) = matrix = to_matrix(q)
    forward = a * east + d * north + g * up
    left, upward = b * east + e * north + h * up, c * east + f * north + i * up
    xx, yy, zz, xy, xz, yz = velocity_covariance(motion, matrix, (forward, left, upward))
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


def pose_in(values: Sequence[float]) -> Pose:
    """The pose alone, out of what `odometry` gives."""
    x, y, z, qx, qy, qz, qw = values[:7]
    return Pose((x, y, z), (qx, qy, qz, qw))


def _of_base(
    motion: Motion, rate: Vector, rate_variance: float, world: World, base: Pose
) -> Sequence[float]:
    to_base, base_arm = _in_own_axes(base)
    (a, b, c), (d, e, f), (g, h, i) = body = to_matrix(motion.orientation)
    arm = apply(body, base.translation)
    position, turn = world.project(moved(motion.place, arm))
    q = multiply(motion.orientation, base.rotation)
    velocity = apply(((a, d, g), (b, e, h), (c, f, i)), motion.velocity)
    spread = turned(velocity_covariance(motion, body, velocity), to_base)
    base_rate = apply(to_base, rate)
    (x, y, z), (u, v, w) = apply(to_base, velocity), cross(base_rate, base_arm)
    covariance = pose_covariance(motion, body, arm, q)
    if type(world) is not TangentPlane:  # whose north turns too slowly to matter to a deviation
        covariance = in_grid(covariance, turn)
    return [
        *position,
        *multiply(turn, q),
        *covariance,
        *(x + u, y + v, z + w),
        *base_rate,
        *twist_covariance(spread, rate_variance, base_arm),
    ]


@lru_cache(maxsize=4)  # the base changes only with the mounting
def _in_own_axes(base: Pose) -> tuple[Matrix, Vector]:
    """The matrix that takes a vector to the base's axes, and its lever arm in those."""
    back = inverse(base.rotation)
    return to_matrix(back), rotate(back, base.translation)
