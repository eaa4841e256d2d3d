"""Reads a YAML file in whichever encoding an editor saved it, and refuses one that is too big.

The limits count an alias as all that it stands for, since a few lines of aliases can fill the
memory. UTF-8, UTF-16 and UTF-32 are read. A comment may be in any code page, such as the GBK of a
Chinese Windows. A name or a value in one is refused, as its characters could only be guessed.
"""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import yaml

from bynav_driver.errors import BynavError
from bynav_driver.protocol.wide_text import wide_encoding

if TYPE_CHECKING or yaml.__with_libyaml__:
    from yaml import CSafeLoader as Loader  # ROS's own parser, so it accepts the same files
else:
    from yaml import SafeLoader as Loader

__all__ = ["Loader", "check_yaml", "naming_the_line", "read_yaml"]

MAX_BYTES = 1_000_000
MAX_DEPTH = 32
MAX_VALUES = 50_000

_TOO_DEEP = f"it is nested more than {MAX_DEPTH} levels deep"
_NOT_UTF8 = "\ue000"  # stands for such a byte: YAML allows this character, and no language uses it
_ODD_SPACE = "it has a no-break or full-width space, as pasted text often does; type a plain one"
_LOOK_ALIKES = (
    (r" *\t", "it is indented with a tab; YAML needs spaces"),
    (r"```", "it has the ``` of a web page's code block; delete that line"),
    (r"[^#]*[\xa0\u3000]", _ODD_SPACE),
    (r"[^#:]*\uff1a", "it has a full-width colon; type a plain colon and a space"),
)
_NO_CONTENT = re.compile(r" *(#|\r?$)")
_CONTROL = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\x7f-\x84\x86-\x9f\ufffe\uffff]")


@dataclass
class _Extent:
    """How large a part of a document is once its aliases are written out."""

    values: int = 1
    characters: int = 0
    depth: int = 0


def read_yaml(path: Path, preface: str = "") -> str:
    """The file's text, checked by `check_yaml`. A comment may be in any encoding."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise BynavError(f"{path}: {error.strerror}") from None
    if len(data) > MAX_BYTES:
        raise BynavError(f"{path} is too large: the limit is {MAX_BYTES:,} bytes")
    text, is_whole = _decoded(data, path)
    check_yaml(text, str(path), preface)
    if not is_whole and (line := _line_of_other_encoding(text)):
        raise BynavError(
            f"{path}, line {line}: the text is not UTF-8, but seems to be {_encoding_of(data)}. "
            "Save the file as UTF-8 (in Notepad: File, Save as, Encoding)"
        )
    return text


def check_yaml(text: str, origin: str, preface: str = "") -> None:
    """Raises BynavError at the first mistake, or where the text goes beyond a limit.

    It builds no values, so it is quick even for a text that would expand enormously.
    """
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise BynavError(
            f"{origin}, line {line}: not YAML text: it has the control character {control[0]!a}"
        )
    total = _Extent(0)
    parents: list[_Extent] = []
    anchors: dict[str, _Extent] = {}
    with naming_the_line(text, origin, preface):
        for event in yaml.parse(text, Loader):
            if isinstance(event, yaml.CollectionEndEvent):
                parents.pop()
            elif isinstance(event, yaml.NodeEvent):
                _check_indent(event, text)
                part = _extent_of(event, anchors, parents)
                for steps, whole in enumerate([*reversed(parents), total], 1):
                    whole.values += part.values
                    whole.characters += part.characters
                    whole.depth = max(whole.depth, part.depth + steps)
                if isinstance(event, yaml.CollectionStartEvent):
                    parents.append(part)
                _check_limits(total, event)


@contextmanager
def naming_the_line(text: str, origin: str, preface: str = "") -> Iterator[None]:
    """Turns the YAML library's errors in `text` into a BynavError, with `preface` first."""
    try:
        yield
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        problem = error.problem or "not YAML text"
        if "maximum nesting depth" in problem:  # some builds of libyaml meet their own limit first
            problem = _TOO_DEEP
        for number, words in _suspect_lines(text, line):
            for sign, cause in _LOOK_ALIKES:
                if re.match(sign, words):
                    line, problem = number, cause
        raise BynavError(f"{origin}, line {line + 1}: {preface}{problem}") from None
    except yaml.YAMLError:
        raise BynavError(f"{origin}: not YAML text") from None


