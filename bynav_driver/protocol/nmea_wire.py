"""The field types of NMEA sentences.

An empty field is None, and never reaches `parse`. A field that cannot be read is None too, unless
it is the time of day or part of the position: then the sentence is malformed.
"""

import datetime
from dataclasses import replace

from bynav_driver.protocol.wire import (
    Wire,
    boolean,
    decimal,
    f64,
    i32,
    memoized,
    nearest_integer,
    u32,
)

# As wide as the receiver prints them, where that is exact.
_SECONDS = decimal("05.2f")
_MINUTES = decimal("010.7f")
_FIRST_GPS_YEAR = 1980
# From hhmm to seconds of the day.
_MINUTE_STARTS = {100.0 * h + m: 3600.0 * h + 60 * m for h in range(24) for m in range(60)}


def _as_empty(*_tokens: bytes) -> None:
    """Gives None for a field that cannot be read, as for an empty one."""


def _parse_time(token: bytes) -> float:
    minute, seconds = divmod(float(token), 100.0)
    # A leap second is the 61st.
    if seconds < 61.0 and (start := _MINUTE_STARTS.get(minute)) is not None:
        return round((start + seconds) * 1e6) / 1e6
    raise ValueError("the time of day is out of range")


def _show_time(seconds: float) -> str:
    if not 0 <= seconds < 86_401:
        raise ValueError("the time of day is out of range")
    seconds = round(seconds, 3)
    # A leap second stays in the day's last minute.
    minutes = min(int(seconds // 60), 24 * 60 - 1)
    return f"{minutes // 60:02}{minutes % 60:02}{_SECONDS(round(seconds - 60 * minutes, 3))}"


TIME = Wire("float64", "s", "UTC time of day", _parse_time, _show_time)


def _coordinate(help: str, sides: bytes, digits: int, limit: float) -> Wire:
    signs = {sides[:1]: 1.0, sides[1:]: -1.0}

    def parse(token: bytes, side: bytes) -> float | None:
        packed = float(token)
        degrees, minutes = divmod(packed, 100.0)
        degrees += minutes / 60.0
        # Rounding can make the minutes exactly 60.
        if packed < 0.0 or minutes > 60.0 or not degrees <= limit:
            raise ValueError("the coordinate is out of range")
        return degrees * signs[side] if side in signs else None

    def show(value: float) -> str:
        degrees, minutes = divmod(round(abs(value) * 60, 8), 60)
        side = chr(sides[1] if value < 0 else sides[0])
        return f"{int(degrees):0{digits}}{_MINUTES(round(minutes, 8))},{side}"

    return Wire("float64", "deg", help, parse, show, width=2, joined=True)


LATITUDE = _coordinate("North of the equator", b"NS", 2, 90.0)
LONGITUDE = _coordinate("East of Greenwich", b"EW", 3, 180.0)
VARIATION = Wire(
    "float64",
    "deg",
    "Magnetic variation; east is positive",
    lambda token, side: -float(token) if side == b"W" else float(token),
    lambda value: f"{decimal('.1f')(abs(value))},{'W' if value < 0 else 'E'}",
    width=2,
    joined=True,
    recover=_as_empty,
)


def calendar_date(order: str) -> Wire:
    """A date of six digits, in the order `dmy` or `mdy`."""
    day, month = 2 * order.index("d"), 2 * order.index("m")
    pattern = "".join(f"%{part}" for part in order)

    def parse(token: bytes) -> datetime.date | None:
        # Receivers print zeros until they know the date.
        if not token.strip(b"0"):
            return None
        year = _FIRST_GPS_YEAR + (int(token[4:]) - _FIRST_GPS_YEAR) % 100
        return datetime.date(year, int(token[month : month + 2]), int(token[day : day + 2]))

    plain = Wire("date", "", "UTC date", memoized(parse), lambda value: format(value, pattern))
    return replace(plain, recover=_as_empty)


def _parse_moment(token: bytes) -> datetime.datetime | None:
    if not token[:8].strip(b"0"):
        return None
    year, month, day = int(token[:4]), int(token[4:6]), int(token[6:8])
    midnight = datetime.datetime(year, month, day, tzinfo=datetime.timezone.utc)
    seconds = _parse_time(token[8:])
    # A datetime has no leap second. It reads as the next day's first, which `fold` marks as twice.
    return (midnight + datetime.timedelta(seconds=seconds)).replace(fold=int(seconds >= 86_400))


def _show_moment(value: datetime.datetime) -> str:
    seconds = _SECONDS(round(value.second + value.microsecond / 1e6, 6))
    return f"{value.year:04}{value:%m%d%H%M}{seconds}"


def _without_date(token: bytes) -> None:
    """Gives None if only the date is wrong. Raises ValueError if the time of day is wrong."""
    _parse_time(token[8:])


MOMENT = Wire(
    "datetime", "", "UTC date and time", _parse_moment, _show_moment, recover=_without_date
)


def number(unit: str, help: str, spec: str = ".3f", then: str | None = None) -> Wire:
    """A real number. `then` is the fixed text of the fields after it, such as a unit's letter."""
    plain = replace(f64(unit, help, spec), recover=_as_empty)
    return plain if then is None else followed(plain, then)


def whole(help: str, digits: int = 1, unit: str = "") -> Wire:
    """An unsigned whole number, which is printed with at least `digits` digits."""
    return replace(u32(unit, help), show=f"{{:0{digits}d}}".format, recover=nearest_integer)


def signed(unit: str, help: str) -> Wire:
    """A whole number that may be negative."""
    return replace(i32(unit, help), recover=nearest_integer)


def _parse_hex_counts(token: bytes) -> int:
    bits = int(token, 16)
    if not 0 <= bits < 2**32:
        raise ValueError("the count does not fit 32 bits")
    return bits - 2**32 if bits >= 2**31 else bits


def _show_hex_counts(value: int) -> str:
    return value.to_bytes(4, "big", signed=True).hex().upper()


def hex_counts(help: str) -> Wire:
    """A sensor's reading, as the hexadecimal digits of an int32 in two's complement."""
    return Wire("int32", "count", help, _parse_hex_counts, _show_hex_counts, "i")


def yes_or_no(help: str, false: str, true: str) -> Wire:
    """A boolean, printed as one of the two words that are given."""
    return replace(boolean(help, false, true), recover=_as_empty)


def followed(field: Wire, text: str) -> Wire:
    """The same field with fixed `text` after it, which is written but not read."""
    width = 2 + text.count(",")
    return replace(field, show=lambda value: f"{field.show(value)},{text}", width=width)
