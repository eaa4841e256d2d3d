"""What the node hears: the robot's static transforms and odometry, and RTCM corrections."""

from collections.abc import Callable
from math import hypot
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message

from bynav_driver.geo.rotation import Pose
from bynav_driver.nav.mounting.frames import Tree
from bynav_driver.nav.pose.transforms import RobotPose
from bynav_driver.protocol.units import SECOND
from bynav_driver.receiver.receiver import Receiver
from bynav_driver.ros.publishers import Publishers, message_class
from bynav_driver.settings import ParameterError, Settings
from bynav_driver.topics.writer import rtcm_type


def _pose(t: Any, q: Any) -> Pose | None:
    """None for what is no pose, which tf2 ignores too."""
    size = hypot(q.x, q.y, q.z, q.w)
    if 0.5 < size < 2.0 and hypot(t.x, t.y, t.z) < 1e9:
        return Pose((t.x, t.y, t.z), (q.x / size, q.y / size, q.z / size, q.w / size))
    return None


def listen_to_robot_odometry(node: Node, topic: str, take: Callable[[RobotPose], None]) -> None:
    """Passes on each pose of the robot's own odometry."""

    def hear(message: Any) -> None:
        header, place = message.header, message.pose.pose
        if pose := _pose(place.position, place.orientation):
            stamp = header.stamp.sec * SECOND + header.stamp.nanosec
            frames = header.frame_id.lstrip("/"), message.child_frame_id.lstrip("/")
            take(RobotPose(stamp, *frames, pose))

    # Best effort matches a publisher of either kind.
    qos = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
    node.create_subscription(message_class("nav_msgs/Odometry"), topic, hear, qos)


class RobotTree:
    """The static transforms of every node but this one."""

    def __init__(self, node: Node, publishers: Publishers, changed: Callable[[Tree], None]) -> None:
        self.tree = Tree()
        self._publishers = publishers
        self._changed = changed
        self._type = message_class("tf2_msgs/TFMessage")
        qos = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        node.create_subscription(self._type, "/tf_static", self._hear, qos, raw=True)

    def _hear(self, data: bytes) -> None:
        if self._publishers.is_own_static(data):
            return
        links = dict(self.tree.links)
        for each in deserialize_message(data, self._type).transforms:
            if pose := _pose(each.transform.translation, each.transform.rotation):
                links[each.child_frame_id.lstrip("/")] = each.header.frame_id.lstrip("/"), pose
        if links != self.tree.links:
            self.tree = Tree(links)
            self._changed(self.tree)


class RtcmTopic:
    """Passes the corrections on a topic to the receiver of the moment, if there is one.

    It lives as long as the node, since rclpy cannot safely destroy a subscription that its
    executor is waiting on. Where no RTCM message type is installed it hears nothing.
    """

    def __init__(self, node: Node, settings: Settings, publishers: Publishers) -> None:
        self._clock = node.get_clock()
        self._max_age = settings.rtcm.max_age
        self._target: tuple[Receiver, Callable[[bytes], int]] | None = None
        kind, choice = rtcm_type(settings, publishers), settings.rtcm.type
        if kind is not None:
            # Best effort matches a publisher of either kind, and a resent correction is stale.
            qos = QoSProfile(depth=1000, reliability=ReliabilityPolicy.BEST_EFFORT)
            node.create_subscription(message_class(kind), settings.rtcm.topic, self._hear, qos)
        elif choice not in ("auto", "none"):
            raise ParameterError("rtcm.type", f"the package {choice} is not installed")

    def forward_to(self, receiver: Receiver | None) -> None:
        """With None, corrections are dropped."""
        self._target = (receiver, receiver.corrections.inlet()) if receiver else None

    def _hear(self, message: Any) -> None:
        if (target := self._target) is None:
            return
        receiver, feed = target
        stamp = message.header.stamp.sec * SECOND + message.header.stamp.nanosec
        if stamp and self._clock.now().nanoseconds - stamp > self._max_age * SECOND:
            receiver.corrections.drop_stale(
                f"their stamps are over rtcm.max_age ({self._max_age:g} s) old; "
                "check the sender's clock"
            )
        else:
            feed(bytes(message.message if hasattr(message, "message") else message.data))
