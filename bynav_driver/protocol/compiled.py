"""Generates the source of one decoding function for each log whose layout is fixed.

`dataclasses` does the same for `__init__`. The reason is speed: a loop over the fields takes half
as long again. This is the function for HDT, a sentence such as `$GPHDT,98.3,T`:

    def decode(data):
        if len(data) < 3:
            data += (b'', b'')
            if len(data) < 3:
                raise IndexError('the sentence has too few fields')
        return new(record, (talker, c0(data[1]) if data[1] else None))

`record` is the log's class, and `new` is `tuple.__new__`, which is quicker than calling the class.
`c0` converts the first field, `c1` the second, and so on. The functions for binary and ASCII logs
first unpack the fields into `v0`, `v1` and so on. Those two handle only the usual frame. For any
other they raise, and `parsing` then reads it field by field.
"""

import struct
from collections.abc import Callable, Sequence
from typing import Any

from bynav_driver.protocol.enums import Form, Port, TimeStatus
from bynav_driver.protocol.header import RESPONSE_BIT, SOURCE_BITS, Header, parse_milliseconds
from bynav_driver.protocol.layout import Record, fields_of, fixed_format
from bynav_driver.protocol.registry import LogSpec

_HEADER = {field.name: field.wire for field in fields_of(Header)}
_NAMES: dict[str, Any] = {
    "new": tuple.__new__,
    "Header": Header,
    "BINARY": Form.BINARY,
    "ASCII": Form.ASCII,
    "NO_PORTS": Port.NO_PORTS,
    "FINE": TimeStatus.FINE,
    "UNKNOWN": TimeStatus.UNKNOWN,
    "ports": [Port(byte) for byte in range(256)],
    "time_statuses": [TimeStatus(byte) for byte in range(256)],
    # A response's type byte is beyond this list. The IndexError sends it to `parsing`.
    "sources": [byte & SOURCE_BITS for byte in range(RESPONSE_BIT)],
    "idles": [byte / 2 for byte in range(256)],
    "parse_ms": parse_milliseconds,
    **{f"parse_{name}": wire.parse for name, wire in _HEADER.items()},
}


def binary_decoder(spec: LogSpec, short: bool) -> Callable[[bytes], Record] | None:
    """Generates `decode(frame)` for a binary log. Returns None if the log's size can vary."""
    body = fixed_format(spec.record)
    if body is None:
        return None
    if short:
        layout, variables = "6xHI", "week, ms"
        header = "BINARY, NO_PORTS, FINE if week else UNKNOWN, week, ms, 0, 0, 0.0, 0, 0, 0"
    else:
        layout = "6xBB2xHBBHIIHH"
        variables = "kind, port, sequence, idle, quality, week, ms, status, reserved, version"
        header = (
            "BINARY, ports[port], time_statuses[quality], week, ms, sources[kind], sequence,"
            " idles[idle], status, reserved, version"
        )
    loads = {f"c{n}": field.wire.load for n, field in enumerate(spec.fields)}
    values = [f"c{n}(v{n})" if load else f"v{n}" for n, load in enumerate(loads.values())]
    lines = [f"{variables}, {_variables(spec)} = unpack(data)", _returning(header, values)]
    # Newer firmware appends reserved bytes, as to INSPVAX, so a longer frame is a usual one too.
    unpack = struct.Struct(f"<{layout}{body}4x").unpack_from
    return _function(spec, lines, "data", unpack=unpack, **loads)


def ascii_decoder(spec: LogSpec, short: bool) -> Callable[..., Record] | None:
    """Generates `decode(start, head, data)` for an ASCII log.

    `start` holds the header's values up to the week, which seldom change and so are parsed once.
    `head` holds the header's other tokens, and `data` is the body. Returns None if the log has a
    repeated field.
    """
    if any(field.wire.repeated for field in spec.fields):
        return None
    header = "ASCII, port, quality, week, parse_ms(seconds), source, sequence, idle, "
    if short:
        variables = "_, seconds"
        header += "0, 0, 0"
    else:
        variables = "_, seconds, status, reserved, version"
        header += (
            "parse_receiver_status(status), parse_reserved(reserved),"
            " parse_software_version(version)"
        )
    parses = {f"c{n}": field.wire.parse for n, field in enumerate(spec.fields)}
    values = [
        field.wire.inline.format(parse=f"c{n}", token=f"v{n}")
        for n, field in enumerate(spec.fields)
    ]
    # Newer firmware appends fields. But in a log with text, the extra comma may be inside quotes.
    surplus = "" if any(field.type == "string" for field in spec.fields) else " *_"
    lines = [
        "port, quality, week, source, sequence, idle = start",
        f"{variables} = head",
        f"{_variables(spec)},{surplus} = data.split(b',')",
        _returning(header, values),
    ]
    return _function(spec, lines, "start, head, data", **parses)


def sentence_decoder(spec: LogSpec, talker: str, lenient: bool) -> Callable[[list[bytes]], Record]:
    """Generates `decode(tokens)` for an NMEA sentence.

    The first token is the address, such as `GPGGA`. The function may lengthen the list. If
    `lenient`, a field that cannot be read is replaced, where its type allows that.
    """
    index = 1 + spec.tag.count(",")
    values, converters = [], {}
    for place, field in enumerate(spec.fields):
        width = field.wire.width
        converters[f"c{place}"] = field.wire.parse_leniently if lenient else field.wire.parse
        if field.wire.repeated:
            values.append(f"c{place}(data[{index}:{index + width if width else ''}])")
        else:
            # A converter of one argument leaves the rest, a unit's letter, unread.
            taken = width if field.wire.joined else 1
            tokens = ", ".join(f"data[{index + n}]" for n in range(taken))
            values.append(f"c{place}({tokens}) if data[{index}] else None")
        index += width
    # Older versions of NMEA end some sentences a field or two sooner.
    lines = [
        f"if len(data) < {index}:",
        "    data += (b'', b'')",
        f"    if len(data) < {index}:",
        "        raise IndexError('the sentence has too few fields')",
        f"return new(record, (talker, {', '.join(values)}))",
    ]
    return _function(spec, lines, "data", talker=talker, **converters)


def _variables(spec: LogSpec) -> str:
    return ", ".join(f"v{n}" for n in range(len(spec.fields)))


def _returning(header: str, values: Sequence[str]) -> str:
    return f"return new(record, (new(Header, ({header})), {', '.join(values)}))"


def _function(
    spec: LogSpec, lines: list[str], parameters: str, **names: Any
) -> Callable[..., Record]:
    scope = {**_NAMES, **names, "record": spec.record}
    source = "\n    ".join([f"def decode({parameters}):", *lines])
    exec(compile(source, f"<{spec.name} decoder>", "exec"), scope)
    decode: Callable[..., Record] = scope["decode"]
    return decode
