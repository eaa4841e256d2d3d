"""Writes a tool's result without losing a file that was there, or leaving half of one."""

import os
from pathlib import Path

from bynav_driver.errors import BynavError


def check_output(path: Path, *, force: bool = False, cure: str = "add --force") -> None:
    """Call it before the work, so that the user does not wait for a refusal."""
    if path.is_dir():
        raise BynavError(f"{path} is a folder: name a file")
    if os.path.lexists(path) and not force:
        raise BynavError(f"{path} exists already: name another file" + (cure and f", or {cure}"))
    if not path.absolute().parent.is_dir():
        raise BynavError(f"cannot write {path}: there is no folder {path.parent}")


def write_output(path: Path, text: str, *, force: bool = False) -> None:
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
