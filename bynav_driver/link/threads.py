"""Keeps a fault in the driver from ending a thread in silence.

The driver is left alone for months. An exception that nobody foresaw may cost the work in hand,
but never the rest of the run, and it must show in the log without flooding it.
"""

import logging
import sys
import threading
import time
import traceback
from collections.abc import Callable

from bynav_driver.protocol.commands import redact

_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 5.0  # s


class Event(threading.Event):
    """An event whose timed wait survives a step back of the system's clock.

    Python 3.10 times such a wait by that clock, so a step of a week would stop a thread for a week.
    """

    if sys.version_info < (3, 11):

        def wait(self, timeout: float | None = None) -> bool:
            if timeout is None:
                return super().wait()
            deadline = time.monotonic() + timeout
            while not self.is_set() and (left := deadline - time.monotonic()) > 0.0:
                time.sleep(min(left, 0.05))
            return self.is_set()


class FaultLog:
    """Logs the exception that is being handled, once for each place that raises one."""

    def __init__(self, log: logging.Logger) -> None:
        self._log = log
        self._places: set[str] = set()

    def report(self, consequence: str) -> None:
        """Call it in an `except` block. `consequence` says what the fault has cost."""
        trace = traceback.format_exc()
        place = trace.rpartition('  File "')[2].partition("\n")[0]
        if place not in self._places:
            self._places.add(place)
            lines = "\n".join(map(redact, trace.splitlines()))
            self._log.error(f"a fault in the driver {consequence}\n{lines}")


class Worker(threading.Thread):
    """Runs `job` until it returns. If it raises, that is logged, and it is run again."""

    def __init__(
        self, name: str, job: Callable[[], None], log: logging.Logger, stopping: threading.Event
    ) -> None:
        """`stopping` is the owner's signal to end, after which the job is not run again."""
        super().__init__(name=f"bynav-{name}", daemon=True)
        self._job = job
        self._faults = FaultLog(log)
        self._stopping = stopping

    def run(self) -> None:
        pause = _FIRST_PAUSE
        while True:
            began = time.monotonic()
            try:
                self._job()
                return
            except Exception:
                self._faults.report(f"interrupted the thread {self.name}, which goes on")
            if self._stopping.wait(pause):
                return
            # A job that fails at once, again and again, must not take a core.
            has_lasted = time.monotonic() - began > 2 * _LONGEST_PAUSE
            pause = _FIRST_PAUSE if has_lasted else min(2 * pause, _LONGEST_PAUSE)
