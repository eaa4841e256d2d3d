"""The enumerated values of the logs."""

import re

from bynav_driver.protocol.open_enum import OpenEnum


class Form(OpenEnum):
    """How a record is written on the wire."""

    BINARY = 0
    ASCII = 1
    ABBREVIATED = 2
    NMEA = 3
    TEXT = 4


# The low byte that a binary header has, and NovAtel's number, which older bags hold.
_OTHER_PORT_NUMBERS: dict[object, str] = {
    **dict.fromkeys((0xC7, 0x1EA0), "CCOM1"),
    **dict.fromkeys((0xC8, 0x1FA0), "CCOM2"),
    **dict.fromkeys((0xC9, 0x20A0), "CCOM3"),
    **dict.fromkeys((0xCA, 0x21A0), "CCOM4"),
}


class Port(OpenEnum):
    """A receiver's port.

    A binary header has only the low byte, so COM4 and the network ports read SPECIAL there.
    """

    NO_PORTS = 0x0
    COM1 = 0x20
    COM2 = 0x40
    COM3 = 0x60
    SPECIAL = 0xA0
    THISPORT = 0xC0
    FILE = 0xE0
    COM4 = 0xBA0
    ICOM1 = 0xFA0
    ICOM2 = 0x10A0
    ICOM3 = 0x11A0
    NCOM1 = 0x12A0
    NCOM2 = 0x13A0
    NCOM3 = 0x14A0
    ICOM4 = 0x15A0
    CCOM1 = 0x16C7
    CCOM2 = 0x16C8
    CCOM3 = 0x16C9
    CCOM4 = 0x16CA

    @classmethod
    def _missing_(cls, value: object) -> "Port | None":
        name = _OTHER_PORT_NUMBERS.get(value)
        return cls[name] if name else super()._missing_(value)


class TimeStatus(OpenEnum):
    """How well the receiver knows GPS time. While UNKNOWN, the week and seconds mean nothing."""

    UNKNOWN = 20
    APPROXIMATE = 60
    COARSEADJUSTING = 80
    COARSE = 100
    COARSESTEERING = 120
    FREEWHEELING = 130
    FINEADJUSTING = 140
    FINE = 160
    FINEBACKUPSTEERING = 170
    FINESTEERING = 180
    SATTIME = 200


class SolutionStatus(OpenEnum):
    """Whether a GNSS solution was computed. Check the position type as well."""

    SOL_COMPUTED = 0
    INSUFFICIENT_OBS = 1
    NO_CONVERGENCE = 2
    SINGULARITY = 3
    COV_TRACE = 4
    TEST_DIST = 5
    COLD_START = 6
    V_H_LIMIT = 7
    VARIANCE = 8
    RESIDUALS = 9
    INTEGRITY_WARNING = 13
    PENDING = 18
    INVALID_FIX = 19
    UNAUTHORIZED = 20
    INVALID_RATE = 22


class PositionType(OpenEnum):
    """The kind of a position, velocity or heading solution."""

    NONE = 0
    FIXEDPOS = 1
    FIXEDHEIGHT = 2
    FLOATCONV = 4
    WIDELANE = 5
    NARROWLANE = 6
    DOPPLER_VELOCITY = 8
    SINGLE = 16
    PSRDIFF = 17
    WAAS = 18
    PROPAGATED = 19
    L1_FLOAT = 32
    IONOFREE_FLOAT = 33
    NARROW_FLOAT = 34
    L1_INT = 48
    WIDE_INT = 49
    NARROW_INT = 50
    RTK_DIRECT_INS = 51
    INS_SBAS = 52
    INS_PSRSP = 53
    INS_PSRDIFF = 54
    INS_RTKFLOAT = 55
    INS_RTKFIXED = 56
    PPP_CONVERGING = 68
    PPP = 69
    OPERATIONAL = 70
    WARNING = 71
    OUT_OF_BOUNDS = 72
    INS_PPP_CONVERGING = 73
    INS_PPP = 74
    PPP_BASIC_CONVERGING = 77
    PPP_BASIC = 78
    INS_PPP_BASIC_CONVERGING = 79
    INS_PPP_BASIC = 80

    @classmethod
    def _name_for(cls, word: str) -> str:
        # The manual spells the last two with four Ps.
        return word.upper().replace("PPPP", "PPP")


class Datum(OpenEnum):
    """The datum of a position."""

    WGS84 = 61
    USER = 63


class InsStatus(OpenEnum):
    """The state of the inertial filter."""

    INS_INACTIVE = 0
    INS_ALIGNING = 1
    INS_HIGH_VARIANCE = 2
    INS_SOLUTION_GOOD = 3
    INS_SOLUTION_FREE = 6
    INS_ALIGNMENT_COMPLETE = 7
    DETERMINING_ORIENTATION = 8
    WAITING_INITIALPOS = 9
    WAITING_AZIMUTH = 10
    INITIALIZING_BIASES = 11
    MOTION_DETECT = 12


class ImuType(OpenEnum):
    """The IMU's model. One that the receiver names but does not number reads as 2^31 or more."""

    UNKNOWN = 0
    X1_3 = 3
    X1_4 = 4
    X1_5 = 5
    X1_6 = 6
    X1_7 = 7

    @property
    def word(self) -> str:
        """The spelling in an ASCII log, which has a hyphen: X1-3."""
        return self._name_.replace("_", "-") if self.is_known else super().word

    @classmethod
    def _name_for(cls, word: str) -> str:
        return re.sub(r"^(X1|A1|IMU)-", "X1_", word.upper())


