"""Small recordings whose trajectories can be worked out by hand."""

from functools import reduce
from operator import xor

from bynav_driver import protocol as p
from support.mapping import START, UNIX_START, WEEK

MS = 10**6
NORTH = 1 / 111132  # a metre, in degrees of latitude at 45°


def stamp(milliseconds):
    return UNIX_START * 10**9 + milliseconds * MS


def header(milliseconds):
    time = round(START * 1000) + milliseconds
    return p.Header(time_status=p.TimeStatus.FINESTEERING, week=WEEK, milliseconds=time)


def inspvax(milliseconds, **changes):
    """Level at 45° N, 7° E, 100 m above sea level and 148 m above the ellipsoid."""
    values = {name: 0.01 for name in p.InsPvaX._fields if name.endswith("_stddev")} | {
        **dict.fromkeys(("north_velocity", "east_velocity", "up_velocity"), 0.0),
        **dict.fromkeys(("roll", "pitch", "azimuth"), 0.0),
        "ins_status": p.InsStatus.INS_SOLUTION_GOOD,
        "position_type": p.PositionType.INS_RTKFIXED,
        "latitude": 45.0,
        "longitude": 7.0,
        "height": 100.0,
        "undulation": 48.0,
    }
    return p.InsPvaX(header(milliseconds), **values | changes)


def sentence(body):
    return b"$%s*%02X\r\n" % (body.encode(), reduce(xor, body.encode()))


def recorded(folder, *items, name="in.bin"):
    """A file of these records and bytes."""
    data = (each if isinstance(each, bytes) else p.encode(each, p.Form.BINARY) for each in items)
    (folder / name).write_bytes(b"".join(data))
    return folder / name
