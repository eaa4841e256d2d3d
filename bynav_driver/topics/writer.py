"""Writes what navigation gives to the topics."""

from collections.abc import Sequence

from bynav_driver import protocol as p
from bynav_driver.geo.geodesy import Place
from bynav_driver.geo.rotation import IDENTITY, ZERO, Pose, Vector
from bynav_driver.nav.mounting.frames import Transform
from bynav_driver.nav.output import ALWAYS, Output, Summary
from bynav_driver.nav.sources.validity import frame_reader
from bynav_driver.nav.values import Attitude, Bearing, Doubt, Epoch, Fix, ImuSample, Quality, Reason
from bynav_driver.protocol.units import SECOND
from bynav_driver.settings import Settings
from bynav_driver.topics.catalogue import LOG_TOPICS, RTCM_TYPES, TOPICS
from bynav_driver.topics.cdr import LAST_STAMP, in_range
from bynav_driver.topics.gps import gps_values, navsat_values
from bynav_driver.topics.logs import LogTopic, WheelTopic
from bynav_driver.topics.topic import Sink, Topic

# The covariances of an Imu are diagonal, so each is given as three numbers.
_OFF_DIAGONAL = frozenset(
    f"{name}_covariance.{index}"
    for name in ("orientation", "angular_velocity", "linear_acceleration")
    for index in (1, 2, 3, 5, 6, 7)
)
_ABSENT = (-1.0, 0.0, 0.0)  # the covariance of what is not there
_NO_ORIENTATION = IDENTITY + _ABSENT
_ONLY_ORIENTATION = ZERO + _ABSENT + ZERO + _ABSENT
_DOLLAR = ord("$")
_LOG_WRITERS: dict[type, type[LogTopic]] = {p.RaDmi: WheelTopic}


def rtcm_type(settings: Settings, sink: Sink) -> str | None:
    """The message type of the RTCM topics. None where none is installed, or wanted."""
    choice = settings.rtcm.type
    kinds = [kind for package, kind in RTCM_TYPES.items() if choice in (package, "auto")]
    return next(filter(sink.has_type, kinds), None)


