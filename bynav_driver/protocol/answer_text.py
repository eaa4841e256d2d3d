"""Reads and writes the plain-text answers to queries, from one table of their formats."""

import contextlib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bynav_driver.protocol.enums import Form
from bynav_driver.protocol.header import short_header
from bynav_driver.protocol.layout import Record, fields_of
from bynav_driver.protocol.logs.answers import (
    Authorization,
    CcomConfig,
    ComConfig,
    IcomConfig,
    IpConfig,
    NmeaTalker,
    NtripConfig,
    PjkPara,
    RefStationInfo,
    RtkConfig,
    ShiftDatum,
)
from bynav_driver.protocol.logs.status import FlashDna

Values = dict[str, Any]


def _parsed(kind: type, texts: Mapping[str, str | None]) -> Values:
    """The values of the texts that parse. One odd value must not cost the whole answer."""
    values = {}
    for field in fields_of(kind):
        if text := texts.get(field.name):
            with contextlib.suppress(ValueError):
                values[field.name] = field.wire.parse(text.encode())
    return values


def _shown(record: Any) -> dict[str, str]:
    values = ((field, getattr(record, field.name)) for field in fields_of(type(record)))
    return {field.name: "" if value is None else field.wire.show(value) for field, value in values}


@dataclass(frozen=True)
class Row:
    """An answer whose every line is a record. The pattern's groups are its fields."""

    kind: type[Any]
    pattern: str
    template: str
    fields: tuple[str, ...] = ()  # where they are not all of the record's

    def read(self, line: str) -> Values | None:
        """The values in one line, or None if the line is not a row of this answer."""
        match = re.fullmatch(self.pattern, " ".join(line.split()), re.IGNORECASE)
        if match is None:
            return None
        names = self.fields or self.kind._fields
        texts = dict(zip(names, match.groups(), strict=True))
        values = _parsed(self.kind, texts)
        given = [text for text in texts.values() if text]
        return values if len(values) == len(given) else None

    def write(self, record: Record) -> list[str]:
        """The record's line. The list is empty if the record lacks a value that this row needs."""
        shown = _shown(record)
        texts = [shown[name] for name in self.fields or shown]
        if self.fields and not all(texts):
            return []
        return [" ".join(self.template.format(*texts).split())]


@dataclass(frozen=True)
class Sheet:
    """An answer of `label: value` pairs, one for each field, over any number of lines."""

    kind: type[Any]
    labels: tuple[str, ...]  # each with the text around its value
    title: str = ""  # starts an answer that is written on one line

    def read(self, line: str) -> Values | None:
        """The values in one line, or None if the line has none of this answer's labels."""
        keys = (_key(label) for label in self.labels)
        names = dict(zip(keys, (field.name for field in fields_of(self.kind)), strict=True))
        texts = {}
        for pair in line.strip().removeprefix(self.title).split(";"):
            if ":" in pair and (name := names.get(_key(pair))):
                texts[name] = pair.partition(":")[2].removesuffix("deg").strip()
        return _parsed(self.kind, texts) if texts else None

    def write(self, record: Record) -> list[str]:
        """The record's lines, without the fields that are empty."""
        texts = zip(self.labels, _shown(record).values(), strict=True)
        pairs = [label.format(text) for label, text in texts if text]
        return [" ".join([self.title, *pairs])] if self.title else pairs


def _key(pair: str) -> str:
    # Case matters: `NavSys` is AUTHORIZATION's, and `NAVSYS` is RTKCONFIG's.
    return pair.partition(":")[0].replace(" ", "")


_MODES = r" IN: ?(\w+) OUT: ?(\w+)"
_NUMBER = r"([-+]?\d+(?:\.\d*)?)"
# Anything on Earth has an Earth-centred coordinate far beyond these.
_DEGREES = r"([-+]?\d{1,3}(?:\.\d*)?)"
_HEIGHT = r"([-+]?\d{1,5}(?:\.\d*)?)"
_TRIPLE = f"{_NUMBER} {_NUMBER} {_NUMBER}"

