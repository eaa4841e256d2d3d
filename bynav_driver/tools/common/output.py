"""Writes a tool's result without losing a file that was there, or leaving half of one."""

import os
import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from bynav_driver.errors import BynavError


def check_output(path: Path, *, force: bool = False, cure: str = "add --force") -> None:
    """Raises BynavError if the path cannot become a new file, or with `force` replace one.

    Call it before the work, so that the user does not wait for a refusal.
    """
    if path.is_dir():
        raise BynavError(f"{path} is a folder: name a file")
    if os.path.lexists(path) and not force:
        alternative = f", or {cure}" if cure else ""
        raise BynavError(f"{path} exists already: name another file{alternative}")
    if not path.absolute().parent.is_dir():
        raise BynavError(f"cannot write {path}: there is no folder {path.parent}")


def write_output(path: Path, text: str, *, force: bool = False) -> None:
    """Writes a whole text as UTF-8. Only with `force` may it replace a file."""
    data = text.encode("utf-8", "replace")  # a file's name need not be valid Unicode
    if force and path.exists() and not path.is_file():  # /dev/stdout must not be replaced
        path.write_bytes(data)
        return
    target = path.with_name(f".{path.name}.{os.getpid()}") if force else path
    created = False
    try:
        with target.open("xb") as file:
            created = True
            file.write(data)
        target.replace(path)
    except OSError as error:
        if created:
            target.unlink(missing_ok=True)
        raise BynavError(f"cannot write {path}: {error.strerror}") from None


@contextmanager
def new_file(path: Path) -> Iterator[Callable[[bytes], None]]:
    """Gives a function that writes a piece. `path` appears only if the block ends without error."""
    check_output(path, cure="")
    partial = path.with_name(f".bynav-{secrets.token_hex(6)}.partial")

    def write(data: bytes) -> None:
        rest = memoryview(data)
        with _explaining_errors(path):
            while rest:
                rest = rest[file.write(rest) :]

    try:
        with _explaining_errors(path):
            file = partial.open("xb", buffering=0)
        with file:
            yield write
        with _explaining_errors(path):
            _give_name(partial, path)
    finally:
        if os.path.lexists(partial):
            partial.unlink()


@contextmanager
def _explaining_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise BynavError(f"cannot write {path}: {error.strerror}") from None


def _give_name(partial: Path, path: Path) -> None:
    try:
        os.link(partial, path)  # a rename would replace a file that has appeared meanwhile
    except OSError:  # one has, or this is a memory stick that has no links
        check_output(path, cure="")
        partial.rename(path)
