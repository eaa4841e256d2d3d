"""The enumerated values of the sentences."""

from bynav_driver.protocol.open_enum import OpenEnum


class FixQuality(OpenEnum):
    """The solution in GGA, and in the sentences that number it alike."""

    INVALID = 0
    SINGLE = 1
    DIFFERENTIAL = 2
    RTK_FIXED = 4
    RTK_FLOAT = 5
    INERTIAL = 6
    FIXED_POSITION = 7


class FpdStatus(OpenEnum):
    """The solution in FPD."""

    INITIALIZING = 0
    POSITION_AND_HEADING = 1
    POSITION = 2
    INERTIAL = 3
    DIFFERENTIAL_AND_HEADING = 11
    DIFFERENTIAL = 12


class PashrQuality(OpenEnum):
    """The solution in PASHR."""

    INVALID = 0
    SINGLE = 1
    RTK = 2


class AvrQuality(OpenEnum):
    """The solution in PTNL AVR and KSXT."""

    INVALID = 0
    SINGLE = 1
    RTK_FLOAT = 2
    RTK_FIXED = 3
    DIFFERENTIAL = 4


class PjkQuality(OpenEnum):
    """The solution in PTNL PJK."""

    INVALID = 0
    SINGLE = 1
    DIFFERENTIAL = 2
    RTK_FIXED = 3
    RTK_FLOAT = 4


class NmeaSystem(OpenEnum):
    """A constellation, as GSA numbers it."""

    GPS = 1
    GLONASS = 2
    GALILEO = 3
    BEIDOU = 4
    QZSS = 5
    NAVIC = 6
