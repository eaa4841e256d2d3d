"""What the node is measured against: `python -m bench.peers empty`, or `floor SOURCE SET_UP`."""

import os
import socket
import sys
import threading
import time
from collections.abc import Iterator

import rclpy

# The message id of the log behind each topic. The floor must not import the driver for them.
LOG_BEHIND = {"fix": 42, "imu/data": 268, "imu/data_raw": 268} | dict.fromkeys(
    ("odom", "odom/local", "/tf"), 1465
)


def chunks(source: str) -> Iterator[bytes]:
    """Blocking reads that take whatever is there: the cheapest way to get the bytes."""
    if source.startswith("tcp://"):
        host, port = source.removeprefix("tcp://").split(":")
        descriptor = socket.create_connection((host, int(port))).detach()
    else:
        descriptor = os.open(source.removeprefix("serial://").partition("?")[0], os.O_RDWR)
    while data := os.read(descriptor, 65536):
        yield data


def message_types(set_up: str) -> dict[str, type]:
    """The topics that are published and heard in the `default` or the `robot` set-up."""
    from nav_msgs.msg import Odometry
    from sensor_msgs.msg import Imu, NavSatFix

    types = {"fix": NavSatFix, "odom": Odometry, "imu/data": Imu, "imu/data_raw": Imu}
    if set_up == "robot":
        from tf2_msgs.msg import TFMessage

        types |= {"odom/local": Odometry, "/tf": TFMessage}
    return types


def floor(node, source: str, set_up: str) -> None:
    """Decodes nothing, and publishes as many messages, which were serialised beforehand."""
    from geometry_msgs.msg import TransformStamped
    from rclpy.serialization import serialize_message

    routes = []
    for topic, kind in message_types(set_up).items():
        start = b"\xaa\x44\x12\x1c" + LOG_BEHIND[topic].to_bytes(2, "little")
        message = kind(transforms=[TransformStamped()] * 2) if topic == "/tf" else kind()
        publisher = node.create_publisher(kind, topic, 2500)
        routes.append((start, publisher.publish, serialize_message(message)))
    for data in chunks(source):
        for start, publish, message in routes:
            for _ in range(data.count(start)):
                publish(message)


if __name__ == "__main__":
    rclpy.init(args=[])
    peer = rclpy.create_node("peer")
    if sys.argv[1] == "floor":
        threading.Thread(target=floor, args=(peer, *sys.argv[2:4]), daemon=True).start()
    print(time.monotonic(), flush=True)
    rclpy.spin(peer)
