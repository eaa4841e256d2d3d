"""Every topic that the driver can publish."""

from typing import NamedTuple

from bynav_driver import protocol as p

RTCM_TYPES = {"rtcm_msgs": "rtcm_msgs/Message", "mavros_msgs": "mavros_msgs/RTCM"}


class TopicSpec(NamedTuple):
    """A topic, as it is published and documented."""

    name: str
    type: str
    help: str
    latched: bool = False
    optional: bool = False  # there only where its package is installed
    slow: bool = False  # a few messages a second at most


_FIX, _IMU, _TIME = "sensor_msgs/NavSatFix", "sensor_msgs/Imu", "sensor_msgs/TimeReference"
_TF = "tf2_msgs/TFMessage"
NAVIGATION = (
    TopicSpec("fix", _FIX, "The best position. Frame `ins` for an INS solution, else `ant1`."),
    TopicSpec("ins/fix", _FIX, "The INS's position, in `ins`."),
    TopicSpec("gnss/fix", _FIX, "The position by GNSS alone, in `ant1`."),
    TopicSpec(
        "gnss/velocity",
        "geometry_msgs/TwistStamped",
        "East, north and up, in `world`. RMC and VTG leave up at zero.",
    ),
    TopicSpec("imu/data_raw", _IMU, "RAWIMU with gravity and no orientation, in `imu`."),
    TopicSpec(
        "imu/data",
        _IMU,
        "RAWIMU, else CORRIMUDATA plus gravity, with the INS attitude at that time, in `imu`.",
    ),
    TopicSpec("ins/imu", _IMU, "`imu/data`, but only the samples that have an orientation."),
    TopicSpec("heading", _IMU, "The orientation of `baseline`."),
    TopicSpec(
        "odom",
        "nav_msgs/Odometry",
        "`world` to `base`: the INS solution, or without an INS, position, heading and velocity.",
    ),
    TopicSpec(
        "odom/local",
        "nav_msgs/Odometry",
        "With `frames.odom`: that frame to `base`. It never jumps, and drifts instead.",
    ),
    TopicSpec(
        "origin",
        _FIX,
        "Where `world` is; with UTM, the zone's meridian at the equator.",
        latched=True,
    ),
    TopicSpec("utm_zone", "std_msgs/String", "With UTM, the zone, such as `49N`.", latched=True),
    TopicSpec("time_reference", _TIME, "The UTC of each epoch of `fix`."),
    TopicSpec("trigger_time", _TIME, "The UTC of each pulse on EVENT_IN, from MARK2TIME."),
    TopicSpec(
        "gps",
        "gps_msgs/GPSFix",
        "`fix` with velocity, tilt and DOP; NaN is unknown.",
        optional=True,
    ),
    TopicSpec(
        "autoware_orientation",
        "autoware_sensing_msgs/GnssInsOrientationStamped",
        "The orientation of `ins`; of `ant1` without an INS.",
        optional=True,
    ),
    TopicSpec("nmea", "nmea_msgs/Sentence", "Each NMEA sentence, as it came.", optional=True),
    TopicSpec(
        "rtcm_out",
        RTCM_TYPES["rtcm_msgs"],
        "Each RTCM 3 frame of a base station. `rtcm.type` can choose `mavros_msgs/RTCM`.",
        optional=True,
    ),
    TopicSpec("/tf_static", _TF, "The lever arms.", latched=True),
    TopicSpec(
        "/tf",
        _TF,
        "With `publish_tf`: `world` to the top of the static tree, through `frames.odom` if set.",
    ),
)
# Only the node has these two.
DIAGNOSTICS = TopicSpec(
    "/diagnostics", "diagnostic_msgs/DiagnosticArray", "Once a second.", slow=True
)
CLOCK = TopicSpec("/clock", "rosgraph_msgs/Clock", "With `replay.clock`: the stamps of a file.")
_SLOW_TYPES = {
    *("ByCheck", "ByConfig", "EnuAvr", "InsCalStatus", "InsConfig", "IonUtc", "PsrDop", "Version"),
    *("BdsEphemeris", "GalEphemeris", "GloEphemeris", "GpsEphemeris", "RangeCmp", "TrackStat"),
}
LOG_TOPICS = {
    spec.record: TopicSpec(
        spec.topic, f"bynav_driver/{spec.message}", spec.summary, slow=spec.message in _SLOW_TYPES
    )
    for spec in p.LOGS.values()
    if spec.topic
}
TOPICS = {spec.name: spec for spec in (*NAVIGATION, *LOG_TOPICS.values())}
