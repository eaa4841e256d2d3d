"""TCP, as client or listener, and UDP."""

import select
import socket
from typing import Any

from bynav_driver.link.transports.base import (
    READ_SIZE,
    LinkError,
    StreamTransport,
    Transport,
    WriteBlockedError,
    reason,
)

_CONNECT_TIMEOUT = 2.0  # s
_ACCEPT_TIMEOUT = 0.2  # s; short, so that stopping is quick


class TcpTransport(StreamTransport):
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
        self._descriptor = -1
        if self._socket is not None:
            self._socket.close()

    def _adopt(self, connection: socket.socket) -> None:
        self._socket = connection
        connection.setblocking(False)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        # A large send buffer would deliver old corrections after a stall.
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 16384)
        self._descriptor = connection.fileno()


class TcpListenTransport(TcpTransport):
    """Waits for the receiver to connect."""

    _listener: socket.socket | None = None

    def open(self) -> None:
        try:
            if self._listener is None:
                family = socket.AF_INET6 if ":" in self._address[0] else socket.AF_INET
                self._listener = socket.create_server(self._address, family=family)
                self._listener.settimeout(_ACCEPT_TIMEOUT)
            self._adopt(self._listener.accept()[0])
        except TimeoutError:
            raise LinkError("nothing has connected: point the receiver's ICOMCONFIG here") from None
        except OSError as error:
            raise LinkError(
                f"cannot listen: {reason(error)}; name a free port on this machine"
            ) from None

    def release(self) -> None:
        self.close()
        listener, self._listener = self._listener, None
        if listener is not None:
            listener.close()


class UdpTransport(Transport):
    """Listens where the address is this machine's and free; otherwise it is the receiver's."""

    def __init__(self, host: str, port: int, mode: str | None) -> None:
        self._address = host or "0.0.0.0", port
        self._mode = mode
        self._socket: socket.socket | None = None
        self._peer: Any = None

    def open(self) -> None:
        try:
            family, kind, _, _, address = socket.getaddrinfo(
                *self._address, type=socket.SOCK_DGRAM
            )[0]
            self._socket = socket.socket(family, kind)
            self._socket.setblocking(False)
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 21)
            self._peer = None
            if self._mode != "connect":
                try:
                    self._socket.bind(address)
                except OSError:
                    if self._mode == "listen":
                        raise
                    self._mode = "connect"
            if self._mode == "connect":
                self._socket.connect(address)
                self._peer = address
        except (OSError, UnicodeError) as error:
            self.close()
            raise LinkError(f"{reason(error)}: check the address and the port") from None

    @property
    def can_write(self) -> bool:
        return self._peer is not None

    def read(self, timeout: float) -> bytes:
        if self._socket is None:
            raise LinkError("the socket is closed")
        try:
            if not select.select((self._socket,), (), (), timeout)[0]:
                return b""
            data, sender = self._socket.recvfrom(READ_SIZE)
        except BlockingIOError:
            return b""
        except OSError as error:
            raise LinkError(f"{reason(error)}: check the receiver's ICOMCONFIG") from None
        # Commands go to the first sender: a stray datagram must not take the link over.
        self._peer = self._peer or sender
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
