"""The root of every error that a user can cause and cure, and a cause in words."""

from collections.abc import Iterator
from contextlib import contextmanager

__all__ = ["BynavError", "LibraryError", "reason"]

# rosdep cannot install these, so a colcon workspace may lack them.
_HOW_TO_INSTALL = {
    "dpkt": "run `sudo apt install python3-dpkt`, or `pip install --upgrade dpkt`",
    "rosbags": "run `pip install --upgrade rosbags` (Ubuntu 24.04: add --break-system-packages)",
}


class BynavError(Exception):
    """An error that the user can correct.

    Its text is one line that names the cause. It is shown without a traceback.
    """


class LibraryError(BynavError):
    """A library that the driver needs is missing, or does not work with another."""


def reason(error: Exception) -> str:
    """An exception's cause in a few words, without its error number."""
    return getattr(error, "strerror", None) or str(error) or type(error).__name__


@contextmanager
def needing(library: str, job: str) -> Iterator[None]:
    """Surrounds the import of an optional library, so that its absence is a LibraryError."""
    try:
        yield
    except ImportError as error:
        raise LibraryError(
            f"{job} needs the library {library} ({error}): {_HOW_TO_INSTALL[library]}"
        ) from None