class TopicWriter(Output):
    """Packs each value as its message, where someone listens. `Output` describes the methods."""

    def __init__(self, settings: Settings, sink: Sink) -> None:
        rtcm = rtcm_type(settings, sink)
        specs = {**TOPICS, "rtcm_out": TOPICS["rtcm_out"]._replace(type=rtcm or "")}
        enabled = {
            "/tf": settings.moves_frames,
            "odom/local": settings.owns_odom_frame,
            "utm_zone": settings.odom.origin == "utm",
            "rtcm_out": rtcm is not None,
        }
        self.topics = topics = {
            name: Topic(spec, sink, enabled.get(name, True), _OFF_DIAGONAL)
            for name, spec in specs.items()
        }
        self._names = names = settings.frames
        self._logs = {
            kind: _LOG_WRITERS.get(kind, LogTopic)(topics[spec.name], frame_reader(kind, names))
            for kind, spec in LOG_TOPICS.items()
        }
        self._imu_frame = (names.imu,)
        self._gyro_covariance = (settings.imu.gyro_stddev**2,) * 3
        self._accel_covariance = (settings.imu.accel_stddev**2,) * 3
        self._odom, self._imu, self._raw_imu = (
            topics[name] for name in ("odom", "imu/data", "imu/data_raw")
        )
        self.wants_ins_fix = topics["ins/fix"].wanted
        self._ins_imu = topics["ins/imu"]
        self.wants_local_odometry = topics["odom/local"].wanted
        self.wants_imu = lambda: self._imu.wanted() or self._ins_imu.wanted()
        self._pose, self._twist = topics["pose"], topics["twist"]
        self.wants_odometry = lambda: (
            self._odom.wanted() or self._pose.wanted() or self._twist.wanted()
        )
        self.wants_readiness, self._verdict_stamp = ALWAYS, 0
        self.wants_orientation = topics["autoware_orientation"].wanted
        self.wants_summary = topics["gps"].wanted

    def record(self, epoch: Epoch, record: p.Record, raw: bytes) -> None:
        log = self._logs.get(type(record))
        if log is not None and log.wanted():
            log.publish(record, epoch.stamp)
        if raw[0] == _DOLLAR and not isinstance(record, p.Text):
            self._put("nmea", epoch, self._names.ant1, (raw.decode("ascii", "replace").strip(),))
        elif log is None and isinstance(record, p.Rtcm):
            self._put("rtcm_out", epoch, self._names.ant1, (record.data,))

    def fix(self, epoch: Epoch, fix: Fix, frame: str, utc: int | None) -> None:
        self._put_fix("fix", epoch, fix, frame)
        if utc is not None:
            self._put_time("time_reference", epoch.stamp, utc)

    def gnss_fix(self, epoch: Epoch, fix: Fix) -> None:
        self._put_fix("gnss/fix", epoch, fix, self._names.ant1)

    def ins_fix(self, epoch: Epoch, fix: Fix) -> None:
        self._put_fix("ins/fix", epoch, fix, self._names.ins)

    def velocity(self, epoch: Epoch, velocity: Vector) -> None:
        self._put("gnss/velocity", epoch, self._names.world, velocity + ZERO)

    def heading(self, epoch: Epoch, bearing: Bearing) -> None:
        if (topic := self.topics["heading"]).wanted():
            orientation, variance = bearing.attitude
            values = orientation + variance + _ONLY_ORIENTATION
            topic.publish(epoch.stamp, (self._names.baseline,), values)

    def raw_imu(self, epoch: Epoch, sample: ImuSample) -> None:
        if self._raw_imu.wanted():
            measured = sample.rate + self._gyro_covariance + sample.force + self._accel_covariance
            self._raw_imu.senders[self._imu_frame](epoch.stamp, _NO_ORIENTATION + measured)

    def imu(self, epoch: Epoch, rate: Vector, force: Vector, attitude: Attitude | None) -> None:
        measured = rate + self._gyro_covariance + force + self._accel_covariance
        turned = attitude[0] + attitude[1] if attitude else _NO_ORIENTATION
        if self._imu.wanted():
            self._imu.senders[self._imu_frame](epoch.stamp, turned + measured)
        if attitude and self._ins_imu.wanted():
            self._ins_imu.senders[self._imu_frame](epoch.stamp, turned + measured)

    def odometry(self, epoch: Epoch, child: str, values: Sequence[float]) -> None:
        if self._odom.wanted():
            self._odom.senders[self._names.world, child](epoch.stamp, values)
        if self._pose.wanted():
            self._pose.senders[self._names.world,](epoch.stamp, values[:43])
        if self._twist.wanted():
            self._twist.senders[child,](epoch.stamp, values[43:])

    def readiness(self, stamp: int, frame: str, doubts: Sequence[Doubt]) -> None:
        if (topic := self.topics["readiness"]).wanted():
            # A replay's stamps are extrapolated between its epochs, and may overshoot a little.
            is_behind = 0 <= self._verdict_stamp - stamp < SECOND
            self._verdict_stamp = stamp = self._verdict_stamp + 1 if is_behind else stamp
            codes, texts = [(each.code,) for each in doubts], [(each.text,) for each in doubts]
            topic.publish(stamp, (frame,), (not doubts, codes, texts))
        if (topic := self.topics["not_ready"]).wanted():
            topic.send(topic.layout.pack([bool(doubts)]))

    def local_odometry(self, epoch: Epoch, child: str, values: Sequence[float]) -> None:
        self.topics["odom/local"].senders[self._names.odom, child](epoch.stamp, values)

    def moving_transforms(self, epoch: Epoch, transforms: Sequence[Transform]) -> None:
        self._put_transforms("/tf", epoch.stamp, transforms)

    def static_transforms(self, stamp: int, transforms: Sequence[Transform]) -> None:
        self._put_transforms("/tf_static", stamp, transforms)

    def orientation(self, epoch: Epoch, attitude: Attitude, frame: str) -> None:
        errors = (variance**0.5 for variance in attitude.variance)
        self._put("autoware_orientation", epoch, frame, (*attitude.orientation, *errors))

    def summary(self, epoch: Epoch, summary: Summary) -> None:
        topic = self.topics["gps"]
        values = gps_values(topic.layout, in_range(epoch.stamp), summary)
        topic.publish(epoch.stamp, (summary.frame,), values)

    def trigger(self, stamp: int, utc: int) -> None:
        self._put_time("trigger_time", stamp, utc)

    def trigger_pose(self, stamp: int, pose: Pose | Reason) -> None:
        if isinstance(pose, Pose) and (topic := self.topics["trigger_pose"]).wanted():
            topic.publish(stamp, (self._names.world,), pose.translation + pose.rotation)

    def origin(self, stamp: int, place: Place, utm_zone: str | None) -> None:
        if (topic := self.topics["origin"]).exists:
            values = navsat_values(Fix(Quality.SINGLE, place, ZERO))
            topic.publish(stamp, (self._names.world,), values)
        if utm_zone and (topic := self.topics["utm_zone"]).exists:
            topic.send(topic.layout.pack([utm_zone]))

    def _put(self, name: str, epoch: Epoch, frame: str, values: Sequence[object]) -> None:
        if (topic := self.topics[name]).wanted():
            topic.publish(epoch.stamp, (frame,), values)

    def _put_fix(self, name: str, epoch: Epoch, fix: Fix, frame: str) -> None:
        if (topic := self.topics[name]).wanted():
            topic.publish(epoch.stamp, (frame,), navsat_values(fix))

    def _put_time(self, name: str, stamp: int, utc: int) -> None:
        if 0 <= utc <= LAST_STAMP and (topic := self.topics[name]).wanted():
            topic.publish(stamp, ("",), (*divmod(utc, SECOND), "gnss"))

    def _put_transforms(self, name: str, stamp: int, transforms: Sequence[Transform]) -> None:
        if (topic := self.topics[name]).exists:
            frames, numbers = [], []
            for parent, child, (translation, rotation) in transforms:
                frames.append((parent, child))
                numbers.append(translation + rotation)
            topic.sequence_senders[tuple(frames)](stamp, numbers)