def _suspect_lines(text: str, line: int) -> list[tuple[int, str]]:
    """That line and the last one with content before it, each with its number.

    The parser often stumbles only at the next name after the mistake.
    """
    lines = list(enumerate(text.split("\n")))
    earlier = [each for each in lines[:line] if not _NO_CONTENT.match(each[1])]
    return earlier[-1:] + lines[line : line + 1]


def _extent_of(
    event: yaml.NodeEvent, anchors: dict[str, _Extent], parents: list[_Extent]
) -> _Extent:
    if isinstance(event, yaml.AliasEvent):
        part = anchors.get(event.anchor or "")
        if part is None:
            raise _mistake(event, f"the alias *{event.anchor:.20} has no anchor; put it in quotes")
        if any(part is parent for parent in parents):
            raise _mistake(event, f"the alias *{event.anchor:.20} is inside its own anchor")
        return part
    part = _Extent(characters=len(event.value) if isinstance(event, yaml.ScalarEvent) else 0)
    if event.anchor:
        anchors[event.anchor] = part
    return part


def _check_indent(event: yaml.NodeEvent, text: str) -> None:
    # YAML would take such spaces for the start of a name, and the setting would be ignored.
    if isinstance(event, yaml.ScalarEvent) and not event.style and event.value[:1].isspace():
        is_name = event.end_mark and text.startswith(":", event.end_mark.index)
        if is_name:
            raise _mistake(event, _ODD_SPACE)


def _check_limits(total: _Extent, event: yaml.Event) -> None:
    aliases = " once its aliases are written out" if isinstance(event, yaml.AliasEvent) else ""
    if total.depth > MAX_DEPTH:
        raise _mistake(event, _TOO_DEEP + aliases)
    if total.values > MAX_VALUES:
        raise _mistake(event, f"it has more than {MAX_VALUES:,} names and values{aliases}")
    if total.characters > MAX_BYTES:
        raise _mistake(event, f"it has more than {MAX_BYTES:,} characters{aliases}")


def _mistake(event: yaml.Event, problem: str) -> yaml.MarkedYAMLError:
    error = yaml.MarkedYAMLError(problem=problem)
    error.problem_mark = event.start_mark  # type: ignore[assignment]  # libyaml's marks are alike
    return error


def _decoded(data: bytes, path: Path) -> tuple[str, bool]:
    """The text, and whether all of it was understood."""
    if encoding := wide_encoding(data):
        try:
            return data.decode(encoding), True
        except UnicodeDecodeError as error:
            raise BynavError(
                f"{path} starts as {encoding.upper()} text, but byte {error.start} is not; "
                "save it as UTF-8"
            ) from None
    text = data.removeprefix(codecs.BOM_UTF8).decode("utf-8", "surrogateescape")
    try:
        text.encode()
    except UnicodeEncodeError:  # then bytes that look like UTF-8 do so by chance
        return re.sub("[^\0-\x7f]", _NOT_UTF8, text), False
    return text, True


def _line_of_other_encoding(text: str) -> int:
    """The first line where a name or a value has a byte that is not UTF-8, or 0."""
    for event in yaml.parse(text, Loader):
        if isinstance(event, yaml.ScalarEvent) and _NOT_UTF8 in event.value and event.start_mark:
            return event.start_mark.line + 1
    return 0


def _encoding_of(data: bytes) -> str:
    try:
        data.decode("gb2312")  # the part of GBK that other code pages rarely pass for
    except UnicodeDecodeError:
        return "a Windows code page, such as Windows-1252, GBK or Shift JIS"
    return "GBK, the Chinese Windows code page"
