"""Serves one stream of bytes to several TCP clients: a base's corrections, or the node's copy.

Nothing here ever waits for a client. `send` hands the bytes to the kernel, whose buffer is the only
backlog, and drops a client whose buffer is full. A thread of its own accepts new clients and reads
what they say, a little at a time.
"""

import logging
import select
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple
from urllib.parse import urlsplit

from bynav_driver.errors import BynavError, reason
from bynav_driver.link.threads import Event, Worker

MAX_CLIENTS = 64  # and as many again that have yet to make their request
MAX_REQUEST = 4096  # bytes
PATIENCE = 5.0  # s for a request
_BACKLOG = 65536  # bytes
_ROUND = 0.02  # s, so that a client that never stops talking cannot take a core


class Welcome(NamedTuple):
    """The answer to a client's request. Unless it `streams`, the connection then ends."""

    opening: bytes
    streams: bool = True
    is_chunked: bool = False  # as in HTTP


@dataclass
class _Client:
    connection: socket.socket
    came: float
    request: bytes = b""
    welcome: Welcome | None = None


def parse_address(text: str) -> tuple[str, int]:
    """The host and the port of `HOST:PORT`. Raises BynavError unless both are given."""
    with suppress(ValueError):
        url = urlsplit(f"//{text}")
        if url.hostname and url.port is not None and url.netloc == text and "@" not in text:
            return url.hostname, url.port
    raise BynavError(
        f"{text!r} is not HOST:PORT; 127.0.0.1 is this computer alone, and 0.0.0.0 every network"
    )


class Server:
    """Listens from the moment that it is made. Raises BynavError if it cannot."""

    def __init__(
        self,
        address: str,
        greet: Callable[[bytes], Welcome | None],
        log: logging.Logger,
        retort: bytes = b"",
    ) -> None:
        """`greet` is given what a new client has said, until it returns an answer.

        `retort` is sent to a client that says more after that.
        """
        host, port = parse_address(address)
        try:
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            self._listener = socket.create_server((host, port), family=family)
        except (OSError, UnicodeError) as error:
            raise BynavError(f"cannot listen at {address} ({reason(error)})") from None
        self._listener.setblocking(False)
        self.address = f"{address.rpartition(':')[0]}:{self._listener.getsockname()[1]}"
        self._greet, self._retort = greet, retort
        self._clients: dict[int, _Client] = {}
        self._lock = threading.Lock()
        self._stopping = Event()
        self._thread = Worker("server", self._run, log, self._stopping)
        self._thread.start()

    @property
    def listeners(self) -> int:
        """How many clients get the stream."""
        return sum(each.welcome is not None for each in list(self._clients.values()))

    def send(self, data: bytes) -> None:
        """Gives the bytes to every client, and returns at once."""
        with self._lock:
            for client in list(self._clients.values()) if data else ():
                if welcome := client.welcome:
                    chunk = b"%x\r\n%b\r\n" % (len(data), data) if welcome.is_chunked else data
                    self._write(client, chunk)

    def close(self) -> None:
        """Ends every connection, and frees the port."""
        self._stopping.set()
        self._thread.join()
        with self._lock:
            for client in list(self._clients.values()):
                self._drop(client)
        self._listener.close()

    def _run(self) -> None:
        while not self._stopping.wait(_ROUND):
            poll = select.poll()
            for descriptor in (self._listener.fileno(), *list(self._clients)):
                poll.register(descriptor, select.POLLIN)
            for descriptor, _ in poll.poll(200):
                with self._lock:
                    if client := self._clients.get(descriptor):
                        self._hear(client)
            for _ in range(MAX_CLIENTS // 4):
                self._accept()
            with self._lock:
                waiting = [each for each in self._clients.values() if each.welcome is None]
                for place, client in enumerate(reversed(waiting)):  # a crowd ousts its own oldest
                    if place >= MAX_CLIENTS or time.monotonic() - client.came > PATIENCE:
                        self._drop(client)

    def _accept(self) -> None:
        with suppress(OSError):  # nobody waits, or that client has gone already
            connection = self._listener.accept()[0]
            connection.setblocking(False)
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _BACKLOG)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            with self._lock:
                client = self._clients[connection.fileno()] = _Client(connection, time.monotonic())
                self._answer(client)

    def _hear(self, client: _Client) -> None:
        try:
            said = client.connection.recv(MAX_REQUEST)
        except BlockingIOError:
            return
        except OSError:
            said = b""
        if not said or len(client.request) > MAX_REQUEST:
            self._drop(client)
        elif client.welcome:
            self._write(client, self._retort)
        else:
            client.request += said
            self._answer(client)

    def _answer(self, client: _Client) -> None:
        if (welcome := self._greet(client.request)) is None:
            return
        client.request = b""
        is_full = welcome.streams and self.listeners >= MAX_CLIENTS
        if is_full or (self._write(client, welcome.opening) and not welcome.streams):
            self._drop(client)
        else:
            client.welcome = welcome

    def _write(self, client: _Client, data: bytes) -> bool:
        with suppress(OSError):
            if client.connection.send(data, socket.MSG_NOSIGNAL) == len(data):
                return True
        self._drop(client)
        return False

    def _drop(self, client: _Client) -> None:
        del self._clients[client.connection.fileno()]
        client.connection.close()
