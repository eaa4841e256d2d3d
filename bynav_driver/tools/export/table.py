"""The CSV format: every value, under a header that gives its unit and axis."""

from collections.abc import Iterable, Iterator
from functools import cache

import numpy as np

from bynav_driver.tools.export.cells import dates, for_spreadsheet, lines, numbers, seconds
from bynav_driver.trajectory import Trajectory

_ENU = "east", "north", "up"
_BODY = "forward", "left", "up"
_ANGLES = "roll", "pitch", "yaw"


def pieces(parts: Iterable[Trajectory], _name: str) -> Iterator[bytes]:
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
