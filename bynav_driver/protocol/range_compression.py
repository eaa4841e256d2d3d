"""The 24 bytes in which RANGECMP packs one signal's observation."""

import math
from typing import Annotated, NamedTuple

from bynav_driver.protocol.enums import SatelliteSystem
from bynav_driver.protocol.flags import ChannelStatus
from bynav_driver.protocol.wire import Wire, f64, flags, memoized, u8, u16

_SIZE = 24
_LIGHT_SPEED = 299_792_458.0
_ROLLOVER_CYCLES = 1 << 23
_WEAKEST_SIGNAL = 20
_PSEUDORANGE_STDDEVS = (
    *(0.050, 0.075, 0.113, 0.169, 0.253, 0.380, 0.570, 0.854),
    *(1.281, 2.375, 4.750, 9.500, 19.000, 38.000, 76.000, 152.000),
)

_L1, _L2, _L5 = 1575.42e6, 1227.60e6, 1176.45e6
_E5B, _E5, _E6, _B1, _B3 = 1207.14e6, 1191.795e6, 1278.75e6, 1561.098e6, 1268.52e6
# Hertz by signal type. Galileo 1 is missing from the manual; BeiDou 11 is NovAtel's B2b.
_FREQUENCIES: dict[SatelliteSystem, dict[int, float]] = {
    SatelliteSystem.GPS: {0: _L1, 5: _L2, 9: _L2, 14: _L5, 16: _L1, 17: _L2},
    SatelliteSystem.SBAS: {0: _L1, 6: _L5},
    SatelliteSystem.GALILEO: {1: _L1, 2: _L1, 6: _E6, 7: _E6, 12: _L5, 17: _E5B, 20: _E5},
    SatelliteSystem.BEIDOU: {
        0: _B1,
        1: _E5B,
        2: _B3,
        4: _B1,
        5: _E5B,
        6: _B3,
        7: _L1,
        9: _L5,
        10: _E5B,
        11: _E5B,
    },
    SatelliteSystem.QZSS: {0: _L1, 14: _L5, 16: _L1, 17: _L2},
    SatelliteSystem.NAVIC: {0: _L5},
}
# Hertz at channel 0, and between channels.
_GLONASS = {0: (1602e6, 562.5e3), 1: (1246e6, 437.5e3), 5: (1246e6, 437.5e3)}
_GLONASS_CHANNEL_ZERO = 7

CHANNEL_STATUS = flags(ChannelStatus, "I", "Tracking state, system and signal type")


class Observation(NamedTuple):
    """One signal of one satellite."""

    satellite: Annotated[int, u8("", "PRN; for GLONASS, the slot plus 37")]
    status: Annotated[ChannelStatus, CHANNEL_STATUS]
    pseudorange: Annotated[float, f64("m", "Code range")]
    carrier_phase: Annotated[
        float, f64("cycle", "Grows with range, as in RINEX; NaN for an unknown signal type")
    ]
    doppler: Annotated[float, f64("Hz", "Positive while the satellite approaches")]
    carrier_to_noise: Annotated[float, f64("dB-Hz", "Clipped to 20..51")]
    pseudorange_stddev: Annotated[float, f64("m", "Standard deviation")] = 0.05
    carrier_phase_stddev: Annotated[float, f64("cycle", "Standard deviation")] = 1 / 512
    lock_time: Annotated[float, f64("s", "Of unbroken tracking")] = 0.0
    frequency_number: Annotated[int, u8("", "GLONASS frequency channel plus 7")] = 0
    reserved: Annotated[int, u16("", "")] = 0


@memoized
def _cycles_per_metre(signal: tuple[int, int]) -> float | None:
    status, frequency_number = ChannelStatus.from_bits(signal[0]), signal[1]
    if status.system is SatelliteSystem.GLONASS and status.signal_type in _GLONASS:
        centre, step = _GLONASS[status.signal_type]
        return (centre + step * (frequency_number - _GLONASS_CHANNEL_ZERO)) / _LIGHT_SPEED
    hertz = _FREQUENCIES.get(status.system, {}).get(status.signal_type)
    return hertz / _LIGHT_SPEED if hertz else None


_status = memoized(ChannelStatus.from_bits)


def _signed(bits: int, width: int) -> int:
    bits &= (1 << width) - 1
    return bits - (bits >> width - 1 << width)


def _unpack(data: bytes) -> Observation:
    if len(data) != _SIZE:
        raise ValueError(f"an observation has {_SIZE} bytes")
    bits = int.from_bytes(data, "little")
    status, frequency_number = bits & 0xFFFF_FFFF, bits >> 170 & 0x3F
    pseudorange = (bits >> 60 & 0xF_FFFF_FFFF) / 128
    # The wire has accumulated Doppler, the phase's negative, with whole rollovers left out.
    phase = -_signed(bits >> 96, 32) / 256
    scale = _cycles_per_metre((status, frequency_number))
    if scale is None:
        phase = math.nan
    else:
        phase += round((pseudorange * scale - phase) / _ROLLOVER_CYCLES) * _ROLLOVER_CYCLES
    return Observation(
        bits >> 136 & 0xFF,
        _status(status),
        pseudorange,
        phase,
        _signed(bits >> 32, 28) / 256,
        float((bits >> 165 & 0x1F) + _WEAKEST_SIGNAL),
        _PSEUDORANGE_STDDEVS[bits >> 128 & 0xF],
        ((bits >> 132 & 0xF) + 1) / 512,
        (bits >> 144 & 0x1F_FFFF) / 32,
        frequency_number,
        bits >> 176,
    )


def _clipped(value: float, width: int) -> int:
    return min(max(round(value), 0), (1 << width) - 1)


def _pack(seen: Observation) -> bytes:
    phase = (
        0.0 if math.isnan(seen.carrier_phase) else math.fmod(seen.carrier_phase, _ROLLOVER_CYCLES)
    )
    doppler = round(seen.doppler * 256)
    if doppler != _signed(doppler, 28):
        raise ValueError("the Doppler shift is out of range")
    stddev_code = sum(step < seen.pseudorange_stddev for step in _PSEUDORANGE_STDDEVS)
    bits = 0
    for value, width in (
        (seen.reserved, 16),
        (seen.frequency_number, 6),
        (_clipped(seen.carrier_to_noise - _WEAKEST_SIGNAL, 5), 5),
        (_clipped(seen.lock_time * 32, 21), 21),
        (seen.satellite, 8),
        (_clipped(seen.carrier_phase_stddev * 512 - 1, 4), 4),
        (_clipped(stddev_code, 4), 4),
        (round(-phase * 256) % (1 << 32), 32),
        (round(seen.pseudorange * 128), 36),
        (doppler % (1 << 28), 28),
        (int(seen.status), 32),
    ):
        if value >> width:
            raise ValueError(f"{value} does not fit in {width} bits")
        bits = bits << width | value
    return bits.to_bytes(_SIZE, "little")


OBSERVATIONS = Wire(
    "Observation",
    "",
    "One for each signal tracked",
    parse=lambda token: _unpack(bytes.fromhex(token.decode())),
    show=lambda seen: _pack(seen).hex(),
    code=f"{_SIZE}s",
    load=_unpack,
    dump=_pack,
    named=Observation,
    repeated=True,
)
