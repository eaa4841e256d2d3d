"""Writes a record as the receiver would."""

import struct
from typing import Any

from bynav_driver.errors import BynavError
from bynav_driver.protocol.answer_text import write_answer
from bynav_driver.protocol.checksums import crc32, nmea_xor
from bynav_driver.protocol.enums import Form, Port, TimeStatus
from bynav_driver.protocol.header import LONG_FORMAT, LONG_SIZE, LONG_SYNC, SHORT_FORMAT, SHORT_SYNC
from bynav_driver.protocol.layout import Record, write_binary, write_rows
from bynav_driver.protocol.open_enum import FIRST_WORD_NUMBER
from bynav_driver.protocol.other_records import Prompt, Reply, Rtcm, Text, Unknown
from bynav_driver.protocol.registry import BY_CLASS, LogSpec
from bynav_driver.protocol.wire import bare

# The one sentence that ends in a CRC-32.
_CRC_SENTENCE = "KSXT"


class EncodeError(BynavError, ValueError):
    """The record has no such form, or a value does not fit its field."""


def encode(record: Record, form: Form | None = None) -> bytes:
    """The record's bytes, with checksum and line end. The default form is the header's."""
    try:
        spec = BY_CLASS.get(type(record))
        return _log(spec, record, form) if spec else _other(record)
    except (ValueError, TypeError, OverflowError, struct.error) as error:
        raise EncodeError(f"cannot encode {type(record).__name__}: {error}") from error


def _other(record: Record) -> bytes:
    if isinstance(record, Rtcm | Unknown):
        return record.data
    if isinstance(record, Reply):
        return _lines("<OK" if record.ok else f"<ERROR:{record.text}")
    if isinstance(record, Prompt):
        return _lines(f"[{record.port}]")
    if isinstance(record, Text):
        return _lines(record.line)
    raise TypeError("it is not a record")


def _log(spec: LogSpec, record: Any, form: Form | None) -> bytes:
    has_header = record._fields[0] == "header"
    if form is None:
        form = record.header.form if has_header else spec.forms[0]
        if form == Form.BINARY and spec.id is None:
            form = spec.forms[0]
    if has_header and form == Form.BINARY and spec.id is not None:
        return _binary(spec, record)
    if has_header and form in (Form.ASCII, Form.ABBREVIATED):
        return _ascii(spec, record) if form == Form.ASCII else _abbreviated(spec, record)
    if form not in spec.forms:
        raise ValueError(f"it has no {Form(form).name} form")
    return _sentence(spec, record) if form == Form.NMEA else _lines(*write_answer(record))


def _binary(spec: LogSpec, record: Any) -> bytes:
    header, body = record.header, write_binary(record)
    time = header.week, header.milliseconds
    if spec.short_header:
        head = struct.pack(SHORT_FORMAT, SHORT_SYNC, len(body), spec.id, *time)
    else:
        head = struct.pack(
            LONG_FORMAT,
            LONG_SYNC,
            LONG_SIZE,
            spec.id,
            header.source,
            header.port & 0xFF if header.port < FIRST_WORD_NUMBER else Port.SPECIAL,
            len(body),
            header.sequence,
            round(header.idle_percent * 2),
            header.time_status,
            *time,
            header.receiver_status,
            header.reserved,
            header.software_version,
        )
    return head + body + struct.pack("<I", crc32(head + body))


def _header_tokens(spec: LogSpec, name: str, header: Any) -> list[str]:
    time = [f"{header.week:d}", f"{header.milliseconds / 1000:.3f}"]
    if spec.short_header:
        return [name, *time]
    return [
        f"{name}_{header.source}" if header.source else name,
        Port(header.port).word,
        str(header.sequence),
        f"{header.idle_percent:.1f}",
        TimeStatus(header.time_status).word,
        *time,
        f"{header.receiver_status:08x}",
        f"{header.reserved:04x}",
        str(header.software_version),
    ]


def _ascii(spec: LogSpec, record: Any) -> bytes:
    head = ",".join(_header_tokens(spec, spec.tag, record.header))
    content = head + ";" + ",".join(token for row in write_rows(record) for token in row)
    return _lines(f"{'%' if spec.short_header else '#'}{content}*{crc32(content.encode()):08x}")


def _abbreviated(spec: LogSpec, record: Any) -> bytes:
    rows = write_rows(record)
    if not all(token.startswith('"') or token.split() == [token] for row in rows for token in row):
        raise ValueError("the abbreviated form cannot hold an empty word, or one with a space")
    head = " ".join(_header_tokens(spec, spec.name, record.header))
    return _lines("<" + head, *("< " + " ".join(row) for row in rows))


def _sentence(spec: LogSpec, record: Any) -> bytes:
    tokens = [spec.tag.replace("--", bare(record.talker))]
    for field in spec.fields:
        value, wire = getattr(record, field.name), field.wire
        if value is not None:
            tokens.append(wire.show(value))
        elif not wire.optional:
            tokens.append("," * (wire.width - 1))
    content = ",".join(tokens)
    if spec.tag == _CRC_SENTENCE:
        return _lines(f"${content}*{crc32(content.encode()):08X}")
    return _lines(f"${content}*{nmea_xor(content.encode()):02X}")


def _lines(*lines: str) -> bytes:
    if any("\r" in line or "\n" in line for line in lines):
        raise ValueError("a field holds a line break")
    return "".join(line + "\r\n" for line in lines).encode("ascii")
