"""The layout in which a trajectory passes from one step to the next: a batch of rows."""

import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

Rows = NDArray[Any]  # of type ROW

NO_UTC = np.iinfo(np.int64).min  # which NumPy reads as "not a time"
NO_INS = -1

# NaN is unknown.
_MEASURED: list[Any] = [
    ("stamp", "<i8"),
    ("utc", "<i8"),
    ("fix_type", "u1"),  # an index into FIX_TYPES
    ("follows", "?"),  # navigation saw no break since the row before
    ("lacks_geoid", "?"),
    ("undulation", "<f8"),
    ("place", "<f8", 3),
    ("true_orientation", "<f8", 4),  # against east, north and up at `place`
    ("velocity", "<f8", 3),  # east, north, up
    ("position", "<f8", 3),
    ("orientation", "<f8", 4),
    ("body_velocity", "<f8", 3),
    ("angular_velocity", "<f8", 3),
    ("variance", "<f8", 9),  # of the position, the attitude and `body_velocity`
]
PACKED = np.dtype(_MEASURED)
pack = struct.Struct("<qqB??33d").pack  # one item of PACKED
ROW = np.dtype(
    [*_MEASURED, ("segment", "i8"), ("ins_status", "i8"), ("frame", "O"), ("station", "O")]
)


def run_starts(*columns: NDArray[Any]) -> NDArray[np.intp]:
    """The index of the first row, and of each where one of the columns changes."""
    changes = np.logical_or.reduce([column[1:] != column[:-1] for column in columns])
    return np.flatnonzero(np.concatenate(([True], changes)))
