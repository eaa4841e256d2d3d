"""Packs messages straight into CDR bytes, laid out from their definitions."""

import re
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from struct import Struct, calcsize
from typing import Any, NamedTuple

# From "package/Name" to its fields and their types, spelled as rosidl spells them:
# "double", "double[9]", "string", "sequence<int32>", "std_msgs/Header".
Definitions = Callable[[str], Mapping[str, str]]

_LITTLE_ENDIAN = b"\x00\x01\x00\x00"
_CODES = {
    "boolean": "?",
    "octet": "B",
    "int8": "b",
    "uint8": "B",
    "int16": "h",
    "uint16": "H",
    "int32": "i",
    "uint32": "I",
    "int64": "q",
    "uint64": "Q",
    "float": "f",
    "double": "d",
}
_TYPE = re.compile(r"sequence<(?P<item>[\w/]+)>|(?P<single>[\w/]+)(\[(?P<size>\d+)\])?")
_LENGTH = Struct("<I").pack
_BILLION = 1_000_000_000
LAST_STAMP = 2**31 * _BILLION - 1  # ROS time ends in 2038
_Step = Callable[[bytearray, Sequence[Any]], None]


def in_range(stamp: int) -> int:
    """The nearest stamp that a message can hold."""
    return min(max(stamp, 0), LAST_STAMP)


class Leaf(NamedTuple):
    """One value of a flattened message: a number, a string, or a whole sequence."""

    path: str  # "pose.covariance.7"
    type: str  # of the items, in a sequence
    sequence: bool

    @property
    def code(self) -> str:
        """Its `struct` code; empty where its size varies."""
        return "" if self.sequence else _CODES.get(self.type, "")


class Layout:
    """A message type, flattened to its leaves. A sequence of messages is a list of such rows."""

    def __init__(self, definitions: Definitions, type_name: str) -> None:
        self.leaves = tuple(_flatten(definitions, type_name, ""))
        self.items = {
            leaf.path: Layout(definitions, leaf.type)
            for leaf in self.leaves
            if leaf.sequence and leaf.type not in _CODES
        }
        self._steps = list(self._compile())

    def pack(self, values: Sequence[Any]) -> bytes:
        """A whole message, from the values of its leaves in order."""
        body = bytearray()
        self._write(body, values)
        return _LITTLE_ENDIAN + body

    def row(self, named: Mapping[str, Any]) -> list[Any]:
        """Values by path, in order; what is not named is zero or empty."""
        return [
            named.get(leaf.path, 0 if leaf.code else () if leaf.sequence else "")
            for leaf in self.leaves
        ]

    def sender(
        self, send: Callable[[bytes], None], frames: Sequence[str], zeros: Container[str] = ()
    ) -> Callable[[int, Sequence[Any]], None]:
        """Packs and sends (stamp in ns, the other values), after a header with these frame ids.

        In a message of numbers alone, the leaves whose paths are in `zeros` are not given.
        """
        leaves = self.leaves[2 + len(frames) :]
        if not all(leaf.code for leaf in leaves):
            return lambda stamp, values: send(
                self.pack((*divmod(in_range(stamp), _BILLION), *frames, *values))
            )
        names = _strings(frames)
        pack = Struct(f"<4siI{len(names)}s" + _aligned(leaves, 8 + len(names), zeros)).pack

        def pack_and_send(stamp: int, values: Sequence[Any]) -> None:
            if not 0 <= stamp <= LAST_STAMP:
                stamp = in_range(stamp)
            send(pack(_LITTLE_ENDIAN, stamp // _BILLION, stamp % _BILLION, names, *values))

        return pack_and_send

    def sequence_sender(
        self, send: Callable[[bytes], None], frames: Sequence[Sequence[str]]
    ) -> Callable[[int, Iterable[Sequence[float]]], None]:
        """As `sender`, for a message that is one sequence of stamped items, as /tf's is.

        `frames` has each item's frame ids. The function takes one stamp, and each item's numbers.
        """
        (item,) = self.items.values()
        layout, names = "<4sI", [_strings(each) for each in frames]
        for each, packed in zip(frames, names, strict=True):
            layout += f"{-calcsize(layout) % 4}xiI{len(packed)}s"
            layout += _aligned(item.leaves[2 + len(each) :], calcsize(layout) - len(_LITTLE_ENDIAN))
        pack = Struct(layout).pack

        def pack_and_send(stamp: int, items: Iterable[Sequence[float]]) -> None:
            seconds, nanoseconds = divmod(in_range(stamp), _BILLION)
            values: list[object] = []
            for packed, numbers in zip(names, items, strict=True):
                values += seconds, nanoseconds, packed, *numbers
            send(pack(_LITTLE_ENDIAN, len(names), *values))

        return pack_and_send

    def _write(self, body: bytearray, values: Sequence[Any]) -> None:
        for step in self._steps:
            step(body, values)

    def _compile(self) -> Iterator[_Step]:
        start = 0
        for index, leaf in enumerate(self.leaves):
            if not leaf.code:
                if start < index:
                    yield self._numbers(start, index)
                yield self._sequence(index, leaf) if leaf.sequence else _string(index)
                start = index + 1
        if start < len(self.leaves):
            yield self._numbers(start, len(self.leaves))

    def _numbers(self, start: int, end: int) -> _Step:
        leaves = self.leaves[start:end]
        by_offset = [Struct("<" + _aligned(leaves, offset)).pack for offset in range(8)]
        return lambda body, values: body.extend(by_offset[len(body) % 8](*values[start:end]))

    def _sequence(self, index: int, leaf: Leaf) -> _Step:
        item = self.items.get(leaf.path)

        def write(body: bytearray, values: Sequence[Any]) -> None:
            items = values[index]
            body += bytes(-len(body) % 4) + _LENGTH(len(items))
            if item is not None:
                for row in items:
                    item._write(body, row)
            elif items:
                code = _CODES[leaf.type]
                body += Struct(f"<{-len(body) % calcsize(code)}x{len(items)}{code}").pack(*items)

        return write


def _flatten(definitions: Definitions, type_name: str, path: str) -> Iterator[Leaf]:
    match = _TYPE.fullmatch(type_name)
    if match is None:
        raise ValueError(f"cannot pack {path}, of type {type_name}")
    if match["item"]:
        yield Leaf(path, match["item"], sequence=True)
    elif match["size"]:
        for index in range(int(match["size"])):
            yield from _flatten(definitions, match["single"], f"{path}.{index}")
    elif "/" in type_name:
        for name, field_type in definitions(type_name).items():
            yield from _flatten(definitions, field_type, f"{path}.{name}" if path else name)
    else:
        yield Leaf(path, type_name, sequence=False)


def _aligned(leaves: Sequence[Leaf], offset: int, zeros: Container[str] = ()) -> str:
    """A `struct` format in which each number starts at a multiple of its size."""
    parts = []
    for leaf in leaves:
        size = calcsize("<" + leaf.code)
        padding = -offset % size
        parts.append("x" * padding + ("x" * size if leaf.path in zeros else leaf.code))
        offset += padding + size
    return "".join(parts)


def _string(index: int) -> _Step:
    return lambda body, values: _write_string(body, values[index])


def _strings(texts: Iterable[str]) -> bytes:
    body = bytearray()
    for text in texts:
        _write_string(body, text)
    return bytes(body)


def _write_string(body: bytearray, text: str) -> None:
    # A NUL inside a string makes the subscriber's deserialiser fail.
    data = text.replace("\0", "").encode(errors="replace")
    body += bytes(-len(body) % 4) + _LENGTH(len(data) + 1) + data + b"\0"
