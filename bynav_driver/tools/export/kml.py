"""KML 2.2: a line for each stretch of one fix type, in that type's colour."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bynav_driver.nav.values import FixType
from bynav_driver.tools.common.wording import FIX_COLOURS
from bynav_driver.tools.export.cells import for_xml, numbers
from bynav_driver.trajectory import FIX_TYPES, Trajectory
from bynav_driver.trajectory.rows import run_starts

_HEAD = """<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2">
<Document><name>{name}</name>
"""
_STYLE = (
    '<Style id="{name}"><IconStyle><color>{colour}</color></IconStyle>'
    "<LineStyle><color>{colour}</color><width>3</width></LineStyle></Style>\n"
)
_PLACEMARK = (
    "<Placemark><name>{name}</name><styleUrl>#{name}</styleUrl>\n"
    "<{shape}><altitudeMode>{mode}</altitudeMode><coordinates>\n"
    "{points}\n</coordinates></{shape}></Placemark>\n"
)
_MOST_POINTS = 20_000  # a line ends soon after so many, as viewers fail on very long ones


class _Kind(NamedTuple):
    """What the points of one placemark share."""

    segment: int
    has_height: bool
    fix_type: str


def pieces(parts: Iterable[Trajectory], name: str) -> Iterator[bytes]:
    """The file's bytes. Points with no known height above sea level lie on the ground."""
    yield _HEAD.format(name=for_xml(name)).encode()
    for index, fix_type in enumerate(FIX_TYPES):
        rgb = FIX_COLOURS[FixType(index)]
        yield _STYLE.format(name=fix_type, colour=f"ff{rgb[5:7]}{rgb[3:5]}{rgb[1:3]}").encode()
    kind, points = _Kind(-1, False, ""), list[str]()
    for next_kind, next_points in _runs(parts):
        if points and (next_kind != kind or len(points) > _MOST_POINTS):
            yield _placemark(kind, points)
            goes_on = (next_kind.segment, next_kind.has_height) == (kind.segment, kind.has_height)
            points = points[-1:] if goes_on else []
        kind = next_kind
        points += next_points
    yield _placemark(kind, points)
    yield b"</Document>\n</kml>\n"


def _runs(parts: Iterable[Trajectory]) -> Iterator[tuple[_Kind, list[str]]]:
    for part in parts:
        has_height = ~np.isnan(part.sea_level_height)
        cells = (
            numbers(part.longitude, 9),
            numbers(part.latitude, 9),
            numbers(part.sea_level_height, 4),
        )
        points = [",".join(filter(None, each)) for each in zip(*cells, strict=True)]
        columns = part.segment, has_height, part.fix_type
        for start, end in pairwise([*run_starts(*columns), len(part)]):
            yield _Kind(*(column[start] for column in columns)), points[start:end]


def _placemark(kind: _Kind, points: list[str]) -> bytes:
    return _PLACEMARK.format(
        name=kind.fix_type,
        shape="LineString" if len(points) > 1 else "Point",
        mode="absolute" if kind.has_height else "clampToGround",
        points="\n".join(points),
    ).encode()
