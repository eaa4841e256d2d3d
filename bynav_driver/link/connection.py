"""Keeps a transport open and reads it: reconnecting, finding the baud rate, noticing silence."""

import logging
import threading
import time
from collections.abc import Callable, Iterator

from bynav_driver import protocol as p
from bynav_driver.link.conversation import Conversation
from bynav_driver.link.listener import Listener
from bynav_driver.link.recovery import Backoff, BaudSearch, Outages
from bynav_driver.link.source import Source
from bynav_driver.link.states import LinkEvent, LinkState, after
from bynav_driver.link.threads import Event, FaultLog, Worker
from bynav_driver.link.traffic import Traffic
from bynav_driver.link.transports import transport_for
from bynav_driver.link.transports.base import (
    HangUpError,
    LinkError,
    NobodyYetError,
    SilenceError,
    WriteBlockedError,
)
from bynav_driver.link.transports.serial_port import SerialTransport
from bynav_driver.protocol.lines import WireFrames
from bynav_driver.settings import Settings

_IDLE_WAKE = 0.2  # s; also how quickly a stop is noticed
_HOLD_LIMIT = 0.04  # s that undecided bytes may hold back the frames behind them
_SEARCH_WAKE = 0.05  # s
_PROBE_DWELL = 0.25  # s at each baud rate, when the receiver may be asked
_LISTEN_DWELL = 1.2  # s, when it may not: factory logs come once a second
_GARBLED = 16  # bytes; fewer may be only a line end, or the noise of plugging in
_PROBE = b"\r\n" + p.QUERIES["VERSION"].command.encode() + b"\r\n"
_ANSWERS = (p.Reply, p.Prompt, p.Text, p.Version, p.InsConfig)  # these come without any log


