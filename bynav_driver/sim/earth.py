"""The Earth and rotations, for many instants at once: the first axis of an array is time."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pyproj import Transformer

Array = NDArray[np.float64]

EARTH_RATE: Array = np.array([0.0, 0.0, 7.292115e-5])  # rad/s, ECEF
# Its columns are ROS's forward, left and up in Bynav's right, forward and up.
BYNAV_FROM_ROS: Array = np.array([[0.0, -1.0, 0.0], [1.0, 0.0, 0.0], [0.0, 0.0, 1.0]])

_CARTESIAN = Transformer.from_pipeline("+proj=cart +ellps=WGS84")


def to_ecef(latitude: float, longitude: float, height: float) -> Array:
    """The Earth-centred position of one point, from degrees and height above the ellipsoid."""
    return np.array(_CARTESIAN.transform(longitude, latitude, height))


def to_geodetic(ecef: Array) -> Array:
    """Latitude and longitude in degrees, and height above the ellipsoid."""
    x, y, z = ecef.T.tolist()
    longitude, latitude, height = _CARTESIAN.transform(x, y, z, direction="INVERSE")
    return np.array([latitude, longitude, height]).T


def about(axis: int, angle: ArrayLike) -> Array:
    """Right-handed rotations about x, y or z, in radians."""
    cosine, sine = np.cos(angle), np.sin(angle)
    first, second = (axis + 1) % 3, (axis + 2) % 3
    matrix = np.zeros((*np.shape(angle), 3, 3))
    matrix[..., axis, axis] = 1.0
    matrix[..., first, first] = matrix[..., second, second] = cosine
    matrix[..., second, first] = sine
    matrix[..., first, second] = -sine
    return matrix


def ecef_from_enu(geodetic: Array) -> Array:
    """The rotation from east, north and up to Earth-centred axes, at each place."""
    latitude, longitude = np.radians(geodetic[..., 0]), np.radians(geodetic[..., 1])
    return about(2, longitude + np.pi / 2) @ about(0, np.pi / 2 - latitude)


def mounting(angles: Sequence[float]) -> Array:
    """An RBV or USER rotation. It takes the other frame's vectors to the IMU's axes."""
    x, y, z = np.radians(angles)
    return about(2, z) @ about(0, x) @ about(1, y)


def attitude_matrix(roll: float, pitch: float, azimuth: float) -> Array:
    """The rotation from the body's axes to east, north and up, for one attitude in degrees."""
    roll, pitch, azimuth = np.radians([roll, pitch, azimuth])
    return about(2, -azimuth) @ about(0, pitch) @ about(1, roll)


def attitude_angles(enu_from_body: Array) -> Array:
    """Roll, pitch and azimuth in degrees, of Rz(−azimuth)·Rx(pitch)·Ry(roll)."""
    m = enu_from_body
    roll = np.arctan2(-m[..., 2, 0], m[..., 2, 2])
    pitch = np.arctan2(m[..., 2, 1], np.hypot(m[..., 2, 0], m[..., 2, 2]))
    # From what is left once roll is undone, so that the three agree at 90° of pitch too.
    right = m[..., 0] * np.cos(roll)[..., None] + m[..., 2] * np.sin(roll)[..., None]
    azimuth = np.arctan2(-right[..., 1], right[..., 0])
    return np.stack([np.degrees(roll), np.degrees(pitch), np.degrees(azimuth) % 360], axis=-1)


def turned(rotation: Array, vector: Array) -> Array:
    """Each vector multiplied by its rotation matrix."""
    result: Array = np.einsum("...ij,...j->...i", rotation, vector)
    return result


def unturned(rotation: Array, vector: Array) -> Array:
    """Each vector multiplied by the inverse of its rotation matrix."""
    result: Array = np.einsum("...ji,...j->...i", rotation, vector)
    return result


def cross(a: Array, b: Array) -> Array:
    """NumPy's cross product, with a result that is typed as an `Array`."""
    return np.asarray(np.cross(a, b), dtype=np.float64)


def gravity(ecef: Array) -> Array:
    """WGS84 normal gravity, centrifugal part included, in ECEF axes."""
    geodetic = to_geodetic(ecef)
    sine2, height = np.sin(np.radians(geodetic[..., 0])) ** 2, geodetic[..., 2] / 6378137.0
    surface = 9.7803253359 * (1 + 0.00193185265241 * sine2) / np.sqrt(1 - 0.00669437999013 * sine2)
    flattening, rotation_ratio = 1 / 298.257223563, 0.00344978650684
    thinning = 2 * (1 + flattening + rotation_ratio - 2 * flattening * sine2) * height
    size = surface * (1 - thinning + 3 * height**2)
    result: Array = -size[..., None] * ecef_from_enu(geodetic)[..., 2]
    return result
