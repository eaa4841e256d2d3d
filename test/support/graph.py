"""The real node in a process of its own, and a probe that meets it on the ROS graph."""

import itertools
import os
import signal
import subprocess
import tempfile
import threading
from contextlib import suppress
from pathlib import Path

import rclpy
import yaml
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_srvs.srv import Trigger

from bynav_driver import srv
from bynav_driver.ros.operations import OPERATIONS, OTHER_SERVICES
from bynav_driver.ros.publishers import message_class
from bynav_driver.topics.catalogue import CLOCK, DIAGNOSTICS, TOPICS
from support.process import BYNAV, environment, wait_until

_SPECS = {**TOPICS, DIAGNOSTICS.name: DIAGNOSTICS, CLOCK.name: CLOCK}
_numbers = itertools.count()
# Variables for a node that replays flat out. Only Fast DDS 2 is given a profile by this name.
_PROFILES = "FASTRTPS_DEFAULT_PROFILES_FILE"
_HEARTBEAT = str(Path(__file__).with_name("quick_heartbeat.xml"))
QUICK_HEARTBEAT = {_PROFILES: _HEARTBEAT} if _PROFILES in os.environ else {}


class Driver:
    def __init__(self, source, namespace, parameters, arguments, variables):
        self._folder = tempfile.TemporaryDirectory()
        self._log = Path(self._folder.name, "log")
        command = [*BYNAV, "driver", *([str(source)] if source else []), "--ros-args"]
        command += ["-r", f"__ns:={namespace}", *map(str, arguments)]
        if parameters:
            file = Path(self._folder.name, "parameters.yaml")
            file.write_text(yaml.safe_dump({"/**": {"ros__parameters": parameters}}))
            command += ["--params-file", str(file)]
        with self._log.open("w") as log:
            env = environment(ROS_LOG_DIR=self._folder.name, **variables)
            self.process = subprocess.Popen(command, stdout=log, stderr=log, env=env)

    @property
    def log(self):
        return self._log.read_text()

    def wait_for_log(self, words, timeout=30):
        wait_until(lambda: words in self.log, timeout, f"{words!r} in the node's log")

    def interrupt(self):
        """Ctrl-C. Gives the exit status."""
        self.process.send_signal(signal.SIGINT)
        return self.process.wait(10)

    def close(self):
        with suppress(subprocess.TimeoutExpired):
            self.interrupt()
        self.process.kill()
        self.process.wait()
        log = self.log
        print(log)
        self._folder.cleanup()
        return log


class Graph:
    """Has a namespace of its own, where it starts drivers and listens to them."""

    def __init__(self):
        self.namespace = f"/test_{os.getpid()}_{next(_numbers)}"
        self._context = rclpy.Context()
        rclpy.init(args=[], context=self._context)
        self.node = rclpy.create_node("probe", namespace=self.namespace, context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._drivers, self._subscriptions, self._clients = [], [], {}
        self._closing = False
        self._thread = threading.Thread(target=self._spin, daemon=True)
        self._thread.start()

    def start(self, source, parameters=None, *arguments, namespace=None, **variables):
        """`parameters` have dotted names; `arguments` follow --ros-args."""
        driver = Driver(source, namespace or self.namespace, parameters, arguments, variables)
        self._drivers.append(driver)
        return driver

    def listen(self, topic, spec=None, raw=False):
        """A list that fills with the topic's messages."""
        spec, messages = _SPECS[spec or topic], []
        qos = QoSProfile(depth=50000)
        if spec.latched:
            qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
        kind = message_class(spec.type)
        made = []

        def hear(message):
            messages.append(message)
            # The executor takes one message a round, and a round costs far more than a message.
            for each in made if raw else ():
                with each.handle:
                    while taken := each.handle.take_message(kind, raw):
                        messages.append(taken[0])

        made.append(self.node.create_subscription(kind, topic, hear, qos, raw=raw))
        self._subscriptions += made
        return messages

    def publisher(self, topic, type_name, latched=False):
        qos = QoSProfile(depth=1000)
        if latched:
            qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
        return self.node.create_publisher(message_class(type_name), topic, qos)

    def wait_for_publishers(self):
        """Until the node offers every topic that is listened to."""
        for each in self._subscriptions:
            wait_until(
                lambda each=each: self.node.count_publishers(each.topic_name), 30, each.topic
            )

    def wait_until_heard(self):
        """Until the node has discovered every subscription that was made so far."""
        # Discovery tells of them in order, so a message on a new one vouches for the others.
        status = self.diagnostics()
        wait_until(lambda: status("link"), 60, "the node to discover the probe")

    def request(self, name, kind=None, /, **fields):
        """Starts a service call, and gives its future."""
        if kind is None:
            type_name = (OPERATIONS.get(name) or OTHER_SERVICES[name])[0]
            kind = Trigger if type_name == "Trigger" else getattr(srv, type_name)
        if name not in self._clients:
            self._clients[name] = self.node.create_client(kind, name)
            assert self._clients[name].wait_for_service(30), f"there is no service {name}"
        return self._clients[name].call_async(kind.Request(**fields))

    def call(self, name, kind=None, /, **fields):
        future = self.request(name, kind, **fields)
        wait_until(future.done, 30, f"the reply of {name}")
        return future.result()

    def diagnostics(self):
        """A function that gives this namespace's latest status of a name, such as "link"."""
        arrays, prefix = self.listen("/diagnostics"), f"{self.namespace[1:]}/bynav_driver: "

        def latest(name):
            statuses = (each for array in reversed(arrays) for each in array.status)
            return next((each for each in statuses if each.name == prefix + name), None)

        return latest

    def close(self):
        logs = [driver.close() for driver in self._drivers]
        self._closing = True
        self._thread.join()
        self._executor.shutdown()
        self.node.destroy_node()
        rclpy.shutdown(context=self._context)
        assert not any("Traceback" in log for log in logs)

    def _spin(self):
        while not self._closing:
            self._executor.spin_once(timeout_sec=0.05)


def level(status):
    return int.from_bytes(status.level, "little")


def nanoseconds(stamp):
    return stamp.sec * 10**9 + stamp.nanosec
