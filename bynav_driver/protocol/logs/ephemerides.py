"""The broadcast orbits and clocks of the five constellations."""

from typing import Annotated, NamedTuple

from bynav_driver.protocol.flags import GlonassFlags
from bynav_driver.protocol.header import Header
from bynav_driver.protocol.registry import BINARY_ONLY, log
from bynav_driver.protocol.wire import Wire, boolean, f64, flags, u8, u16, u32, unused


def _real(unit: str, help: str) -> Wire:
    return f64(unit, help, ".16e")


_Satellite = Annotated[int, u32("", "PRN")]
_Health = Annotated[int, u32("", "0 is healthy")]
_Issue = Annotated[int, u32("", "Issue of data")]
_Week = Annotated[int, u32("", "GPS week")]
_Reference = Annotated[int, u32("s", "Reference time of week")]
_Time = Annotated[float, _real("s", "GPS time of week")]
_RootAxis = Annotated[float, _real("m^0.5", "Square root of the semi-major axis")]
_Axis = Annotated[float, _real("m", "Of the orbit")]
_Eccentricity = Annotated[float, _real("", "Of the orbit")]
_Angle = Annotated[float, _real("rad", "At the reference time")]
_Node = Annotated[float, _real("rad", "Of the ascending node, at the start of the week")]
_Rate = Annotated[float, _real("rad/s", "Rate of change")]
_Latitude = Annotated[float, _real("rad", "Harmonic correction to the argument of latitude")]
_Radius = Annotated[float, _real("m", "Harmonic correction to the radius")]
_Inclination = Annotated[float, _real("rad", "Harmonic correction to the inclination")]
_Delay = Annotated[float, _real("s", "Group delay")]
_Bias = Annotated[float, _real("s", "Clock term af0")]
_Drift = Annotated[float, _real("s/s", "Clock term af1")]
_DriftRate = Annotated[float, _real("s/s^2", "Clock term af2")]
_SignalHealth = Annotated[int, u8("", "Health bits, as broadcast")]
_Validity = Annotated[int, u8("", "Data validity bit, as broadcast")]
_Position = Annotated[float, _real("m", "In PZ-90")]
_Velocity = Annotated[float, _real("m/s", "In PZ-90")]
_Acceleration = Annotated[float, _real("m/s^2", "By the Sun and Moon, in PZ-90")]
_Reserved = Annotated[int, unused("B")]


@log(7, "GpsEphemeris", forms=BINARY_ONLY)
class GpsEphem(NamedTuple):
    """One GPS satellite's ephemeris."""

    header: Header
    satellite: _Satellite
    transmit_time: _Time
    health: _Health
    iode_1: _Issue
    iode_2: _Issue
    week: _Week
    z_count_week: _Week
    ephemeris_time: _Time
    semi_major_axis: _Axis
    mean_motion_difference: _Rate
    mean_anomaly: _Angle
    eccentricity: _Eccentricity
    argument_of_perigee: _Angle
    cuc: _Latitude
    cus: _Latitude
    crc: _Radius
    crs: _Radius
    cic: _Inclination
    cis: _Inclination
    inclination: _Angle
    inclination_rate: _Rate
    right_ascension: _Node
    right_ascension_rate: _Rate
    iodc: _Issue
    clock_time: _Time
    group_delay: _Delay
    clock_bias: _Bias
    clock_drift: _Drift
    clock_drift_rate: _DriftRate
    anti_spoofing: Annotated[bool, boolean("Anti-spoofing is on")]
    mean_motion: Annotated[float, _real("rad/s", "Corrected")]
    range_variance: Annotated[float, _real("m^2", "Square of the user range accuracy")]

    @property
    def fit_interval(self) -> int:
        """Only QZSS reports it."""
        return 0


@log(1336, "GpsEphemeris", forms=BINARY_ONLY)
class QzssEphemeris(NamedTuple):
    """One QZSS satellite's ephemeris."""

    header: Header
    satellite: _Satellite
    transmit_time: _Time
    health: _Health
    iode_1: _Issue
    iode_2: _Issue
    week: _Week
    z_count_week: _Week
    ephemeris_time: _Time
    semi_major_axis: _Axis
    mean_motion_difference: _Rate
    mean_anomaly: _Angle
    eccentricity: _Eccentricity
    argument_of_perigee: _Angle
    cuc: _Latitude
    cus: _Latitude
    crc: _Radius
    crs: _Radius
    cic: _Inclination
    cis: _Inclination
    inclination: _Angle
    inclination_rate: _Rate
    right_ascension: _Node
    right_ascension_rate: _Rate
    iodc: _Issue
    clock_time: _Time
    group_delay: _Delay
    clock_bias: _Bias
    clock_drift: _Drift
    clock_drift_rate: _DriftRate
    anti_spoofing: Annotated[bool, boolean("Anti-spoofing is on")]
    mean_motion: Annotated[float, _real("rad/s", "Corrected")]
    range_variance: Annotated[float, _real("m^2", "Square of the user range accuracy")]
    fit_interval: Annotated[int, u8("", "0: two hours; 1: longer. Always 0 for GPS")] = 0
    reserved_1: _Reserved = 0
    reserved_2: _Reserved = 0
    reserved_3: _Reserved = 0


