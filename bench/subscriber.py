"""Notes when each message's callback runs: `python -m bench.subscriber typed|raw SET_UP`.

Prints a line once it has found the publishers, and the times when standard input closes.
In the robot's set-up it also publishes the robot's static transform.
"""

import json
import os
import sys
import threading
import time

import rclpy
from geometry_msgs.msg import TransformStamped
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile
from tf2_msgs.msg import TFMessage

from bench.peers import message_types


def publish_mounting(node) -> None:
    """The IMU is moved and turned against `base_link`, so that no arithmetic can be skipped."""
    mounting = TransformStamped(child_frame_id="bynav_imu")
    mounting.header.frame_id = "base_link"
    offset, turn = mounting.transform.translation, mounting.transform.rotation
    offset.x, offset.y, offset.z = 1.0, 0.2, 0.5
    turn.x, turn.y, turn.z, turn.w = 0.02, 0.04, 0.06, 0.9972
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    publisher = node.create_publisher(TFMessage, "/tf_static", latched)
    publisher.publish(TFMessage(transforms=[mounting]))


def main() -> None:
    rclpy.init(args=[])
    node, executor = rclpy.create_node("subscriber"), SingleThreadedExecutor()
    types = message_types(sys.argv[2])
    if sys.argv[2] == "robot":
        publish_mounting(node)
    times: dict[str, list[float]] = {topic: [] for topic in types}

    def noting(topic: str):
        note = times[topic].append
        return lambda _message: note(time.monotonic())

    for topic, kind in types.items():
        node.create_subscription(kind, topic, noting(topic), 20000, raw=sys.argv[1] == "raw")
    executor.add_node(node)
    threading.Thread(target=executor.spin, daemon=True).start()
    while not all(map(node.count_publishers, types)):
        time.sleep(0.05)
    print("ready", flush=True)
    sys.stdin.read()
    count = -1
    while count != (count := sum(map(len, times.values()))):
        time.sleep(0.3)
    print(json.dumps(times), flush=True)
    os._exit(0)


if __name__ == "__main__":
    main()
