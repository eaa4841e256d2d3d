"""The three checksums of a Bynav stream."""

import zlib
from functools import cache

ALL_ONES = 0xFFFFFFFF
_CRC24Q_POLYNOMIAL = 0x1864CFB
_LONGEST_RTCM_FRAME = 3 + 1023 + 3


def crc32(data: bytes) -> int:
    """Bynav's CRC-32: zlib's, without the inversions at both ends."""
    return zlib.crc32(data, ALL_ONES) ^ ALL_ONES


def nmea_xor(data: bytes) -> int:
    """An NMEA sentence's checksum: the exclusive or of the bytes between `$` and `*`."""
    # Folding one long integer in halves is three times faster than a loop over the bytes.
    value = int.from_bytes(data, "little")
    if len(data) > 128:
        shift = 4 << (len(data) - 1).bit_length()
        while shift > 512:
            value ^= value >> shift
            shift >>= 1
    value ^= value >> 512
    value ^= value >> 256
    value ^= value >> 128
    value ^= value >> 64
    value ^= value >> 32
    value ^= value >> 16
    return (value ^ value >> 8) & 0xFF


def crc24q(data: bytes) -> int:
    """RTCM 3's CRC, for data no longer than one frame."""
    bits = int.from_bytes(data, "big")
    return sum(((bits & mask).bit_count() & 1) << place for place, mask in enumerate(_parities()))


def ends_in_crc24q(frame: bytes) -> bool:
    """Whether an RTCM 3 frame's CRC is right.

    It stops at the first wrong bit, so that many false starts of a frame cost little.
    """
    bits = int.from_bytes(frame, "big")
    return not any((bits & mask).bit_count() & 1 for mask in _parities())


@cache
def _parities() -> list[int]:
    """One mask for each of the CRC's 24 bits.

    A CRC is linear, so each of its bits is the parity of the message bits under one mask.
    """
    remainder, rows = _CRC24Q_POLYNOMIAL & 0xFFFFFF, []
    for _ in range(8 * _LONGEST_RTCM_FRAME):
        rows.append(f"{remainder:024b}")
        remainder <<= 1
        if remainder >> 24:
            remainder ^= _CRC24Q_POLYNOMIAL
    table = "".join(rows)[::-1]
    return [int(table[place::24], 2) for place in range(24)]
