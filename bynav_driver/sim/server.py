"""Runs a simulated receiver in real time, behind a TCP port or a pseudo-terminal."""

import math
import selectors
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial

from bynav_driver.sim.line import BACKLOG, SERIAL_BUFFER, Lag, OutputQueue
from bynav_driver.sim.links import Link, PtyLink, TcpLink
from bynav_driver.sim.options import SimError
from bynav_driver.sim.receiver import SimReceiver

# The thread's pauses, in seconds: while bytes wait for the line, and at most.
_BUSY_PAUSE, _IDLE_PAUSE = 0.002, 0.02
# Receiver seconds per turn, so that commands are still heard when the machine cannot keep up.
_LONGEST_STEP = 0.5


class SimServer:
    """Runs a `SimReceiver` on a thread, for as long as its `with` block lasts.

    The methods that cause faults may be called from any thread. A fault has begun when its method
    returns. Its seconds are those of the host's clock, whatever the speed.
    """

    def __init__(
        self,
        receiver: SimReceiver,
        link: str = "tcp",
        speed: float = 1.0,
        *,
        tcp_port: int = 0,
        tap: Callable[[bytes], object] | None = None,
    ) -> None:
        """`link` is "tcp" or "pty". `speed` is simulated seconds for each real one.

        `tap` is called on the server's thread with all bytes that are sent to the client. It must
        not call the server's methods.
        """
        if link not in ("tcp", "pty"):
            raise SimError(f"link must be tcp or pty, not {link!r}")
        if not 0 < speed < math.inf:
            raise SimError(f"speed must be above 0, not {speed}")
        self.receiver = receiver
        self._is_serial = link == "pty"
        self._speed = speed
        self._tcp_port = tcp_port
        self._tap = tap
        self._output = OutputQueue(receiver.options.seed)
        self._lag = Lag()
        self._lock = threading.Lock()
        self._resting = threading.Lock()
        self._thread = threading.Thread(target=self._run, name="bynav-sim", daemon=True)
        self._is_stopping = False
        self._failure: Exception | None = None
        self._unplugged_until = self._silent_until = -math.inf
        self._client = 0
        self._was_understood = False
        self._link: Link

    def __enter__(self) -> "SimServer":
        receiver = self.receiver
        receiver.port = receiver.options.port or ("COM1" if self._is_serial else "ICOM1")
        try:
            self._link = PtyLink(receiver.baud) if self._is_serial else TcpLink(self._tcp_port)
        except OSError as error:
            raise SimError(f"the simulator cannot open its port: {error.strerror}") from None
        self._link.plug()
        self._wake_reader, self._wake_writer = socket.socketpair()
        self._wake_reader.setblocking(False)
        self._wake_writer.setblocking(False)
        self._epoch = time.monotonic() - receiver.time / self._speed
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        with self._changing():
            self._is_stopping = True
        self._thread.join()
        for each in (self._link, self._wake_reader, self._wake_writer):
            each.close()
        if self._failure:
            raise self._failure

    @property
    def source(self) -> str:
        """The text that the driver or a tool takes as its SOURCE to reach this server."""
        return self._link.source

    @property
    def path(self) -> str | None:
        """The terminal's stable name; None on TCP."""
        return self._link.path

    @property
    def is_running(self) -> bool:
        """Whether the server's thread is alive. After a failure, leaving `with` raises it."""
        return self._thread.is_alive()

    @property
    def frames_dropped(self) -> int:
        """How many frames were dropped, because the line was full or the client did not read."""
        return self._output.frames_dropped

    @property
    def frames_damaged(self) -> int:
        """How many frames `bit_errors` has damaged."""
        return self._output.frames_damaged

    def drop(self, seconds: float) -> None:
        """Pulls the cable. The receiver runs on, and comes back at the same address."""
        with self._changing():
            self._unplugged_until = time.monotonic() + seconds
            self._unplug()

    def silence(self, seconds: float) -> None:
        """Loses everything in both directions, while the connection stays open."""
        with self._changing():
            self._silent_until = time.monotonic() + seconds

    def lag(self, seconds: float) -> None:
        """Delays all that the receiver sends, for later clients too, until it is set to 0."""
        if not 0 <= seconds < math.inf:
            raise SimError(f"a lag must be finite and at least 0 seconds, not {seconds}")
        with self._changing():
            self._lag.seconds = seconds

    def reboot(self, seconds: float = 1.0) -> None:
        """Cuts the power: what was not saved is lost. TCP closes; a terminal stays."""
        with self._changing():
            self.receiver.reboot(seconds * self._speed)
            self._output.clear()
            if not self._is_serial:
                self._unplug()

    def bit_errors(self, rate: float) -> None:
        """Flips each bit of the output with this probability, until it is set to 0."""
        if not 0 <= rate < 1:
            raise SimError(f"a bit error rate must be at least 0 and below 1, not {rate}")
        with self._changing():
            self._output.set_bit_errors(rate)

    def refuse(self, pattern: str | None) -> None:
        """Refuses commands in which this regular expression is found; None ends that."""
        with self._changing():
            self.receiver.refuse(pattern)

    def delay_replies(self, seconds: float, count: int = 1) -> None:
        """Answers the next `count` commands late. Later replies wait their turn."""
        with self._changing():
            self.receiver.delay_replies(seconds * self._speed, count)

    def mute_replies(self, muted: bool = True) -> None:
        """Obeys with no reply and no prompt. The output of queries still comes."""
        with self._changing():
            self.receiver.mute_replies(muted)

    def set_baud(self, baud: int) -> None:
        """Changes the receiver's baud rate without telling the client."""
        with self._changing():
            self.receiver.set_baud(baud)

    def obey(self, *lines: str) -> bytes:
        """Carries out commands as if from another port: the client gets no reply.

        Gives the output of queries. Raises `SimError` at a refusal.
        """
        with self._changing():
            return self.receiver.obey(*lines)

    def drive(self, speed: float, turn_rate: float) -> None:
        """Commands the vehicle of motion=commanded, in m/s and in rad/s to the left."""
        with self._changing():
            self.receiver.drive(speed, turn_rate)

    def lose_gnss(self, after: float = 0.0) -> None:
        """Moves the outage of the options to `after` simulated seconds from now."""
        with self._changing():
            self.receiver.lose_gnss(after)

    def mark(self) -> float:
        """Pulses the event input. Gives the receiver's time of it."""
        with self._changing():
            return self.receiver.mark()

    @contextmanager
    def _changing(self) -> Iterator[None]:
        """Wakes the server's thread and keeps it waiting during the `with` block.

        This is needed because a descriptor does not close while it is being polled.
        """
        with self._lock:
            if self._thread.is_alive():
                with suppress(BlockingIOError):
                    self._wake_writer.send(b"!")
            with self._resting:
                yield

    def _run(self) -> None:
        # Unlike select(), poll() takes descriptors of any number.
        selector_type = getattr(selectors, "PollSelector", selectors.SelectSelector)
        try:
            while not self._is_stopping:
                with selector_type() as selector:
                    with self._lock:
                        pause = self._turn()
                        for descriptor in (self._wake_reader.fileno(), *self._link.descriptors()):
                            selector.register(descriptor, selectors.EVENT_READ)
                        self._resting.acquire()
                    try:
                        # Never zero, or a thread that wants the lock could starve.
                        selector.select(max(pause, 1e-4))
                    finally:
                        self._resting.release()
                with suppress(BlockingIOError):
                    self._wake_reader.recv(4096)
        except Exception as error:
            self._failure = error

    def _turn(self) -> float:
        """Moves the receiver up to the present and serves the client. Gives the time to rest."""
        receiver, link, output, lag = self.receiver, self._link, self._output, self._lag
        now = time.monotonic()
        step = min(max((now - self._epoch) * self._speed - receiver.time, 0.0), _LONGEST_STEP)
        frames = receiver.advance_frames(step)

        if now >= self._unplugged_until and (receiver.is_up or self._is_serial):
            link.plug()
        else:
            self._unplug()
        data = link.read()  # first, so that whoever wrote it counts as a client below
        if (client := link.client()) != self._client:
            self._client = client
            output.clear()
            lag.clear()
            receiver.discard_input()

        is_understood = link.runs_at(receiver.baud)
        is_limited = self._is_serial and receiver.options.saturation
        allowance = step * receiver.baud / 10 if is_limited else None
        room = BACKLOG if allowance is None else SERIAL_BUFFER + int(allowance)
        if now >= self._silent_until:
            # A client may change its rate before this thread has read what it sent earlier.
            replies = receiver.write(data) if is_understood or self._was_understood else b""
            if client:
                for frame in frames:
                    is_log = not frame.startswith((b"<OK", b"<ERROR"))
                    output.put(frame, room if is_log else BACKLOG)
                if replies:
                    output.put(replies)
                write = self._write if is_understood else self._write_garbled
                lag.deliver(write, now)
                output.send(partial(lag.take, write, now), allowance)
        else:
            lag.deliver(len, now)  # to nobody
        self._was_understood = bool(client) and link.runs_at(receiver.baud)

        # Nothing wakes this thread when the client reads, so overdue bytes are tried again soon.
        held = lag.next_due if lag.next_due > now else now + _BUSY_PAUSE
        due = min(self._epoch + receiver.next_output / self._speed, held) - time.monotonic()
        return min(due, _BUSY_PAUSE if output.is_busy else _IDLE_PAUSE)

    def _write(self, data: bytearray) -> int:
        taken = self._link.write(data)
        if self._tap and taken:
            self._tap(bytes(data[:taken]))
        return taken

    def _write_garbled(self, data: bytearray) -> int:
        return self._write(bytearray(self._output.garbled(bytes(data))))

    def _unplug(self) -> None:
        self._link.unplug()
        self._output.clear()
        self._lag.clear()
        self._client = 0
