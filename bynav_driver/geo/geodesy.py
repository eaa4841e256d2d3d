"""Places on the WGS84 ellipsoid, as positions in the frame that odometry uses."""

import re
from collections.abc import Callable
from math import atan2, cos, degrees, hypot, nan, pi, radians, sin, sqrt

from bynav_driver.geo.rotation import Quaternion, Vector

Place = tuple[float, float, float]  # degrees north, degrees east, metres above the ellipsoid

EARTH_RATE = 7.292115e-5  # rad/s
EQUATORIAL_RADIUS = 6378137.0
ECCENTRICITY_SQUARED = 6.69437999014132e-3
UTM_SCALE = 0.9996
_MGRS_LETTERS = "ABCDEFGHJKLMNPQRSTUVWXYZ"
_MGRS_SQUARE = re.compile(r"(\d\d?)([C-HJ-NP-X])([A-HJ-NP-Z])([A-HJ-NP-V])")


def gravity(latitude: float, height: float) -> float:
    """WGS84 normal gravity (Somigliana), with the free-air gradient."""
    s2 = sin(radians(latitude)) ** 2
    surface = 9.7803253359 * (1.0 + 1.931852652458e-3 * s2) / sqrt(1.0 - ECCENTRICITY_SQUARED * s2)
    return surface - 3.086e-6 * height


def moved(place: Place, offset: Vector) -> Place:
    """The place a few metres east, north and up of another."""
    latitude, longitude, height = place
    level = cos(radians(latitude))
    shrink = 1.0 - ECCENTRICITY_SQUARED * (1.0 - level * level)
    across = EQUATORIAL_RADIUS / sqrt(shrink)
    along = across * (1.0 - ECCENTRICITY_SQUARED) / shrink
    return (
        latitude + degrees(offset[1] / (along + height)),
        longitude + degrees(offset[0] / ((across + height) * level)),
        height + offset[2],
    )


class TangentPlane:
    """East, north and up as they are at the origin."""

    def __init__(self, origin: Place) -> None:
        self.origin = origin
        self._latitude = radians(origin[0])
        self._sin, self._cos = sin(self._latitude), cos(self._latitude)
        normal = EQUATORIAL_RADIUS / sqrt(1.0 - ECCENTRICITY_SQUARED * self._sin * self._sin)
        self._from_axis = (normal + origin[2]) * self._cos
        self._from_equator = (normal * (1.0 - ECCENTRICITY_SQUARED) + origin[2]) * self._sin

    def project(self, place: Place) -> tuple[Vector, Quaternion]:
        """The position, and the rotation from the place's own east-north-up to this frame."""
        latitude, turn, height = radians(place[0]), radians(place[1] - self.origin[1]), place[2]
        sin_latitude = sin(latitude)
        normal = EQUATORIAL_RADIUS / sqrt(1.0 - ECCENTRICITY_SQUARED * sin_latitude * sin_latitude)
        from_axis = (normal + height) * cos(latitude)
        outward = from_axis * cos(turn) - self._from_axis
        poleward = (
            normal * (1.0 - ECCENTRICITY_SQUARED) + height
        ) * sin_latitude - self._from_equator
        position = (
            from_axis * sin(turn),
            poleward * self._cos - outward * self._sin,
            poleward * self._sin + outward * self._cos,
        )
        # Rx(origin's latitude − 90°) · Rz(turn) · Rx(90° − latitude), multiplied out.
        tilt, mean = (self._latitude - latitude) * 0.5, (self._latitude + latitude) * 0.5
        sin_turn, cos_turn = sin(turn * 0.5), cos(turn * 0.5)
        if cos_turn < 0.0:  # across the date line
            sin_turn, cos_turn = -sin_turn, -cos_turn
        return position, (
            cos_turn * sin(tilt),
            sin_turn * cos(mean),
            sin_turn * sin(mean),
            cos_turn * cos(tilt),
        )

    def locate(self, position: Vector) -> Place:
        """The place at a position in this frame."""
        import pyproj  # here, since it adds a third to the node's memory

        steps = (
            "+proj=pipeline +step +inv +proj=topocentric +ellps=WGS84 "
            "+lat_0={!r} +lon_0={!r} +h_0={!r} +step +inv +proj=cart +ellps=WGS84"
        ).format(*self.origin)
        longitude, latitude, height = pyproj.Transformer.from_pipeline(steps).transform(*position)
        return latitude, longitude, height


def from_ecef(position: Vector) -> Place:
    """The place at an Earth-centred position. Bowring's formula, good to 0.1 mm near the ground."""
    x, y, z = position
    axis, squeeze = hypot(x, y), sqrt(1.0 - ECCENTRICITY_SQUARED)
    reduced, bulge = atan2(z, axis * squeeze), ECCENTRICITY_SQUARED * EQUATORIAL_RADIUS
    latitude = atan2(z + bulge / squeeze * sin(reduced) ** 3, axis - bulge * cos(reduced) ** 3)
    surface = EQUATORIAL_RADIUS * sqrt(1.0 - ECCENTRICITY_SQUARED * sin(latitude) ** 2)
    return (
        degrees(latitude),
        degrees(atan2(y, x)),
        axis * cos(latitude) + z * sin(latitude) - surface,
    )


