"""Parses a SOURCE: the text that names a receiver's port, the simulator or a recording."""

import os
import re
import stat
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple
from urllib.parse import parse_qsl, unquote, urlsplit

from bynav_driver.errors import BynavError
from bynav_driver.protocol import commands

# The rates that the receiver offers, the likeliest first.
BAUD_RATES = tuple(dict.fromkeys((115200, 460800, *sorted(commands.BAUD_RATES, reverse=True))))
_FORMS = (
    "a device such as /dev/ttyUSB0, serial:///dev/ttyUSB0?baud=460800, tcp://host:port, "
    "tcp-listen://host:port, udp://host:port, sim://, or a recorded file"
)
_OPTIONS = {
    "serial": {"baud"},
    "udp": {"mode"},
    "tcp": set(),
    "tcp-listen": set(),
    "file": {"flow", "topic"},
}
_CHOICE = re.compile(r"(.+)\?(flow|topic)=([^?]*)", re.DOTALL)
_BAG_FILES = ("metadata.yaml", "*.mcap", "*.db3")


class SourceError(BynavError, ValueError):
    """A SOURCE is badly written, or names a file that is not there."""


class Drive(str):
    """A recording's name that stands for several files, or for a stretch of their time.

    It is a string so that it goes wherever one file's path does, and `read_recording` reads it.
    """

    parts: Sequence[Path]
    start: int  # UTC in nanoseconds, like the next two
    end: int
    nearby: int  # when the whole drive begins
    is_window: bool

    def __new__(
        cls,
        name: str,
        parts: Sequence[Path],
        start: int = 0,
        end: int | None = None,
        nearby: int = 0,
    ) -> "Drive":
        drive = super().__new__(cls, name)
        drive.parts, drive.start, drive.nearby = parts, start, nearby
        drive.end, drive.is_window = 2**63 if end is None else end, bool(start or end)
        return drive


def part_number(file: Path) -> tuple[str, int]:
    """The recording's name and the part's number: drive.002.bin is part 2 of drive.bin."""
    found = re.fullmatch(r"(.+)\.(\d{3,})(\.[^.]+)?", file.name.removesuffix(".gz"))
    return (found[1] + (found[3] or ""), int(found[2])) if found else (file.name, 0)


class FileChoice(NamedTuple):
    """A recording's file or folder, and the flow or topic in it that the user chose."""

    file: Path
    option: str = ""  # flow or topic; empty if nothing was chosen
    value: str = ""


def split_choice(path: str | os.PathLike[str]) -> FileChoice:
    """Reads `drive.pcap?flow=2` or `bag?topic=/raw`. A file that has such a name comes first."""
    match = _CHOICE.fullmatch(os.fspath(path))
    if match is None or os.path.lexists(path):
        return FileChoice(Path(path))
    return FileChoice(Path(match[1]), match[2], match[3])


@dataclass(frozen=True)
class Source:
    """A receiver or a recording. A recording's `path` ends in the choice of a flow, if any."""

    text: str
    kind: str  # serial, tcp, tcp-listen, udp, sim or file
    path: str = ""
    host: str = ""
    port: int = 0
    baud: int | None = None  # None: find it
    options: dict[str, str] = field(default_factory=dict)

    @property
    def live(self) -> bool:
        """Whether this is a receiver or the simulator, and not a recording."""
        return self.kind != "file"

    @property
    def file(self) -> Path:
        """A recording's file or folder, without the choice of a flow or topic."""
        return split_choice(self.path).file

    def __str__(self) -> str:
        return self.path or self.text


def parse_source(text: str) -> Source:
    """Parses a SOURCE. Raises SourceError if it names neither a link nor a recording."""
    if isinstance(text, Drive):
        return Source(text, "file", text)
    if not text.strip():
        raise SourceError(f"no source given: name {_FORMS}")
    if "://" not in text:
        return _local(text)
    try:
        url = urlsplit(text)
        port = url.port
    except ValueError as error:
        raise SourceError(f"{text}: {error}") from None
    options = dict(parse_qsl(url.query, keep_blank_values=True))
    if url.scheme == "sim":
        if url.netloc or url.path.strip("/"):
            raise SourceError(f"{text}: options follow a question mark, as in sim://?model=C1")
        return Source(text, "sim", options=options)
    if url.scheme not in _OPTIONS:
        raise SourceError(f"{text}: {url.scheme}:// is unknown; name {_FORMS}")
    if unknown := options.keys() - _OPTIONS[url.scheme]:
        raise SourceError(f"{text}: {url.scheme}:// has no option {min(unknown)!r}")
    if url.scheme == "file":
        if len(options) > 1:
            raise SourceError(f"{text}: choose a flow or a topic, not both")
        choice = "".join(f"?{name}={value}" for name, value in options.items())
        return _local(unquote(url.netloc + url.path) + choice)
    if url.scheme == "serial":
        if url.netloc or not url.path:
            raise SourceError(f"{text}: a device takes three slashes, as in serial:///dev/ttyUSB0")
        return Source(text, "serial", unquote(url.path), baud=_baud(text, options.get("baud")))
    if not port or not (url.hostname or url.scheme != "tcp"):
        raise SourceError(f"{text}: give a host and a port, as in {url.scheme}://host:1111")
    if options.get("mode", "listen") not in ("listen", "connect"):
        raise SourceError(f"{text}: mode is listen or connect")
    return Source(text, url.scheme, host=url.hostname or "", port=port, options=options)


def _baud(text: str, value: str | None) -> int | None:
    if value in (None, "auto"):
        return None
    if value not in map(str, BAUD_RATES):
        rates = ", ".join(map(str, sorted(BAUD_RATES)))
        raise SourceError(f"{text}: baud is auto or one of {rates}")
    return int(str(value))


def _local(text: str) -> Source:
    """The source for a path on this machine: a serial device, a file or a rosbag's folder."""
    path, option, value = split_choice(os.path.expanduser(text))
    try:
        mode = path.stat().st_mode
    except OSError as error:
        if text.startswith("/dev/"):  # not plugged in yet
            return Source(text, "serial", text)
        hint = f" (did you mean tcp://{text}?)" if text.rpartition(":")[2].isdigit() else ""
        if "?" in text and not option:
            hint = " (a file's options are ?flow= and ?topic=)"
        raise SourceError(f"{path if option else text}: {error.strerror}{hint}") from None
    if stat.S_ISDIR(mode) and not any(any(path.glob(each)) for each in _BAG_FILES):
        return Source(text, "file", Drive(str(path), _parts_in(path)))
    choice = f"?{option}={value}" if option else ""
    return Source(text, "serial" if stat.S_ISCHR(mode) else "file", f"{path}{choice}")


def _parts_in(folder: Path) -> list[Path]:
    """The files of the one recording in a folder, in order. Reports and exports may lie beside."""
    files = sorted((each for each in folder.glob("[!.]*") if each.is_file()), key=part_number)
    numbered = {name for name, number in map(part_number, files) if number}
    names = numbered or {each.name for each in files if each.suffix == ".bin"}
    if len(names) > 1:
        raise SourceError(f"{folder} holds {', '.join(sorted(names)[:5])}: name one's files")
    if not names:
        raise SourceError(f"{folder} is a folder, and not a rosbag or a recording's; name {_FORMS}")
    return [each for each in files if part_number(each)[0] in names]
