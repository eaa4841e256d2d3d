"""The parameters. A group's name and a dot go before the names of its members."""

# ruff: noqa: RUF009  (`parameter` returns a dataclass field)

from dataclasses import dataclass, field

from bynav_driver.settings.declaration import parameter

Vector = tuple[float, float, float]

NODE_NAME = "bynav_driver"
_FRAME = (r"[^/\s]\S*", "a frame id, with no spaces and no leading slash")
_NAME = (r"[/~]?[A-Za-z_]\w*(/[A-Za-z_]\w*)*|~/\w+(/\w+)*", "a ROS topic name")
_ARM = (-100.0, 100.0)
_RADIANS = (-6.2832, 6.2832)


@dataclass(frozen=True)
class FrameSettings:
    prefix: str = parameter(
        "bynav", "Begins the default frame ids. Give each receiver its own.", pattern=_FRAME
    )
    world: str = parameter("map", "The fixed frame of `odom`.", pattern=_FRAME)
    base: str = parameter(
        "",
        "The body that `odom` describes: any frame with a static path to the IMU. "
        "Empty: `ins`, or `baseline` without an INS.",
        pattern=_FRAME,
    )
    imu: str = parameter("", "The IMU. Empty: PREFIX_imu.", pattern=_FRAME)
    ins: str = parameter("", "What the INS solution describes. Empty: PREFIX_ins.", pattern=_FRAME)
    ant1: str = parameter("", "The primary antenna. Empty: PREFIX_ant1.", pattern=_FRAME)
    ant2: str = parameter("", "The secondary antenna. Empty: PREFIX_ant2.", pattern=_FRAME)
    baseline: str = parameter(
        "", "At `ant1`, with x toward `ant2`. Empty: PREFIX_baseline.", pattern=_FRAME
    )
    vehicle: str = parameter(
        "base_link",
        "The URDF's frame whose x is the direction of travel; with `lever_arms.source: tf` it "
        "gives RBV.",
        pattern=_FRAME,
    )
    odom: str = parameter(
        "",
        "A continuous frame between `world` and the robot, such as odom. Empty: none.",
        pattern=_FRAME,
    )


@dataclass(frozen=True)
class LeverArmSettings:
    source: str = parameter(
        "receiver",
        "Who states the mounting. With `parameters` or `tf` it is written to the receiver.",
        choices=("receiver", "parameters", "tf"),
    )
    ant1: Vector | None = parameter(
        None, "The primary antenna, in metres along the `imu` frame's ROS axes.", _ARM
    )
    ant2: Vector | None = parameter(None, "The secondary antenna, likewise.", _ARM)
    user: Vector | None = parameter(None, "The point that the INS describes, likewise.", _ARM)
    imu_rpy: Vector | None = parameter(
        None, "The IMU's roll, pitch and yaw in the vehicle, in radians, as in a URDF.", _RADIANS
    )
    user_rpy: Vector | None = parameter(
        None, "The `ins` frame's roll, pitch and yaw in the `imu` frame, in radians.", _RADIANS
    )
    stddev: float = parameter(0.05, "How well the arms were measured, in metres.", (0.0, 10.0))
    rbv_turns_ins: bool = parameter(
        False, "Without a USER rotation the INS reports the vehicle's attitude, as on NovAtel."
    )


@dataclass(frozen=True)
class OdomSettings:
    origin: str = parameter(
        "first_fix", "Where the world frame is.", choices=("first_fix", "datum", "utm")
    )
    datum: Vector | None = parameter(
        None, "Latitude and longitude in degrees, and ellipsoidal height in metres."
    )
    utm_zone: str = parameter(
        "",
        "Empty: the zone of the first fix.",
        pattern=(r"([1-9]|[1-5]\d|60)[NS]", "a zone and a hemisphere, such as 33N or 56S"),
    )
    origin_stddev: float = parameter(
        10.0,
        "The largest horizontal deviation, in metres, of a solution that may become the origin.",
        (0.001, 1e6),
    )
    velocity_stddev: float = parameter(
        0.05, "Of GNSS velocity, in m/s; its logs give none. Used without an INS.", (1e-4, 100.0)
    )
    robot_topic: str = parameter(
        "",
        "The robot's own odometry, which owns `frames.odom` (then odom by default). The driver "
        "publishes `world` to that frame alone, whatever `publish_tf` says.",
        pattern=_NAME,
    )
    transform_tolerance: float = parameter(
        0.5, "Seconds by which that transform is dated ahead.", (0.0, 10.0)
    )
    robot_localization_services: bool = parameter(
        False, "Offer /fromLL and /toLL in robot_localization's types, for Nav2's GPS waypoints."
    )


