"""A plausible sky. Its satellites move smoothly, but follow no real orbits."""

import math
from typing import NamedTuple

LIGHT_SPEED = 299_792_458.0
_EARTH_RADIUS = 6_371_000.0
_PASS_SECONDS = 21_600.0


class System(NamedTuple):
    """A constellation: its satellites, its two frequencies, and how the logs name it."""

    name: str
    numbers: tuple[int, ...]
    orbit_radius: float  # m
    frequencies: tuple[float, float]  # Hz
    tracking_code: int  # the system and its signals, in a channel's status word
    signal_codes: tuple[int, int]
    talker: str
    nmea_id: int


GPS = System(
    "GPS", (2, 5, 12, 13, 15, 18, 24, 29), 26.56e6, (1575.42e6, 1227.6e6), 0, (0, 17), "GP", 1
)
GLONASS = System("GLONASS", (3, 4, 13, 14, 21), 25.51e6, (1602e6, 1246e6), 1, (0, 1), "GL", 2)
GALILEO = System(
    "GALILEO", (2, 7, 11, 25, 30, 36), 29.6e6, (1575.42e6, 1207.14e6), 3, (2, 17), "GA", 3
)
BEIDOU = System(
    "BEIDOU",
    (11, 12, 14, 19, 20, 22, 29, 35, 44),
    27.9e6,
    (1561.098e6, 1268.52e6),
    4,
    (0, 2),
    "GB",
    4,
)
SYSTEMS = (GPS, GLONASS, GALILEO, BEIDOU)


class Satellite(NamedTuple):
    """One satellite as the receiver sees it at an instant."""

    system: System
    number: int
    elevation: float  # degrees
    azimuth: float
    strength: float  # dB-Hz, of its first signal
    distance: float  # m
    distance_rate: float  # m/s

    @property
    def prn(self) -> int:
        """Its number in Bynav's own logs."""
        return self.number + (37 if self.system is GLONASS else 0)

    @property
    def nmea_number(self) -> int:
        """Its number in NMEA sentences."""
        return self.number + (64 if self.system is GLONASS else 0)

    @property
    def channel(self) -> int:
        """GLONASS's frequency channel."""
        return self.number % 7 - 3 if self.system is GLONASS else 0

    def wavelength(self, band: int) -> float:
        """The wavelength in metres of its first (0) or second (1) signal."""
        spacing = (562_500.0, 437_500.0)[band]
        return LIGHT_SPEED / (self.system.frequencies[band] + self.channel * spacing)


class Dilution(NamedTuple):
    """The dilutions of precision: GDOP, PDOP, HDOP, VDOP and TDOP."""

    geometric: float
    position: float
    horizontal: float
    vertical: float
    time: float


def satellites(gps_seconds: float, lowest: float = 0.0, weakest: float = 0.0) -> list[Satellite]:
    """The satellites at or above `lowest` degrees, with a signal of at least `weakest` dB-Hz."""
    everyone = [(system, number) for system in SYSTEMS for number in system.numbers]
    seen = (_satellite(*each, index, gps_seconds) for index, each in enumerate(everyone))
    return [each for each in seen if each.elevation >= lowest and each.strength >= weakest]


def dilution(count: int) -> Dilution:
    """Typical figures for so many satellites."""
    horizontal, vertical, time = (each / math.sqrt(max(count, 1)) for each in (3.2, 4.6, 3.3))
    position = math.hypot(horizontal, vertical)
    return Dilution(math.hypot(position, time), position, horizontal, vertical, time)


def _satellite(system: System, number: int, index: int, gps_seconds: float) -> Satellite:
    pace = math.tau / _PASS_SECONDS
    phase = gps_seconds % _PASS_SECONDS * pace + index * 2.4
    elevation = math.radians(46 + 36 * math.sin(phase))
    climb = math.radians(36) * math.cos(phase) * pace
    across, along = _EARTH_RADIUS * math.cos(elevation), _EARTH_RADIUS * math.sin(elevation)
    beyond = math.sqrt(system.orbit_radius**2 - across**2)
    return Satellite(
        system,
        number,
        elevation=math.degrees(elevation),
        azimuth=(math.degrees(phase) + index * 83) % 360,
        strength=round((34 + 16 * math.sin(elevation)) * 4) / 4,
        distance=beyond - along,
        distance_rate=(across * along / beyond - across) * climb,
    )
