"""The node's publishers, as a sink for the mapping."""

import importlib
import logging
import time
from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any

from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import DurabilityPolicy, QoSPolicyKind, QoSProfile, ReliabilityPolicy
from rclpy.qos_overriding_options import QoSOverridingOptions

from bynav_driver.ros.on_demand import OnDemand
from bynav_driver.ros.pacer import Pacer, is_acknowledged
from bynav_driver.settings import ParameterError, Settings
from bynav_driver.topics.catalogue import DIAGNOSTICS, TOPICS, TopicSpec
from bynav_driver.topics.topic import Outlet, Sink, always

_LIVE_DEPTH = 2500  # 20 s at the IMU's rate, for the burst after a stall
_SLOW_DEPTH = 20  # the middleware sets memory aside for each of the first hundred
_REPLAY_DEPTH = 10000  # a file can be played far faster than a subscriber reads
_LARGEST_HISTORY = 400  # that Fast DDS keeps from 2.14.6 and 3.2.4 on, whatever the depth
# Fast DDS asks for acknowledgements at once only when a history fills, and otherwise every 3 s.
# A deeper one would be partly acknowledged on the way, and so never fill.
_PACED_DEPTH = 100
_RECOUNT = 0.1  # s
_OVERRIDES = "qos_overrides"
_HISTORY_POLICIES = (QoSPolicyKind.HISTORY, QoSPolicyKind.DEPTH)


@cache
def message_class(type_name: str) -> Any:
    """None where the package is not installed."""
    package, _, name = type_name.partition("/")
    try:
        return getattr(importlib.import_module(f"{package}.msg"), name, None)
    except ImportError:
        return None


def definitions(type_name: str) -> Mapping[str, str]:
    """An installed message type's fields, and their types."""
    fields: Mapping[str, str] = message_class(type_name).get_fields_and_field_types()
    return fields


