"""Reads and writes a record's body by walking its declared fields."""

import struct
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, TypeAlias, get_type_hints

from bynav_driver.protocol.wire import Wire, bounded_parser, memoized

Record: TypeAlias = tuple[Any, ...]

_COUNT = struct.Struct("<I")
_parse_count = bounded_parser("I")


@dataclass(frozen=True)
class FieldSpec:
    """One field of a record. `type` is as on the wire, with `[]` after it for a sequence."""

    name: str
    type: str
    unit: str
    help: str
    wire: Wire = field(repr=False)

    @property
    def reserved(self) -> bool:
        """Whether the manual gives the field no meaning. Messages and JSON leave it out."""
        return self.name.startswith("reserved")


@memoized
def fields_of(kind: Any) -> tuple[FieldSpec, ...]:
    """The declared fields of a record class, which leaves out `header` and `talker`."""
    hints = get_type_hints(kind, include_extras=True)
    fields = []
    for name in kind._fields:
        for wire in getattr(hints[name], "__metadata__", ()):
            label = f"{wire.type}[]" if wire.repeated else wire.type
            fields.append(FieldSpec(name, label, wire.unit, wire.help, wire))
    return tuple(fields)


def fixed_format(kind: Any) -> str | None:
    """The `struct` format of the record's binary body, or None if it has no fixed one."""
    wires = [each.wire for each in fields_of(kind)]
    if any(wire.repeated or not wire.code for wire in wires):
        return None
    return "".join(wire.code for wire in wires)


def read_binary(kind: Any, body: bytes, offset: int = 0) -> tuple[list[Any], int]:
    """Reads a binary body, and returns its values and the offset after them.

    Raises struct.error if the body is too short.
    """
    values: list[Any] = []
    for each in fields_of(kind):
        wire = each.wire
        if wire.optional and offset == len(body):
            break
        if wire.repeated:
            (count,) = _COUNT.unpack_from(body, offset)
            items, offset = _read_binary_items(wire, count, body, offset + _COUNT.size)
            values.append(items)
        else:
            (value,) = struct.unpack_from("<" + wire.code, body, offset)
            values.append(wire.load(value) if wire.load else value)
            offset += struct.calcsize(wire.code)
    return values, offset


def _read_binary_items(wire: Wire, count: int, body: bytes, offset: int) -> tuple[Record, int]:
    wires = _item_wires(wire)
    item = struct.Struct("<" + "".join(each.code for each in wires))
    end = offset + count * item.size
    if end > len(body):
        raise struct.error("the body is shorter than its count says")
    if not count:
        return (), end
    columns = zip(*item.iter_unpack(body[offset:end]), strict=True)
    loaded = [map(w.load, c) if w.load else c for w, c in zip(wires, columns, strict=True)]
    return _items(wire, loaded), end


@cache
def _parsers(kind: Any, lenient: bool) -> list[tuple[Wire, Callable[[bytes], Any]]]:
    wires = (each.wire for each in fields_of(kind))
    return [(wire, wire.parse_leniently if lenient else wire.parse) for wire in wires]


def read_tokens(kind: Any, tokens: Sequence[bytes], lenient: bool = False) -> list[Any]:
    """Reads the values of an ASCII body.

    Raises IndexError if there are too few tokens, and ValueError for a wrong one.
    """
    values: list[Any] = []
    sequences = []
    index = 0
    for wire, parse in _parsers(kind, lenient):
        if wire.optional and index == len(tokens):
            break
        if wire.repeated:
            wires, start = _item_wires(wire), index + 1
            index = start + _parse_count(tokens[index]) * len(wires)
            if index > len(tokens):
                raise IndexError("fewer fields than the count says")
            parsed = [
                map(
                    column.parse_leniently if lenient else column.parse,
                    tokens[start + place : index : len(wires)],
                )
                for place, column in enumerate(wires)
            ]
            sequences.append((len(values), wire))
            values.append(parsed)
        else:
            values.append(parse(tokens[index]))
            index += 1
    # Converted last, since an abbreviated log is tried again after each of its lines.
    for place, wire in sequences:
        values[place] = _items(wire, values[place])
    return values


def write_binary(record: Record) -> bytes:
    """The record's binary body, without the header and the CRC."""
    parts = []
    for wire, value in _declared(record):
        if wire.repeated:
            parts.append(_COUNT.pack(len(value)))
            parts += [_pack(wire, item) if wire.code else write_binary(item) for item in value]
        else:
            parts.append(_pack(wire, value))
    return b"".join(parts)


def write_rows(record: Record) -> list[list[str]]:
    """The ASCII tokens, in the lines that the abbreviated form puts them on."""
    rows: list[list[str]] = [[]]
    for wire, value in _declared(record):
        if wire.repeated:
            rows.append([str(len(value))])
            rows += [[wire.show(item)] if wire.code else write_rows(item)[0] for item in value]
            rows.append([])
        else:
            rows[-1].append(wire.show(value))
    return [row for row in rows if row]


def _declared(record: Record) -> Iterator[tuple[Wire, Any]]:
    return ((each.wire, getattr(record, each.name)) for each in fields_of(type(record)))


def _pack(wire: Wire, value: Any) -> bytes:
    return struct.pack("<" + wire.code, wire.dump(value) if wire.dump else value)


def _item_wires(wire: Wire) -> list[Wire]:
    return [wire] if wire.code else [each.wire for each in fields_of(wire.named)]


def _items(wire: Wire, columns: Sequence[Any]) -> Record:
    return tuple(columns[0] if wire.code else map(wire.named, *columns))
