"""The parameters. A group's name and a dot go before the names of its members."""

# ruff: noqa: RUF009  (`parameter` returns a dataclass field)

from dataclasses import dataclass, field

from bynav_driver.settings.declaration import parameter

Vector = tuple[float, float, float]

NODE_NAME = "bynav_driver"
# From worst to best. After the first, each has the place of its `Quality`.
FIX_TYPES = ("dead_reckoning", "single", "sbas", "differential", "rtk_float", "rtk_fixed")
_FRAME = (r"[^/\s]\S*", "a frame id, with no spaces and no leading slash")
_NAME = (r"[/~]?[A-Za-z_]\w*(/[A-Za-z_]\w*)*|~/\w+(/\w+)*", "a ROS topic name")
_ARM = (-100.0, 100.0)
_RADIANS = (-6.2832, 6.2832)


@dataclass(frozen=True)
class FrameSettings:
    """The parameters `frames.*`: the names of the TF frames."""

    prefix: str = parameter(
        "bynav", "The start of the default frame ids. Give each receiver its own.", pattern=_FRAME
    )
    world: str = parameter("map", "The fixed frame in which `odom` gives the pose.", pattern=_FRAME)
    base: str = parameter(
        "",
        "The frame whose pose `odom` gives. It needs a static path to the IMU. If empty, it is "
        "`ins`, or `baseline` without an INS.",
        pattern=_FRAME,
    )
    imu: str = parameter("", "The IMU's frame. If empty, it is PREFIX_imu.", pattern=_FRAME)
    ins: str = parameter(
        "", "The frame that the INS solution describes. If empty, it is PREFIX_ins.", pattern=_FRAME
    )
    ant1: str = parameter(
        "", "The first antenna's frame. If empty, it is PREFIX_ant1.", pattern=_FRAME
    )
    ant2: str = parameter(
        "", "The second antenna's frame. If empty, it is PREFIX_ant2.", pattern=_FRAME
    )
    baseline: str = parameter(
        "",
        "The frame at `ant1` whose x points to `ant2`. If empty, it is PREFIX_baseline.",
        pattern=_FRAME,
    )
    vehicle: str = parameter(
        "base_link",
        "The URDF's frame whose x is the direction of travel. With `lever_arms.source: tf`, the "
        "IMU's rotation in this frame becomes RBV.",
        pattern=_FRAME,
    )
    odom: str = parameter(
        "",
        "The name of a continuous frame between `world` and the robot, such as odom. If empty, "
        "there is none.",
        pattern=_FRAME,
    )


@dataclass(frozen=True)
class LeverArmSettings:
    """The parameters `lever_arms.*`: how the IMU and the antennas are mounted."""

    source: str = parameter(
        "receiver",
        "Where the mounting is stated. With `parameters` or `tf`, the driver writes it to the "
        "receiver.",
        choices=("receiver", "parameters", "tf"),
    )
    ant1: Vector | None = parameter(
        None, "The first antenna's position, in metres along the `imu` frame's ROS axes.", _ARM
    )
    ant2: Vector | None = parameter(None, "The second antenna's position, in the same axes.", _ARM)
    user: Vector | None = parameter(
        None, "The point that the INS solution describes, in the same axes.", _ARM
    )
    imu_rpy: Vector | None = parameter(
        None, "The IMU's roll, pitch and yaw in the vehicle, in radians, as in a URDF.", _RADIANS
    )
    user_rpy: Vector | None = parameter(
        None, "The `ins` frame's roll, pitch and yaw in the `imu` frame, in radians.", _RADIANS
    )
    stddev: float = parameter(
        0.05, "The standard deviation of the measured lever arms, in metres.", (0.0, 10.0)
    )
    write_rbv: bool = parameter(
        True,
        "Write the stated rotation from the IMU's body to the vehicle (RBV) to the receiver. Set "
        "it to false to keep the receiver's own RBV, such as a calibrated one. The lever arms are "
        "still written.",
    )
    rbv_turns_ins: bool = parameter(
        False,
        "Set it to true if the INS reports the vehicle's attitude while no USER rotation is set, "
        "as NovAtel's receivers do.",
    )


