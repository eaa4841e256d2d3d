"""The file formats of a trajectory. Each is a function that gives the file's bytes piece by piece.

TUM, of the SLAM benchmarks, has a stamp, a position and a quaternion on each line. CSV has every
value, under a header that gives its unit and axis. GPX 1.1 has one track, with a segment for each
stretch without a gap. KML 2.2 has a line for each stretch of one fix type, in that type's colour.
"""

import html
import re
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import pairwise
from math import isfinite
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bynav_driver.nav.values import FixType
from bynav_driver.protocol.units import SECOND
from bynav_driver.tools.common.wording import FIX_COLOURS
from bynav_driver.trajectory import FIX_TYPES, Trajectory
from bynav_driver.trajectory.rows import run_starts

# Control characters, the surrogates of a file name that is not UTF-8, and two that XML forbids.
_ILLEGAL = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def for_xml(text: str) -> str:
    """Escapes text to be the content of an XML element."""
    return html.escape(_legal(text), quote=False)


def for_spreadsheet(text: str) -> str:
    """Quotes text as a CSV cell. An apostrophe goes before what could start a formula."""
    # Where the decimal mark is a comma, a spreadsheet starts a new cell at each semicolon.
    text = re.sub(r"""(^|;)(?=[\s"]*[-+=@])""", r"\1'", _legal(text))
    return '"' + text.replace('"', '""') + '"' if re.search('[",;]', text) else text


def _legal(text: str) -> str:
    return _ILLEGAL.sub("\N{REPLACEMENT CHARACTER}", text)


def numbers(values: NDArray[np.float64], decimals: int) -> list[str]:
    """Numbers with a fixed count of decimals. What is not finite gives an empty text."""
    # Else a tiny negative number would print as -0.00.
    values = np.where(np.abs(values) <= 0.5 * 10.0**-decimals, 0.0, values)
    spec = f".{decimals}f"
    return [format(each, spec) if isfinite(each) else "" for each in values.tolist()]


def seconds(stamps: NDArray[np.int64]) -> list[str]:
    """Nanoseconds as seconds, with all nine decimals, which a float could not hold."""
    return [f"{each // SECOND}.{each % SECOND:09}" for each in stamps.tolist()]


def dates(utc: NDArray[np.datetime64], unit: Literal["us", "ns"]) -> list[str]:
    """ISO 8601 times, such as 2026-09-27T10:05:58.008000Z. NaT gives an empty text."""
    return ["" if each == "NaT" else f"{each}Z" for each in np.datetime_as_string(utc, unit)]


def lines(columns: Iterable[Iterable[str]], between: str) -> bytes:
    """The columns side by side."""
    return "".join(between.join(cells) + "\n" for cells in zip(*columns, strict=True)).encode()


def tum_pieces(parts: Iterable[Trajectory], _name: str) -> Iterator[bytes]:
    """The file's bytes. It has no comment line, since not every reader skips one."""
    for part in parts:
        values = (numbers(each, 9) for each in (*part.position.T, *part.orientation.T))
        yield lines((seconds(part.stamp), *values), " ")


_ENU = "east", "north", "up"
_BODY = "forward", "left", "up"
_ANGLES = "roll", "pitch", "yaw"


def csv_pieces(parts: Iterable[Trajectory], _name: str) -> Iterator[bytes]:
    """Yields the CSV file's bytes: the header line, then the lines of each part."""
    for index, part in enumerate(parts):
        columns = dict(_columns(part))
        if index == 0:
            yield ",".join(columns).encode() + b"\n"
        yield lines(columns.values(), ",")


