"""A `Receiver` with all that it says kept, and far ends that the simulator cannot play."""

import logging
import socket
import threading
from contextlib import suppress

from bynav_driver import protocol as p
from bynav_driver.link.source import parse_source
from bynav_driver.nav.mounting.lever_arms import Mounting
from bynav_driver.receiver.client import Client
from bynav_driver.receiver.receiver import Receiver
from bynav_driver.settings import load_settings
from bynav_driver.sim import SimOptions, SimReceiver
from bynav_driver.sim.receiver import Splitter
from bynav_driver.sim.rtcm import crc24q
from support.process import wait_until

OK = b"<OK\r\n[ICOM1]\r\n"


class Log(logging.Logger):
    def __init__(self):
        super().__init__("test")
        self.lines, self.warnings = [], []

    def handle(self, record):
        print(record.levelname, record.getMessage())
        self.lines.append(record.getMessage())
        if record.levelno >= logging.WARNING:
            self.warnings.append(record.getMessage())

    def containing(self, words):
        return [line for line in self.lines if words in line]

    def wait_for(self, words, timeout=30):
        return wait_until(lambda: self.containing(words), timeout, f"{words!r} in the log")[0]


class Rig(Client):
    def __init__(self, source, parameters=None, mounting=None):
        self.frames = []
        self.log = Log()
        self.mounting = mounting or Mounting()
        settings = load_settings(parameters or {})
        self.receiver = Receiver(parse_source(source), settings, self, self.log)

    def on_frames(self, frames):
        self.frames += frames

    def stated_mounting(self):
        return self.mounting

    def records(self, kind, start=0):
        return [record for record, _ in self.frames[start:] if type(record) is kind]

    def wait_for_fresh(self, kind=p.InsPvaX, count=1):
        start = len(self.frames)
        wait_until(lambda: len(self.records(kind, start)) >= count, 40, f"fresh {kind.__name__}")

    def wait_for_set_up(self):
        self.log.wait_for("logs: ")
        wait_until(self.receiver.supervisor.ready.is_set)
        return self


class Peer:
    """A TCP server on loopback. `answer(peer, line)` runs for each line; None never reads."""

    def __init__(self, answer=None, greet=None):
        self.lines, self.rtcm, self.received = [], [], bytearray()
        self.connection, self.connections = None, 0
        self._answer, self._greet = answer, greet
        self._sockets = []
        self._listener = socket.socket()
        self._listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        self._listener.bind(("127.0.0.1", 0))
        self._listener.listen()
        self.source = f"tcp://127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def send(self, data):
        wait_until(lambda: self.connection, what="a connection").sendall(data)

    def close(self):
        for each in (self._listener, *self._sockets):
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            each.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                connection = self._listener.accept()[0]
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._sockets.append(connection)
                self.connection = connection
                self.connections += 1
                if self._answer:
                    threading.Thread(target=self._read, args=(connection,), daemon=True).start()
                if self._greet:
                    threading.Thread(target=self._write, daemon=True).start()

    def _write(self):
        with suppress(OSError):
            self._greet(self)

    def _read(self, connection):
        splitter = Splitter()
        with suppress(OSError):
            while data := connection.recv(65536):
                self.received += data
                for item in splitter.feed(data):
                    if isinstance(item, bytes):
                        self.rtcm.append(item)
                    else:
                        self.lines.append(item)
                        self._answer(self, item)


def say_ok(peer, _line):
    peer.send(OK)


def say_nothing(_peer, _line):
    """For a peer that only keeps what it is sent."""


def free_port(kind=socket.SOCK_STREAM):
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def simulated_frames(*logs, seconds=1.0, **options):
    receiver = SimReceiver(SimOptions(**options))
    receiver.obey(*(f"LOG {log}" for log in logs))
    return receiver.advance_frames(seconds)


def rtcm_frame(payload):
    head = b"\xd3" + len(payload).to_bytes(2, "big") + payload
    return head + crc24q(head).to_bytes(3, "big")


def rtcm_frames(count, size=200):
    """Distinct frames of message 1074."""
    filler = bytes(range(128, 256)) * 8
    return [rtcm_frame(b"\x43\x20" + n.to_bytes(2, "big") + filler[:size]) for n in range(count)]
