"""Turns one intact frame into its record."""

import re
import struct
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, partial

from bynav_driver.protocol import compiled
from bynav_driver.protocol.enums import Form, Port, TimeStatus
from bynav_driver.protocol.header import (
    CRC_SIZE,
    LONG_FORMAT,
    RESPONSE_BIT,
    SHORT_FORMAT,
    SHORT_SIZE,
    SHORT_SYNC,
    SOURCE_BITS,
    Header,
    parse_milliseconds,
    short_header,
)
from bynav_driver.protocol.layout import Record, fields_of, read_binary, read_tokens
from bynav_driver.protocol.other_records import Unknown
from bynav_driver.protocol.registry import BY_ID, BY_NAME, BY_SENTENCE_TAG, LogSpec
from bynav_driver.protocol.wire import Memo, nearest_integer

# What parsing raises for a frame whose checksum is right and whose body is wrong.
MALFORMED = (ValueError, IndexError, OverflowError, struct.error)

_NAME = re.compile(r"([A-Z0-9]+)(?:_([12]?\d|3[01]))?")
_ASCII_TOKEN = re.compile(rb'(?:^|,)((?:"[^"]*"|[^,])*)')
_PARSE = {field.name: field.wire.parse for field in fields_of(Header)}
_PARSE_LENIENTLY = {field.name: field.wire.parse_leniently for field in fields_of(Header)}
_SHORT_HEADER_TOKENS = 3
# Up to and including the week.
_SHORT_START_TOKENS, _LONG_START_TOKENS = 2, 6

_binary_decoder = cache(compiled.binary_decoder)
_ascii_decoder = cache(compiled.ascii_decoder)
_sentence_decoder = cache(compiled.sentence_decoder)


def parse_binary(frame: bytes) -> Record:
    """The record of an intact binary frame. Raises one of MALFORMED if its body is wrong."""
    if frame.startswith(SHORT_SYNC):
        _, _, number, week, milliseconds = struct.unpack_from(SHORT_FORMAT, frame)
        header, size, kind = short_header(Form.BINARY, week, milliseconds), SHORT_SIZE, 0
    else:
        values = struct.unpack_from(LONG_FORMAT, frame)
        _, size, number, kind, port, _, sequence, idle, quality, week, milliseconds = values[:11]
        header = Header(
            Form.BINARY,
            Port(port),
            TimeStatus(quality),
            week,
            milliseconds,
            kind & SOURCE_BITS,
            sequence,
            idle / 2,
            *values[11:],
        )
    spec = BY_ID.get(number)
    if spec is None or kind & RESPONSE_BIT:
        return Unknown(Form.BINARY, "", number, frame)
    record: Record = spec.record(header, *read_binary(spec.record, frame[size:-CRC_SIZE])[0])
    return record


def parse_ascii(content: bytes, frame: bytes) -> Record:
    """The record of an intact ASCII log. Raises one of MALFORMED if a field is wrong.

    `content` is the part of the frame that the CRC covers.
    """
    head, _, body = content.partition(b";")
    tokens = head.split(b",")
    if find_log(tokens[0]) is None:
        return Unknown(Form.ASCII, tokens[0].decode(), None, frame)
    fields = _ASCII_TOKEN.findall(body) if b'"' in body else body.split(b",")
    try:
        return parse_tokens(Form.ASCII, tokens, fields)
    except ValueError:
        return parse_tokens(Form.ASCII, tokens, fields, lenient=True)


def parse_tokens(
    form: Form, head: Sequence[bytes], body: Sequence[bytes], lenient: bool = False
) -> Record:
    """The record of an ASCII or abbreviated log that is already split into tokens.

    If `lenient`, a field that cannot be read is replaced, where its type allows that. Use this only
    where a checksum shows that the receiver really wrote the field so. Raises IndexError if there
    are too few tokens, and ValueError for a wrong one.
    """
    found = find_log(head[0])
    if found is None:
        raise ValueError("an undeclared log")
    spec, source = found
    header = _header(form, source, head, lenient)
    record: Record = spec.record(header, *read_tokens(spec.record, body, lenient))
    return record


