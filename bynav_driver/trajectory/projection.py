"""A world frame's `project`, for many places at once. A test holds the two to the same results."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bynav_driver.geo.geodesy import ECCENTRICITY_SQUARED, EQUATORIAL_RADIUS, UtmGrid, World


def projected(world: World, places: NDArray[np.float64]) -> tuple[Any, Any]:
    """The positions and the rotations of n places, as 3 and as 4 arrays of n."""
    if isinstance(world, UtmGrid):
        positions, turns = zip(*map(world.project, places.tolist()), strict=True)
        return np.transpose(positions), np.transpose(turns)
    latitude, turn = np.radians(places[:, 0]), np.radians(places[:, 1] - world.origin[1])
    own = np.radians(world.origin[0])
    from_axis, from_equator = _in_meridian(latitude, places[:, 2])
    own_from_axis, own_from_equator = _in_meridian(own, world.origin[2])
    outward, poleward = from_axis * np.cos(turn) - own_from_axis, from_equator - own_from_equator
    position = (
        from_axis * np.sin(turn),
        poleward * np.cos(own) - outward * np.sin(own),
        poleward * np.sin(own) + outward * np.cos(own),
    )
    tilt, mean = (own - latitude) * 0.5, (own + latitude) * 0.5
    sine, cosine = np.sin(turn * 0.5), np.cos(turn * 0.5)
    sine, cosine = np.where(cosine < 0.0, -sine, sine), np.abs(cosine)  # across the date line
    rotation = (
        cosine * np.sin(tilt),
        sine * np.cos(mean),
        sine * np.sin(mean),
        cosine * np.cos(tilt),
    )
    return position, rotation


def _in_meridian(latitude: Any, height: Any) -> tuple[Any, Any]:
    """The distances from the Earth's axis and from the equator's plane."""
    sine = np.sin(latitude)
    normal = EQUATORIAL_RADIUS / np.sqrt(1.0 - ECCENTRICITY_SQUARED * sine * sine)
    from_equator = (normal * (1.0 - ECCENTRICITY_SQUARED) + height) * sine
    return (normal + height) * np.cos(latitude), from_equator
