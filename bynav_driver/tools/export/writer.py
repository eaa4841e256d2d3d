"""Writes a trajectory in the format that the file's suffix names."""

import logging
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bynav_driver.errors import BynavError
from bynav_driver.tools.common.output import new_file
from bynav_driver.tools.export.formats import (
    accounting,
    csv_pieces,
    gpx_pieces,
    kml_pieces,
    tum_pieces,
)
from bynav_driver.trajectory.arrays import Trajectory, trajectory_of
from bynav_driver.trajectory.rows import Rows


class Format(NamedTuple):
    """How a kind of file is made."""

    pieces: Callable[[Iterable[Trajectory], str], Iterator[bytes]]  # takes the track's name too
    needs_attitude: bool = False
    has_sea_level: bool = True


class Written(NamedTuple):
    """What a file holds."""

    rows: int
    segments: int


_FORMATS = {
    ".tum": Format(tum_pieces, needs_attitude=True, has_sea_level=False),
    ".csv": Format(csv_pieces),
    ".gpx": Format(gpx_pieces),
    ".kml": Format(kml_pieces),
}


def format_of(out: Path) -> Format:
    """The format that the file's suffix names. Raises BynavError if it names none."""
    if (found := _FORMATS.get(out.suffix.lower())) is None:
        raise BynavError(f"{out} names no format: end it in one of {', '.join(_FORMATS)}")
    return found


def write_trajectory(
    batches: Iterable[Rows],
    out: Path,
    name: str,
    log: logging.Logger,
    missed: dict[int, str] | None = None,
) -> Written:
    """Writes the rows to a new file, which appears whole or not at all.

    `name` is what a map calls the track. A CSV file also gets a row for each stamp in `missed`,
    with its reason. Raises BynavError if the file cannot be written.
    """
    form = format_of(out)
    rows = segments = without_sea_level = 0

    def parts() -> Iterator[Trajectory]:
        nonlocal rows, segments, without_sea_level
        for part in map(trajectory_of, batches):
            rows, segments = rows + len(part), int(part.segment[-1]) + 1
            without_sea_level += int(np.isnan(part.sea_level_height).sum())
            yield part

    pieces = form.pieces(parts(), name)
    if missed is not None and form.pieces is csv_pieces:
        pieces = accounting(pieces, missed)
    with new_file(out) as write:
        for piece in pieces:
            write(piece)
    if without_sea_level and form.has_sea_level:
        log.warning(
            f"{without_sea_level} rows have no height above sea level, as the logs give no "
            "undulation or no height; BESTPOS and GGA have both"
        )
    return Written(rows, segments)