@log(1696, "BdsEphemeris", forms=BINARY_ONLY)
class BdsEphemeris(NamedTuple):
    """One BeiDou satellite's ephemeris, in BeiDou time."""

    header: Header
    satellite: _Satellite
    week: Annotated[int, u32("", "BeiDou week")]
    range_accuracy: Annotated[float, _real("m", "User range accuracy")]
    health: _Health
    b1_group_delay: _Delay
    b2_group_delay: _Delay
    aodc: Annotated[int, u32("", "Age of the clock data")]
    clock_time: _Reference
    clock_bias: _Bias
    clock_drift: _Drift
    clock_drift_rate: _DriftRate
    aode: Annotated[int, u32("", "Age of the ephemeris data")]
    ephemeris_time: _Reference
    root_semi_major_axis: _RootAxis
    eccentricity: _Eccentricity
    argument_of_perigee: _Angle
    mean_motion_difference: _Rate
    mean_anomaly: _Angle
    right_ascension: _Node
    right_ascension_rate: _Rate
    inclination: _Angle
    inclination_rate: _Rate
    cuc: _Latitude
    cus: _Latitude
    crc: _Radius
    crs: _Radius
    cic: _Inclination
    cis: _Inclination


@log(1122, "GalEphemeris", forms=BINARY_ONLY)
class GalEphemeris(NamedTuple):
    """One Galileo satellite's ephemeris."""

    header: Header
    satellite: _Satellite
    fnav_received: Annotated[bool, boolean("The F/NAV message has arrived")]
    inav_received: Annotated[bool, boolean("The I/NAV message has arrived")]
    e1b_health: _SignalHealth
    e5a_health: _SignalHealth
    e5b_health: _SignalHealth
    e1b_validity: _Validity
    e5a_validity: _Validity
    e5b_validity: _Validity
    sisa: Annotated[int, u8("", "Index of the signal-in-space accuracy")]
    reserved: _Reserved
    iodnav: _Issue
    ephemeris_time: _Reference
    root_semi_major_axis: _RootAxis
    mean_motion_difference: _Rate
    mean_anomaly: _Angle
    eccentricity: _Eccentricity
    argument_of_perigee: _Angle
    cuc: _Latitude
    cus: _Latitude
    crc: _Radius
    crs: _Radius
    cic: _Inclination
    cis: _Inclination
    inclination: _Angle
    inclination_rate: _Rate
    right_ascension: _Node
    right_ascension_rate: _Rate
    fnav_clock_time: _Reference
    fnav_clock_bias: _Bias
    fnav_clock_drift: _Drift
    fnav_clock_drift_rate: _DriftRate
    inav_clock_time: _Reference
    inav_clock_bias: _Bias
    inav_clock_drift: _Drift
    inav_clock_drift_rate: _DriftRate
    e1_e5a_group_delay: _Delay
    e1_e5b_group_delay: _Delay


@log(723, "GloEphemeris", forms=BINARY_ONLY)
class GloEphemeris(NamedTuple):
    """One GLONASS satellite's ephemeris."""

    header: Header
    satellite: Annotated[int, u16("", "Slot plus 37")]
    frequency_number: Annotated[int, u16("", "Frequency channel plus 7")]
    satellite_type: Annotated[int, u8("", "0: GLONASS; 1: GLONASS-M; 2: GLONASS-K")]
    reserved_1: _Reserved
    week: Annotated[int, u16("", "GPS week of the reference time")]
    milliseconds: Annotated[int, u32("ms", "Reference time of the GPS week")]
    time_offset: Annotated[int, u32("s", "GLONASS time minus GPS time")]
    day: Annotated[int, u16("", "Within the four years from a leap year")]
    reserved_2: _Reserved
    reserved_3: _Reserved
    issue: Annotated[int, u32("", "The 15-minute interval of the reference time")]
    health: Annotated[int, u32("", "0 to 3 are healthy")]
    x: _Position
    y: _Position
    z: _Position
    x_velocity: _Velocity
    y_velocity: _Velocity
    z_velocity: _Velocity
    x_acceleration: _Acceleration
    y_acceleration: _Acceleration
    z_acceleration: _Acceleration
    tau_n: Annotated[float, _real("s", "GLONASS time minus the satellite's clock")]
    delta_tau_n: Annotated[float, _real("s", "Delay of L2 after L1")]
    gamma: Annotated[float, _real("s/s", "Relative frequency offset")]
    frame_time: Annotated[int, u32("s", "Start of the frame in the GLONASS day")]
    p: Annotated[int, u32("", "The technological parameter P")]
    range_accuracy_index: Annotated[int, u32("", "The parameter FT")]
    age: Annotated[int, u32("d", "Of the data")]
    flags: Annotated[GlonassFlags, flags(GlonassFlags, "I", "P1, P2 and P3")]