class Publishers(Sink):
    """Makes the node's publishers, and keeps track of who listens to them.

    Most `logs/` topics never flow, so a live node makes those on demand. A replay makes them all
    at the start, since it may be over before a subscriber could find a new one.
    """

    def __init__(self, node: Node, settings: Settings, live: bool, log: logging.Logger) -> None:
        self.pacer = Pacer(log)
        self._is_flat_out = not live and not settings.replay.rate
        self._node = node
        self._qos = settings.qos
        self._live = live
        self._publishers: dict[TopicSpec, Publisher] = {}
        self._outlets: dict[TopicSpec, Outlet] = {}
        self._on_demand: dict[TopicSpec, OnDemand] = {}
        self._starting: list[OnDemand] = []  # those of them whose first messages wait
        self._overrides = set(node.get_parameters_by_prefix(_OVERRIDES))
        self._listeners: dict[Publisher, list[bool]] = {}  # empty while nobody subscribes
        self._count_expires = 0.0
        self._own_static: set[bytes] = set()

    def definitions(self, type_name: str) -> Mapping[str, str]:
        return definitions(type_name)

    def has_type(self, type_name: str) -> bool:
        return message_class(type_name) is not None

    def outlet(self, spec: TopicSpec) -> Outlet:
        if spec not in self._outlets:
            name = self._node.resolve_topic_name(spec.name)
            # A mistake in a QoS override has to stop the start.
            is_overridden = any(each.startswith(f"{name}.") for each in self._overrides)
            if self._live and spec.name.startswith("logs/") and not is_overridden:
                topic = self._on_demand[spec] = OnDemand(
                    partial(self._start, spec),
                    partial(self._node.handle.get_count_subscribers, name),
                    lambda: self._publishers[spec].get_subscription_count(),
                )
                self._outlets[spec] = Outlet(topic.wanted, topic.send)
            else:
                self._outlets[spec] = self._make(spec)
        return self._outlets[spec]

    def recount(self) -> None:
        """Call it before publishing, with the pipeline's lock held.

        Now and then it asks the middleware who listens, and lets new topics begin.
        """
        if (now := time.monotonic()) > self._count_expires:
            self._count_expires = now + _RECOUNT  # a new subscriber's discovery takes as long
            for publisher, listeners in self._listeners.items():
                listeners[:] = [True] if publisher.handle.get_subscription_count() else []
            self._starting = [topic for topic in self._starting if not topic.catch_up(now)]

    def awaited(self) -> list[OnDemand]:
        """The topics that have a subscriber but no publisher yet."""
        return [topic for topic in self._on_demand.values() if topic.is_awaited()]

    def flush(self) -> None:
        """Sends the messages that wait for a new topic to be found."""
        for topic in self._starting:
            topic.flush()

    def check_overrides(self) -> None:
        """Raises ParameterError for a QoS override that no publisher has taken."""
        if self._overrides:
            name = f"{_OVERRIDES}.{min(self._overrides)}"
            raise ParameterError(name, "names no topic of this node, or no QoS policy")

    def has_other_static(self) -> bool:
        """Whether discovery has found another publisher of /tf_static, such as a robot's URDF."""
        own = TOPICS["/tf_static"] in self._publishers
        return bool(self._node.count_publishers(self._node.resolve_topic_name("/tf_static")) > own)

    def is_own_static(self, data: bytes) -> bool:
        """Whether this node sent that message on /tf_static."""
        return _payload(data) in self._own_static

    def subscriptions(self) -> int:
        """How many subscriptions the topics in the node's namespace have in all."""
        return sum(
            publisher.get_subscription_count()
            for spec, publisher in self._publishers.items()
            if not spec.name.startswith("/")
        )

    def drain(self, seconds: float, may_wait: Callable[[], bool]) -> None:
        """Waits until the subscribers have all that was published."""
        deadline = time.monotonic() + seconds
        for publisher in self._publishers.values():
            while publisher.get_subscription_count() and time.monotonic() < deadline:
                if is_acknowledged(publisher) or not may_wait():
                    break
                time.sleep(0.01)

    def _start(self, spec: TopicSpec) -> Outlet:
        outlet = self._make(spec)
        self._starting.append(self._on_demand[spec])
        return outlet

    def _make(self, spec: TopicSpec) -> Outlet:
        publisher = self._publishers[spec] = self._create(spec)
        send = self._sender(spec, publisher)
        if spec.name == "/tf_static":
            return Outlet(always, lambda data: publisher.publish(self._remembered(data)))
        if publisher.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL:
            return Outlet(always, send)
        # Asking a list for its length costs far less than calling a Python function.
        return Outlet(self._listeners.setdefault(publisher, []).__len__, send)

    def _is_paced(self, spec: TopicSpec) -> bool:
        return self._is_flat_out and not spec.latched and spec is not DIAGNOSTICS

    def _sender(self, spec: TopicSpec, publisher: Publisher) -> Callable[[bytes], None]:
        if self._is_paced(spec):
            depth = publisher.qos_profile.depth or 1
            return self.pacer.sender(publisher, min(depth, _LARGEST_HISTORY))
        # What `publish` ends in, given bytes. Its checks on the way are not cheap, and the node
        # destroys no publisher while a session can still send.
        send: Callable[[bytes], None] = publisher.handle.publish_raw
        return send

    def _remembered(self, data: bytes) -> bytes:
        self._own_static.add(_payload(data))
        return data

    def _create(self, spec: TopicSpec) -> Publisher:
        usual = (_SLOW_DEPTH if spec.slow else _LIVE_DEPTH) if self._live else _REPLAY_DEPTH
        qos = QoSProfile(depth=self._qos.depth or usual, reliability=ReliabilityPolicy.RELIABLE)
        if spec.latched:
            qos.depth, qos.durability = 1, DurabilityPolicy.TRANSIENT_LOCAL
        elif self._qos.reliability == "best_effort" and not spec.name.startswith("/"):
            qos.reliability = ReliabilityPolicy.BEST_EFFORT
        # Only the policies that are given: declaring all would add hundreds of parameters.
        prefix = f"{self._node.resolve_topic_name(spec.name)}.publisher."
        kinds = [kind for kind in QoSPolicyKind if prefix + kind.name.lower() in self._overrides]
        is_overridden = bool(kinds)
        self._overrides -= {prefix + kind.name.lower() for kind in kinds}
        try:
            # A history that is kept for late subscribers stays as deep as it was asked to be.
            if self._is_paced(spec) and QoSPolicyKind.DURABILITY not in kinds:
                if QoSPolicyKind.DEPTH in kinds:
                    qos.depth = self._node.get_parameter(f"{_OVERRIDES}.{prefix}depth").value
                qos.depth = min(qos.depth, _PACED_DEPTH)
                kinds = [kind for kind in kinds if kind not in _HISTORY_POLICIES]
            return self._node.create_publisher(
                message_class(spec.type),
                spec.name,
                qos,
                qos_overriding_options=QoSOverridingOptions(kinds),
            )
        except Exception as error:
            if not is_overridden:
                raise
            raise ParameterError(f"{_OVERRIDES}.{prefix}*", str(error) or "wrong value") from None


def _payload(data: bytes) -> bytes:
    """Without the encapsulation and the padding, which the middleware may change."""
    return data[4:].rstrip(b"\0")
