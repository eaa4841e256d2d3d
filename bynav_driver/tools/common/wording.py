"""Quantities as people read them."""

from collections.abc import Iterable
from datetime import datetime, timedelta, timezone

from bynav_driver import protocol as p
from bynav_driver.nav.mounting.lever_arms import arms_of
from bynav_driver.nav.values import FixType

FIX_NAMES = {
    FixType.NONE: "No fix",
    FixType.DEAD_RECKONING: "Dead reckoning",
    FixType.SINGLE: "Single",
    FixType.SBAS: "SBAS or PPP",
    FixType.DIFFERENTIAL: "Differential",
    FixType.RTK_FLOAT: "RTK float",
    FixType.RTK_FIXED: "RTK fixed",
}
# Told apart with the common kinds of colour blindness too.
FIX_COLOURS = {
    FixType.RTK_FIXED: "#009e73",
    FixType.RTK_FLOAT: "#56b4e9",
    FixType.DIFFERENTIAL: "#0058a3",
    FixType.SBAS: "#cc79a7",
    FixType.SINGLE: "#e69f00",
    FixType.DEAD_RECKONING: "#c8321e",
    FixType.NONE: "#3b4554",
    None: "#c5cbd3",
}
_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)


def size(count: float) -> str:
    """A number of bytes in a suitable unit, such as "12.3 MB"."""
    for unit, factor in (("GB", 1e9), ("MB", 1e6), ("kB", 1e3)):
        if count >= factor:
            return f"{count / factor:.1f} {unit}"
    return f"{count:.0f} B"


def span(seconds: float) -> str:
    """A duration in suitable units, such as "4.5 s" or "2 min 10 s"."""
    if seconds < 59.5:
        return f"{seconds:.3g} s" if seconds < 10 else f"{seconds:.0f} s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"


def length(metres: float) -> str:
    """A distance in a suitable unit, such as "2.1 cm" or "3.4 km"."""
    if metres < 0.9995:
        return f"{metres * 100:.1f} cm"
    if metres < 999.5:
        return f"{metres:.3g} m"
    return f"{metres / 1000:.1f} km"


def vector(values: Iterable[float], decimals: int = 4) -> str:
    """Numbers written as a parameter file has them, such as "[0.9, -0.1, 1.2]"."""
    return f"[{', '.join(str(round(float(each), decimals) + 0.0) for each in values)}]"


def place(where: tuple[float, float, float]) -> str:
    """A latitude, a longitude and a height, with the kind of height."""
    return "{:.9f}, {:.9f}, {:.3f} m above the ellipsoid".format(*where)


def lever_arms(config: p.InsConfig) -> str:
    """The receiver's lever arms, in the axes that the parameters take."""
    arms = (f"{name} {vector(arm)}" for name, arm in arms_of(config).items() if any(arm))
    return f"{', '.join(arms)} m forward, left and up in the IMU's axes"


def utc(nanoseconds: int, *, with_date: bool = True) -> str:
    """Nanoseconds since 1970 to the second, such as "2026-09-27 10:05:58 UTC"."""
    moment = _UNIX_EPOCH + timedelta(microseconds=nanoseconds // 1000)
    return moment.strftime("%Y-%m-%d %H:%M:%S UTC" if with_date else "%H:%M:%S UTC")


def counted(count: int, noun: str) -> str:
    """A count and its noun, with an s for the plural: "1 gap", "2 gaps"."""
    return f"{count} {noun}{'' if count == 1 else 's'}"


def printable(text: str) -> str:
    """The text with "?" for each control character, so that it cannot command a terminal."""
    return "".join(each if each.isprintable() else "?" for each in text)
