"""Keeps a transport open and reads it: reconnecting, finding the baud rate, noticing silence."""

import itertools
import logging
import threading
import time
import traceback
from collections.abc import Callable, Iterator

from bynav_driver import protocol as p
from bynav_driver.link.backoff import Backoff
from bynav_driver.link.conversation import Conversation
from bynav_driver.link.listener import Frames, Listener
from bynav_driver.link.recorder import Recorder
from bynav_driver.link.source import BAUD_RATES, Source
from bynav_driver.link.traffic import Traffic
from bynav_driver.link.transports import transport_for
from bynav_driver.link.transports.base import LinkError, WriteBlockedError
from bynav_driver.link.transports.serial_port import SerialTransport
from bynav_driver.settings import Settings

_IDLE_WAKE = 0.2  # s; also how quickly a stop is noticed
_HOLD_LIMIT = 0.04  # s that undecided bytes may hold back the frames behind them
_PROBE_DWELL = 0.3  # s at each baud rate, when the receiver may be asked
_LISTEN_DWELL = 1.2  # s, when it may not: factory logs come once a second
_PROBE = b"\r\n" + p.QUERIES["VERSION"].command.encode() + b"\r\n"


class Connection:
    def __init__(
        self,
        source: Source,
        settings: Settings,
        listener: Listener,
        log: logging.Logger,
        *,
        may_probe: bool,
        on_open: Callable[[Conversation], None],
    ) -> None:
        self.source = source
        self.transport = transport_for(source)
        self.conversation: Conversation | None = None  # None while the link is down
        self.recorder: Recorder | None = None
        self.problem = "connecting"  # empty while the receiver is heard
        self.expects_data = True
        self.reconnections = 0
        self._settings = settings
        self._listener = listener
        self._log = log
        self._may_probe = may_probe
        self._on_open = on_open
        self._decoder = p.Decoder()
        self.traffic = Traffic(self._decoder.stats)
        self._write_lock = threading.Lock()
        self._stopping = threading.Event()
        self._broken = ""
        self._complaints: set[str] = set()
        self._was_up = False
        self._backoff = Backoff(0.25, 1.5)
        self._thread = threading.Thread(target=self._run, name="bynav-reader", daemon=True)

    @property
    def is_awaited(self) -> bool:
        """The receiver has to make the first move, so its absence is no failure yet."""
        return self.source.kind == "tcp-listen" or (
            self.source.kind == "udp" and not self.transport.can_write
        )

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        if conversation := self.conversation:
            conversation.close()
        if self._thread.ident:
            self._thread.join(2 * _IDLE_WAKE)  # a connect() in progress ends by itself
        if not self._thread.is_alive() or self.source.kind == "sim":
            self.transport.release()

    def write(self, data: bytes) -> None:
        """All of it in one piece, so that commands and corrections never interleave."""
        with self._write_lock:
            if self.conversation is None:
                raise LinkError(f"the link is down: {self.problem}")
            try:
                self.transport.write(data)
            except WriteBlockedError:
                raise
            except LinkError as error:
                self._broken = str(error)  # half a frame is on the wire
                raise

    def _run(self) -> None:
        while not self._stopping.is_set():
            try:
                self.transport.open()
                self._broken = ""
                self._read()
            except LinkError as error:
                self._complain(str(error))
            finally:
                self._close()
            self._stopping.wait(self._backoff.next())
        self.transport.release()

    def _close(self) -> None:
        conversation, self.conversation = self.conversation, None
        if conversation:
            conversation.close()
        with self._write_lock:  # the descriptor's number must not be reused under a writer
            self.transport.close()
        self._deliver(self._decoder.flush_frames(), time.monotonic())
        self._guarded(self._listener.on_interrupt)

    def _read(self) -> None:
        self._await_receiver()
        if self._stopping.is_set():
            return
        self.conversation = Conversation(self.write, self._settings.link.command_timeout)
        self._on_open(self.conversation)
        timeout, stats = self._settings.link.timeout, self._decoder.stats
        heard, frames, received = time.monotonic(), stats.frames, self.traffic.received
        for now in self._pump():
            if stats.frames != frames or not self.expects_data:
                heard, frames, received = now, stats.frames, self.traffic.received
            elif timeout and now - heard > timeout:
                raise LinkError(self._silence(timeout, self.traffic.received > received))
            if self._broken:
                raise LinkError(self._broken)

    def _pump(self) -> Iterator[float]:
        """Reads and delivers for as long as it is iterated, and gives the time after each read."""
        read, decoder, traffic = self.transport.read, self._decoder, self.traffic
        stopping, clock = self._stopping.is_set, time.monotonic
        release_at = 0.0  # while the decoder holds bytes
        quiet_reads = 0
        while not stopping():
            data = read(_HOLD_LIMIT if release_at and quiet_reads < 2 else _IDLE_WAKE)
            now = clock()
            if data:
                if frames := decoder.feed_frames(data):
                    self._deliver(frames, now)
                    release_at = 0.0
                traffic.received += len(data)
                quiet_reads = 0
                if self.recorder:
                    self.recorder.write(data, decoder.pending)
            else:
                quiet_reads += 1
            if not decoder.pending:
                release_at = 0.0
            elif not release_at:
                release_at = now + _HOLD_LIMIT
            elif now >= release_at:
                self._deliver(decoder.release_frames(), now)
                release_at = now + _HOLD_LIMIT
            if not data and (not release_at or quiet_reads > 2):
                self._guarded(self._listener.on_pause)
            yield now

    def _deliver(self, frames: Frames, now: float) -> None:
        if not frames:
            return
        try:
            self._listener.on_frames(frames)
        except Exception:
            self._report_bug()
        self.traffic.count(frames, now)
        if (conversation := self.conversation) and conversation.listening:
            conversation.hear(frames)
        if self.problem and not all(isinstance(record, p.Text) for record, _ in frames):
            self._recovered()

    def _await_receiver(self) -> None:
        """Reads until commands can reach it. Data that arrives meanwhile is delivered."""
        transport, stats = self.transport, self._decoder.stats
        if not transport.can_write:
            self._complain("nothing has arrived: point the receiver's ICOMCONFIG here")
            any(transport.can_write for _ in self._pump())
        if not isinstance(transport, SerialTransport):
            return
        stated, raised = self.source.baud, self._settings.link.raise_baud
        rates = (transport.baud, stated, raised, *(() if stated else BAUD_RATES))
        bauds = list(dict.fromkeys(filter(None, rates)))
        if len(bauds) == 1:
            return
        # A receiver that is booting comes back at the rate it had, so that one gets most turns.
        turns = [baud for other in bauds[1:] for baud in (bauds[0], other)]
        frames = stats.frames
        for turn, baud in enumerate(itertools.cycle(turns if self._was_up else bauds)):
            if turn == len(turns if self._was_up else bauds):
                self._complain("no receiver answers at any baud rate: check its power and cable")
            transport.set_baud(baud)
            if self._may_probe:
                self._probe()
            dwell = (_PROBE_DWELL if self._may_probe else _LISTEN_DWELL) + 1500 / baud
            deadline = time.monotonic() + dwell
            any(stats.frames != frames or now > deadline for now in self._pump())
            if stats.frames != frames or self._stopping.is_set():
                break
        deadline = time.monotonic() + 0.1 + 1500 / baud  # for the probe's replies to pass
        any(now > deadline for now in self._pump())

    def _probe(self) -> None:
        try:
            self.transport.write(_PROBE)
        except WriteBlockedError:
            self._may_probe = False

    def _silence(self, seconds: float, garbled: bool) -> str:
        if not garbled:
            return f"nothing has arrived for {seconds:g} s: check the receiver's power and cable"
        cure = "is it a Bynav receiver's port?"
        if self.transport.baud:
            cure = f"{self.transport.baud} baud may be wrong; without ?baud= the driver finds it"
        return f"bytes arrive, but no valid frame: {cure}"

    def _complain(self, problem: str) -> None:
        self.problem = problem
        if problem not in self._complaints and not self._stopping.is_set():
            self._complaints.add(problem)
            self._log.warning(f"{self.source}: {problem}; waiting for the receiver")

    def _recovered(self) -> None:
        baud = f" at {self.transport.baud} baud" if self.transport.baud else ""
        self._log.info(f"{'reconnected' if self._was_up else 'connected'} to {self.source}{baud}")
        self.reconnections += self._was_up
        self.problem, self._was_up = "", True
        self._complaints.clear()
        self._backoff.reset()

    def _guarded(self, call: Callable[[], None]) -> None:
        try:
            call()
        except Exception:
            self._report_bug()

    def _report_bug(self) -> None:
        """One record that trips the mapping must not end the stream."""
        if "bug" not in self._complaints:
            self._complaints.add("bug")
            self._log.error(
                f"records were dropped by a fault in the driver\n{traceback.format_exc()}"
            )