def _header(form: Form, source: int, head: Sequence[bytes], lenient: bool = False) -> Header:
    if len(head) == _SHORT_HEADER_TOKENS:
        return short_header(form, _PARSE["week"](head[1]), parse_milliseconds(head[2]))
    _, port, sequence, idle, quality, week, seconds, status, reserved, version, *_ = head
    parse = _PARSE_LENIENTLY if lenient else _PARSE
    time_status = parse["time_status"](quality)
    if lenient and time_status is TimeStatus.UNKNOWN:
        time = _meaningless_time(week, seconds)
    else:
        time = parse["week"](week), parse_milliseconds(seconds)
    return Header(
        form,
        parse["port"](port),
        time_status,
        *time,
        source,
        parse["sequence"](sequence),
        parse["idle_percent"](idle),
        parse["receiver_status"](status),
        parse["reserved"](reserved),
        parse["software_version"](version),
    )


def _meaningless_time(week: bytes, seconds: bytes) -> tuple[int, int]:
    """Nothing depends on a time that the receiver calls UNKNOWN, so any will do."""
    milliseconds = 0
    with suppress(ValueError, OverflowError):
        milliseconds = round(float(seconds) * 1000)
    return nearest_integer(week) or 0, milliseconds


def parse_sentence(content: bytes, frame: bytes) -> Record:
    """The record of an intact NMEA sentence. Raises one of MALFORMED if a field is wrong.

    `content` is the part of the frame between `$` and `*`.
    """
    tokens = content.split(b",")
    address = b",".join(tokens[:2]) if tokens[0] == b"PTNL" else tokens[0]
    decode = SENTENCE_DECODERS[address]
    if decode is None:
        return Unknown(Form.NMEA, address.decode(), None, frame)
    try:
        return decode(tokens)
    except (ValueError, OverflowError):
        return (_LENIENT_SENTENCE_DECODERS[address] or decode)(tokens)


def find_log(token: bytes) -> tuple[LogSpec, int] | None:
    """The log and the source that a name such as `TRACKSTATA_1` stands for."""
    if match := _NAME.fullmatch(token.decode("latin-1")):
        # The `A` comes first: INSPVAA is INSPVA, and so is an abbreviated INSPVA.
        for name in (match[1].removesuffix("A"), match[1]):
            spec = BY_NAME.get(name)
            if spec and spec.record._fields[0] == "header":
                return spec, int(match[2] or 0)
    return None


def _for_id(number: int, short: bool) -> Callable[[bytes], Record]:
    spec = BY_ID.get(number)
    if spec is None:
        return lambda frame: Unknown(Form.BINARY, "", number, frame)
    return _binary_decoder(spec, short) or parse_binary


def _for_header_start(start: bytes) -> Callable[[list[bytes], bytes], Record] | None:
    """The decoder for ASCII logs whose header begins with `start`, which ends at the week."""
    tokens = start.split(b",")
    found = find_log(tokens[0])
    if found is None or len(tokens) not in (_SHORT_START_TOKENS, _LONG_START_TOKENS):
        return None
    spec, source = found
    short = len(tokens) == _SHORT_START_TOKENS
    decode = _ascii_decoder(spec, short)
    known = _header(Form.ASCII, source, tokens + [b"0"] * (1 if short else 4))
    constant = (
        known.port,
        known.time_status,
        known.week,
        known.source,
        known.sequence,
        known.idle_percent,
    )
    return partial(decode, constant) if decode else None


def _for_address(token: bytes, lenient: bool = False) -> Callable[[list[bytes]], Record] | None:
    address = token.decode()
    if address in BY_SENTENCE_TAG:
        return _sentence_decoder(BY_SENTENCE_TAG[address], "", lenient)
    spec = BY_SENTENCE_TAG.get("--" + address[2:])
    # A `P` starts a maker's own sentence, such as Garmin's PGRMC, and is no talker.
    if spec and address.isalpha() and not address.startswith("P"):
        return _sentence_decoder(spec, address[:2], lenient)
    return None


LONG_DECODERS = Memo(partial(_for_id, short=False))
SHORT_DECODERS = Memo(partial(_for_id, short=True))
ASCII_DECODERS = Memo(_for_header_start)
SENTENCE_DECODERS = Memo(_for_address)
_LENIENT_SENTENCE_DECODERS = Memo(partial(_for_address, lenient=True))
