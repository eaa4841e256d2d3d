"""The node's user: it subscribes, reads the diagnostics and calls services."""

import struct
import time
from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

import click
import rclpy
from bynav_driver.srv import SendCommand
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.qos import QoSProfile
from std_srvs.srv import Trigger

from bench.soak.ledger import COMPARED, Ledger
from bynav_driver.ros.publishers import message_class
from bynav_driver.topics.catalogue import DIAGNOSTICS, TOPICS

COUNTED = ("fix", "odom", "imu/data")
_LOG_OF_TOPIC = {topic: log for log, topic in COMPARED.items()}
_SERVICES = {"send_command": SendCommand, "save_config": Trigger, "reset": Trigger}


class LinkStatus(NamedTuple):
    level: int | None
    message: str


class Observer:
    def __init__(self, namespace: str, ledger: Ledger) -> None:
        self.counts: Counter[str] = Counter()
        self.newest = 0  # the GPS milliseconds of the latest INSPVAX
        self.odom_age = 0.0  # s, by its stamp, of the latest `odom` when it was taken
        self.link = LinkStatus(None, "no diagnostic has come")
        self._ledger = ledger
        self._node = node = rclpy.create_node("soak", namespace=namespace)
        self._clients = {name: node.create_client(kind, name) for name, kind in _SERVICES.items()}
        # A node of their own, which is never spun: the executor costs more than the driver does.
        self._listener = listener = rclpy.create_node("soak_listener", namespace=namespace)
        self._subscriptions = {
            topic: listener.create_subscription(
                message_class(TOPICS[topic].type), topic, print, QoSProfile(depth=50000), raw=True
            )
            for topic in (*COMPARED.values(), *COUNTED)
        }
        self._diagnostics = listener.create_subscription(
            DiagnosticArray, own_diagnostics(namespace), print, 10
        )

    def close(self) -> None:
        self._listener.destroy_node()
        self._node.destroy_node()

    def await_node(self) -> None:
        if not all(client.wait_for_service(60) for client in self._clients.values()):
            raise click.ClickException("the node did not start")
        self.serve(3.0)  # for discovery

    def serve(self, seconds: float, until: Callable[[], object] = bool) -> bool:
        """Takes messages for so long. Gives True as soon as `until` holds."""
        deadline = time.monotonic() + seconds
        while not until():
            if time.monotonic() >= deadline:
                return False
            time.sleep(0.02)
            self._ledger.frame_chunks()
            for topic, each in self._subscriptions.items():
                while taken := each.handle.take_message(each.msg_type, True):
                    self._note(topic, taken[0])
            while taken := self._diagnostics.handle.take_message(DiagnosticArray, False):
                for status in taken[0].status:
                    if status.name.split()[-1] == "link":
                        self.link = LinkStatus(ord(status.level), status.message)
        return True

    def call(self, service: str, **fields: object) -> Any:
        """Gives the response, or None if none comes."""
        future = self._clients[service].call_async(_SERVICES[service].Request(**fields))
        self.serve(20.0, lambda: rclpy.spin_once(self._node, timeout_sec=0) or future.done())
        return future.result() if future.done() else None

    def _note(self, topic: str, message: bytes) -> None:
        self.counts[topic] += 1
        if topic == "odom":
            seconds, nanoseconds = struct.unpack_from("<iI", message, 4)
            self.odom_age = time.time() - seconds - nanoseconds / 1e9
        elif topic in _LOG_OF_TOPIC:
            # After the stamp and the frame id come form, port, time status, week and milliseconds.
            frame_id = int.from_bytes(message[12:16], "little")
            start = 16 + (frame_id + 3) // 4 * 4 + 16
            milliseconds = int.from_bytes(message[start : start + 4], "little")
            self._ledger.book(_LOG_OF_TOPIC[topic], milliseconds, -1)
            if topic == "logs/inspvax":
                self.newest = milliseconds


def own_diagnostics(namespace: str) -> str:
    """Where the node's diagnostics are sent, so that no other node's are taken for them."""
    return namespace + DIAGNOSTICS.name
