"""Names the parts of a recording, and deletes the oldest so that the disk never fills.

Parts are numbered, not dated, since a computer may boot in 1970. With a limit, a ledger beside
them holds the next number and the size of each part that was written here. Only a file that is in
the ledger, and still has that size, is ever deleted.
"""

import itertools
import json
import logging
import os
from contextlib import suppress
from pathlib import Path

from bynav_driver.link.source import part_number

_FORMAT = 1


class BlackBox:
    """Makes each new file for a `Recorder`. With `keep` at 0 it deletes none, and has no ledger."""

    def __init__(self, path: Path, keep: int, log: logging.Logger) -> None:
        self._path, self._keep, self._log = path, keep, log
        self._ledger = path.with_name(f".{path.name}.parts")
        self._sizes: dict[int, int | None] = {}  # of the finished parts, oldest first
        self._current: int | None = None
        self._next = 0
        if keep or path.exists():  # go on after the last part, and never into a gap before it
            siblings = (part_number(each) for each in path.parent.iterdir() if each.is_file())
            self._next = 1 + max((n for name, n in siblings if name == path.name), default=0)
        if keep:
            self._read_ledger()

    def create(self) -> tuple[Path, int]:
        """The next part, and its open descriptor. Raises OSError."""
        for number in itertools.count(self._next):
            with suppress(FileExistsError):
                descriptor = os.open(
                    self._name(number), os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666
                )
                break
        self._finish_current()
        self._next, self._current = number + 1, number
        self.save()
        return self._name(number), descriptor

    def make_room(self, size: int) -> None:
        """Deletes old parts until the current one may have this size."""
        while self._keep and size + sum(filter(None, self._sizes.values())) > self._keep:
            if not self.delete_oldest():
                return

    def delete_oldest(self) -> bool:
        """False if there is no old part of ours."""
        if not (self._keep and self._sizes):
            return False
        number = min(self._sizes)
        with suppress(OSError):  # the user has taken it away
            if self._size_of(number) == self._sizes[number]:
                self._name(number).unlink()
        del self._sizes[number]
        return True

    def close(self) -> None:
        """Notes the last part's size."""
        self._finish_current()
        self.save()

    def save(self) -> None:
        """Puts the ledger and the folder's new names on the disk, if that takes them."""
        # A full disk is the recorder's to report, and the next part tries again.
        with suppress(OSError):
            if self._keep:
                unfinished = {} if self._current is None else {self._current: None}
                content = {"format": _FORMAT, "next": self._next, "sizes": self._sizes | unfinished}
                with (partial := self._ledger.with_suffix(".new")).open("w") as file:
                    json.dump(content, file)
                    file.flush()
                    os.fsync(file.fileno())
                partial.replace(self._ledger)
            folder = os.open(self._path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)

    def _read_ledger(self) -> None:
        try:
            content = json.loads(self._ledger.read_bytes())
            self._next = max(self._next, int(content["next"]))
            for number, size in content["sizes"].items():
                found = self._size_of(int(number))
                if found is not None and size in (None, found):  # a power cut leaves None
                    self._sizes[int(number)] = found
        except FileNotFoundError:
            pass
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            self._log.warning(f"{self._ledger} is damaged, so the earlier parts are never deleted")

    def _finish_current(self) -> None:
        if self._keep and self._current is not None:
            self._sizes[self._current] = self._size_of(self._current)
        self._current = None

    def _size_of(self, number: int) -> int | None:
        with suppress(OSError):
            return self._name(number).lstat().st_size
        return None

    def _name(self, number: int) -> Path:
        path, digits = self._path, 8 if self._keep else 3  # eight sort rightly for centuries
        return path.with_name(f"{path.stem}.{number:0{digits}}{path.suffix}") if number else path
