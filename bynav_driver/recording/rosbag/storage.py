"""Opens a bag's files with the `rosbags` library."""

import re
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path

from rosbags import rosbag1, rosbag2

from bynav_driver.errors import BynavError
from bynav_driver.recording.losses import Losses

Reader = rosbag1.Reader | rosbag2.Reader

_CURES = {
    ".bag": " If its recorder was cut off, `rosbag reindex` repairs it.",
    ".mcap": " If its recorder was cut off, `mcap recover` repairs it.",
}


def open_bag(path: Path, name: str, suffix: str, stack: ExitStack, losses: Losses) -> list[Reader]:
    """Readers, in order, that `stack` closes. `suffix` is a lone file's true format.

    The library lets out the errors of SQLite, YAML and three decompressors, so all are caught.
    """
    if not path.is_dir():
        try:
            return [_open(path, suffix, stack, losses)]
        except Exception as error:
            raise _unreadable(name, suffix, error) from None
    files = sorted((*path.glob("*.mcap"), *path.glob("*.db3")), key=_in_numeric_order)
    problem: Exception | None = None
    try:
        return [_open(path, "", stack, losses)]
    except Exception as error:
        if not files:
            raise _unreadable(name, "", error) from None
    # A recorder that is cut off leaves no metadata.yaml, and spoils only its last file.
    readers = []
    for file in files:
        try:
            readers.append(_open(file, file.suffix, stack, losses))
        except Exception as error:
            problem = error
            losses.add(f"the bag's file {file.name} cannot be read ({in_one_line(error)})")
    if problem and not readers:
        raise _unreadable(name, files[-1].suffix, problem)
    with suppress(OSError):
        listed = (path / "metadata.yaml").read_text("utf-8", "replace")
        for each in sorted(set(re.findall(r"[^\s/'\"]+\.(?:mcap|db3)\b", listed))):
            if not any(file.name.endswith(each) for file in files):
                losses.add(f"the bag's file {each} is missing")
    return readers


def in_one_line(error: Exception) -> str:
    """A library's error, as words to put in brackets."""
    return " ".join(str(error).split()).rstrip(".") or type(error).__name__


def _open(path: Path, suffix: str, stack: ExitStack, losses: Losses) -> Reader:
    journals = path.glob("*.db3-wal") if path.is_dir() else [Path(f"{path}-wal")]
    for journal in journals:
        if journal.is_file() and journal.stat().st_size:
            losses.add(
                f"the bag was not closed, and messages that are only in {journal.name} were not "
                "read (open the database once with `sqlite3` to merge them)"
            )
    return open_reader(path, suffix, stack)


def open_reader(path: Path, suffix: str, stack: ExitStack) -> Reader:
    """One reader, which `stack` closes. The library's own errors are let through.

    `suffix` is a file's true format, as `bag_suffix` gives it, and is empty for a folder.
    """
    # The library tells a file's format by its suffix, and gives SQLite the path as a URI.
    if (suffix and path.suffix != suffix) or re.search(r"[?#%]", str(path)):
        link = Path(stack.enter_context(tempfile.TemporaryDirectory()), f"bag{suffix}")
        link.symlink_to(path.absolute())
        path = link
    reader = rosbag1.Reader(path) if suffix == ".bag" else rosbag2.Reader(path)
    reader.open()
    stack.callback(reader.close)
    return reader


def _unreadable(name: str, suffix: str, error: Exception) -> BynavError:
    cure = _CURES.get(suffix, "")
    return BynavError(f"{name} cannot be read as a rosbag ({in_one_line(error)}).{cure}")


def _in_numeric_order(file: Path) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), file.name)
