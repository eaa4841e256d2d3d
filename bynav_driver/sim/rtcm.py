"""The RTCM 3 frames of a simulated base station, and the check of those that a rover is sent."""

from collections.abc import Sequence

from bynav_driver.sim import sky
from bynav_driver.sim.sky import Satellite

Bits = list[tuple[int, int]]  # values with their widths

_MSM_SYSTEMS = {107: "GPS", 108: "GLONASS", 109: "GALILEO", 110: "SBAS", 111: "QZSS"}
_MSM_SYSTEMS |= {112: "BEIDOU", 113: "IRNSS"}
NUMBERS = {1003, 1004, 1005, 1006, 1011, 1012, 1033, 1230}
NUMBERS |= {10 * system + level for system in _MSM_SYSTEMS for level in (4, 5, 6, 7)}
_DAY_MS, _WEEK_MS = 86_400_000, 604_800_000


def _crc_of_byte(byte: int) -> int:
    crc = byte << 16
    for _ in range(8):
        crc = (crc << 1) ^ (0x1864CFB if crc & 0x800000 else 0)
    return crc


_CRC_TABLE = [_crc_of_byte(byte) for byte in range(256)]


def crc24q(data: bytes | bytearray) -> int:
    """RTCM 3's CRC. It is zero over a whole, intact frame."""
    crc = 0
    for byte in data:
        crc = ((crc & 0xFFFF) << 8) ^ _CRC_TABLE[(crc >> 16) ^ byte]
    return crc


def base_frame(
    number: int,
    station: int,
    gps_ms: int,
    leap_seconds: int,
    ecef: Sequence[float],
    satellites: Sequence[Satellite],
) -> bytes:
    """The RTCM message `number`, as a base station sends it at this time.

    The observation messages older than MSM are sent with no satellites in them.
    """
    moscow_day, moscow_ms = divmod((gps_ms + (10_800 - leap_seconds) * 1000) % _WEEK_MS, _DAY_MS)
    bits = [(number, 12), (station, 12)]
    if number in (1005, 1006):
        x, y, z = (round(each * 10_000) for each in ecef)
        bits += [(0, 6), (0b1110, 4), (x, 38), (0, 2), (y, 38), (0, 2), (z, 38)]
        if number == 1006:
            bits.append((0, 16))  # the antenna's height
    elif number == 1033:
        for text in (b"NONE", b"", b"", b"BYNAV SIMULATOR", b"", b""):  # the second is a set-up id
            bits += [(len(text), 8), *((letter, 8) for letter in text)]
    elif number == 1230:
        bits += [(1, 1), (0, 7)]
    elif number < 1070:
        bits += [(moscow_ms, 27) if number > 1010 else (gps_ms % _WEEK_MS, 30), (0, 10)]
    else:
        system = _MSM_SYSTEMS[number // 10]
        epoch = (gps_ms - (14_000 if system == "BEIDOU" else 0)) % _WEEK_MS
        bits += [(moscow_day << 27 | moscow_ms if system == "GLONASS" else epoch, 30), (0, 19)]
        bits += _observations(number % 10, [s for s in satellites if s.system.name == system])
    return _frame(bits)


def _observations(level: int, satellites: Sequence[Satellite]) -> Bits:
    """An MSM's masks and data, for each satellite's first signal."""
    has_rates, is_fine = level in (5, 7), level >= 6
    # A width of zero leaves the field out.
    channel_width, rate_width, fine_rate_width = (4, 14, 15) if has_rates else (0, 0, 0)
    rows = []
    for satellite in satellites:
        travel = satellite.distance / sky.LIGHT_SPEED * 1000  # ms
        rough = round(travel * 1024)
        fine = travel - rough / 1024
        rate = round(satellite.distance_rate)
        channel = satellite.channel + 7 if satellite.system is sky.GLONASS else 0
        row = [(rough >> 10, 8), (channel, channel_width), (rough, 10), (rate, rate_width)]
        if is_fine:
            row += [(round(fine * 2**29), 20), (round(fine * 2**31), 24), (600, 10), (0, 1)]
            row += [(round(satellite.strength * 16), 10)]
        else:
            row += [(round(fine * 2**24), 15), (round(fine * 2**29), 22), (15, 4), (0, 1)]
            row += [(round(satellite.strength), 6)]
        rows.append([*row, (round((satellite.distance_rate - rate) * 10_000), fine_rate_width)])
    masks = [(sum(1 << (64 - each.number) for each in satellites), 64), (bool(rows) << 30, 32)]
    return [
        *masks,
        (-1, len(rows)),
        *(cell for column in zip(*rows, strict=True) for cell in column),
    ]


def _frame(bits: Bits) -> bytes:
    packed = total = 0
    for value, width in bits:
        packed = packed << width | value & ((1 << width) - 1)
        total += width
    size = -(-total // 8)
    body = b"\xd3" + size.to_bytes(2, "big") + (packed << -total % 8).to_bytes(size, "big")
    return body + crc24q(body).to_bytes(3, "big")
