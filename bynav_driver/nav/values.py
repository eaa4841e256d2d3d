"""The values that navigation gives: immutable, in SI units and ROS axes."""

from enum import Enum, IntEnum
from math import cos, isnan, nan, radians, sin
from typing import NamedTuple

from bynav_driver.geo.geodesy import Place
from bynav_driver.geo.rotation import (
    Quaternion,
    Vector,
    from_attitude,
    inverse,
    multiply,
    scaled,
    to_rotation_vector,
)
from bynav_driver.protocol.units import MILLISECOND, SECOND

UNMEASURED = 1e6  # the variance of what nothing measures
ALL_UNMEASURED: Vector = (UNMEASURED, UNMEASURED, UNMEASURED)
# rad². Some receivers cannot see roll or pitch, but vehicles stay near level.
LIKELY_TILT_VARIANCE = 0.1**2
GPS, GLONASS, BEIDOU, GALILEO = 1, 2, 4, 8  # the bits of NavSatStatus.service
LONGEST_STEP = 1100 * MILLISECOND  # a longer gap between solutions is not bridged
NEVER_A_GAP = 250 * MILLISECOND  # a pose may be interpolated over this, whatever the log's rate
_LEAST_VARIANCE = 1e-10  # filters divide by it
_STANDING = 0.1  # m/s


class Reason(Enum):
    """Why there is no value."""

    NO_LOG = "no log arrives that gives it"
    NO_TIME = "with stamp: gnss, nothing has a stamp until the receiver knows the time"
    NO_FIX = "the receiver has no fix"
    NO_HEIGHT = "the position has no height"
    NOT_ALIGNED = "the INS is not aligned"
    NO_VELOCITY = "the receiver has no velocity"
    NO_TRACK = "the receiver gives a speed without a direction"
    NO_HEADING = "the receiver has no heading from two antennas"
    NOT_JOINED = "the position and the heading are not of the same epochs"
    TOO_SLOW = "solutions with a velocity come over 2.5 s apart, too seldom to follow between them"
    NO_ATTITUDE = "no INS attitude is within imu.attitude_timeout, with no gap in the samples since"
    NO_SAMPLE = "the IMU gives only zeros"
    IMPOSSIBLE = "the log holds values that cannot be right"
    IMU_SCALE_UNKNOWN = "the IMU's scale is not known"
    IMU_BEING_MEASURED = "the IMU is being recognised, which needs three steady seconds"
    IMU_AWAITS_TURN = "the IMU is being recognised, which needs a turn with the INS aligned"
    IMU_RATE_UNKNOWN = "the IMU's rate is not known"
    IMU_FAULTY = "the receiver marks its IMU data as faulty"
    IMU_ENCRYPTED = "the receiver marks its IMU data as encrypted"
    ORIGIN_UNSURE = "the origin waits for a solution within odom.origin_stddev"
    OUTSIDE_UTM = "the receiver is outside the reach of the UTM zone"
    OUTSIDE_MAP = "the receiver is outside the reach of the map in odom.map_projector"
    ORIGIN_FAR = "the origin in odom.origin_file is over 100 km away"
    NO_GEOID = "the map's heights are above sea level, and no log has given the undulation"
    PULSE_UNTIMED = "the receiver gave the pulse no time that can be believed"
    PULSE_IN_GAP = "the pulse is not between two solutions that follow on"
    MOUNTING_IN_DOUBT = "the mounting may have changed, and is being read again"
    NO_PATH_TO_BASE = "/tf_static has no path to frames.base"
    AWAITS_ROBOT = "the robot's /tf_static may still be on its way"
    WORLD_IS_STATIC = "/tf_static ties frames.base to frames.world"
    ODOM_IS_STATIC = "/tf_static ties frames.odom to a parent, or to frames.base"
    NO_ROBOT_ODOMETRY = "nothing arrives on odom.robot_topic"
    ROBOT_STAMPS_DIFFER = "the stamps on odom.robot_topic do not cover those of the poses"
    ROBOT_FRAMES_DIFFER = (
        "odom.robot_topic is not in frames.odom, or /tf_static has no path from its child frame "
        "to frames.base"
    )


class Basis(Enum):
    """What an epoch's time rests on."""

    ESTIMATED = "estimated"  # the record has none that can be believed
    UNDATED = "undated"  # the receiver gave the time of day, and the date is a guess
    DATED = "dated"


class Epoch(NamedTuple):
    """When something was measured, in nanoseconds."""

    time: int  # GPS time
    stamp: int
    basis: Basis


class Break(NamedTuple):
    """Nothing from before may be joined to what follows. Each stage's `reset` takes one."""

    time: int | None = None  # where the receiver's time goes on from, if that has jumped
    new_stamps: bool = False  # the stamps may begin again from an earlier value


class Quality(IntEnum):
    """The kind of a position, from worst to best."""

    NONE = 0
    SINGLE = 1
    SBAS = 2
    DIFFERENTIAL = 3
    RTK_FLOAT = 4
    RTK_FIXED = 5


