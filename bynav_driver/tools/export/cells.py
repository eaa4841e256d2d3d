"""Values as text that is safe in the file it goes into."""

import html
import re
from collections.abc import Iterable
from math import isfinite
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from bynav_driver.protocol.units import SECOND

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