@dataclass(frozen=True)
class OdomSettings:
    """The parameters `odom.*`: the world frame, and the odometry in it."""

    origin: str = parameter(
        "first_fix",
        "How the origin of the world frame is chosen.",
        choices=("first_fix", "datum", "utm", "map"),
    )
    origin_file: str = parameter(
        "", "A file that keeps the first origin, so that later runs have the same world frame."
    )
    map_projector: str = parameter(
        "", "The `map_projector_info.yaml` of an Autoware map, for `odom.origin: map`."
    )
    planar: bool = parameter(
        False,
        "Leave z, roll and pitch out of the moving transforms and `odom/local`, as Nav2 needs. "
        "`odom` keeps them.",
    )
    datum: Vector | None = parameter(
        None,
        "The origin for `odom.origin: datum`: latitude and longitude in degrees, and ellipsoidal "
        "height in metres.",
    )
    utm_zone: str = parameter(
        "",
        "The zone for `odom.origin: utm`. If empty, it is the zone of the first fix.",
        pattern=(r"([1-9]|[1-5]\d|60)[NS]", "a zone and a hemisphere, such as 33N or 56S"),
    )
    origin_stddev: float = parameter(
        10.0,
        "The largest horizontal deviation, in metres, of a solution that may become the origin.",
        (0.001, 1e6),
    )
    velocity_stddev: float = parameter(
        0.05,
        "The standard deviation of the GNSS velocity, in m/s, because its logs give none. It is "
        "used without an INS.",
        (1e-4, 100.0),
    )
    robot_topic: str = parameter(
        "",
        "The topic of the robot's own odometry, which then owns `frames.odom` (odom by default). "
        "The driver publishes only the transform from `world` to that frame, whatever "
        "`publish_tf` says.",
        pattern=_NAME,
    )
    transform_tolerance: float = parameter(
        0.5,
        "With `odom.robot_topic`, the seconds by which the transform is dated ahead.",
        (0.0, 10.0),
    )
    robot_localization_services: bool = parameter(
        False, "Offer /fromLL and /toLL in robot_localization's types, for Nav2's GPS waypoints."
    )

    @property
    def fixed_by(self) -> str | None:
        """The name of the parameter that fixes the origin, if one does."""
        names = (each for each in ("datum", "utm_zone", "map_projector") if getattr(self, each))
        return next((f"odom.{name}" for name in names), None)


@dataclass(frozen=True)
class ReadySettings:
    """The parameters `ready.*`: when the pose is good enough to drive by."""

    max_stddev: float = parameter(
        0.2, "The largest horizontal deviation of `frames.base`, in metres.", (0.001, 1e6)
    )
    max_heading_stddev: float = parameter(
        2.0, "The largest deviation of its heading, in degrees.", (0.001, 1e6)
    )
    min_fix: str = parameter("rtk_fixed", "The least fix type.", choices=FIX_TYPES)
    max_coast: float = parameter(
        5.0, "The seconds for which an INS may go without such a fix.", (0.0, 1e6)
    )
    max_age: float = parameter(
        0.5,
        "The age of the oldest pose, in seconds. A slow log is allowed a little over its period.",
        (0.001, 3600.0),
    )
    hold: float = parameter(
        1.0, "The seconds for which all must hold before the verdict turns good.", (0.0, 3600.0)
    )


@dataclass(frozen=True)
class TimeSettings:
    """The parameters `time.*`: putting the computer and a lidar on the receiver's clock."""

    chrony_socket: str = parameter("", "The path of chronyd's SOCK reference clock, to feed it.")
    lidar_port: str = parameter(
        "",
        "The receiver's port that is wired to a lidar. It is set to send GPRMC alone, and the "
        "pulse output to 25 ms each second.",
        choices=("COM1", "COM2", "COM3", "COM4"),
    )
    lidar_baud: int = parameter(9600, "That port's baud rate.", (4800, 921600))


@dataclass(frozen=True)
class ImuSettings:
    """The parameters `imu.*`: the IMU's model, scales and noise."""

    model: str = parameter(
        "",
        "X1-3, X1-5, X1-6, X1-7H, X2-2, M21, M22, X26 or X36D. Names such as A1-3 work too. If "
        "empty, the model is detected.",
    )
    rate: float = parameter(0.0, "The IMU's own rate, in Hz. If 0, it is detected.", (0.0, 2000.0))
    accel_scale: float = parameter(
        0.0, "The accelerometers' scale, in m/s per count. If 0, it is the model's.", (0.0, 1.0)
    )
    gyro_scale: float = parameter(
        0.0, "The gyros' scale, in degrees per count. If 0, it is the model's.", (0.0, 1.0)
    )
    gyro_z_scale: float = parameter(
        0.0,
        "The scale of the z gyro, where that differs. If 0, it is `gyro_scale` or the model's.",
        (0.0, 1.0),
    )
    accel_stddev: float = parameter(
        0.03, "The standard deviation of one sample's acceleration, in m/s².", (1e-6, 100.0)
    )
    gyro_stddev: float = parameter(
        0.002, "The standard deviation of one sample's turn rate, in rad/s.", (1e-7, 10.0)
    )
    attitude_timeout: float = parameter(
        1.5, "The seconds for which the gyros may carry an INS attitude forward.", (0.01, 60.0)
    )


