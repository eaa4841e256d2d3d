"""Carries a solution's variances to another point and other axes on the vehicle.

The matrices are spelled out, since a loop over so few numbers costs several times the arithmetic.
"""

from collections.abc import Sequence
from math import hypot, sqrt

from bynav_driver.geo.rotation import Matrix, Quaternion, Vector, cross, to_matrix
from bynav_driver.nav.values import LIKELY_TILT_VARIANCE, UNMEASURED, Attitude, Motion

# (rad/s)². Of a turn rate taken from successive attitudes, where it moves the linear velocity.
_DERIVED_RATE_VARIANCE = 0.05**2
_LEAST_LEVEL = 0.01  # pointing straight up, roll and yaw are undefined

Symmetric = tuple[float, float, float, float, float, float]  # xx, yy, zz, xy, xz, yz
_NEARLY_UNMEASURED = 0.999 * UNMEASURED  # turning the axes rounds it
_UP = (0.0, 0.0, 1.0)


def attitude_variance(attitude: Attitude, other: Quaternion) -> Vector:
    """Of the roll, pitch and yaw of another frame on the same body, whose orientation is given."""
    roll_axis, pitch_axis = _tilt_axes(to_matrix(attitude.orientation))
    # A change of yaw is the same turn for both frames.
    x, y = _angle_changes(other, roll_axis, pitch_axis)
    a, b, c = attitude.variance
    return (
        x[0] * x[0] * a + y[0] * y[0] * b,
        x[1] * x[1] * a + y[1] * y[1] * b,
        x[2] * x[2] * a + y[2] * y[2] * b + c,
    )


def pose_covariance(motion: Motion, body: Matrix, arm: Vector, base: Quaternion) -> Sequence[float]:
    """The 6 × 6 covariance of a frame that is `arm` east, north and up of the solution's.

    `body` is the solution's orientation, and `base` is that frame's.
    """
    roll_axis, pitch_axis = _tilt_axes(body)
    by_roll, by_pitch = _angle_changes(base, roll_axis, pitch_axis)
    roll, pitch, yaw = variances = motion.attitude_variance
    unseen = []
    if roll + pitch + yaw >= UNMEASURED:
        # Passed on in full, a trace of an unmeasured angle would swamp those that are measured.
        for variance, changes in zip(variances, (by_roll, by_pitch, _UP), strict=True):
            if variance >= UNMEASURED:
                unseen += [3 + index for index in range(3) if abs(changes[index]) > 0.5]
        roll, pitch, yaw = _likely(variances)
    # What one standard deviation of each angle does to the frame's x, y, z, roll, pitch and yaw.
    a0, a1, a2, a3, a4, a5 = _times(sqrt(roll), cross(roll_axis, arm), by_roll)
    b0, b1, b2, b3, b4, b5 = _times(sqrt(pitch), cross(pitch_axis, arm), by_pitch)
    c5 = sqrt(yaw)
    c0, c1 = -arm[1] * c5, arm[0] * c5
    east, north, up = motion.position_variance
    # fmt: off
    xy, xz, yz = a0 * a1 + b0 * b1 + c0 * c1, a0 * a2 + b0 * b2, a1 * a2 + b1 * b2
    xr, xp, xw = a0 * a3 + b0 * b3, a0 * a4 + b0 * b4, a0 * a5 + b0 * b5 + c0 * c5
    yr, yp, yw = a1 * a3 + b1 * b3, a1 * a4 + b1 * b4, a1 * a5 + b1 * b5 + c1 * c5
    zr, zp, zw = a2 * a3 + b2 * b3, a2 * a4 + b2 * b4, a2 * a5 + b2 * b5
    rp, rw, pw = a3 * a4 + b3 * b4, a3 * a5 + b3 * b5, a4 * a5 + b4 * b5
    covariance = [
        east + a0 * a0 + b0 * b0 + c0 * c0, xy, xz, xr, xp, xw,
        xy, north + a1 * a1 + b1 * b1 + c1 * c1, yz, yr, yp, yw,
        xz, yz, up + a2 * a2 + b2 * b2, zr, zp, zw,
        xr, yr, zr, a3 * a3 + b3 * b3, rp, rw,
        xp, yp, zp, rp, a4 * a4 + b4 * b4, pw,
        xw, yw, zw, rw, pw, a5 * a5 + b5 * b5 + yaw,
    ]
    # fmt: on
    for axis in unseen:
        covariance[7 * axis] = UNMEASURED
    return _without_unmeasured_terms(covariance)


