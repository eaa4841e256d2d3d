"""The status words and signal masks of the logs."""

from bynav_driver.protocol.enums import (
    AlignmentType,
    IonosphereCorrection,
    SatelliteSystem,
    SeedStatus,
    TrackingState,
)
from bynav_driver.protocol.open_enum import OpenFlag


class SolutionFlags(OpenFlag):
    """The extended status of a GNSS solution. Bits 1-3 are the ionosphere correction."""

    RTK_VERIFIED = 1 << 0
    RTK_ASSIST = 1 << 4
    ANTENNA_INFORMATION_MISSING = 1 << 5

    @property
    def ionosphere_correction(self) -> IonosphereCorrection:
        """Where the ionosphere correction came from."""
        return IonosphereCorrection(self._value_ >> 1 & 0x7)


class GpsGlonassSignals(OpenFlag):
    """The GPS and GLONASS signals in a solution."""

    GPS_L1 = 1 << 0
    GPS_L2 = 1 << 1
    GPS_L5 = 1 << 2
    GLONASS_L1 = 1 << 4
    GLONASS_L2 = 1 << 5
    GLONASS_L3 = 1 << 6


class GalileoBeidouSignals(OpenFlag):
    """The Galileo and BeiDou signals in a solution."""

    GALILEO_E1 = 1 << 0
    GALILEO_E5A = 1 << 1
    GALILEO_E5B = 1 << 2
    GALILEO_ALTBOC = 1 << 3
    BEIDOU_B1 = 1 << 4
    BEIDOU_B2 = 1 << 5
    BEIDOU_B3 = 1 << 6


class HeadingSource(OpenFlag):
    """The antenna that a heading solution comes from."""

    SECONDARY_ANTENNA = 1 << 2


class InsFlags(OpenFlag):
    """The extended status of the INS. Bits 26-28 are the alignment type, 29-31 the seed status."""

    POSITION_UPDATE = 1 << 0
    PHASE_UPDATE = 1 << 1
    ZERO_VELOCITY_UPDATE = 1 << 2
    WHEEL_SENSOR_UPDATE = 1 << 3
    HEADING_UPDATE = 1 << 4
    EXTERNAL_POSITION_UPDATE = 1 << 5
    CONVERGED = 1 << 6
    DOPPLER_UPDATE = 1 << 7
    PSEUDORANGE_UPDATE = 1 << 8
    VELOCITY_UPDATE = 1 << 9
    DEAD_RECKONING_UPDATE = 1 << 11
    PHASE_WIND_UP_UPDATE = 1 << 12
    COURSE_OVER_GROUND_UPDATE = 1 << 13
    EXTERNAL_VELOCITY_UPDATE = 1 << 14
    EXTERNAL_ATTITUDE_UPDATE = 1 << 15
    EXTERNAL_HEADING_UPDATE = 1 << 16
    EXTERNAL_HEIGHT_UPDATE = 1 << 17
    ROVER_POSITION_UPDATE = 1 << 20
    ROVER_POSITION_RTK_INTEGER = 1 << 21
    TURN_ON_BIASES_ESTIMATED = 1 << 24
    ALIGNMENT_DIRECTION_VERIFIED = 1 << 25

    @property
    def alignment(self) -> AlignmentType:
        """How the INS found its first attitude."""
        return AlignmentType(self._value_ >> 26 & 0x7)

    @property
    def seed(self) -> SeedStatus:
        """What became of the INS state that was saved at the last shutdown."""
        return SeedStatus(self._value_ >> 29 & 0x7)


class InsReceiverFlags(OpenFlag):
    """The INS's health. The low byte is the code of the last INS reset."""

    IMU_COMMUNICATION_ERROR = 1 << 8

    @property
    def reset_code(self) -> int:
        """The lowest eight bits, which give the code of the INS's reset."""
        return self._value_ & 0xFF


class ImuFlags(OpenFlag):
    """Whether an IMU sample can be used."""

    ERROR = 1 << 0
    ENCRYPTED = 1 << 1


class ChannelStatus(OpenFlag):
    """Bits 0-4 are the state, 5-9 the channel, 13-15 the correlator, 16-18 the system,
    and 21-25 the signal type.
    """

    PHASE_LOCKED = 1 << 10
    PARITY_KNOWN = 1 << 11
    CODE_LOCKED = 1 << 12
    GROUPED = 1 << 20
    PRIMARY_L1 = 1 << 27
    HALF_CYCLE_ADDED = 1 << 28
    DIGITAL_FILTER = 1 << 29
    PRN_LOCKED_OUT = 1 << 30
    FORCED_ASSIGNMENT = 1 << 31

    @property
    def state(self) -> TrackingState:
        """What the channel is doing, such as searching or tracking."""
        return TrackingState(self._value_ & 0x1F)

    @property
    def channel(self) -> int:
        """The number of the receiver's tracking channel."""
        return self._value_ >> 5 & 0x1F

    @property
    def correlator(self) -> int:
        """The type of the channel's correlator, from bits 13-15."""
        return self._value_ >> 13 & 0x7

    @property
    def system(self) -> SatelliteSystem:
        """The constellation of the tracked satellite."""
        return SatelliteSystem(self._value_ >> 16 & 0x7)

    @property
    def signal_type(self) -> int:
        """The number of the tracked signal. Each system numbers its own signals."""
        return self._value_ >> 21 & 0x1F


class GlonassFlags(OpenFlag):
    """The flags of a GLONASS ephemeris. Bits 0-1 are P1, the code of the update interval."""

    P2_ODD_INTERVAL = 1 << 2
    P3_FIVE_SATELLITES = 1 << 3

    @property
    def p1(self) -> int:
        """The P1 flag, which encodes the interval between ephemerides."""
        return self._value_ & 0x3


class DmiFlags(OpenFlag):
    """Which of the vehicle's values in RADMI are valid."""

    FRONT_LEFT = 1 << 0
    FRONT_RIGHT = 1 << 1
    REAR_LEFT = 1 << 2
    REAR_RIGHT = 1 << 3
    STEERING_ANGLE = 1 << 6
    GEAR = 1 << 7
    DIRECTION = 1 << 8
