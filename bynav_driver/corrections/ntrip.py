"""The NTRIP client: connects again and again, as the retry policy allows, and says how it goes."""

import logging
import time
from collections.abc import Callable

from bynav_driver.corrections.ntrip_failures import (
    LASTING_STREAM,
    Failure,
    History,
    NtripError,
    State,
    plan_retry,
)
from bynav_driver.corrections.ntrip_session import Account, Session
from bynav_driver.link.threads import Event, Worker
from bynav_driver.settings import NtripSettings


class NtripClient:
    """Streams one mountpoint to `deliver`, which returns how many RTCM frames it has found.

    `position` gives the GGA sentence to upload, or None. While no corrections flow, `problem` says
    why in words, and `failure` is the kind of the last failure, if there was one. Raises
    ParameterError if the password's file or the certificate authorities cannot be read.
    """

    def __init__(
        self,
        settings: NtripSettings,
        deliver: Callable[[bytes], int],
        position: Callable[[], bytes | None],
        log: logging.Logger,
    ) -> None:
        self.state = State.CONNECTING
        self.failure: Failure | None = None
        self.problem = "connecting"
        account = Account(settings)
        self._session = Session(account, self._take, position)
        self._deliver = deliver
        self._log = log
        self._name = f"NTRIP {account.address}/{account.mountpoint}"
        self._first_frame = 0.0  # of this attempt, on the monotonic clock
        self._streamed = 0.0  # s from then to its latest frame
        # How long a stream must last before the log says that it flows. None: it has said so.
        self._announce_after: float | None = 0.0
        self._has_announced = False  # since the last stream that lasted
        self._stopping = Event()

    @property
    def streaming(self) -> bool:
        """Whether corrections are arriving."""
        return self.state is State.STREAMING

    def start(self) -> None:
        """Begins to connect, on a thread of its own."""
        Worker("ntrip", self._run, self._log, self._stopping).start()

    def stop(self) -> None:
        """Ends the connection or the wait for good, and returns at once."""
        self._stopping.set()
        self._session.cancel()

    def _run(self) -> None:
        history: History = {}
        while not self._stopping.is_set():
            self.state, self._streamed = State.CONNECTING, 0.0
            error = self._attempt()
            if error is None or self._stopping.is_set():
                break
            wait, is_news, history = plan_retry(history, error.failure, self._streamed)
            self._report(error, wait, is_news)
            self._stopping.wait(wait)
        self.state = State.STOPPED

    def _attempt(self) -> NtripError | None:
        try:
            self._session.run()
        except NtripError as error:
            return error
        except Exception as error:  # corrections must outlast whatever a caster sends
            message = f"a fault in the driver ({type(error).__name__})"
            return NtripError(Failure.DRIVER_FAULT, message)
        return None

    def _report(self, error: NtripError, wait: float, is_news: bool) -> None:
        pause = f"{wait:g} s" if wait < 120.0 else f"{wait / 60.0:.0f} min"
        self.failure, self.problem = error.failure, f"{error}; retrying after {pause}"
        self.state = State.WAITING
        if self._streamed >= LASTING_STREAM:
            self._has_announced = False
        if is_news:
            self._log.warning(f"{self._name}: {self.problem}")
            # A caster that keeps hanging up is not announced again until it has stopped doing so.
            self._announce_after = LASTING_STREAM if self._has_announced else 0.0

    def _take(self, data: bytes) -> bool:
        if not self._deliver(data):
            return False
        now = time.monotonic()
        if self.state is not State.STREAMING:
            self._first_frame = now
            self.state, self.failure, self.problem = State.STREAMING, None, ""
        self._streamed = now - self._first_frame
        if self._announce_after is not None and self._streamed >= self._announce_after:
            self._log.info(f"{self._name}: corrections are flowing")
            self._announce_after, self._has_announced = None, True
        return True
