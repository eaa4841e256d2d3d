"""The catalogue of logs, which each declaration joins through a decorator."""

import struct
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from bynav_driver.protocol.enums import Form
from bynav_driver.protocol.header import CRC_SIZE, LONG_SIZE, SHORT_SIZE
from bynav_driver.protocol.layout import FieldSpec, fields_of, fixed_format

_T = TypeVar("_T", bound=type)

EVERY_FORM = (Form.BINARY, Form.ASCII, Form.ABBREVIATED)
ASCII_ONLY = (Form.ASCII,)
BINARY_ONLY = (Form.BINARY,)


@dataclass(frozen=True)
class LogSpec:
    """One log's declaration: its name, its record class, its forms and its message type."""

    name: str
    record: type[Any]
    forms: tuple[Form, ...]  # those that the receiver has, the preferred one first
    id: int | None = None
    short_header: bool = False
    ins_only: bool = False
    message: str | None = None  # the type in bynav_driver/msg
    tag: str = field(default="", repr=False)  # how the wire names it; `--` stands for a talker

    @property
    def summary(self) -> str:
        """The first line of the record class's docstring."""
        return (self.record.__doc__ or "").partition("\n")[0]

    @property
    def fields(self) -> tuple[FieldSpec, ...]:
        """The fields of the log's body, in their order on the wire."""
        return fields_of(self.record)

    @property
    def topic(self) -> str | None:
        """The topic that carries the log, or None if it has no message type."""
        return f"logs/{self.name.lower()}" if self.message else None

    @property
    def binary_size(self) -> int | None:
        """Bytes in a whole binary frame, where that is fixed."""
        body = None if self.id is None else fixed_format(self.record)
        if body is None:
            return None
        header = SHORT_SIZE if self.short_header else LONG_SIZE
        return header + struct.calcsize("<" + body) + CRC_SIZE


BY_NAME: dict[str, LogSpec] = {}
BY_CLASS: dict[type, LogSpec] = {}
BY_ID: dict[int, LogSpec] = {}
BY_SENTENCE_TAG: dict[str, LogSpec] = {}


def log(
    id: int | None,
    message: str | None,
    *,
    forms: tuple[Form, ...] = EVERY_FORM,
    short: bool = False,
    ins: bool = False,
    tag: str = "",
) -> Callable[[_T], _T]:
    """Declares the decorated class as a log, whose name is the class's name in capitals.

    `id` is its number in binary frames, and `message` its type in `msg/`; either may be None.
    `short` says that it has the short header, and `ins` that only a receiver with an INS has it.
    `tag` is its name in ASCII, where that is not the name with an `A` after it.
    """

    def declare(record: _T) -> _T:
        name = record.__name__.upper()
        spec = LogSpec(name, record, forms, id, short, ins, message, tag or f"{name}A")
        BY_NAME[name] = BY_CLASS[record] = spec
        if id is not None:
            BY_ID[id] = spec
        if Form.NMEA in forms:
            BY_SENTENCE_TAG[tag] = spec
        return record

    return declare


def sentence(tag: str, message: str | None = None, *, ins: bool = False) -> Callable[[_T], _T]:
    """Declares the decorated class as an NMEA sentence. In `tag`, `--` stands for any talker."""
    return log(None, message, forms=(Form.NMEA,), ins=ins, tag=tag)


def plain_text(record: _T) -> _T:
    """Declares the decorated class as a query's answer that comes as plain text."""
    return log(None, None, forms=(Form.TEXT,))(record)
