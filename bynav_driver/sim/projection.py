"""The receiver's map coordinates: UTM, and the projection that SET PJKPARA describes."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from pyproj import Proj

from bynav_driver.sim.sensors import Solution
from bynav_driver.sim.state import State


@lru_cache(maxsize=8)
def _projection(definition: str) -> Proj:
    return Proj(definition)


def utm(solution: Solution) -> tuple[int, str, float, float]:
    """The zone, the band's letter, northing and easting."""
    zone = int((solution.longitude + 180) // 6) % 60 + 1
    band = "CDEFGHJKLMNPQRSTUVWX"[min(max(int((solution.latitude + 80) // 8), 0), 19)]
    south = " +south" if solution.latitude < 0 else ""
    project = _projection(f"+proj=utm +ellps=WGS84 +zone={zone}{south}")
    easting, northing = project(solution.longitude, solution.latitude)
    return zone, band, northing, easting


def is_earthlike(given: Mapping[str, Any]) -> bool:
    """Whether the arguments of SET PJKPARA make a usable projection."""
    return bool(6e6 < given["semi_major_axis"] < 7e6 and 0.5 < given.get("scale", 1) < 2)


def pjk(state: State, solution: Solution) -> tuple[float, float, str, float]:
    """Northing, easting, EHT or GHT, and that height."""
    given = state.settings.get("SET", "PJKPARA")
    # With the central meridian left at 0, the manual's examples fit the nearest 6° zone's.
    meridian = given["central_meridian"] or solution.longitude // 6 * 6 + 3
    project = _projection(
        f"+proj=tmerc +a={given['semi_major_axis']} +rf={given['inverse_flattening']} "
        f"+lat_0={given['origin_latitude']} +lon_0={meridian} +k={given.get('scale', 1)} "
        f"+y_0={given['false_northing']} +x_0={given['false_easting']}"
    )
    easting, northing = project(solution.longitude, solution.latitude)
    mode = given.get("height_mode", "EHT")
    height = solution.height - state.options.undulation if mode == "GHT" else solution.height
    return northing, easting, mode, height