class Connection:
    """Reads a live source on a thread of its own, and passes the records to a `Listener`.

    It reopens the transport for as long as it runs, and gives each connection a new `Conversation`,
    which it hands to `on_open`. `state` says how far it has got, and `failure` why it last broke.
    With `may_probe` it sends a query to find a serial line's baud rate.
    """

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
        self.state = LinkState.CONNECTING
        self.failure: LinkError | None = None
        self.hang_ups = 0
        self.conversation: Conversation | None = None  # None while the link is down
        # A recorder. It gets each read, and how many bytes belong to a frame still arriving.
        self.record: Callable[[bytes, int], None] | None = None
        self.expects_data = True
        self._settings = settings
        self._listener = listener
        self._may_probe = may_probe
        self._on_open = on_open
        self._decoder = p.Decoder()
        self.traffic = Traffic(self._decoder.stats)
        self._write_lock = threading.Lock()
        self._stopping = Event()
        self._outages = Outages(str(source), log)
        self._search = BaudSearch(source.baud, settings.link.raise_baud)
        self._faults = FaultLog(log)
        self._backoff = Backoff(0.25, 1.0)
        self._thread = Worker("reader", self._run, log, self._stopping)

    @property
    def problem(self) -> str:
        """Why the receiver is not heard, in words. It is empty while the receiver is heard."""
        return "" if self.state.is_heard else str(self.failure or "connecting")

    @property
    def is_stopping(self) -> bool:
        """Whether `stop` has been called."""
        return self._stopping.is_set()

    @property
    def reconnections(self) -> int:
        """How many times the receiver has been heard again after an outage."""
        return self._outages.reconnections

    @property
    def is_awaited(self) -> bool:
        """Whether the receiver has to make the first move, so that its absence is no failure."""
        return self.source.kind == "tcp-listen" or (
            self.source.kind == "udp" and not self.transport.can_write
        )

    def start(self) -> None:
        """Starts reading."""
        self._thread.start()

    def stop(self) -> None:
        """Stops reading, and frees the port."""
        self._stopping.set()
        if conversation := self.conversation:
            conversation.close()
        if self._thread.ident:
            self._thread.join(2 * _IDLE_WAKE)  # a connect() in progress ends by itself
        if not self._thread.is_alive() or self.source.kind == "sim":
            self.transport.release()

    def write(self, data: bytes) -> None:
        """Writes the bytes in one piece, so that commands and corrections never interleave.

        Raises LinkError if the link is down or takes no bytes.
        """
        with self._write_lock:
            if self.conversation is None:
                raise LinkError(f"the link is down: {self.problem}")
            # A failure is left for the reader to meet, once it has read all that came before.
            self.transport.write(data)

    def switch_baud(self, baud: int, patience: float) -> bool:
        """Moves a serial line to this rate. True if the receiver answers there."""
        transport, conversation = self.transport, self.conversation
        if not isinstance(transport, SerialTransport) or conversation is None:
            raise LinkError(f"the link is down: {self.problem}")
        transport.set_baud(baud)
        time.sleep(0.05)
        if conversation.greet(patience, after_noise=True).success:
            return True
        return conversation.greet(patience, after_noise=True).success  # one more try

    def _run(self) -> None:
        while not self._stopping.is_set():
            failure, began = LinkError("the driver is stopping"), time.monotonic()
            try:
                self.transport.open()
                self.state = after(self.state, LinkEvent.OPENED)
                self._read()
            except NobodyYetError as error:
                self._note_failure(error)
                continue
            except LinkError as error:
                failure = error
                if isinstance(error, HangUpError):
                    self.hang_ups += 1
            except Exception as error:
                self._faults.report("broke the link")
                failure = LinkError(
                    f"a fault in the driver broke the link ({type(error).__name__})"
                )
            self._guarded(self._close)
            self._note_failure(failure)
            self.state = after(self.state, LinkEvent.LOST)
            # The pause is between attempts: one that lasted, as a silent one does, needs none.
            self._stopping.wait(began + self._backoff.next() - time.monotonic())
        self.transport.release()

    def _close(self) -> None:
        conversation, self.conversation = self.conversation, None
        if conversation:
            conversation.close()
        self.transport.is_closing = True
        with self._write_lock:  # the descriptor's number must not be reused under a writer
            self.transport.close()
            self.transport.is_closing = False
        self._deliver(self._decoder.flush_frames(), time.monotonic())
        self._listener.on_interrupt()

    def _read(self) -> None:
        """Serves one connection until the driver stops. Raises LinkError if it is lost."""
        self._await_receiver()
        if self._stopping.is_set():
            return
        self.conversation = Conversation(self.write, self._settings.link.command_timeout)
        self._on_open(self.conversation)
        timeout, stats = self._settings.link.timeout, self._decoder.stats
        heard, frames, received = time.monotonic(), stats.frames, self.traffic.received
        for now in self._pump():
            # Even where no log is expected, a receiver has to be heard from once.
            if stats.frames != frames or (self.state.is_heard and not self.expects_data):
                heard, frames, received = now, stats.frames, self.traffic.received
            elif timeout and now - heard > timeout:
                raise self._silence(timeout, self.traffic.received - received)

    def _pump(
        self, wake: float = _IDLE_WAKE, unproven: list[tuple[bytes, int]] | None = None
    ) -> Iterator[float]:
        """Reads and delivers for as long as it is iterated, and gives the time after each read.

        What would be recorded goes to `unproven` instead, while the baud rate may be wrong.
        """
        read, decoder, traffic = self.transport.read, self._decoder, self.traffic
        stopping, clock = self._stopping.is_set, time.monotonic
        release_at = 0.0  # while the decoder holds bytes
        quiet_reads = 0
        while not stopping():
            data = read(_HOLD_LIMIT if release_at and quiet_reads < 2 else wake)
            now = clock()
            if data:
                if frames := decoder.feed_frames(data):
                    self._deliver(frames, now)
                    release_at = 0.0
                traffic.received += len(data)
                quiet_reads = 0
                if unproven is not None:
                    unproven.append((data, decoder.pending))
                elif self.record:
                    self.record(data, decoder.pending)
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

    def _deliver(self, frames: WireFrames, now: float) -> None:
        if not frames:
            return
        try:
            self._listener.on_frames(frames)
        except Exception:
            self._faults.report("dropped some records")
        self.traffic.count(frames, now)
        if (conversation := self.conversation) and conversation.listening:
            conversation.hear(frames)
        if not self._outages.is_steady:
            self._note_progress(frames, now)

    def _note_progress(self, frames: WireFrames, now: float) -> None:
        """Advances the state, and tells `Outages`, until the link counts as steady."""
        if all(isinstance(record, p.Text) for record, _ in frames):  # noise can look like text
            return
        has_log = not all(isinstance(record, _ANSWERS) for record, _ in frames)
        before = self.state
        self.state = after(before, LinkEvent.LOGGED if has_log else LinkEvent.ANSWERED)
        if self.state.is_heard and not before.is_heard:
            self._outages.up(now, self.transport.baud)
        if has_log:
            self._outages.data_came(now)
            if self._outages.is_steady:
                self._backoff.reset()

    def _await_receiver(self) -> None:
        """Reads until commands can reach it. Data that arrives meanwhile is delivered."""
        transport = self.transport
        if not transport.can_write:
            self._note_failure(
                SilenceError("nothing has arrived: point the receiver's ICOMCONFIG here")
            )
            for _ in self._pump():
                if transport.can_write:
                    break
        current = transport.baud
        if not isinstance(transport, SerialTransport) or len(self._search.rates(current)) == 1:
            return
        first = self._search.rates(current)[0]
        while not self._search_once(transport, current):
            self._note_failure(
                LinkError("no receiver answers at any baud rate: check its power and cable")
            )
        # A virtual port answers at any rate. One reached by chance would starve the log budget.
        found = transport.baud or first
        if found < first and not self._answers_at(transport, first):
            self._answers_at(transport, found)

    def _search_once(self, transport: SerialTransport, current: int | None) -> bool:
        """Tries one round of rates, and leaves the line at the first that works, if any does."""
        for baud in self._search.one_round(current):  # noqa: SIM110 (each try changes the line)
            if self._answers_at(transport, baud):
                return True
        return False

    def _answers_at(self, transport: SerialTransport, baud: int) -> bool:
        """Whether a valid frame comes at this rate.

        It is true when stopping too, to end a search.
        """
        stats, traffic = self._decoder.stats, self.traffic
        frames, received, in_transit = stats.frames, traffic.received, 1500 / baud
        transport.set_baud(baud)
        if self._may_probe:
            self._probe()
        deadline = time.monotonic() + in_transit
        deadline += _PROBE_DWELL if self._may_probe else _LISTEN_DWELL
        heard: list[tuple[bytes, int]] = []
        errors = stats.checksum_errors
        for now in self._pump(_SEARCH_WAKE, heard):
            if stats.frames != frames or now > deadline:
                break
        stats.checksum_errors = errors  # noise at a wrong rate says nothing of the cable
        self._search.line_is_quiet = traffic.received == received
        if stats.frames == frames:
            return self._stopping.is_set()
        self._search.found(baud)
        if self.record and heard:
            data, decoder = b"".join(each for each, _ in heard), p.Decoder()
            found = decoder.feed_frames(data) + decoder.flush_frames()
            start = data.find(found[0][1]) if found and decoder.stats.checksum_errors else 0
            self.record(data[max(start, 0) :], heard[-1][1])
        deadline = time.monotonic() + 0.1 + in_transit  # for the probe's replies to pass
        for now in self._pump(_SEARCH_WAKE):
            if now > deadline:
                break
        return True

    def _probe(self) -> None:
        try:
            self.transport.write(_PROBE)
        except WriteBlockedError:
            self._may_probe = False

    def _silence(self, seconds: float, stray_bytes: int) -> LinkError:
        """The error for a link that has brought no valid frame, with its likeliest cure."""
        if stray_bytes >= _GARBLED:
            cure = "is it a Bynav receiver's port?"
            if baud := self.transport.baud:
                cure = f"{baud} baud may be wrong"
                if self.source.baud:
                    cure += "; without ?baud= the driver finds it"
            return LinkError(f"bytes arrive, but no valid frame: {cure}")
        if self.state is LinkState.ANSWERING:
            return LinkError("the receiver answers commands, but sends no log: check INTERFACEMODE")
        cure = "check the receiver's power and cable"
        return SilenceError(f"nothing has arrived for {seconds:g} s: {cure}")

    def _note_failure(self, failure: LinkError) -> None:
        self.failure = failure.with_traceback(None)
        if not self._stopping.is_set():
            self._outages.down(str(failure))

    def _guarded(self, call: Callable[[], None]) -> None:
        try:
            call()
        except Exception:
            self._faults.report("dropped some records")
