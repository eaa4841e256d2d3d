"""A serial port."""

import errno
import grp
import os
import termios
from contextlib import suppress
from pathlib import Path

import serial

from bynav_driver.errors import reason
from bynav_driver.link.transports.base import LinkError, StreamTransport


class SerialTransport(StreamTransport):
    """A serial port, opened for this process alone."""

    _closed_by_peer = "the device is gone, or another program reads it"

    def __init__(self, path: str, baud: int) -> None:
        self.baud = baud
        self._path = path
        self._port: serial.Serial | None = None

    def open(self) -> None:
        try:
            self._port = serial.Serial(self._path, self.baud or 0, timeout=0, exclusive=True)
        except (OSError, ValueError, termios.error) as error:
            raise LinkError(self._explain(error)) from None
        # USB adapters otherwise hold bytes back for up to 16 ms. Many ports have no such switch.
        with suppress(ValueError, OSError, NotImplementedError):
            self._port.set_low_latency_mode(True)
        self._descriptor = self._port.fileno()

    def set_baud(self, baud: int) -> None:
        """Changes this end's rate, now or at the next opening. Raises LinkError if it cannot."""
        self.baud = baud
        if (port := self._port) is not None:
            try:
                port.baudrate = baud
            except (OSError, ValueError, termios.error) as error:
                raise LinkError(f"cannot set {baud} baud: {reason(error)}") from None

    def close(self) -> None:
        super().close()
        port, self._port = self._port, None
        if port is not None:
            with suppress(OSError):
                port.close()

    def _explain(self, error: Exception) -> str:
        code = getattr(error, "errno", None)
        if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO):
            return "the device does not exist: plug it in, or find it with `bynav doctor`"
        if code in (errno.EBUSY, errno.EAGAIN):
            return (
                f"another program has the port ({self._holder()}): stop it or, if it is the node, "
                "set its share.address and use tcp://ADDRESS"
            )
        if code in (errno.EACCES, errno.EPERM):
            return (
                f"permission denied: run `sudo usermod -aG {self._group()} $USER`, "
                "then log in again"
            )
        return f"it does not open as a serial port: {reason(error)}"

    def _holder(self) -> str:
        device = os.path.realpath(self._path)
        for process in Path("/proc").glob("[0-9]*"):
            with suppress(OSError):  # it has ended, or is another user's
                if device in map(os.path.realpath, (process / "fd").iterdir()):
                    words = (process / "cmdline").read_bytes()  # not shown: it may hold a password
                    is_node = b"bynav" in words and b"driver\0" in words.replace(b"_driver", b"")
                    name = "the node" if is_node else (process / "comm").read_text().strip()
                    return f"{name}, process {process.name}"
        return f"`sudo fuser -v {self._path}` names it"

    def _group(self) -> str:
        with suppress(OSError, KeyError):
            if group := os.stat(self._path).st_gid:  # never advise joining root's
                return grp.getgrgid(group).gr_name
        return "dialout"
