"""TCP, as client or listener, and UDP."""

import errno
import socket
import time
from typing import Any

from bynav_driver.errors import reason
from bynav_driver.link.transports.base import (
    READ_SIZE,
    LinkError,
    NobodyYetError,
    StreamTransport,
    Transport,
    WriteBlockedError,
    is_readable,
)

_CONNECT_TIMEOUT = 2.0  # s
_ACCEPT_TIMEOUT = 0.2  # s; short, so that stopping is quick
_TAKE_OVER = 1.2  # s of quiet after which a new peer replaces the old; logs come each second


class TcpTransport(StreamTransport):
    """Connects to a receiver's TCP port."""

    def __init__(self, host: str, port: int) -> None:
        self._address = host, port
        self._socket: socket.socket | None = None

    def open(self) -> None:
        try:
            self._adopt(socket.create_connection(self._address, _CONNECT_TIMEOUT))
        except (OSError, UnicodeError) as error:
            raise LinkError(
                f"{reason(error)}: check the cable, the address and the port "
                "(ICOM1 to ICOM4 leave the factory on 1111, 2222, 3333 and 4444)"
            ) from None

    def close(self) -> None:
        super().close()
        if self._socket is not None:
            self._socket.close()

    def _adopt(self, connection: socket.socket) -> None:
        self._socket = connection
        connection.setblocking(False)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        # A large send buffer would deliver old corrections after a stall.
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 16384)
        self._descriptor = connection.fileno()


class TcpListenTransport(TcpTransport):
    """Waits for the receiver to connect."""

    _listener: socket.socket | None = None
    _heard = 0.0

    def open(self) -> None:
        try:
            if self._listener is None:
                family = socket.AF_INET6 if ":" in self._address[0] else socket.AF_INET
                self._listener = socket.create_server(self._address, family=family)
                self._listener.settimeout(_ACCEPT_TIMEOUT)
            self._adopt(self._listener.accept()[0])
            self._heard = time.monotonic()
        except TimeoutError:
            raise NobodyYetError(
                "nothing has connected: point the receiver's ICOMCONFIG here"
            ) from None
        except OSError as error:
            raise LinkError(
                f"cannot listen: {reason(error)}; name a free port on this machine"
            ) from None

    def read(self, timeout: float) -> bytes:
        if data := super().read(timeout):
            self._heard = time.monotonic()
        elif (
            self._listener is not None
            and time.monotonic() - self._heard > _TAKE_OVER
            and is_readable(self._listener.fileno(), 0.0)
        ):  # a receiver that lost its power could not close its old connection
            raise LinkError("the connection fell silent, and a new one is waiting")
        return data

    def release(self) -> None:
        self.close()
        listener, self._listener = self._listener, None
        if listener is not None:
            listener.close()


class UdpTransport(Transport):
    """Exchanges datagrams with a receiver.

    Unless `mode` is `listen` or `connect`, it listens if the address is this machine's and is free,
    and otherwise takes the address to be the receiver's.
    """

    def __init__(self, host: str, port: int, mode: str | None) -> None:
        self._address = host or "0.0.0.0", port
        self._mode = mode
        self._socket: socket.socket | None = None
        self._peer: Any = None  # outlasts a reopening: a rebooted receiver waits to be asked
        self._heard = -_TAKE_OVER

    def open(self) -> None:
        try:
            family, kind, _, _, address = socket.getaddrinfo(
                *self._address, type=socket.SOCK_DGRAM
            )[0]
            self._socket = socket.socket(family, kind)
            self._socket.setblocking(False)
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 21)
            if self._mode == "connect" or not self._bind(self._socket, address):
                self._socket.connect(address)
                self._peer = address
        except (OSError, UnicodeError) as error:
            self.close()
            raise LinkError(f"{reason(error)}: check the address and the port") from None

    def _bind(self, endpoint: socket.socket, address: Any) -> bool:
        try:
            endpoint.bind(address)
        except OSError as error:
            if self._mode == "listen" or address[0] in ("0.0.0.0", "::"):
                raise
            if error.errno == errno.EADDRINUSE:
                self._mode = "connect"  # never take the port while its owner restarts
            return False
        if self._peer == address:  # the address has become this machine's since
            self._peer = None
        return True

    @property
    def can_write(self) -> bool:
        return self._peer is not None

    def read(self, timeout: float) -> bytes:
        if self._socket is None:
            raise LinkError("the socket is closed")
        try:
            if not is_readable(self._socket.fileno(), timeout):
                return b""
            data, sender = self._socket.recvfrom(READ_SIZE)
        except BlockingIOError:
            return b""
        except OSError as error:
            raise LinkError(f"{reason(error)}: check the receiver's ICOMCONFIG") from None
        # A stray datagram must not draw the commands away from a receiver that is talking.
        now = time.monotonic()
        if sender == self._peer or now - self._heard > _TAKE_OVER:
            self._peer, self._heard = sender, now
        return data

    def write(self, data: bytes) -> None:
        if self._socket is None or self._peer is None:
            raise WriteBlockedError("nothing has come from the receiver, so its address is unknown")
        try:
            self._socket.sendto(data, self._peer)
        except OSError as error:
            raise LinkError(f"cannot write: {reason(error)}") from None

    def close(self) -> None:
        connection, self._socket = self._socket, None
        if connection is not None:
            connection.close()