class FixType(IntEnum):
    """A position as every tool classes it. From 0 on, these are the places in `FIX_TYPES`."""

    NONE = -1
    DEAD_RECKONING = 0
    SINGLE = 1
    SBAS = 2
    DIFFERENTIAL = 3
    RTK_FLOAT = 4
    RTK_FIXED = 5

    @staticmethod
    def of(solution: "Fix | Motion") -> "FixType":
        """An INS without GNSS reckons, whatever type it still states."""
        if not solution.quality:
            return FixType.NONE
        return FixType.DEAD_RECKONING if solution.coasting else FixType(solution.quality)


class Fix(NamedTuple):
    """A position. Its height is NaN where the log has none."""

    quality: Quality
    place: Place
    variance: Vector  # m²; east, north, up
    constellations: int = GPS
    approximate: bool = False  # the variance is not the receiver's own for this epoch
    coasting: bool = False  # an INS made it without GNSS
    lacks_geoid: bool = False  # the height may be above sea level, as its variance allows
    has_deviations: bool = True  # false if the receiver states none, which is not a huge one


NO_FIX = Fix(Quality.NONE, (nan, nan, nan), (0.0, 0.0, 0.0))


class Velocity(NamedTuple):
    """A velocity over the ground. NaN is a part that the log lacks."""

    speed: float
    track: float  # degrees clockwise from true north
    climb: float

    @property
    def vector(self) -> Vector | None:
        """East, north and up, with an unknown climb as zero. None without a direction."""
        up = 0.0 if isnan(self.climb) else self.climb
        if isnan(self.track):  # many receivers leave it out at a standstill
            return (0.0, 0.0, up) if self.speed < _STANDING else None
        return self.speed * sin(radians(self.track)), self.speed * cos(radians(self.track)), up


class Attitude(NamedTuple):
    """How a frame is turned against east, north and up."""

    orientation: Quaternion
    variance: Vector  # rad²; roll, pitch, yaw


class Bearing(NamedTuple):
    """The direction from the first antenna to the second."""

    heading: float  # degrees clockwise from true north
    pitch: float  # degrees above the horizon
    heading_variance: float  # rad²
    pitch_variance: float
    length: float = 0.0  # m between the antennas; 0 is unknown
    is_fixed: bool = False  # the carrier's ambiguities are resolved

    @property
    def attitude(self) -> Attitude:
        """The attitude of the `baseline` frame, whose roll nothing measures."""
        variance = UNMEASURED, self.pitch_variance, self.heading_variance
        return Attitude(from_attitude(0.0, self.pitch, self.heading), variance)


class Motion(NamedTuple):
    """The state of the frame that an INS, or a pair of antennas, describes."""

    time: int
    place: Place
    velocity: Vector  # east, north, up
    orientation: Quaternion  # from its ROS axes to east-north-up
    position_variance: Vector
    velocity_variance: Vector
    attitude_variance: Vector  # roll, pitch, yaw
    quality: Quality = Quality.SINGLE
    coasting: bool = False  # these three are as in Fix
    lacks_geoid: bool = False
    has_deviations: bool = True

    def rate_since(self, earlier: "Motion | None") -> Vector | None:
        """The mean turn rate in its own axes, unless `earlier` is too long ago."""
        if earlier is None or not 0 < self.time - earlier.time <= LONGEST_STEP:
            return None
        turn = to_rotation_vector(multiply(inverse(earlier.orientation), self.orientation))
        return scaled(turn, SECOND / (self.time - earlier.time))


class Solution(NamedTuple):
    """A valid motion and its epoch, on the way to becoming a pose."""

    motion: Motion
    epoch: Epoch


class Doubt(NamedTuple):
    """One reason against driving by the pose. Programs compare `code`, and people read `text`."""

    code: str
    text: str
    value: float = 0.0  # what was beyond its limit, to find the worst of a drive


class ImuSample(NamedTuple):
    """One sample's mean turn rate and specific force."""

    rate: Vector
    force: Vector
    # Raw ones are in the `imu` frame. The others are in `ins`, and lack gravity and Earth's turn.
    is_raw: bool
    hertz: float  # the IMU's own rate


def variance(stddev: float) -> float:
    """The square of a deviation, kept above zero and at most UNMEASURED."""
    square = stddev * stddev
    return (square if square > _LEAST_VARIANCE else _LEAST_VARIANCE) if square < 1e6 else UNMEASURED


def variances(a: float, b: float, c: float) -> Vector:
    """As `variance`. Three zeros mean that none are reported, and give ALL_UNMEASURED itself."""
    a, b, c = a * a, b * b, c * c
    if a > _LEAST_VARIANCE < b and c > _LEAST_VARIANCE and a + b + c < UNMEASURED:
        return a, b, c
    if not a + b + c:
        return ALL_UNMEASURED
    return variance(a**0.5), variance(b**0.5), variance(c**0.5)
