"""Drives a simulated vehicle by a ROS topic, for `bynav sim --cmd-vel`."""

import logging
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import QoSProfile, ReliabilityPolicy

from bynav_driver.errors import BynavError
from bynav_driver.link.threads import Worker
from bynav_driver.ros.arguments import plain, start_ros
from bynav_driver.ros.logger import logger_for
from bynav_driver.ros.publishers import message_class

_TYPES = {
    f"geometry_msgs/msg/{name}": f"geometry_msgs/{name}" for name in ("Twist", "TwistStamped")
}


@contextmanager
def driven_by(topic: str, drive: Callable[[float, float], None]) -> Iterator[None]:
    """During the block, `drive` gets each speed and turn rate. Raises BynavError for a bad name."""
    start_ros(())
    node, stopping = rclpy.create_node(f"bynav_sim_{os.getpid()}"), threading.Event()
    try:
        try:
            name = node.resolve_topic_name(topic)
        except Exception as error:
            raise BynavError(f"--cmd-vel: {topic!r} is no topic's name: {plain(error)}") from None
        log = logger_for(node)
        worker = Worker("cmd-vel", lambda: _listen(node, name, drive, log, stopping), log, stopping)
        worker.start()
        try:
            yield
        finally:
            stopping.set()
            worker.join()
    finally:
        node.destroy_node()
        rclpy.try_shutdown()


def _listen(
    node: Any,
    topic: str,
    drive: Callable[[float, float], None],
    log: logging.Logger,
    stopping: threading.Event,
) -> None:
    """A node can subscribe to a topic in one type only, so it takes that of the publisher."""

    def hear(message: Any) -> None:
        twist = getattr(message, "twist", message)
        try:
            drive(twist.linear.x, twist.angular.z)
        except BynavError as error:
            log.warning(f"{topic}: {error}")

    executor, subscription, kind = SingleThreadedExecutor(), None, ""
    executor.add_node(node)
    try:
        while not stopping.is_set():
            offered = sorted({each.topic_type for each in node.get_publishers_info_by_topic(topic)})
            if offered and kind not in offered:
                kind = next((each for each in offered if each in _TYPES), offered[0])
                if subscription:
                    node.destroy_subscription(subscription)
                    subscription = None
                if kind not in _TYPES:
                    log.error(f"{topic} has {kind}, and the vehicle takes Twist or TwistStamped")
                    continue
                qos = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
                subscription = node.create_subscription(
                    message_class(_TYPES[kind]), topic, hear, qos
                )
            executor.spin_once(timeout_sec=0.1)
    finally:
        if subscription:
            node.destroy_subscription(subscription)
        executor.shutdown()