@dataclass(frozen=True)
class ImuSettings:
    model: str = parameter(
        "",
        "X1-3, X1-5, X1-6, X1-7H, X2-2, M21, M22, X26 or X36D; A1-3 and so on too. "
        "Empty: detected.",
    )
    rate: float = parameter(0.0, "The IMU's own rate in Hz. 0: detected.", (0.0, 2000.0))
    accel_scale: float = parameter(0.0, "m/s per count. 0: the model's.", (0.0, 1.0))
    gyro_scale: float = parameter(0.0, "Degrees per count. 0: the model's.", (0.0, 1.0))
    gyro_z_scale: float = parameter(
        0.0, "The same about z, where that differs. 0: `gyro_scale`, or the model's.", (0.0, 1.0)
    )
    accel_stddev: float = parameter(0.03, "Of one sample, in m/s².", (1e-6, 100.0))
    gyro_stddev: float = parameter(0.002, "Of one sample, in rad/s.", (1e-7, 10.0))
    attitude_timeout: float = parameter(
        1.5, "Seconds for which the gyros may carry an INS attitude forward.", (0.01, 60.0)
    )


@dataclass(frozen=True)
class HeadingSettings:
    offset: float = parameter(
        0.0,
        "The HEADINGOFFSET set in the receiver, in degrees. It is taken out. "
        "One in `startup_commands` replaces this value.",
        (-180.0, 180.0),
    )
    pitch_offset: float = parameter(0.0, "Its second number, likewise.", (-90.0, 90.0))
    stddev: float = parameter(
        1.0, "Of a heading from NMEA, in degrees; the sentences give none.", (1e-3, 180.0)
    )


@dataclass(frozen=True)
class RateSettings:
    ins: float = parameter(0.0, "INSPVAX, in Hz. 0: the best that fits.", (0.0, 1000.0))
    position: float = parameter(
        0.0, "BESTPOS, BESTGNSSPOS and velocity, in Hz. 0: the best that fits.", (0.0, 100.0)
    )
    heading: float = parameter(0.0, "HEADING2, in Hz. 0: the best that fits.", (0.0, 100.0))


@dataclass(frozen=True)
class LogSettings:
    imu: bool = parameter(True, "Request the IMU's samples.")
    extra: tuple[str, ...] = parameter(
        (), "More logs to request, such as `BESTUTMB ONTIME 1` or `MARK2TIMEB ONNEW`."
    )
    clear: bool = parameter(True, "First stop the logs on the driver's own port, and only there.")


@dataclass(frozen=True)
class LinkSettings:
    timeout: float = parameter(
        3.0, "Seconds of silence after which the driver reconnects. 0: never.", (0.0, 3600.0)
    )
    command_timeout: float = parameter(1.5, "Seconds to wait for a reply.", (0.05, 60.0))
    raise_baud: int = parameter(
        0, "Switch a serial line to this baud rate for this run. 0: leave it.", (0, 921600)
    )


@dataclass(frozen=True)
class NtripSettings:
    host: str = parameter("", "The caster. Empty: no NTRIP.", pattern=(r"[\w.:-]+", "a host name"))
    port: int = parameter(2101, "Its port.", (1, 65535))
    mountpoint: str = parameter("", "Its stream. Empty: the log lists those that it has.")
    user: str = parameter("", "Empty: no login.")
    password_file: str = parameter("", "A file that holds the password.")
    password_variable: str = parameter(
        "BYNAV_NTRIP_PASSWORD", "Without a file, the environment variable that holds it."
    )
    version: int = parameter(2, "Of NTRIP. Most version 1 casters accept 2.", (1, 2))
    tls: bool = parameter(False, "Encrypt, and check the caster's certificate.")
    ca_file: str = parameter("", "Authorities to trust in place of the system's.")
    gga_period: float = parameter(
        10.0, "Seconds between uploads of the position. 0: none.", (0.0, 3600.0)
    )
    timeout: float = parameter(
        15.0, "Seconds without corrections after which it reconnects.", (0.5, 3600.0)
    )


