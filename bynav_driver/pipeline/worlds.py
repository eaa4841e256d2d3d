"""The world frame that the parameters state, and the two kinds of file that can describe one."""

import logging
import os
import re
import struct
from collections.abc import Callable
from math import isfinite
from pathlib import Path
from typing import Any

import yaml

from bynav_driver.errors import BynavError, reason
from bynav_driver.geo.geodesy import (
    UTM_SCALE,
    AutowareMap,
    Place,
    TangentPlane,
    TransverseMercator,
    UtmGrid,
    World,
    mgrs_square,
    utm_zone,
)
from bynav_driver.settings.table import OdomSettings
from bynav_driver.settings.yaml_text import Loader, naming_the_line, read_yaml

_FORMAT = 1
_HEAD = (
    "# The origin of the robot's world frame. The services set_origin and reset_origin change it.\n"
)
_EGM2008_GRIDS = "us_nga_egm08_25.tif", "egm08_25.gtx"


def stated_world(settings: OdomSettings, log: logging.Logger) -> World | None:
    """None where the first good solution is to choose it. Raises BynavError for a wrong file."""
    if settings.datum:
        return TangentPlane(settings.datum)
    if settings.utm_zone:
        return UtmGrid(settings.utm_zone)
    if settings.map_projector:
        return _autoware_map(Path(os.path.expanduser(settings.map_projector)), log)
    path = Path(os.path.expanduser(settings.origin_file))
    return _saved_origin(path, settings) if settings.origin_file and os.path.lexists(path) else None


def save_origin(world: World, settings: OdomSettings) -> None:
    """Replaces the origin's file in one step, so a power cut leaves the old or the new whole."""
    path = Path(os.path.realpath(os.path.expanduser(settings.origin_file)))
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    values = dict(zip(("latitude", "longitude", "height"), map(float, world.origin), strict=True))
    text = yaml.safe_dump(
        {"utm_zone": world.zone} if isinstance(world, UtmGrid) else values, sort_keys=False
    )
    text = re.sub(r"(?m)^height.*", r"\g<0>  # metres above the WGS84 ellipsoid", text)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("w", encoding="utf-8") as file:
            file.write(f"{_HEAD}format: {_FORMAT}\n{text}")
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
        folder = os.open(path.parent, os.O_RDONLY)
        os.fsync(folder)
        os.close(folder)
    except OSError as error:
        if os.path.lexists(partial):
            partial.unlink()
        raise BynavError(f"cannot keep the origin in {path}: {reason(error)}") from None


def _saved_origin(path: Path, settings: OdomSettings) -> World:
    cure = "mend it, or remove it to begin a new map"
    try:
        values = _mapping(path)
        if (number := values.get("format")) != _FORMAT:
            raise BynavError(f"{path} has format {number}, and this driver reads format {_FORMAT}")
        if ("utm_zone" in values) != (settings.origin == "utm"):
            raise BynavError(f"{path} holds no origin for `odom.origin: {settings.origin}`")
        if settings.origin != "utm":
            return TangentPlane(_place(values, path, "height"))
        if not re.fullmatch(r"([1-9]|[1-5]\d|60)[NS]", zone := str(values["utm_zone"])):
            raise BynavError(f"{path}: utm_zone must be a zone and a hemisphere, such as 33N")
        return UtmGrid(zone)
    except BynavError as error:
        raise BynavError(f"{error}; {cure}") from None


def _autoware_map(path: Path, log: logging.Logger) -> AutowareMap:
    """As autoware_core's map_projection_loader reads it, which ignores the origin's altitude."""
    values = _mapping(path)
    name, flat = _projection(values, path)
    if (datum := values.get("vertical_datum")) == "WGS84":
        return AutowareMap(name, flat, lambda _latitude, _longitude: 0.0)
    if datum != "EGM2008":
        raise BynavError(f"{path}: vertical_datum must be WGS84 or EGM2008, not {datum}")
    if (geoid := _egm2008()) is None:
        log.warning(
            f"PROJ's EGM2008 grid is not installed, so heights in {path} use the receiver's "
            f"undulation, which may be a metre off: run `projsync --file {_EGM2008_GRIDS[0]}`"
        )
    return AutowareMap(name, flat, geoid)


def _projection(
    values: dict[str, Any], path: Path
) -> tuple[str, TransverseMercator | TangentPlane]:
    kind = values.get("projector_type")
    if kind == "MGRS":
        if (square := mgrs_square(code := str(values.get("mgrs_grid")).upper())) is None:
            raise BynavError(f"{path}: mgrs_grid must be a 100 km square such as 54SUE, not {code}")
        return f"MGRS {code}", square
    if kind in ("Local", "local"):
        raise BynavError(f"{path}: a Local map has no place on the Earth, so GNSS cannot find it")
    if kind not in (kinds := ("LocalCartesianUTM", "TransverseMercator", "LocalCartesian")):
        raise BynavError(f"{path}: projector_type must be MGRS, {' or '.join(kinds)}, not {kind}")
    origin = _place(values.get("map_origin"), path)
    name = f"{kind} at {origin[0]:.9f}, {origin[1]:.9f}"
    if kind == "LocalCartesian":
        return name, TangentPlane(origin)
    if kind == "LocalCartesianUTM":
        zone = utm_zone(*origin[:2])
        return name, UtmGrid(zone, UtmGrid(zone).project(origin)[0][:2])
    scale = _number({"scale_factor": UTM_SCALE, **values}, "scale_factor", 0.5, 2.0, path)
    (scale,) = struct.unpack("f", struct.pack("f", scale))  # Autoware keeps it in 32 bits
    return name, TransverseMercator(origin, scale)


def _egm2008() -> Callable[[float, float], float] | None:
    """The geoid from a grid on this disk. By its name alone, PROJ might fetch it while we wait."""
    from pyproj import Transformer, datadir

    folders = datadir.get_data_dir().split(os.pathsep)
    folders.append(datadir.get_user_data_dir())  # type: ignore[attr-defined]
    folders += filter(None, map(os.environ.get, ("PROJ_DATA", "PROJ_LIB")))
    grids = (Path(each, name) for each in (*folders, "/usr/share/proj") for name in _EGM2008_GRIDS)
    if (grid := next(filter(Path.is_file, grids), None)) is None:
        return None
    shift = Transformer.from_pipeline(f'+proj=vgridshift +grids="{grid}" +multiplier=1').transform
    return lambda latitude, longitude: shift(longitude, latitude, 0.0)[2]


def _mapping(path: Path) -> dict[str, Any]:
    text = read_yaml(path)
    with naming_the_line(text, str(path)):
        values = yaml.load(text, Loader)
    if not isinstance(values, dict):
        raise BynavError(f"{path} holds no lines of the form `name: value`")
    return values


def _place(values: Any, path: Path, height: str = "") -> Place:
    return (
        _number(values, "latitude", -90.0, 90.0, path),
        _number(values, "longitude", -180.0, 180.0, path),
        _number(values, height, -20_000.0, 100_000.0, path) if height else 0.0,
    )


def _number(values: Any, name: str, low: float, high: float, path: Path) -> float:
    value = values.get(name) if isinstance(values, dict) else None
    try:
        number = float(str(value))
    except ValueError:
        number = float("nan")
    if not (isfinite(number) and low <= number <= high):
        raise BynavError(f"{path}: {name} must be a number from {low:g} to {high:g}, not {value}")
    return number