def utm_zone(latitude: float, longitude: float) -> str:
    """The zone's number and hemisphere, such as 49N."""
    number = int((longitude + 180.0) % 360.0 // 6.0) + 1
    if 56.0 <= latitude < 64.0 and 3.0 <= longitude < 12.0:  # south-west Norway
        number = 32
    elif latitude >= 72.0 and 0.0 <= longitude < 42.0:  # Svalbard
        number = 31 + 2 * int((longitude + 3.0) // 12.0)
    return f"{number}{'N' if latitude >= 0.0 else 'S'}"


class TransverseMercator:
    """Easting, northing and ellipsoidal height about one meridian, however far the vehicle goes."""

    def __init__(self, origin: Place, scale: float, offset: tuple[float, float] = (0, 0)) -> None:
        """`origin` is on the central meridian, and has the easting and the northing `offset`."""
        import pyproj  # here, since it adds a third to the node's memory

        self.origin = origin
        self._project = pyproj.Proj(
            proj="tmerc",
            ellps="WGS84",
            lat_0=origin[0],
            lon_0=origin[1],
            k_0=scale,
            x_0=offset[0],
            y_0=offset[1],
        )

    def project(self, place: Place) -> tuple[Vector, Quaternion]:
        """The position, and the grid convergence as a rotation from east-north-up to the grid."""
        easting, northing = self._project(place[1], place[0])
        latitude = radians(place[0])
        turn = (radians(place[1] - self.origin[1]) + pi) % (2.0 * pi) - pi
        # The sphere's convergence, with the ellipsoid's leading term.
        half = 0.5 * (
            atan2(sin(turn) * sin(latitude), cos(turn))
            + turn**3 * sin(latitude) * cos(latitude) ** 4 * ECCENTRICITY_SQUARED
        )
        return (easting, northing, place[2]), (0.0, 0.0, sin(half), cos(half))

    def locate(self, position: Vector) -> Place:
        """The place at a position in this frame."""
        longitude, latitude = self._project(position[0], position[1], inverse=True)
        return latitude, longitude, position[2]


class UtmGrid(TransverseMercator):
    """One UTM zone, such as 49N. Positions count from `corner`."""

    def __init__(self, zone: str, corner: tuple[float, float] = (0.0, 0.0)) -> None:
        self.zone = zone
        offset = 500_000.0 - corner[0], (0.0 if zone[-1] == "N" else 10_000_000.0) - corner[1]
        super().__init__((0.0, int(zone[:-1]) * 6.0 - 183.0, 0.0), UTM_SCALE, offset)


class AutowareMap:
    """The frame of an Autoware map: x and y of a projection, and the height itself as z."""

    def __init__(
        self,
        name: str,
        flat: TransverseMercator | TangentPlane,
        geoid: Callable[[float, float], float] | None,
    ) -> None:
        """`geoid` gives the height of z = 0 at a latitude and a longitude.

        Without one, the receiver's own geoid stands in, which the owner keeps in `undulation`.
        """
        self.name = name
        self.flat = flat
        self.origin: Place = (*flat.locate((0.0, 0.0, 0.0))[:2], 0.0)
        self.needs_undulation = geoid is None
        self.undulation = nan
        self._geoid = geoid or (lambda _latitude, _longitude: self.undulation)

    def project(self, place: Place) -> tuple[Vector, Quaternion]:
        """The position, and the turn from true north to the map's."""
        (x, y, _), (_, _, z, w) = self.flat.project(place)
        size = hypot(z, w)  # a plane's tilt is left out, since z is up everywhere
        return (x, y, place[2] - self._geoid(*place[:2])), (0.0, 0.0, z / size, w / size)

    def locate(self, position: Vector) -> Place:
        """The place at a position in this frame."""
        x, y, z = position
        for _ in range(3):  # a tangent plane's own z is not the height, so that is homed in on
            latitude, longitude, found = self.flat.locate((x, y, z))
            height = position[2] + self._geoid(latitude, longitude)
            z += height - found
        return latitude, longitude, height


World = TangentPlane | UtmGrid | AutowareMap


def distance(a: Place, b: Place) -> float:
    """The straight line between two places at the same height, in metres."""
    return hypot(*TangentPlane((*a[:2], 0.0)).project((*b[:2], 0.0))[0])


def mgrs_square(code: str) -> UtmGrid | None:
    """The zone of a 100 km square such as 54SUE, counted from its corner. None for another text."""
    if not (parts := _MGRS_SQUARE.fullmatch(code)) or not 1 <= (number := int(parts[1])) <= 60:
        return None
    band, column, row = (_MGRS_LETTERS.index(letter) for letter in parts.groups()[1:])
    column -= (number - 1) % 3 * 8  # three zones share the alphabet
    zone = f"{number}{'N' if parts[2] >= 'N' else 'S'}"
    # The rows' letters repeat every 2000 km, and the band of latitude says which turn is meant.
    northing = (row - (0 if number % 2 else 5)) % 20 * 100_000.0
    grid = UtmGrid(zone)
    middle = grid.project((band * 8.0 - 92.0, grid.origin[1], 0.0))[0][1]
    northing += round((middle - northing) / 2e6) * 2e6
    return UtmGrid(zone, ((column + 1) * 100_000.0, northing)) if 0 <= column < 8 else None