@dataclass(frozen=True)
class RtcmSettings:
    topic: str = parameter("rtcm", "Where corrections come in.", pattern=_NAME)
    type: str = parameter(
        "auto",
        "The package of the RTCM topics' type. `auto`: the first of these that is installed.",
        choices=("auto", "rtcm_msgs", "mavros_msgs", "none"),
    )
    port: str = parameter("", "A second SOURCE that takes the corrections. Empty: the main link.")
    max_age: float = parameter(
        5.0, "Seconds after which a correction that still waits is dropped.", (0.1, 500.0)
    )


@dataclass(frozen=True)
class RecordSettings:
    path: str = parameter("", "Save the receiver's bytes here. No file is ever overwritten.")
    max_megabytes: float = parameter(1000.0, "Begin a new file at this size. 0: never.", (0.0, 1e6))


@dataclass(frozen=True)
class ReplaySettings:
    rate: float = parameter(
        1.0,
        "A multiple of the recorded pace. 0: flat out, as fast as subscribers acknowledge.",
        (0.0, 10000.0),
    )
    loop: bool = parameter(False, "Start over at the end; stamps go on.")
    clock: bool = parameter(False, "Publish the stamps on `/clock`.")
    wait_for_subscribers: int = parameter(
        0, "Start once the data topics have this many subscriptions in all.", (0, 1000)
    )
    exit_at_end: bool = parameter(True, "End the node when the file ends.")


@dataclass(frozen=True)
class QosSettings:
    reliability: str = parameter(
        "reliable",
        "Of the data topics. ROS's `qos_overrides` set single ones.",
        choices=("reliable", "best_effort"),
    )
    depth: int = parameter(
        0,
        "Their history. 0: 2500 live (20 for slow logs), 10000 from a file. Newer Fast DDS keeps "
        "400 at most. A flat-out replay keeps 100 at most, and waits for its subscribers.",
        (0, 100000),
    )


@dataclass(frozen=True)
class Settings:
    source: str = parameter("", "The SOURCE. It has no default: nothing connects unasked.")
    configure: bool = parameter(True, "Set the receiver up on connecting. false: only listen.")
    startup_commands: tuple[str, ...] = parameter(
        (), "Sent on each connection, before the logs are requested."
    )
    allow_dangerous_commands: bool = parameter(
        False, "Allow commands that can wipe the receiver or cut the link."
    )
    autostart: bool = parameter(True, "Configure and activate without a lifecycle manager.")
    stamp: str = parameter(
        "",
        "What stamps mean. Empty: `host` live, `gnss` from a file.",
        choices=("host", "gnss", "arrival"),
    )
    publish_tf: bool = parameter(False, "Publish the moving transforms; static ones always are.")
    frames: FrameSettings = field(default_factory=FrameSettings)
    lever_arms: LeverArmSettings = field(default_factory=LeverArmSettings)
    odom: OdomSettings = field(default_factory=OdomSettings)
    imu: ImuSettings = field(default_factory=ImuSettings)
    heading: HeadingSettings = field(default_factory=HeadingSettings)
    rates: RateSettings = field(default_factory=RateSettings)
    logs: LogSettings = field(default_factory=LogSettings)
    link: LinkSettings = field(default_factory=LinkSettings)
    ntrip: NtripSettings = field(default_factory=NtripSettings)
    rtcm: RtcmSettings = field(default_factory=RtcmSettings)
    record: RecordSettings = field(default_factory=RecordSettings)
    replay: ReplaySettings = field(default_factory=ReplaySettings)
    qos: QosSettings = field(default_factory=QosSettings)

    @property
    def moves_frames(self) -> bool:
        """Whether the driver publishes on /tf."""
        return self.publish_tf or bool(self.odom.robot_topic)

    @property
    def owns_odom_frame(self) -> bool:
        """Whether the driver makes the continuous pose in `frames.odom`."""
        return bool(self.frames.odom) and not self.odom.robot_topic
