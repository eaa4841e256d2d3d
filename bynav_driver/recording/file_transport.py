"""A recorded file."""

from collections.abc import Iterator

from bynav_driver.link.transports.base import (
    EndOfDataError,
    LinkError,
    Transport,
    WriteBlockedError,
    reason,
)
from bynav_driver.recording.saved_text import read_recording


class FileTransport(Transport):
    def __init__(self, path: str) -> None:
        self._path = path
        self._chunks: Iterator[bytes] = iter(())

    def open(self) -> None:
        self._chunks = iter(read_recording(self._path))

    def read(self, timeout: float) -> bytes:
        try:
            return next(self._chunks)
        except StopIteration:
            raise EndOfDataError(f"{self._path} has ended") from None
        except OSError as error:
            raise LinkError(f"{self._path}: {reason(error)}") from None

    def write(self, data: bytes) -> None:
        raise WriteBlockedError("a recording takes no commands")

    def close(self) -> None:
        self._chunks = iter(())
