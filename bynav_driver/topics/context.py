"""What the parts of the mapping share."""

from typing import Any

from bynav_driver import protocol as p
from bynav_driver.nav.checks import SelfChecks
from bynav_driver.nav.clock import Stamper
from bynav_driver.nav.gps_time import SECOND, GpsTime
from bynav_driver.nav.inertial import Inertial
from bynav_driver.nav.rotation import IDENTITY, inverse
from bynav_driver.nav.tree import Tree
from bynav_driver.notices import Notices
from bynav_driver.settings import Settings
from bynav_driver.topics.catalogue import RTCM_TYPES, TOPICS
from bynav_driver.topics.frames import Frames, Transform
from bynav_driver.topics.topic import LAST_STAMP, Sink, Topic


def rtcm_type(settings: Settings, sink: Sink) -> str | None:
    choice = settings.rtcm.type
    kinds = [kind for package, kind in RTCM_TYPES.items() if choice in (package, "auto")]
    return next(filter(sink.has_type, kinds), None)


class Context:
    def __init__(
        self, settings: Settings, sink: Sink, gps: GpsTime, stamper: Stamper, notices: Notices
    ) -> None:
        self.settings = settings
        self.gps = gps
        self.stamper = stamper
        self.notices = notices
        self.checks = SelfChecks(notices)
        self.inertial = Inertial(round(settings.imu.attitude_timeout * SECOND))
        self.timed = False  # the record in hand has a time of its own
        self.latest: dict[type, tuple[int, Any]] = {}  # each kind's last record, and its GPS time
        rtcm = rtcm_type(settings, sink)
        specs = {**TOPICS, "rtcm_out": TOPICS["rtcm_out"]._replace(type=rtcm or "")}
        enabled = {
            "/tf": settings.publish_tf,
            "utm_zone": settings.odom.origin == "utm",
            "rtcm_out": rtcm is not None,
        }
        self.topics = {
            name: Topic(spec, sink, enabled.get(name, True)) for name, spec in specs.items()
        }
        self.has_ins: bool | None = None
        self.config: p.InsConfig | None = None
        self.robot = Tree()
        self.tf_is_held = True  # while the robot's own transforms may still be on their way
        self._published: list[Transform] = []
        self.update_frames()

    def recent(self, kind: type, time: int, age: int) -> Any:
        """The last record of a kind, unless it is older than `age`."""
        then, record = self.latest.get(kind, (0, None))
        return record if abs(time - then) <= age else None

    def set_has_ins(self, has_ins: bool) -> None:
        if has_ins != self.has_ins:
            self.has_ins = has_ins
            self.update_frames()

    def update_frames(self) -> None:
        self.frames = frames = Frames(self.settings, self.config, self.robot, self.has_ins)
        self.checks.mounting, self.checks.ins = frames.mounting, frames.ins
        turned = frames.ins.rotation != IDENTITY
        self.inertial.ins_to_imu = inverse(frames.ins.rotation) if turned else IDENTITY
        self.publish_static()

    def publish_static(self) -> None:
        topic, transforms = self.topics["/tf_static"], self.frames.transforms
        if topic.exists and not self.tf_is_held and transforms != self._published:
            self._published = transforms
            stamp = topic.next_stamp(min(self.stamper.newest_stamp, LAST_STAMP))
            send_transforms(topic, stamp, transforms)


def send_transforms(topic: Topic, stamp: int, transforms: list[Transform]) -> None:
    rows = [
        (*divmod(stamp, SECOND), parent, child, *pose.translation, *pose.rotation)
        for parent, child, pose in transforms
    ]
    topic.send(topic.layout.pack([rows]))
