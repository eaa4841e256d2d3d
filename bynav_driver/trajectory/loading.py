"""Reads a whole recording into arrays."""

import logging
import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bynav_driver.errors import BynavError
from bynav_driver.geo.geodesy import TangentPlane, UtmGrid
from bynav_driver.link.source import Source, parse_source
from bynav_driver.settings import Settings, load_settings
from bynav_driver.settings.files import read_parameters
from bynav_driver.trajectory.arrays import Trajectory, trajectory_of
from bynav_driver.trajectory.reader import Reader
from bynav_driver.trajectory.selection import Selection, body_at

_log = logging.getLogger("bynav_driver.trajectory")


def load(
    path: str | os.PathLike[str],
    parameters: Mapping[str, Any] | str | os.PathLike[str] | None = None,
    *,
    offset: Sequence[float] | None = None,
    rotation: Sequence[float] | None = None,
    fix_types: Collection[str] = (),
    rate: float | None = None,
    times: ArrayLike | None = None,
    max_gap: float | None = None,
    positions: bool = False,
) -> Trajectory:
    """The trajectory in a recording, with the IMU's samples.

    `parameters` are the node's, as in `{"odom.origin": "utm"}`, or the path of a parameter file.
    The other arguments are the options of `bynav export`; `times` are whole nanoseconds since 1970.

    Raises BynavError for a wrong argument or a recording that gives no row, and OSError for a file
    that cannot be read. Warnings go to the logger `bynav_driver.trajectory`.
    """
    names = (fix_types,) if isinstance(fix_types, str) else tuple(fix_types)
    selection = Selection(names, rate, None if times is None else _stamps(times), max_gap)
    reader = Reader(
        recorded_source(os.fspath(path)),
        settings_from(parameters),
        _log,
        body=body_at(offset, rotation),
        positions=positions,
        with_imu=True,
    )
    rows = np.concatenate(list(selection.apply(reader.batches(), _log)))
    world = reader.world
    return replace(
        trajectory_of(rows),
        imu=reader.imu(),
        origin=world.origin if isinstance(world, TangentPlane) else None,
        utm_zone=world.zone if isinstance(world, UtmGrid) else None,
    )


def settings_from(parameters: Mapping[str, Any] | str | os.PathLike[str] | None) -> Settings:
    """The settings in a mapping of the node's parameters, or in a parameter file."""
    if isinstance(parameters, str | os.PathLike):
        parameters = read_parameters([Path(parameters)], [])
    return load_settings(parameters or {})


def recorded_source(text: str) -> Source:
    """Parses a recording's name.

    Raises BynavError for a receiver, and for a pipe, which could not be read ahead.
    """
    source = parse_source(text)
    if source.live or not (source.file.is_file() or source.file.is_dir()):
        raise BynavError(f"{text} is not a recorded file: make one with `bynav record`")
    return source


def _stamps(times: ArrayLike) -> NDArray[np.int64]:
    stamps = np.ravel(times)
    if stamps.dtype.kind == "M":
        stamps = stamps.astype("datetime64[ns]")
    if not len(stamps) or stamps.dtype.kind not in "iuM":
        raise BynavError("times must be one or more whole numbers of nanoseconds since 1970")
    return stamps.astype(np.int64)
