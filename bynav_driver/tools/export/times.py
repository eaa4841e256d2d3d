"""Reads the times to interpolate at from a text file: a plain list, TUM or CSV."""

import io
import re
from array import array
from decimal import Decimal
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bynav_driver.errors import BynavError
from bynav_driver.protocol.wide_text import wide_encoding

_NUMBER = re.compile(r"\+?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?", re.ASCII)
# For any date since 1974, the size of a number shows its unit: below each limit, so many ns.
_UNITS = ((10**11, 10**9), (10**14, 10**6), (10**17, 10**3), (10**20, 1))
_LONGEST_LINE = 1_000_000


def times_in_text(path: Path) -> NDArray[np.int64]:
    """Nanoseconds since 1970, from the first column, or the one that a header names as the time."""
    stamps, may_be_header = array("q"), True
    column, has_nanoseconds = 0, False
    with path.open("rb") as raw:
        file = io.TextIOWrapper(raw, wide_encoding(raw.peek(32), 8) or "utf-8-sig", "replace")
        for number, line in enumerate(iter(lambda: file.readline(_LONGEST_LINE), ""), 1):
            if "\0" in line:
                raise BynavError(f"{path} is neither a text file of times nor a bag")
            if not line.strip() or line.lstrip().startswith("#"):
                continue
            cells = _cells(line)
            if may_be_header and not any(re.match(r"[-+.]?\d", each) for each in cells):
                column, has_nanoseconds = _time_column([each.lower() for each in cells])
            else:
                stamps.append(_stamp(cells[column:], has_nanoseconds, f"{path}, line {number}"))
            may_be_header = False
    if not stamps:
        raise BynavError(f"{path} holds no times")
    return np.array(stamps, dtype=np.int64)


def _cells(line: str) -> list[str]:
    if ";" in line:  # as spreadsheets write it where the decimal mark is a comma
        cells = line.replace(",", ".").split(";")
    else:
        cells = line.split("," if "," in line else None)
    return [each.strip().strip('"') for each in cells]


def _time_column(names: list[str]) -> tuple[int, bool]:
    """Its index, and whether the next column has the nanoseconds, as a ROS stamp's does."""
    found = (i for word in ("stamp", "time", "sec") for i, name in enumerate(names) if word in name)
    column = next(found, 0)
    return column, "".join(names[column + 1 : column + 2]).endswith(("nsec", "nsecs", "nanosec"))


def _stamp(cells: list[str], has_nanoseconds: bool, where: str) -> int:
    text, following = [*cells, "", ""][:2]
    if _NUMBER.fullmatch(text) and (not has_nanoseconds or re.fullmatch(r"\d{1,9}", following)):
        value = Decimal(text)  # a float would lose the last three digits
        unit = next((unit for limit, unit in _UNITS if value < limit), 1)
        stamp = round(value * unit) + (int(following) if has_nanoseconds else 0)
        if stamp < 2**63:
            return stamp
    raise BynavError(f"{where}: {text[:40]!r} is not a time in seconds or nanoseconds since 1970")
