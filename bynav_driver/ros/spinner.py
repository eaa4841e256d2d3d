"""Runs a node's callbacks on threads that can be waited for."""

import threading
from concurrent.futures import ThreadPoolExecutor

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.task import Task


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
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._dispatch, name="bynav-executor", daemon=True)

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
            try:
                task, _, _ = self._executor.wait_for_ready_callbacks()
                self._workers.submit(self._run, task)
            except Exception as error:
                self._report(error)
                self._stopping.wait(0.1)

    def _run(self, task: Task) -> None:
        task()
        if task.done() and (error := task.exception()):  # such as a reply to a client that has gone
            self._report(error)

    def _report(self, error: BaseException) -> None:
        if not self._stopping.is_set():
            self._logger.error(f"a callback failed: {error!r}", throttle_duration_sec=5)
