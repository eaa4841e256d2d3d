"""Runs a node's callbacks on threads that can be waited for."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.task import Task

from bynav_driver.link.threads import Event, Worker
from bynav_driver.protocol.commands import redact
from bynav_driver.ros.logger import logger_for

_REPEAT = 5.0  # s before the same failure is logged again


class Spinner:
    """Does the work of rclpy's MultiThreadedExecutor, and ends in an order that is safe.

    That executor's `shutdown` destroys its guard conditions at once, under its own threads, and
    does not wait for the callbacks that are running. Here rclpy only finds what is ready.
    """

    def __init__(self, node: Node, threads: int) -> None:
        self._logger = node.get_logger()
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        self._workers = ThreadPoolExecutor(threads, "bynav-callback")
        self._stopping = Event()
        self._reported: dict[str, float] = {}  # when each recent failure was logged
        self._reporting = threading.Lock()
        self._thread = Worker("executor", self._dispatch, logger_for(node), self._stopping)

    def start(self) -> None:
        """Begins to take messages and service calls."""
        self._thread.start()

    def stop(self) -> None:
        """Takes no more. Callbacks that were taken go on."""
        self._stopping.set()
        if self._thread.ident:
            self._executor.create_task(lambda: None)  # only work ends the executor's wait
            self._thread.join()

    def close(self) -> None:
        """Call it after `stop`. It waits for the callbacks, so the node can then be destroyed."""
        self._workers.shutdown()
        self._executor.shutdown()

    def _dispatch(self) -> None:
        while not self._stopping.is_set():
            task, _, _ = self._executor.wait_for_ready_callbacks()
            self._workers.submit(self._run, task)

    def _run(self, task: Task) -> None:
        try:
            task()
            error = task.exception() if task.done() else None  # as when a client has gone
        except BaseException as escaped:  # the pool would keep it in a future that nobody reads
            error = escaped
        if error is not None:
            self._report(error)

    def _report(self, error: BaseException) -> None:
        if self._stopping.is_set():
            return
        # rclpy's throttle is by line of code, so one failure would hide a different one.
        text, now = redact(repr(error)), time.monotonic()
        with self._reporting:
            self._reported = {each: at for each, at in self._reported.items() if now - at < _REPEAT}
            if text not in self._reported:
                self._reported[text] = now
                self._logger.error(f"a callback failed: {text}")
