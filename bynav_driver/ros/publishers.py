"""The node's publishers, as a sink for the mapping."""

import importlib
import threading
import time
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import DurabilityPolicy, QoSPolicyKind, QoSProfile, ReliabilityPolicy
from rclpy.qos_overriding_options import QoSOverridingOptions

from bynav_driver.settings import ParameterError, Settings
from bynav_driver.topics.catalogue import TopicSpec
from bynav_driver.topics.topic import Outlet, Sink, always

_LIVE_DEPTH = 2500  # 20 s at the IMU's rate, so that the burst after a stall is not lost
_SLOW_DEPTH = 20  # the middleware sets memory aside for each of the first hundred
_REPLAY_DEPTH = 10000  # a file can be played far faster than a subscriber reads
_RECOUNT = 0.1  # s
_OVERRIDES = "qos_overrides"


@cache
def message_class(type_name: str) -> Any:
    """None where the package is not installed."""
    package, _, name = type_name.partition("/")
    try:
        return getattr(importlib.import_module(f"{package}.msg"), name, None)
    except ImportError:
        return None


def definitions(type_name: str) -> Mapping[str, str]:
    fields: Mapping[str, str] = message_class(type_name).get_fields_and_field_types()
    return fields


class Publishers(Sink):
    """All are made at the start: one made on demand would lose messages to discovery."""

    def __init__(self, node: Node, settings: Settings, live: bool) -> None:
        self._node = node
        self._qos = settings.qos
        self._live = live
        self._publishers: dict[TopicSpec, Publisher] = {}
        self._overrides = set(node.get_parameters_by_prefix(_OVERRIDES))
        self._listeners: dict[Publisher, list[bool]] = {}  # empty while nobody subscribes
        self._count_expires = 0.0
        self._own_static: set[bytes] = set()

    def definitions(self, type_name: str) -> Mapping[str, str]:
        return definitions(type_name)

    def has_type(self, type_name: str) -> bool:
        return message_class(type_name) is not None

    def outlet(self, spec: TopicSpec) -> Outlet:
        if spec not in self._publishers:
            self._publishers[spec] = self._create(spec)
        publisher = self._publishers[spec]
        if spec.name == "/tf_static":
            return Outlet(always, lambda data: publisher.publish(self._remembered(data)))
        # What `publish` ends in, given bytes. Its checks on the way are not cheap.
        send = publisher.handle.publish_raw
        if publisher.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL:
            return Outlet(always, send)
        if spec.name.startswith("logs/"):  # most never flow, so they are counted only when asked
            return Outlet(_lately(publisher.get_subscription_count), send)
        # Asking a list for its length costs far less than calling a Python function.
        return Outlet(self._listeners.setdefault(publisher, []).__len__, send)

    def recount(self) -> None:
        """Call it before publishing. It asks the middleware who listens only now and then."""
        if (now := time.monotonic()) > self._count_expires:
            self._count_expires = now + _RECOUNT  # a new subscriber's discovery takes as long
            for publisher, listeners in list(self._listeners.items()):
                listeners[:] = [True] if publisher.handle.get_subscription_count() else []

    def check_overrides(self) -> None:
        if self._overrides:
            name = f"{_OVERRIDES}.{min(self._overrides)}"
            raise ParameterError(name, "names no topic of this node, or no QoS policy")

    def is_own_static(self, data: bytes) -> bool:
        return _payload(data) in self._own_static

    def subscriptions(self) -> int:
        return sum(
            publisher.get_subscription_count()
            for spec, publisher in self._publishers.items()
            if not spec.name.startswith("/")
        )

    def drain(self, seconds: float, interrupted: threading.Event) -> None:
        """Waits until the subscribers have all that was published."""
        deadline = time.monotonic() + seconds
        for publisher in self._publishers.values():
            while publisher.get_subscription_count() and time.monotonic() < deadline:
                # In short steps, since rclpy holds Python's lock while it waits.
                if publisher.wait_for_all_acked(Duration(seconds=0.02)) or interrupted.wait(0.01):
                    break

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
        self._overrides -= {prefix + kind.name.lower() for kind in kinds}
        try:
            return self._node.create_publisher(
                message_class(spec.type),
                spec.name,
                qos,
                qos_overriding_options=QoSOverridingOptions(kinds),
            )
        except Exception as error:
            if not kinds:
                raise
            raise ParameterError(f"{_OVERRIDES}.{prefix}*", str(error) or "wrong value") from None


def _lately(count: Callable[[], int]) -> Callable[[], int]:
    """Asks the middleware only now and then."""
    answer, expires, clock = 0, 0.0, time.monotonic

    def remembered() -> int:
        nonlocal answer, expires
        if (now := clock()) > expires:
            answer, expires = count(), now + _RECOUNT
        return answer

    return remembered


def _payload(data: bytes) -> bytes:
    """Without the encapsulation and the padding, which the middleware may change."""
    return data[4:].rstrip(b"\0")
