"""Runs the node until a signal or the end of a recording."""

import gc
import signal
import threading
from collections.abc import Sequence

import rclpy

from bynav_driver.errors import BynavError
from bynav_driver.link.conversation import MAX_WAITING_COMMANDS
from bynav_driver.link.threads import Event
from bynav_driver.ros.arguments import plain, start_ros
from bynav_driver.ros.node import DriverNode
from bynav_driver.ros.spinner import Spinner

# Enough that commands which wait cannot keep out parameters, TF or corrections. Made on demand.
_THREADS = MAX_WAITING_COMMANDS + 4
_SIGNAL_CHECK = 0.25  # s


def run(source: str | None, ros_arguments: Sequence[str]) -> None:
    """Returns when the node has ended. Raises BynavError if it could not start, or failed."""
    finished = Event()
    # rclpy's own handlers would end the context under the reader, while it publishes.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: threading.Thread(target=finished.set).start())
    start_ros(ros_arguments)
    try:
        _spin(_create(source, finished, ros_arguments), finished)
    finally:
        rclpy.try_shutdown()


def _create(source: str | None, finished: threading.Event, arguments: Sequence[str]) -> DriverNode:
    # Standard error is not kept back here: only the middleware's own lines say what it objects
    # to, and it may exit the process straight after them.
    try:
        return DriverNode(source, finished, arguments)
    except BynavError:
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {plain(error)}"
        raise BynavError(f"ROS cannot create the node: {cause}") from None


def _spin(node: DriverNode, finished: threading.Event) -> None:
    spinner = Spinner(node, _THREADS)
    try:
        node.autostart()
        spinner.start()
        gc.freeze()  # else each full collection walks all of ROS, stalling the reader and the exit
        # Python handles a signal only when this thread runs, and the signal may not wake it.
        while not finished.wait(_SIGNAL_CHECK):
            pass
    finally:
        # Nothing is destroyed until every thread that could use it has finished with it.
        finished.set()
        spinner.stop()
        node.close()  # this also ends the service calls that wait for the receiver
        spinner.close()
        node.destroy_node()
    if node.failure:
        raise BynavError(node.failure)
