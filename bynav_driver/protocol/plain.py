"""Records as plain data, for JSON and for people."""

import datetime
import math
from typing import Any

from bynav_driver.protocol.layout import Record, fields_of
from bynav_driver.protocol.open_enum import OpenEnum, OpenFlag
from bynav_driver.protocol.other_records import HIDDEN, Reply, Text, hide_secrets
from bynav_driver.protocol.registry import BY_CLASS
from bynav_driver.protocol.wire import memoized


def log_name(record: Record) -> str:
    """The base name, such as `BESTPOS` or `GGA`; else REPLY, PROMPT, RTCM, TEXT or UNKNOWN."""
    spec = BY_CLASS.get(type(record))
    return spec.name if spec else type(record).__name__.upper()


def to_dict(record: Record) -> dict[str, Any]:
    """Ready for JSON, with the base name under `log`, and without reserved fields or secrets.

    Enums become their words, bytes hexadecimal, and NaN or infinity None. A status word becomes
    `{"value": 5, "flags": [names]}`, with a key for each of its fields of several bits.
    """
    values = {"log": log_name(record), **_fields(record)}
    if isinstance(record, Text | Reply):
        return {k: hide_secrets(v) if isinstance(v, str) else v for k, v in values.items()}
    return values


@memoized
def _shown_fields(kind: Any) -> list[tuple[int, str, bool]]:
    secrets = {field.name for field in fields_of(kind) if field.wire.secret}
    return [
        (index, name, name in secrets)
        for index, name in enumerate(kind._fields)
        if not name.startswith("reserved")
    ]


def _fields(record: Record) -> dict[str, Any]:
    return {
        name: HIDDEN if is_secret and record[index] else _plain(record[index])
        for index, name, is_secret in _shown_fields(type(record))
    }


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if type(value) is int or type(value) is str:
        return value
    if isinstance(value, OpenEnum):
        return value.word
    if isinstance(value, OpenFlag):
        parts = {name: _plain(part) for name, part in value.parts().items()}
        return {"value": int(value), "flags": value.names, **parts}
    if isinstance(value, tuple):
        return _fields(value) if hasattr(value, "_fields") else [_plain(item) for item in value]
    if isinstance(value, datetime.date):
        return value.isoformat()
    return value.hex() if isinstance(value, bytes) else value
