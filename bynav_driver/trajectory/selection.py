"""Which rows are wanted: the steps between the reader and a file or an array."""

import logging
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import hypot, tau

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from bynav_driver.errors import BynavError
from bynav_driver.geo.rotation import Pose, from_rpy
from bynav_driver.nav.values import NEVER_A_GAP
from bynav_driver.protocol.cadence import CONTINUOUS
from bynav_driver.protocol.units import SECOND
from bynav_driver.settings.table import FIX_TYPES
from bynav_driver.trajectory.interpolation import interpolated
from bynav_driver.trajectory.rows import Rows

_NEIGHBOURS = 5  # steps on each side, whose median is the usual step
_LONGEST_OFFSET = 200.0  # m; the Earth's curve, which is left out, is 3 mm there


@dataclass(frozen=True, eq=False)
class Selection:
    """The user's choice of rows. Raises BynavError for a choice that makes no sense."""

    fix_types: Collection[str] = ()  # none means all
    rate: float | None = None  # Hz
    times: NDArray[np.int64] | None = None  # stamps, in any order
    max_gap: float | None = None  # s
    missed: dict[int, str] | None = None  # is given each of the `times` that gets no row, and why

    def __post_init__(self) -> None:
        if unknown := [each for each in self.fix_types if each not in FIX_TYPES]:
            raise BynavError(f"{unknown[0]!r} is no fix type: choose from {', '.join(FIX_TYPES)}")
        for name, value in (("rate", self.rate), ("longest gap", self.max_gap)):
            if value is not None and not 1e-6 <= value <= 1e6:
                raise BynavError(f"the {name} must be between 0.000001 and 1000000, not {value}")
        if self.rate is not None and self.times is not None:
            raise BynavError("give either a rate or the times to interpolate at, not both")

    def apply(self, batches: Iterable[Rows], log: logging.Logger) -> Iterator[Rows]:
        """The wanted rows, with their segments, in batches that are never empty."""
        batches = _segmented(batches, self.max_gap)
        if self.fix_types:
            batches = _of_types(batches, self.fix_types)
        if self.rate is not None:
            batches = _thinned(batches, round(SECOND / self.rate))
        if self.times is not None:
            batches = interpolated(
                batches, self.times, log, is_filtered=bool(self.fix_types), missed=self.missed
            )
        return _renumbered(batches)


def body_at(offset: Sequence[float] | None, rotation: Sequence[float] | None) -> Pose | None:
    """The pose of a point on the vehicle, from metres and radians as a URDF has them.

    Returns None if neither is given. Raises BynavError for values that cannot be meant.
    """
    if offset is None and rotation is None:
        return None
    shift, angles = ([0.0] * 3 if each is None else list(each) for each in (offset, rotation))
    if len(shift) != 3 or not hypot(*shift) <= _LONGEST_OFFSET:
        raise BynavError(f"the offset must be x, y and z in metres, within {_LONGEST_OFFSET:g} m")
    if len(angles) != 3 or not all(abs(each) <= tau + 0.01 for each in angles):
        raise BynavError("the rotation must be roll, pitch and yaw in radians, not in degrees")
    x, y, z = map(float, shift)
    return Pose((x, y, z), from_rpy(*angles))


def _segmented(batches: Iterable[Rows], max_gap: float | None) -> Iterator[Rows]:
    earlier, segment = np.zeros(0, np.int64), 0
    for rows in batches:
        stamps = np.concatenate((earlier, rows["stamp"]))
        is_gap = np.concatenate(([True], _are_gaps(np.diff(stamps), max_gap)))[len(earlier) :]
        rows["segment"] = segment + np.cumsum(is_gap | ~rows["follows"])
        earlier, segment = stamps[-2 * _NEIGHBOURS :], rows["segment"][-1]
        yield rows


def _are_gaps(steps: NDArray[np.int64], max_gap: float | None) -> NDArray[np.bool_]:
    if max_gap is not None:
        return steps > round(max_gap * SECOND)
    is_long = steps > NEVER_A_GAP
    if is_long.any():
        around = sliding_window_view(np.pad(steps, _NEIGHBOURS, "reflect"), 2 * _NEIGHBOURS + 1)
        usual = np.median(around[is_long], axis=1)
        is_long[is_long.copy()] = steps[is_long] > np.minimum(1.5 * usual, CONTINUOUS)
    return is_long


def _of_types(batches: Iterable[Rows], names: Collection[str]) -> Iterator[Rows]:
    is_wanted = np.array([each in names for each in FIX_TYPES])
    counts, dropped = np.zeros(len(FIX_TYPES), np.int64), 0
    for rows in batches:
        counts += np.bincount(rows["fix_type"], minlength=len(FIX_TYPES))
        keep = is_wanted[rows["fix_type"]]
        so_far = dropped + np.cumsum(~keep)
        rows["segment"] += so_far  # so that nothing is joined across a row that was left out
        dropped = so_far[-1]
        if keep.any():
            yield rows[keep]
    if not counts[is_wanted].any():
        found = ", ".join(f"{n} {name}" for name, n in zip(FIX_TYPES, counts, strict=True) if n)
        raise BynavError(f"no row has the fix type {' or '.join(names)}: there are {found}")


def _thinned(batches: Iterable[Rows], period: int) -> Iterator[Rows]:
    last = -1
    for rows in batches:
        periods = rows["stamp"] // period
        keep = np.diff(periods, prepend=last) > 0
        last = periods[-1]
        if keep.any():
            yield rows[keep]


def _renumbered(batches: Iterable[Rows]) -> Iterator[Rows]:
    """Counts the segments that are left: 0, 1, 2."""
    last, number = -1, -1
    for rows in batches:
        numbers = number + np.cumsum(np.diff(rows["segment"], prepend=last) != 0)
        last, number = rows["segment"][-1], numbers[-1]
        rows["segment"] = numbers
        yield rows
