"""Turns whole columns into text at once. Number by number, that takes half as long as navigation.

A column of cells is a matrix of bytes, with a row for each line. Zeros pad it, and `lines` drops
them. With _ for a zero byte, `numbers([-1.5, nan, 12.0], 1)` is:

    - _ 1 . 5
    _ _ _ _ _
    _ 1 2 . 0
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bynav_driver.protocol.units import SECOND
from bynav_driver.trajectory.rows import run_starts

Cells = NDArray[np.uint8]

_FOUR_DIGITS = np.frombuffer(b"".join(b"%04d" % each for each in range(10_000)), np.uint32)


def numbers(values: NDArray[np.float64], decimals: int) -> Cells:
    """Cells of numbers with a fixed count of decimals. NaN gives an empty cell."""
    size = np.abs(values)
    is_known = size < 1e18
    size = np.where(is_known, size, 0.0)
    whole = size.astype(np.int64)
    fraction = np.rint((size - whole) * 10**decimals).astype(np.int64)
    carry = fraction == 10**decimals
    whole += carry
    fraction[carry] = 0
    sign = ((values < 0.0) & ((whole | fraction) > 0)) * np.uint8(ord("-"))
    return only(is_known, sign[:, None], integers(whole), b".", _digits(fraction, decimals))


def integers(values: NDArray[np.int64]) -> Cells:
    """Cells of whole numbers, which must not be negative."""
    width = len(str(values.max()))
    cells = _digits(values, width)
    for column in range(width - len(str(values.min()))):
        cells[:, column] *= values >= 10 ** (width - 1 - column)
    return cells


def seconds(stamps: NDArray[np.int64]) -> Cells:
    """Nanoseconds as seconds, with all nine decimals, which a float could not hold."""
    return joined(integers(stamps // SECOND), b".", _digits(stamps % SECOND, 9))


def dates(utc: NDArray[np.datetime64], decimals: int) -> Cells:
    """Cells of ISO 8601 times, such as 2026-09-27T10:05:58.008Z. NaT gives an empty cell."""
    whole, fraction = np.divmod(utc.astype(np.int64), SECOND)
    to_the_second = texts(whole, lambda second: str(np.datetime64(second, "s")))
    digits = _digits(fraction, 9)[:, :decimals]
    return only(~np.isnat(utc), to_the_second, b".", digits, b"Z")


def texts(column: NDArray[Any], text_of: Callable[[Any], str]) -> Cells:
    """The text of each value, which is asked for only where the value changes."""
    starts = run_starts(column)
    encoded = np.array([text_of(each).encode() for each in column[starts].tolist()], dtype=bytes)
    cells = encoded.view(np.uint8).reshape(len(starts), -1)
    return np.repeat(cells, np.diff(starts, append=len(column)), axis=0)


def joined(*parts: Cells | bytes) -> Cells:
    """Puts columns side by side as one column. A part given as bytes is repeated in each line."""
    count = next(len(each) for each in parts if not isinstance(each, bytes))
    columns = [np.frombuffer(each, np.uint8) if isinstance(each, bytes) else each for each in parts]
    cells, start = np.empty((count, sum(each.shape[-1] for each in columns)), np.uint8), 0
    for each in columns:
        cells[:, start : start + each.shape[-1]] = each
        start += each.shape[-1]
    return cells


def only(is_wanted: NDArray[np.bool_], *parts: Cells | bytes) -> Cells:
    """As `joined`, but empty in the lines that are not wanted."""
    cells = joined(*parts)
    if not is_wanted.all():
        cells[~is_wanted] = 0
    return cells


def lines(*parts: Cells | bytes, between: bytes = b"") -> bytes:
    """The text of all the lines, each with its line feed."""
    spaced = [each for part in parts for each in (between, part) if len(each)]
    return joined(*spaced[1 if between else 0 :], b"\n").tobytes().translate(None, b"\0")


def _digits(values: NDArray[np.int64], width: int) -> Cells:
    groups = np.empty((len(values), (width + 3) // 4), np.uint32)
    for column in range(groups.shape[1] - 1, 0, -1):
        higher = values // 10_000
        groups[:, column] = _FOUR_DIGITS[values - higher * 10_000]
        values = higher
    groups[:, 0] = _FOUR_DIGITS[values]
    return groups.view(np.uint8)[:, -width:]
