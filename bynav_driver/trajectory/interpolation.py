"""Rows at given times, each made from the two rows around it."""

import logging
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from bynav_driver.errors import BynavError
from bynav_driver.protocol.units import SECOND
from bynav_driver.trajectory.rows import NO_UTC, ROW, Rows

_LINEAR = (
    "undulation",
    "place",
    "velocity",
    "position",
    "body_velocity",
    "angular_velocity",
    "variance",
)
_BATCH = 4096


def interpolated(
    batches: Iterable[Rows],
    times: NDArray[np.int64],
    log: logging.Logger,
    *,
    is_filtered: bool,
    missed: dict[int, str] | None = None,
) -> Iterator[Rows]:
    """A row for each time that lies within a segment. It logs how many do not, and why.

    Each of those goes into `missed` with its reason, before any later row is given.
    """
    wanted, left_out = np.unique(times), Counter[str]()
    left_out["repeat another"] = len(times) - len(wanted)

    def leave_out(stamps: NDArray[np.int64], where: str) -> None:
        left_out[f"are {where}"] += len(stamps)
        if missed is not None:
            missed.update(dict.fromkeys(stamps.tolist(), where))

    in_gap = "in a gap" + (" or where the fix type is not wanted" if is_filtered else "")
    last, start, done = np.zeros(0, ROW), None, 0
    for batch in batches:
        rows, last = np.concatenate((last, batch)), batch[-1:].copy()
        if start is None:
            start = rows["stamp"][0]
            done = int(np.searchsorted(wanted, start))
            leave_out(wanted[:done], "before the first row")
        end = int(np.searchsorted(wanted, rows["stamp"][-1], "right"))
        for first in range(done, end, _BATCH):
            stamps = wanted[first : min(first + _BATCH, end)]
            found = _at(rows, stamps)
            leave_out(np.setdiff1d(stamps, found["stamp"]), in_gap)
            if len(found):
                yield found
        done = end
    leave_out(wanted[done:], "after the last row")
    why = ", ".join(f"{count} {reason}" for reason, count in left_out.items() if count)
    if left_out.total() == len(times):
        raise BynavError(
            f"none of the {len(times)} times can be given: {why}. They span "
            f"{_span(wanted[0], wanted[-1])}, and the rows {_span(start or 0, last['stamp'][0])}"
        )
    if why:
        log.warning(f"{left_out.total()} of {len(times)} times were left out: {why}")


def _span(first: int, last: int) -> str:
    return f"{first / SECOND:.3f} to {last / SECOND:.3f} s"


def _at(rows: Rows, stamps: NDArray[np.int64]) -> Rows:
    # At a row's own stamp both are that row, so its neighbours do not matter.
    a = rows[np.searchsorted(rows["stamp"], stamps, "right") - 1]
    b = rows[np.searchsorted(rows["stamp"], stamps, "left")]
    joined = (a["segment"] == b["segment"]) & (a["frame"] == b["frame"])
    joined &= a["lacks_geoid"] == b["lacks_geoid"]
    a, b, stamps = a[joined], b[joined], stamps[joined]
    elapsed = stamps - a["stamp"]
    share = elapsed / np.maximum(b["stamp"] - a["stamp"], 1)
    b["place"][:, 1] -= 360.0 * np.round((b["place"][:, 1] - a["place"][:, 1]) / 360.0)
    for name in _LINEAR:
        a[name] += ((b[name] - a[name]).T * share).T
    for name in ("orientation", "true_orientation"):
        a[name] = _slerp(a[name], b[name], share[:, None])
    a["stamp"] = stamps
    a["utc"] += np.where(a["utc"] == NO_UTC, 0, elapsed)
    a["fix_type"] = np.minimum(a["fix_type"], b["fix_type"])
    return np.asarray(a)


def _slerp(
    a: NDArray[np.float64], b: NDArray[np.float64], share: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Turns at a steady rate, the shorter way round."""
    dot = np.sum(a * b, axis=1, keepdims=True)
    # As a share of pi, for sinc, which needs no special case at an angle of zero.
    angle = np.arccos(np.minimum(np.abs(dot), 1.0)) / np.pi
    of_a, of_b = (each * np.sinc(each * angle) / np.sinc(angle) for each in (1.0 - share, share))
    turned: NDArray[np.float64] = of_a * a + np.copysign(of_b, dot) * b
    return turned
