"""What a stream of corrections tells of itself: its format, its base, its messages and their rates.

Only the first fields of a few RTCM 3 messages are read. Rates come from the messages' own epochs,
since a recording of RTCM alone has no other time.
"""

import re
from collections import Counter
from typing import NamedTuple

from bynav_driver import protocol as p
from bynav_driver.geo.geodesy import Place, from_ecef
from bynav_driver.geo.rotation import Vector

POSITIONS = 1005, 1006
_MSM = {107: "GPS", 108: "GLONASS", 109: "Galileo", 110: "SBAS", 111: "QZSS", 112: "BeiDou"}
_MSM |= {113: "NavIC"}
_OLDER = dict.fromkeys(range(1001, 1005), "GPS") | dict.fromkeys(range(1009, 1013), "GLONASS")
_LONGEST_STEP = 60_000  # ms; a longer one is a pause, or the end of a day or a week
_ENOUGH = 200  # bytes to tell a format by


def system_of(number: int) -> str:
    """The constellation whose observations this message holds, or empty for any other message."""
    return _OLDER.get(number) or (_MSM.get(number // 10, "") if 1 <= number % 10 <= 7 else "")


class Base(NamedTuple):
    """What has been seen of a base station."""

    counts: dict[int, int]  # by message number
    intervals: dict[int, float]  # s; of observations the usual one, of the others the mean
    seconds: float  # that the observations span
    ecef: Vector | None
    signals: dict[str, int]  # the most that a constellation has had; 0 where that is not stated

    @property
    def place(self) -> Place | None:
        """The position that it states, with the height above the ellipsoid."""
        return from_ecef(self.ecef) if self.ecef and any(self.ecef) else None


class BaseWatch:
    """Gathers a `Base` from RTCM frames. One thread may add while another reads."""

    def __init__(self) -> None:
        self._counts = Counter[int]()
        self._epochs: dict[int, int] = {}
        self._steps = Counter[tuple[int, int]]()  # by message and length
        self._ecef: Vector | None = None
        self._signals: dict[str, int] = {}

    def add(self, frame: p.Rtcm) -> None:
        """Takes one intact frame."""
        number, payload = frame.number, frame.data[3:-3][:22].ljust(22, b"\0")
        bits = int.from_bytes(payload, "big")

        def field(start: int, width: int) -> int:
            return bits >> (8 * len(payload) - start - width) & ((1 << width) - 1)

        self._counts[number] += 1
        if number in POSITIONS:
            x, y, z = (((field(at, 38) ^ 1 << 37) - (1 << 37)) / 10_000 for at in (34, 74, 114))
            self._ecef = x, y, z
        elif system := system_of(number):
            is_msm = number not in _OLDER
            epoch = field(27 if is_msm else 24, 27) if system == "GLONASS" else field(24, 30)
            if 0 < (step := epoch - self._epochs.get(number, epoch)) <= _LONGEST_STEP:
                self._steps[number, step] += 1
            self._epochs[number] = epoch
            signals = field(137, 32).bit_count() if is_msm else 0
            self._signals[system] = max(self._signals.get(system, 0), signals)

    def seen(self) -> Base:
        """All that has been added so far."""
        counts, steps, spans = dict(self._counts), dict(self._steps), Counter[int]()
        for (number, step), count in steps.items():
            spans[number] += step * count
        seconds = max(spans.values(), default=0) / 1000
        intervals = {number: seconds / count for number, count in counts.items() if count > 1}
        intervals |= {number: step / 1000 for number, step in sorted(steps, key=steps.__getitem__)}
        return Base(counts, intervals, seconds, self._ecef, dict(self._signals))


def other_format(data: bytes) -> str:
    """The name of the format that these bytes are in, if it is RTCM 2 or CMR. Otherwise empty."""
    packets = 0
    for start in (each.start() for each in re.finditer(b"\x02", data[:-6])):
        end = start + 4 + data[start + 3]
        packets += data[end : end + 2] == bytes((sum(data[start + 1 : end]) & 255, 3))
    if packets >= 2:
        return "CMR"
    # RTCM 2 puts six bits into each byte, after the bits 01. Text has digits or spaces among them.
    return (
        "RTCM 2" if re.fullmatch(rb"[\x40-\x7f\r\n]{%d,}" % _ENOUGH, data[-2 * _ENOUGH :]) else ""
    )


def not_rtcm_3(data: bytes) -> str:
    """The problem with a stream that has given these bytes and no frame."""
    kind = other_format(data)
    found = f"{kind}, not RTCM 3" if kind else "not RTCM 3"
    return f"data arrives, but it is {found}: choose a stream in RTCM 3"
