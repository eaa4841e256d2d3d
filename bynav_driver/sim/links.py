"""The receiver's end of a TCP connection or a pseudo-terminal. Nothing here blocks."""

import os
import select
import shutil
import socket
import tempfile
from typing import Protocol

_READ_SIZE = 65536


class Link(Protocol):
    """The receiver's end of a connection to one client. `source` is how the client reaches it."""

    source: str
    path: str | None

    def plug(self) -> None:
        """Lets clients connect. Does nothing if they already can."""

    def unplug(self) -> None:
        """Cuts the client off and keeps others out, but holds on to the address."""

    def close(self) -> None:
        """Cuts the client off, and gives up the address for good."""

    def descriptors(self) -> list[int]:
        """The file descriptors to wait on for input."""

    def client(self) -> int:
        """Accepts a waiting client. Returns a number for the present one, or 0 for none."""

    def runs_at(self, baud: int) -> bool:
        """Whether the client has chosen this baud rate."""

    def read(self) -> bytes:
        """The bytes that the client has sent since the last call, which may be none."""

    def write(self, data: bytes | bytearray) -> int:
        """Sends as much as fits without waiting, and returns the number of bytes sent."""


class TcpLink:
    """Serves one client on loopback. A new client takes over from the old."""

    def __init__(self, port: int) -> None:
        self._listener = _bound(port)
        self._port: int = self._listener.getsockname()[1]
        self._is_listening = False
        self._connection: socket.socket | None = None
        self._clients = 0
        self.source = f"tcp://127.0.0.1:{self._port}"
        self.path: str | None = None

    def plug(self) -> None:
        if not self._is_listening:
            self._listener.listen()
            self._is_listening = True

    def unplug(self) -> None:
        if self._is_listening:
            self.close()
            # Bound but not listening: clients are refused, and nobody else can take the port.
            self._listener = _bound(self._port)

    def close(self) -> None:
        self._listener.close()
        self._is_listening = False
        self._hang_up()

    def descriptors(self) -> list[int]:
        sockets = [self._listener if self._is_listening else None, self._connection]
        return [each.fileno() for each in sockets if each]

    def client(self) -> int:
        if self._is_listening:
            try:
                connection, _ = self._listener.accept()
            except (BlockingIOError, ConnectionError):
                pass
            else:
                self._hang_up()
                connection.setblocking(False)
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._connection = connection
                self._clients += 1
        return self._clients if self._connection else 0

    def runs_at(self, baud: int) -> bool:
        return True

    def read(self) -> bytes:
        try:
            if self._connection and (data := self._connection.recv(_READ_SIZE)):
                return data
        except BlockingIOError:
            return b""
        except OSError:
            pass
        self._hang_up()
        return b""

    def write(self, data: bytes | bytearray) -> int:
        try:
            return self._connection.send(data) if self._connection else 0
        except OSError:  # full, or gone: the next read tells which
            return 0

    def _hang_up(self) -> None:
        if self._connection:
            self._connection.close()
            self._connection = None


def _bound(port: int) -> socket.socket:
    listener = socket.socket()
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    listener.setblocking(False)
    try:
        listener.bind(("127.0.0.1", port))
    except OSError:
        listener.close()
        raise
    return listener


class PtyLink:
    """A pseudo-terminal behind a symbolic link that outlasts it, like a udev name."""

    def __init__(self, baud: int) -> None:
        self._baud = baud
        self._folder = tempfile.mkdtemp(prefix="bynav-sim-")
        self._link = os.path.join(self._folder, "tty")
        self._master = -1
        self.source = f"serial://{self._link}?baud={baud}"
        self.path: str | None = self._link

    def plug(self) -> None:
        # Imported here, so that TCP works where there are no terminals.
        import termios
        import tty

        if self._master >= 0:
            return
        self._master, slave = os.openpty()
        tty.setraw(slave)
        mode = termios.tcgetattr(slave)
        mode[4] = mode[5] = _speed_code(self._baud)
        termios.tcsetattr(slave, termios.TCSANOW, mode)
        name = os.ttyname(slave)
        # Closed, so that a hang-up shows when no client has it open.
        os.close(slave)
        os.set_blocking(self._master, False)
        os.symlink(name, self._link)

    def unplug(self) -> None:
        if self._master >= 0:
            os.unlink(self._link)
            os.close(self._master)
            self._master = -1

    def close(self) -> None:
        self.unplug()
        shutil.rmtree(self._folder, ignore_errors=True)

    def descriptors(self) -> list[int]:
        return [self._master] if self.client() else []

    def client(self) -> int:
        if self._master < 0:
            return 0
        poll = select.poll()
        poll.register(self._master, select.POLLIN)
        return int(not any(events & select.POLLHUP for _, events in poll.poll(0)))

    def runs_at(self, baud: int) -> bool:
        import termios

        return self._master >= 0 and termios.tcgetattr(self._master)[5] == _speed_code(baud)

    def read(self) -> bytes:
        try:
            return os.read(self._master, _READ_SIZE)
        except OSError:
            return b""

    def write(self, data: bytes | bytearray) -> int:
        try:
            return os.write(self._master, data)
        except OSError:
            return 0


def _speed_code(baud: int) -> int:
    import termios

    return int(getattr(termios, f"B{baud}", baud))