@dataclass(frozen=True)
class HeadingSettings:
    """The parameters `heading.*`: the heading from two antennas."""

    offset: float = parameter(
        0.0,
        "The HEADINGOFFSET that is set in the receiver, in degrees. The driver takes it out. A "
        "HEADINGOFFSET in `startup_commands` replaces this value.",
        (-180.0, 180.0),
    )
    pitch_offset: float = parameter(
        0.0, "The second number of HEADINGOFFSET, which is treated in the same way.", (-90.0, 90.0)
    )
    stddev: float = parameter(
        1.0,
        "The standard deviation of a fixed heading from NMEA, in degrees, because the sentences "
        "give none. A float heading gets 20 times as much, and a lesser one is not used.",
        (1e-3, 180.0),
    )


@dataclass(frozen=True)
class RateSettings:
    """The parameters `rates.*`: how often the receiver is asked to send its logs."""

    ins: float = parameter(
        0.0, "The rate of INSPVAX, in Hz. If 0, it is the best that fits the link.", (0.0, 1000.0)
    )
    position: float = parameter(
        0.0,
        "The rate of BESTPOS, BESTGNSSPOS and the velocity, in Hz. If 0, it is the best that fits "
        "the link.",
        (0.0, 100.0),
    )
    heading: float = parameter(
        0.0, "The rate of HEADING2, in Hz. If 0, it is the best that fits the link.", (0.0, 100.0)
    )


@dataclass(frozen=True)
class LogSettings:
    """The parameters `logs.*`: which logs the set-up requests."""

    imu: bool = parameter(True, "Request the IMU's samples.")
    extra: tuple[str, ...] = parameter(
        (), "More logs to request, such as `BESTUTMB ONTIME 1` or `MARK2TIMEB ONNEW`."
    )
    clear: bool = parameter(
        True,
        "Stop the logs on the driver's own port before requesting new ones. Other ports are left "
        "alone.",
    )


@dataclass(frozen=True)
class LinkSettings:
    """The parameters `link.*`: the connection to the receiver."""

    timeout: float = parameter(
        3.0,
        "The seconds of silence after which the driver reconnects. If 0, it never does.",
        (0.0, 3600.0),
    )
    command_timeout: float = parameter(
        1.5, "The seconds to wait for the reply to a command.", (0.05, 60.0)
    )
    raise_baud: int = parameter(
        0,
        "Switch a serial line to this baud rate while the driver runs. If 0, the rate is left "
        "alone.",
        (0, 921600),
    )


@dataclass(frozen=True)
class NtripSettings:
    """The parameters `ntrip.*`: the driver's own client for an NTRIP caster."""

    host: str = parameter(
        "", "The caster's host name. If empty, NTRIP is off.", pattern=(r"[\w.:-]+", "a host name")
    )
    port: int = parameter(2101, "The caster's port.", (1, 65535))
    mountpoint: str = parameter(
        "", "The caster's stream. If empty, the node's log lists the streams."
    )
    user: str = parameter("", "The user name. If empty, the client does not log in.")
    password_file: str = parameter("", "A file that holds the password.")
    password_variable: str = parameter(
        "BYNAV_NTRIP_PASSWORD",
        "The environment variable that holds the password, if there is no file.",
    )
    version: int = parameter(2, "The version of NTRIP. Most version 1 casters accept 2.", (1, 2))
    tls: bool = parameter(False, "Encrypt the connection, and check the caster's certificate.")
    ca_file: str = parameter(
        "", "A file of certificate authorities to trust in place of the system's."
    )
    gga_period: float = parameter(
        10.0, "The seconds between uploads of the position. If 0, it is never sent.", (0.0, 3600.0)
    )
    timeout: float = parameter(
        15.0, "The seconds without corrections after which the client reconnects.", (0.5, 3600.0)
    )


