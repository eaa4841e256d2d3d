"""The demo's subscriber: it knows the driver only by its topics."""

import math
import threading
import time
from collections import Counter
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from bynav_driver.ros.publishers import message_class
from bynav_driver.topics.catalogue import TOPICS

_SHOWN = ("fix", "odom", "imu/data", "heading")
_FIX_STATES = {-1: "NO FIX", 0: "single", 1: "differential", 2: "RTK"}


class Viewer:
    """Listens to a driver in `namespace`, and sums up what it hears."""

    def __init__(self, namespace: str) -> None:
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        self._node = rclpy.create_node("bynav_viewer", namespace=namespace)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self._node)
        self._latest: dict[str, Any] = {}
        self._counts = Counter[str]()
        for name in (*_SHOWN, "logs/bestpos"):
            self._subscribe(name)

    def watch(self, seconds: float, stopped: threading.Event) -> str | None:
        """Listens for so long or until `stopped`, and gives a line about it; None without a fix."""
        self._counts.clear()
        began = time.monotonic()
        while (elapsed := time.monotonic() - began) < seconds and not stopped.is_set():
            self._executor.spin_once(timeout_sec=0.05)
        if not self._counts["fix"]:
            return None
        fix, parts = self._latest["fix"], []
        state = _FIX_STATES[fix.status.status]
        if (position := self._latest.get("logs/bestpos")) is not None:
            state = f"fix {state}, {position.satellites_used} satellites"
        parts += [f"lat {fix.latitude:.7f} lon {fix.longitude:.7f} h {fix.altitude:.2f} m", state]
        if self._counts["odom"]:
            pose, twist = self._latest["odom"].pose.pose, self._latest["odom"].twist.twist
            q = pose.orientation
            yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), 1 - 2 * (q.y * q.y + q.z * q.z))
            parts.append(
                f"heading {(90 - math.degrees(yaw)) % 360:5.1f}°, {twist.linear.x:4.1f} m/s, "
                f"yaw rate {math.degrees(twist.angular.z):+5.1f}°/s"
            )
        rates = " ".join(f"{name} {self._counts[name] / elapsed:.0f}" for name in _SHOWN)
        return " | ".join([*parts, f"Hz: {rates}"])

    def close(self) -> None:
        """Destroys its node, and shuts ROS down."""
        self._executor.shutdown()
        self._node.destroy_node()
        rclpy.try_shutdown()

    def _subscribe(self, name: str) -> None:
        def hear(message: Any) -> None:
            self._latest[name] = message
            self._counts[name] += 1

        self._node.create_subscription(message_class(TOPICS[name].type), name, hear, 100)
