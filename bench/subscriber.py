"""Notes when each message's callback runs: `python -m bench.subscriber typed|raw`.

Prints a line once it has found the publishers, and the times when standard input closes.
"""

import json
import os
import sys
import threading
import time

import rclpy
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from sensor_msgs.msg import Imu, NavSatFix

from bench.peers import TYPES


def main() -> None:
    rclpy.init(args=[])
    node, executor = rclpy.create_node("subscriber"), SingleThreadedExecutor()
    kinds = {kind.__name__: kind for kind in (Odometry, Imu, NavSatFix)}
    times: dict[str, list[float]] = {topic: [] for topic in TYPES}

    def noting(topic: str):
        note = times[topic].append
        return lambda _message: note(time.monotonic())

    for topic, kind in TYPES.items():
        node.create_subscription(kinds[kind], topic, noting(topic), 20000, raw=sys.argv[1] == "raw")
    executor.add_node(node)
    threading.Thread(target=executor.spin, daemon=True).start()
    while not all(map(node.count_publishers, TYPES)):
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