class InsProfile(OpenEnum):
    """The vehicle model of the inertial filter. The numbers are NovAtel's."""

    DEFAULT = 0
    LAND = 1
    MARINE = 2
    FIXEDWING = 3
    FOOT = 4
    VTOL = 5
    RAIL = 6
    AGRICULTURE = 7
    LAND_PLUS = 33
    MARINE_PLUS = 34
    LAND_BASIC = 65
    MARINE_BASIC = 66


class AlignmentMode(OpenEnum):
    """How the INS may find its first attitude."""

    UNAIDED = 0
    AIDED_TRANSFER = 2
    AUTOMATIC = 3
    STATIC = 4
    KINEMATIC = 5


class RelativeFrame(OpenEnum):
    """The axes of the relative INS vector."""

    ROVER = 1
    MASTER = 2
    ECEF = 3
    LOCALLEVEL = 4


class OffsetType(OpenEnum):
    """What a translation or rotation from the IMU leads to."""

    ANT1 = 1
    ANT2 = 2
    EXTERNAL = 3
    USER = 4
    MARK1 = 5
    MARK2 = 6
    GIMBAL = 7
    ALIGN = 8
    MARK3 = 9
    MARK4 = 10
    RBV = 11
    RBM = 12


class OffsetFrame(OpenEnum):
    """The axes in which an offset is given."""

    IMUBODY = 0
    VEHICLE = 1


class OffsetSource(OpenEnum):
    """Where an offset came from, or how far its calibration is."""

    FROM_NVM = 1
    CALIBRATING = 2
    CALIBRATED = 3
    FROM_COMMAND = 4
    RESET = 5
    FROM_DUAL_ANT = 6
    INS_CONVERGING = 7
    INSUFFICIENT_SPEED = 8
    HIGH_ROTATION = 9


class ClockStatus(OpenEnum):
    """The state of the receiver's clock model."""

    VALID = 0
    CONVERGING = 1
    ITERATING = 2
    INVALID = 3


class UtcStatus(OpenEnum):
    """Whether UTC is known. WARNING means that the leap seconds are a default."""

    INVALID = 0
    VALID = 1
    WARNING = 2


class CheckResult(OpenEnum):
    """One self-check. A healthy receiver answers YES to each."""

    NO = 0
    YES = 1
    UNKNOWN = 2


class ObservationStatus(OpenEnum):
    """Why a signal is, or is not, in the solution. The numbers are NovAtel's."""

    GOOD = 0
    BADHEALTH = 1
    OLDEPHEMERIS = 2
    ELEVATIONERROR = 6
    MISCLOSURE = 7
    NODIFFCORR = 8
    NOEPHEMERIS = 9
    INVALIDIODE = 10
    LOCKEDOUT = 11
    LOWPOWER = 12
    OBSL2 = 13
    UNKNOWN = 15
    NOIONOCORR = 16
    NOTUSED = 17
    OBSL1 = 18
    OBSE1 = 19
    OBSL5 = 20
    OBSE5 = 21
    OBSB2 = 22
    OBSB1 = 23
    OBSB3 = 24
    NOSIGNALMATCH = 25
    SUPPLEMENTARY = 26
    NA = 99
    BAD_INTEGRITY = 100
    LOSSOFLOCK = 101
    NOAMBIGUITY = 102


class SatelliteSystem(OpenEnum):
    """A constellation, as a channel's status numbers it."""

    GPS = 0
    GLONASS = 1
    SBAS = 2
    GALILEO = 3
    BEIDOU = 4
    QZSS = 5
    NAVIC = 6
    OTHER = 7


class TrackingState(OpenEnum):
    """What a channel is doing."""

    IDLE = 0
    SKY_SEARCH = 1
    WIDE_PULL_IN = 2
    NARROW_PULL_IN = 3
    PHASE_LOCK_LOOP = 4
    CHANNEL_STEERING = 6
    FREQUENCY_LOCK_LOOP = 7
    CHANNEL_ALIGNMENT = 9
    CODE_SEARCH = 10
    AIDED_PHASE_LOCK_LOOP = 11
    SIDE_PEAK_DETECTION = 23
    FFT_SKY_SEARCH = 24


class IonosphereCorrection(OpenEnum):
    """Where the pseudoranges' ionosphere correction came from."""

    DEFAULT = 0
    KLOBUCHAR = 1
    SBAS = 2
    MULTI_FREQUENCY = 3
    PSRDIFF = 4
    BLENDED = 5


class AlignmentType(OpenEnum):
    """How the INS found its first attitude."""

    INCOMPLETE = 0
    STATIC = 1
    KINEMATIC = 2
    DUAL_ANTENNA = 3
    USER_COMMAND = 4
    NVM_SEED = 5


class SeedStatus(OpenEnum):
    """What became of the INS state saved at the last shutdown."""

    INACTIVE = 0
    INVALID = 1
    FAILED_VALIDATION = 2
    PENDING = 3
    INJECTED = 4
    IGNORED = 5
    ERROR_MODEL_INJECTED = 6


class LogTrigger(OpenEnum):
    """When a log is output."""

    ONNEW = 0
    ONCHANGED = 1
    ONTIME = 2
    ONNEXT = 3
    ONCE = 4
    ONMARK = 5


class NetworkInterface(OpenEnum):
    """A network interface. The number is NovAtel's."""

    ETHA = 2
