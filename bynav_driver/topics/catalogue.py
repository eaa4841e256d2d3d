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
    TopicSpec(
        "fix",
        _FIX,
        "The best position. Its frame is `ins` for an INS solution, and otherwise `ant1`.",
    ),
    TopicSpec("ins/fix", _FIX, "The position from the INS. Its frame is always `ins`."),
    TopicSpec("gnss/fix", _FIX, "The position from GNSS alone. Its frame is always `ant1`."),
    TopicSpec(
        "gnss/velocity",
        "geometry_msgs/TwistStamped",
        "The velocity from GNSS, as east, north and up. Its frame is `world`. The upward part is "
        "zero if the velocity comes from RMC or VTG.",
    ),
    TopicSpec(
        "imu/data_raw",
        _IMU,
        "Each raw IMU sample, in the frame `imu`. It includes gravity, and has no orientation.",
    ),
    TopicSpec(
        "imu/data",
        _IMU,
        "Each IMU sample with the INS's orientation at its time, in the frame `imu`. If the raw "
        "samples cannot be used, it comes from CORRIMUDATA, with gravity added back.",
    ),
    TopicSpec("ins/imu", _IMU, "The messages of `imu/data` that have an orientation."),
    TopicSpec(
        "heading",
        _IMU,
        "The direction from the first antenna to the second, as the orientation of the frame "
        "`baseline`.",
    ),
    TopicSpec(
        "odom",
        "nav_msgs/Odometry",
        "The pose of the frame `base` in `world`, and its velocity. It comes from the INS. Without "
        "an INS, it comes from the GNSS position, heading and velocity.",
    ),
    TopicSpec(
        "odom/local",
        "nav_msgs/Odometry",
        "The pose of `base` in the frame that `frames.odom` names, if that is set. It never jumps, "
        "but it drifts.",
    ),
    TopicSpec("pose", "geometry_msgs/PoseWithCovarianceStamped", "The pose of `odom` alone."),
    TopicSpec("twist", "geometry_msgs/TwistWithCovarianceStamped", "The twist of `odom` alone."),
    TopicSpec(
        "readiness",
        "bynav_driver/Readiness",
        "Whether the pose is good enough to drive by, with each reason against it. It comes ten "
        "times a second, with or without data.",
        slow=True,
    ),
    TopicSpec(
        "not_ready",
        "std_msgs/Bool",
        "The same verdict, true for stop, as a lock of `twist_mux` takes it.",
        slow=True,
    ),
    TopicSpec(
        "origin",
        _FIX,
        "The place on the Earth where `world` has its origin. With UTM, it is the point where the "
        "zone's central meridian crosses the equator.",
        latched=True,
    ),
    TopicSpec(
        "utm_zone",
        "std_msgs/String",
        "The UTM zone, such as `49N`, if `odom.origin` is `utm`.",
        latched=True,
    ),
    TopicSpec("time_reference", _TIME, "The UTC time of each message on `fix`."),
    TopicSpec(
        "trigger_time",
        _TIME,
        "The UTC time of each pulse on the receiver's input EVENT_IN. The driver requests "
        "MARK2TIME once this topic or the next has a subscriber.",
    ),
    TopicSpec(
        "trigger_pose",
        "geometry_msgs/PoseStamped",
        "The pose of `base` in `world` at each such pulse, with the stamp of `trigger_time`.",
    ),
    TopicSpec(
        "gps",
        "gps_msgs/GPSFix",
        "The position of `fix`, with the velocity, roll, pitch and DOP. An unknown DOP is -1, "
        "and any other unknown value NaN.",
        optional=True,
    ),
    TopicSpec(
        "autoware_orientation",
        "autoware_sensing_msgs/GnssInsOrientationStamped",
        "The orientation of the frame `ins`, for Autoware. Without an INS, it is that of `ant1`. "
        "With `odom.origin: map` it is in the map's axes, and otherwise against true north.",
        optional=True,
    ),
    TopicSpec(
        "nmea", "nmea_msgs/Sentence", "Each NMEA sentence, as the receiver sent it.", optional=True
    ),
    TopicSpec(
        "rtcm_out",
        RTCM_TYPES["rtcm_msgs"],
        "Each RTCM 3 frame that the receiver sends as a base station. The parameter `rtcm.type` "
        "can change the type to `mavros_msgs/RTCM`.",
        optional=True,
    ),
    TopicSpec(
        "/tf_static",
        _TF,
        "The fixed transforms between the IMU, the INS output and the antennas.",
        latched=True,
    ),
    TopicSpec(
        "/tf",
        _TF,
        "The moving transform from `world` to the robot's top frame, if `publish_tf` is true. It "
        "goes through `frames.odom` if that is set. With `odom.robot_topic`, it is only the "
        "transform from `world` to `frames.odom`.",
    ),
)
# Only the node has these two.
DIAGNOSTICS = TopicSpec(
    "/diagnostics",
    "diagnostic_msgs/DiagnosticArray",
    "The state of the driver and the receiver, with any problems, once a second.",
    slow=True,
)
CLOCK = TopicSpec(
    "/clock",
    "rosgraph_msgs/Clock",
    "The time of the recording that is played, if `replay.clock` is true.",
)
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
