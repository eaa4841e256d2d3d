"""Builds one straight-line decoding function for each log of fixed layout.

As with `dataclasses`, the source is generated: a loop over the fields costs half as much again.
The functions take only the usual frame. For any other they raise, and `parsing` walks the layout.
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
    # Too short for a response, which so takes the general path.
    "sources": [byte & SOURCE_BITS for byte in range(RESPONSE_BIT)],
    "idles": [byte / 2 for byte in range(256)],
    "parse_ms": parse_milliseconds,
    **{f"parse_{name}": wire.parse for name, wire in _HEADER.items()},
}
_SHORT_REST = "0, 0, 0.0, 0, 0, 0"


def binary_decoder(spec: LogSpec, short: bool) -> Callable[[bytes], Record] | None:
    """A function of the whole frame."""
    body = fixed_format(spec.record)
    if body is None:
        return None
    if short:
        layout, variables = "6xHI", "week, ms"
        header = f"BINARY, NO_PORTS, FINE if week else UNKNOWN, week, ms, {_SHORT_REST}"
    else:
        layout = "6xBB2xHBBHIIHH"
        variables = "kind, port, sequence, idle, quality, week, ms, status, reserved, version"
        header = (
            "BINARY, ports[port], time_statuses[quality], week, ms, sources[kind], sequence,"
            " idles[idle], status, reserved, version"
        )
    unpack = struct.Struct(f"<{layout}{body}4x").unpack
    loads = [field.wire.load for field in spec.fields]
    return _log_decoder(spec, f"{variables}, {{}} = unpack(data)", header, loads, unpack=unpack)


def ascii_decoder(spec: LogSpec, source: int) -> Callable[[list[bytes]], Record] | None:
    """A function of the tokens of header and body."""
    if any(field.wire.repeated for field in spec.fields):
        return None
    if spec.short_header:
        variables = "_, week, seconds"
        header = (
            "ASCII, NO_PORTS, FINE if (week := parse_week(week)) else UNKNOWN, week,"
            f" parse_ms(seconds), {_SHORT_REST}"
        )
    else:
        variables = "_, port, sequence, idle, quality, week, seconds, status, reserved, version"
        header = (
            "ASCII, parse_port(port), parse_time_status(quality), parse_week(week),"
            f" parse_ms(seconds), {source}, parse_sequence(sequence), float(idle),"
            " parse_receiver_status(status), parse_reserved(reserved),"
            " parse_software_version(version)"
        )
    parses = [field.wire.parse for field in spec.fields]
    return _log_decoder(spec, f"{variables}, {{}} = data", header, parses)


def sentence_decoder(spec: LogSpec, talker: str) -> Callable[[list[bytes]], Record]:
    """A function of a sentence's tokens, address included. It may lengthen the list."""
    index = 1 + spec.tag.count(",")
    values, converters = [], {}
    for place, field in enumerate(spec.fields):
        width = field.wire.width
        converters[f"c{place}"] = field.wire.parse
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
        f"if len(data) < {index}: data += (b'', b''); data[{index - 1}]",
        f"return new(record, (talker, {', '.join(values)}))",
    ]
    return _function(spec, lines, talker=talker, **converters)


def _log_decoder(
    spec: LogSpec, unpacking: str, header: str, converters: Sequence[Any], **names: Any
) -> Callable[[Any], Record]:
    variables = ", ".join(f"v{n}" for n in range(len(converters)))
    values = ", ".join(f"c{n}(v{n})" if each else f"v{n}" for n, each in enumerate(converters))
    lines = [
        unpacking.format(variables),
        f"return new(record, (new(Header, ({header})), {values}))",
    ]
    return _function(spec, lines, **names, **{f"c{n}": each for n, each in enumerate(converters)})


def _function(spec: LogSpec, lines: list[str], **names: Any) -> Callable[[Any], Record]:
    scope = {**_NAMES, **names, "record": spec.record}
    source = "\n    ".join(["def decode(data):", *lines])
    exec(compile(source, f"<{spec.name} decoder>", "exec"), scope)
    decode: Callable[[Any], Record] = scope["decode"]
    return decode