ANSWER_FORMATS: tuple[Row | Sheet, ...] = (
    Row(
        CcomConfig,
        r"(CCOM\d) (\w+) (\w+) (\d+) (\d+) (\w+)" + _MODES,
        "{} {} {} {} {} {} IN:{} OUT:{}",
    ),
    Row(ComConfig, r"(COM\d) (\d+) (\w) (\d) (\d)" + _MODES, "{} {} {} {} {} IN:{} OUT:{}"),
    Row(
        IcomConfig,
        r"(I(?:CO)?M\d) (\w+) ([^ :]+):(\d+):(\d+)" + _MODES,
        "{} {} {}:{}:{} IN:{} OUT:{}",
        ("port", "protocol", "host", "port_number", "local_port", "input_mode", "output_mode"),
    ),
    Row(
        IcomConfig,
        r"(I(?:CO)?M\d) (\w+)(?: ([^ :]*):(\d*))?" + _MODES + "()",  # with no local port
        "{} {} {}:{} IN:{} OUT:{}",
    ),
    Row(IpConfig, r"IPCONFIG (STATIC|DHCP)" + r"(?: ([\d.]+))?" * 3, "IPCONFIG {} {} {} {}"),
    Row(NmeaTalker, r"NMEATALKER (\w+)", "NMEATALKER {}"),
    Row(
        NtripConfig,
        r"(NCOM\d) (\w+) (v\d)" + r"(?: (?!IN:|OUT:)(\S+))?" * 4 + f"(?: ALL)?(?:{_MODES})?",
        "{} {} {} {} {} {} {} IN:{} OUT:{}",
    ),
    Row(
        RefStationInfo,
        f"RefStation ?: ?{_DEGREES} {_DEGREES} {_HEIGHT}",
        "RefStation: {} {} {}",
        ("latitude", "longitude", "height"),
    ),
    Row(RefStationInfo, f"RefStation ?: ?{_TRIPLE}", "RefStation: {} {} {}", ("x", "y", "z")),
    Row(ShiftDatum, f"ShiftDatum ?: ?{_TRIPLE}", "ShiftDatum :{} {} {}"),
    Row(
        FlashDna,
        r"FlashDNA: ?(\w+); ?UniqueID: ?(\w+); ?([01])",
        "FlashDNA:{};UniqueID:{}; {}",
        ("flash_dna", "unique_id", "expired"),
    ),
    Sheet(
        Authorization,
        (
            "AuthStr: {};",
            "AuthMode: {};",
            "Authorization: {};",
            "InsEnable: {};",
            "DualAntEnable: {};",
            "RawOutEnable: {};",
            "AssistEnable: {};",
            "OdoEnable: {};",
            "MaxInsFreq: {};",
            "MaxRTKFreq: {};",
            "FrqMask: {};",
            "NavSys: {};",
        ),
    ),
    Sheet(
        PjkPara,
        ("A:{};", "1/F:{};", "B0:{};", "L0:{};", "N0:{};", "E0:{};", "SCALE:{};", "HEIGHTMODE:{};"),
        title="PJK Paramter",  # the receiver's spelling
    ),
    Sheet(
        RtkConfig,
        (
            "RTK Type: {}",
            "DualAnt: {}",
            "OBS Intr: {}",
            "FPGARaw Freq: {}",
            "RTK Freq: {}",
            "Elev Mask: {} deg",
            "Snr Mask: {}",
            "NAVSYS: {}",
        ),
    ),
)


def build(kind: type[Any], values: Values) -> Record:
    """Makes the record from its values. Plain text has no header, so it gets an empty one."""
    header = [short_header(Form.TEXT, 0, 0)] if "header" in kind._fields else []
    record: Record = kind(*header, **values)
    return record


def write_answer(record: Record) -> list[str]:
    """The lines that a receiver would print. Raises ValueError if there are no values."""
    for answer_format in ANSWER_FORMATS:
        if answer_format.kind is type(record) and (lines := answer_format.write(record)):
            return lines
    raise ValueError("it has no values to print")