@dataclass(frozen=True)
class RtcmSettings:
    """The parameters `rtcm.*`: how corrections come from a topic, and reach the receiver."""

    topic: str = parameter("rtcm", "The topic on which corrections come in.", pattern=_NAME)
    type: str = parameter(
        "auto",
        "The package of the RTCM topics' type. `auto` takes the first one that is installed.",
        choices=("auto", "rtcm_msgs", "mavros_msgs", "none"),
    )
    port: str = parameter(
        "", "A second SOURCE that takes the corrections. If empty, they go over the main link."
    )
    max_age: float = parameter(
        5.0, "The seconds after which a correction that still waits is dropped.", (0.1, 500.0)
    )


@dataclass(frozen=True)
class RecordSettings:
    """The parameters `record.*`: saving the receiver's bytes while the node runs."""

    path: str = parameter(
        "", "Save the receiver's bytes in this file. No file is ever overwritten."
    )
    max_megabytes: float = parameter(
        1000.0, "Begin a new file at this size. If 0, there is only one file.", (0.0, 1e6)
    )
    keep_megabytes: float = parameter(
        0.0,
        "The most that the node's files may take in all: it deletes its oldest. 0 keeps all.",
        (0.0, 1e9),
    )


_HOST_PORT = r"(\[[\w:%]+\]|[\w.-]+):\d{1,5}", "HOST:PORT, such as 127.0.0.1:5111"


@dataclass(frozen=True)
class ShareSettings:
    """The parameters `share.*`: a look inside while the node runs."""

    address: str = parameter(
        "",
        "Serve a read-only copy of the receiver's bytes here, such as 127.0.0.1:5111.",
        pattern=_HOST_PORT,
    )
    nmea_address: str = parameter(
        "", "Serve its NMEA sentences alone here, as gpsd needs them.", pattern=_HOST_PORT
    )


@dataclass(frozen=True)
class ReplaySettings:
    """The parameters `replay.*`: how a recording is played."""

    rate: float = parameter(
        1.0,
        "A multiple of the recorded speed. If 0, it plays as fast as subscribers acknowledge.",
        (0.0, 10000.0),
    )
    loop: bool = parameter(False, "Start again at the end. The stamps keep increasing.")
    clock: bool = parameter(False, "Publish the stamps on `/clock`.")
    wait_for_subscribers: int = parameter(
        0, "Start once the data topics have this many subscriptions in all.", (0, 1000)
    )
    exit_at_end: bool = parameter(True, "End the node when the file ends.")


@dataclass(frozen=True)
class QosSettings:
    """The parameters `qos.*`: the quality of service of the data topics."""

    reliability: str = parameter(
        "reliable",
        "The reliability of the data topics. ROS's `qos_overrides` set single topics.",
        choices=("reliable", "best_effort"),
    )
    depth: int = parameter(
        0,
        "The history depth of the data topics. If 0, it is 2500 live (20 for slow logs) and 10000 "
        "from a file. Newer Fast DDS keeps 400 at most. A replay at full speed keeps 100 at "
        "most, and waits for its subscribers.",
        (0, 100000),
    )


@dataclass(frozen=True)
class Settings:
    """All the parameters of the node. `load_settings` makes one from names and values."""

    source: str = parameter(
        "",
        "The receiver or the recording, as a SOURCE. There is no default, so nothing connects "
        "unless you ask.",
    )
    configure: bool = parameter(
        True, "Set the receiver up on each connection. If false, the driver only listens."
    )
    startup_commands: tuple[str, ...] = parameter(
        (), "Commands to send on each connection, before the logs are requested."
    )
    allow_dangerous_commands: bool = parameter(
        False, "Allow commands that can wipe the receiver or cut the link."
    )
    autostart: bool = parameter(True, "Configure and activate without a lifecycle manager.")
    stamp: str = parameter(
        "",
        "What the stamps mean. If empty, it is `host` live and `gnss` from a file.",
        choices=("host", "gnss", "arrival"),
    )
    publish_tf: bool = parameter(
        False, "Publish the moving transforms. The static ones are always published."
    )
    frames: FrameSettings = field(default_factory=FrameSettings)
    lever_arms: LeverArmSettings = field(default_factory=LeverArmSettings)
    odom: OdomSettings = field(default_factory=OdomSettings)
    ready: ReadySettings = field(default_factory=ReadySettings)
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
    time: TimeSettings = field(default_factory=TimeSettings)
    share: ShareSettings = field(default_factory=ShareSettings)

    @property
    def moves_frames(self) -> bool:
        """Whether the driver publishes on /tf."""
        return self.publish_tf or bool(self.odom.robot_topic)

    @property
    def owns_odom_frame(self) -> bool:
        """Whether the driver makes the continuous pose in `frames.odom`."""
        return bool(self.frames.odom) and not self.odom.robot_topic
