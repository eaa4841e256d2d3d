"""The interface that every transport has, and the errors of a link."""

import os
import select
import time
from abc import ABC, abstractmethod

from bynav_driver.errors import BynavError, reason

READ_SIZE = 65536
WRITE_TIMEOUT = 1.0  # s


class LinkError(BynavError):
    """The link is not there, or broke. Opening it again may work."""


class WriteBlockedError(LinkError):
    """The other side takes no bytes. None were written, so the link is still sound."""


class HangUpError(LinkError):
    """The other side has closed the connection, as a receiver does when it restarts."""


class SilenceError(LinkError):
    """The link is open, but nothing comes over it."""


class NobodyYetError(LinkError):
    """No receiver has connected to a listening port yet. It can be opened again at once."""


def is_readable(descriptor: int, timeout: float) -> bool:
    """Waits until a read would not block. `select` cannot do that from descriptor 1024 on."""
    poll = select.poll()
    poll.register(descriptor, select.POLLIN)
    return bool(poll.poll(timeout * 1000.0))


class Transport(ABC):
    """A two-way byte channel to a receiver.

    It can be opened again after it is closed. One thread may read while another writes.
    """

    baud: int | None = None  # of a serial line
    is_closing = False  # set it to make a blocked write give up

    @abstractmethod
    def open(self) -> None:
        """Opens the channel, or raises a LinkError that names the cause and the cure."""

    @abstractmethod
    def read(self, timeout: float) -> bytes:
        """Returns bytes as soon as there are any, or none after `timeout` seconds.

        Raises LinkError if the channel has broken.
        """

    @abstractmethod
    def write(self, data: bytes) -> None:
        """Takes all the bytes, or raises LinkError. The bytes of two writes never mix."""

    @abstractmethod
    def close(self) -> None:
        """Closes the channel. It is safe to call when the channel is not open."""

    @property
    def can_write(self) -> bool:
        """False while an open transport does not know yet where the receiver is."""
        return True

    def release(self) -> None:
        """Closes, and frees what is kept between connections too."""
        self.close()


class StreamTransport(Transport):
    """A byte stream on a non-blocking file descriptor."""

    _descriptor = -1
    _unsent = b""  # the end of a write that blocked halfway; it goes before the next
    _closed_by_peer = "the other side closed the connection"

    def read(self, timeout: float) -> bytes:
        try:
            if not is_readable(self._descriptor, timeout):
                return b""
            data = os.read(self._descriptor, READ_SIZE)
        except BlockingIOError:
            return b""
        except (OSError, ValueError) as error:
            raise HangUpError(f"{self._closed_by_peer} ({reason(error)})") from None
        if not data:
            raise HangUpError(self._closed_by_peer)
        return data

    def write(self, data: bytes) -> None:
        rest, self._unsent = self._unsent + data, b""
        # A slow serial line needs time to drain what is ahead of this.
        deadline = time.monotonic() + WRITE_TIMEOUT + len(rest) * 10 / (self.baud or 1e9)
        while rest:
            try:
                rest = rest[os.write(self._descriptor, rest) :]
            except BlockingIOError:
                if time.monotonic() > deadline or self.is_closing:
                    break
                time.sleep(0.01)
            except OSError as error:
                raise LinkError(f"cannot write: {reason(error)}") from None
        if rest and len(rest) >= len(data):
            self._unsent = rest[: len(rest) - len(data)]
            raise WriteBlockedError("the receiver takes no more bytes")
        self._unsent = rest

    def close(self) -> None:
        self._descriptor, self._unsent = -1, b""