def in_grid(covariance: Sequence[float], convergence: Quaternion) -> Sequence[float]:
    """A pose's covariance, with east and north turned to a grid's x and y."""
    if max(covariance[0], covariance[7]) >= UNMEASURED:
        return covariance
    (cos, _, _), (sin, _, _), _ = to_matrix(convergence)
    result = list(covariance)
    rows = [(index, 6 + index) for index in range(6)]
    for x, y in (*rows, *((6 * index, 6 * index + 1) for index in range(6))):  # then the columns
        result[x], result[y] = cos * result[x] - sin * result[y], sin * result[x] + cos * result[y]
    return result


def velocity_covariance(motion: Motion, body: Matrix, velocity: Vector) -> Symmetric:
    """Of the `velocity` in the body's axes, which an error in the attitude turns too."""
    east, north, up = motion.velocity_variance
    if east + north + up >= UNMEASURED:
        return UNMEASURED, UNMEASURED, UNMEASURED, 0.0, 0.0, 0.0
    roll, pitch, yaw = motion.attitude_variance
    if roll + pitch + yaw >= UNMEASURED:
        roll, pitch, yaw = _likely(motion.attitude_variance)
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


def turned(covariance: Symmetric, turn: Matrix) -> Symmetric:
    """The same covariance in other axes. `turn` takes a vector to those."""
    xx, yy, zz, xy, xz, yz = covariance
    (a, b, c), (d, e, f), (g, h, i) = turn
    ax, ay, az = a * xx + b * xy + c * xz, a * xy + b * yy + c * yz, a * xz + b * yz + c * zz
    dx, dy, dz = d * xx + e * xy + f * xz, d * xy + e * yy + f * yz, d * xz + e * yz + f * zz
    gx, gy, gz = g * xx + h * xy + i * xz, g * xy + h * yy + i * yz, g * xz + h * yz + i * zz
    return (
        ax * a + ay * b + az * c,
        dx * d + dy * e + dz * f,
        gx * g + gy * h + gz * i,
        ax * d + ay * e + az * f,
        ax * g + ay * h + az * i,
        dx * g + dy * h + dz * i,
    )


def twist_covariance(velocity: Symmetric, rate_variance: float, arm: Vector) -> Sequence[float]:
    """The 6 × 6 covariance of the twist at the end of `arm`, which an error in the rate moves."""
    xx, yy, zz, xy, xz, yz = velocity
    x, y, z = arm
    w = rate_variance if rate_variance < UNMEASURED else _DERIVED_RATE_VARIANCE
    wx, wy, wz = w * x, w * y, w * z
    xy, xz, yz = xy - wx * y, xz - wx * z, yz - wy * z
    # fmt: off
    return _without_unmeasured_terms([
        xx + wy * y + wz * z, xy, xz, 0.0, wz, -wy,
        xy, yy + wx * x + wz * z, yz, -wz, 0.0, wx,
        xz, yz, zz + wx * x + wy * y, wy, -wx, 0.0,
        0.0, -wz, wy, rate_variance, 0.0, 0.0,
        wz, 0.0, -wx, 0.0, rate_variance, 0.0,
        -wy, wx, 0.0, 0.0, 0.0, rate_variance,
    ])
    # fmt: on


def _without_unmeasured_terms(covariance: list[float]) -> list[float]:
    """Filters overwrite the variance of an axis that they ignore, and keep its cross terms."""
    if sum(covariance[::7]) > _NEARLY_UNMEASURED:
        for axis in range(6):
            if covariance[7 * axis] > _NEARLY_UNMEASURED:
                covariance[6 * axis : 6 * axis + 6] = covariance[axis::6] = [0.0] * 6
                covariance[7 * axis] = UNMEASURED
    return covariance


def _likely(variances: Vector) -> list[float]:
    return [each if each < UNMEASURED else LIKELY_TILT_VARIANCE for each in variances]


def _times(factor: float, first: Vector, second: Vector) -> tuple[float, ...]:
    (a, b, c), (d, e, f) = first, second
    return factor * a, factor * b, factor * c, factor * d, factor * e, factor * f


def _tilt_axes(body: Matrix) -> tuple[Vector, Vector]:
    """The axes in east-north-up about which roll and pitch turn the body."""
    x, y, z = body[0][0], body[1][0], body[2][0]
    level = hypot(x, y)
    return (x, y, z), (-y / level, x / level, 0.0) if level else (0.0, 1.0, 0.0)


def _angle_changes(q: Quaternion, *turns: Vector) -> list[Vector]:
    """How each small turn, given in east-north-up, changes the roll, pitch and yaw of `q`."""
    i, j, k, w = q
    x, y, z = 1.0 - 2.0 * (j * j + k * k), 2.0 * (i * j + k * w), 2.0 * (i * k - j * w)  # forward
    level = max(hypot(x, y), _LEAST_LEVEL)
    changes = []
    for east, north, up in turns:
        roll = (x * east + y * north) / (level * level)
        changes.append((roll, (x * north - y * east) / level, up - z * roll))
    return changes