def accounting(pieces: Iterable[bytes], missed: dict[int, str]) -> Iterator[bytes]:
    """The same file with a last column `reason`, and an empty row for each stamp in `missed`."""
    commas = 0

    def missed_before(end: float) -> Iterator[bytes]:
        while waiting and waiting[-1] < end:
            stamp = waiting.pop()
            cells = seconds(np.array([stamp]))[0], for_spreadsheet(missed.pop(stamp))
            yield ("," * commas).join(cells).encode() + b"\n"

    for piece in pieces:
        waiting = sorted(missed, reverse=True)
        for line in piece.splitlines():
            if commas:
                yield from missed_before(int(line.partition(b",")[0].replace(b".", b"")))
            yield line + (b",\n" if commas else b",reason\n")
            commas = commas or line.count(b",") + 1
    waiting = sorted(missed, reverse=True)
    yield from missed_before(float("inf"))


def _columns(part: Trajectory) -> Iterator[tuple[str, Iterable[str]]]:
    """Each column's name and cells. Programs count on this order, so a new one goes last."""
    yield "stamp_s", seconds(part.stamp)
    yield "utc", dates(part.utc, "ns")
    yield "latitude_deg", numbers(part.latitude, 10)
    yield "longitude_deg", numbers(part.longitude, 10)
    yield "height_ellipsoid_m", numbers(part.height, 4)
    yield "height_sea_level_m", numbers(part.sea_level_height, 4)
    for pattern, axes, values, decimals in (
        ("{}_m", ("x_east", "y_north", "z_up"), part.position, 6),
        ("q{}", "xyzw", part.orientation, 9),
        ("{}_deg", _ANGLES, np.degrees(part.rpy), 6),
        ("{}_deg", ["azimuth_from_north"], part.azimuth[:, None], 6),
        ("velocity_{}_m_s", _ENU, part.velocity, 4),
        ("body_velocity_{}_m_s", _BODY, part.body_velocity, 4),
        ("body_rate_{}_deg_s", _BODY, np.degrees(part.angular_velocity), 4),
        ("stddev_{}_m", _ENU, part.position_stddev, 4),
        ("stddev_{}_deg", _ANGLES, np.degrees(part.rpy_stddev), 4),
        ("stddev_body_velocity_{}_m_s", _BODY, part.body_velocity_stddev, 4),
    ):
        for axis, column in zip(axes, values.T, strict=True):
            yield pattern.format(axis), numbers(column, decimals)
    for name in ("fix_type", "ins_state", "station", "frame"):
        yield name, map(cache(for_spreadsheet), getattr(part, name).tolist())
    yield "segment", map(str, part.segment.tolist())


_GPX_HEAD = """<?xml version="1.0" encoding="UTF-8"?>
<gpx version="1.1" creator="bynav export" xmlns="http://www.topografix.com/GPX/1/1">
<trk><name>{name}</name>
<trkseg>
"""


def gpx_pieces(parts: Iterable[Trajectory], name: str) -> Iterator[bytes]:
    """The file's bytes. A height that is not known to be above sea level is left out."""
    yield _GPX_HEAD.format(name=for_xml(name)).encode()
    segment = 0
    for part in parts:
        is_new = np.diff(part.segment, prepend=segment) != 0
        segment = part.segment[-1]
        columns = (
            ["</trkseg>\n<trkseg>\n" if each else "" for each in is_new],
            [f'<trkpt lat="{each}"' for each in numbers(part.latitude, 9)],
            [f' lon="{each}">' for each in numbers(part.longitude, 9)],
            _elements("ele", numbers(part.sea_level_height, 4)),
            _elements("time", dates(part.utc, "us")),
            _elements("geoidheight", numbers(part.undulation, 4)),
            [f"<type>{each}</type></trkpt>" for each in part.fix_type],
        )
        yield lines(columns, "")
    yield b"</trkseg>\n</trk>\n</gpx>\n"


def _elements(tag: str, texts: Iterable[str]) -> list[str]:
    return [each and f"<{tag}>{each}</{tag}>" for each in texts]


_KML_HEAD = """<?xml version="1.0" encoding="UTF-8"?>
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


def kml_pieces(parts: Iterable[Trajectory], name: str) -> Iterator[bytes]:
    """The file's bytes. Points with no known height above sea level lie on the ground."""
    yield _KML_HEAD.format(name=for_xml(name)).encode()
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
