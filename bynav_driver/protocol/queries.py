"""The configuration queries: what to send, and how to read what comes back."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any

from bynav_driver.errors import BynavError
from bynav_driver.protocol.answer_text import ANSWER_FORMATS, Row, Sheet, Values, build
from bynav_driver.protocol.layout import Record
from bynav_driver.protocol.logs import answers, status
from bynav_driver.protocol.logs.ins import InsConfig
from bynav_driver.protocol.logs.nmea_proprietary import Version
from bynav_driver.protocol.other_records import Reply, Text


@dataclass(frozen=True)
class QuerySpec:
    """One query. Unless `single`, its answer has no end mark: collect until the lines stop."""

    name: str
    command: str
    record: type[Any]
    single: bool  # the first record that `accepts` takes is the whole answer

    def accepts(self, record: Record) -> bool:
        """Whether a decoded record is part of the answer."""
        if isinstance(record, Text):
            return _read(record.line, _formats_of(self.record)) is not None
        return type(record) is self.record


QUERIES: Mapping[str, QuerySpec] = MappingProxyType(
    {
        name: QuerySpec(name, command, record, single)
        for name, command, record, single in (
            ("AUTHORIZATION", "LOG AUTHORIZATION ONCE", answers.Authorization, False),
            ("BYCHECK", "LOG BYCHECKA ONCE", status.ByCheck, True),
            ("BYCONFIG", "LOG BYCONFIGA ONCE", status.ByConfig, True),
            ("CCOMCONFIG", "LOG CCOMCONFIG ONCE", answers.CcomConfig, False),
            ("COMCONFIG", "LOG COMCONFIG", answers.ComConfig, False),
            ("FLASHDNA", "LOG FLASHDNA ONCE", status.FlashDna, True),
            ("FLASHDNAA", "LOG FLASHDNAA ONCE", status.FlashDna, True),
            ("ICOMCONFIG", "LOG ICOMCONFIG ONCE", answers.IcomConfig, False),
            ("INSCONFIG", "LOG INSCONFIGA ONCE", InsConfig, True),
            ("IPCONFIG", "LOG IPCONFIG ONCE", answers.IpConfig, True),
            ("IPSTATUS", "LOG IPSTATUSA ONCE", status.IpStatus, True),
            ("LOGLIST", "LOG LOGLISTA ONCE", status.LogList, True),
            ("NMEATALKER", "LOG NMEATALKER ONCE", answers.NmeaTalker, True),
            ("NTRIPCONFIG", "LOG NTRIPCONFIG ONCE", answers.NtripConfig, False),
            ("PJKPARA", "LOG PJKPARA", answers.PjkPara, False),
            ("REFSTATION", "LOG REFSTATION", answers.RefStationInfo, True),
            ("REFSTATIONA", "LOG REFSTATIONA ONCE", status.RefStation, True),
            ("RTKCONFIG", "LOG RTKCONFIG ONCE", answers.RtkConfig, False),
            ("SHIFTDATUM", "LOG SHIFTDATUM ONCE", answers.ShiftDatum, True),
            ("VERSION", "LOG VERSION", Version, True),
        )
    }
)


def parse_query(name: str, records: Iterable[Record]) -> list[Record]:
    """The answer to one query, out of everything that arrived after it was sent."""
    query = QUERIES.get(name.upper())
    if query is None:
        raise BynavError(f"There is no query {name!r}. The queries are {', '.join(QUERIES)}.")
    return list(_structure(filter(query.accepts, records), _formats_of(query.record), least=0))


def structure_answers(records: Iterable[Record]) -> Iterator[Record]:
    """The same stream, with the Text of any query's answer replaced by its record."""
    # One `label: value` line could be any text, such as an HTTP header.
    return _structure(records, ANSWER_FORMATS, least=2)


@dataclass
class _SheetCollector:
    """Collects the lines of a `Sheet` answer until they make one record."""

    least: int  # with fewer values than this, they stay Text
    sheet: Sheet | None = None
    values: Values = field(default_factory=dict)
    lines: list[Record] = field(default_factory=list)

    def add(self, sheet: Sheet, values: Values, line: Record) -> Iterator[Record]:
        """Takes one line, and yields each answer that it ends or completes."""
        repeats = self.values.keys() & values.keys() or len(self.lines) > len(sheet.labels)
        if sheet is not self.sheet or repeats:
            yield from self.close()
        self.sheet = sheet
        self.values |= values
        self.lines.append(line)
        if len(self.values) == len(sheet.labels):
            yield from self.close()

    def close(self) -> Iterator[Record]:
        """Yields the record, or the lines as they came if they hold too few values."""
        if self.sheet and len(self.values) >= self.least:
            yield build(self.sheet.kind, self.values)
        else:
            yield from self.lines
        self.sheet, self.values, self.lines = None, {}, []


def _structure(
    records: Iterable[Record], formats: Sequence[Row | Sheet], least: int
) -> Iterator[Record]:
    collector = _SheetCollector(least)
    for record in records:
        found = _read(record.line, formats) if isinstance(record, Text) else None
        if found is None:
            # Logs may come between the lines of an answer; another command's reply may not.
            if isinstance(record, Reply):
                yield from collector.close()
            yield record
        elif isinstance(found[0], Sheet):
            yield from collector.add(found[0], found[1], record)
        else:
            yield from collector.close()
            yield build(found[0].kind, found[1])
    yield from collector.close()


def _formats_of(kind: type) -> list[Row | Sheet]:
    return [answer_format for answer_format in ANSWER_FORMATS if answer_format.kind is kind]


def _read(line: str, formats: Sequence[Row | Sheet]) -> tuple[Row | Sheet, Values] | None:
    for answer_format in formats:
        if (values := answer_format.read(line)) is not None:
            return answer_format, values
    return None
