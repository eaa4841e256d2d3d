"""The configuration queries: what to send, and how to read what comes back."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

from bynav_driver.errors import BynavError
from bynav_driver.protocol.answer_text import SPELLINGS, Row, Sheet, Values, build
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
            return _read(record.line, _spellings(self.record)) is not None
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
    return list(_structure(filter(query.accepts, records), _spellings(query.record)))


def structure_answers(records: Iterable[Record]) -> Iterator[Record]:
    """The same stream, with the Text of any query's answer replaced by its record."""
    return _structure(records, SPELLINGS)


def _structure(records: Iterable[Record], spellings: Sequence[Row | Sheet]) -> Iterator[Record]:
    sheet: Sheet | None = None
    gathered: Values = {}
    for record in records:
        found = _read(record.line, spellings) if isinstance(record, Text) else None
        # Logs may come between the lines of an answer; another command's reply may not.
        ends = (
            isinstance(record, Reply)
            if found is None
            else (found[0] is not sheet or not gathered.keys().isdisjoint(found[1]))
        )
        if sheet and ends:
            yield build(sheet.kind, gathered)
            sheet, gathered = None, {}
        if found is None:
            yield record
            continue
        spelling, values = found
        if isinstance(spelling, Row):
            yield build(spelling.kind, values)
            continue
        sheet, gathered = spelling, gathered | values
        if len(gathered) == len(sheet.labels):
            yield build(sheet.kind, gathered)
            sheet, gathered = None, {}
    if sheet:
        yield build(sheet.kind, gathered)


def _spellings(kind: type) -> list[Row | Sheet]:
    return [spelling for spelling in SPELLINGS if spelling.kind is kind]


def _read(line: str, spellings: Sequence[Row | Sheet]) -> tuple[Row | Sheet, Values] | None:
    for spelling in spellings:
        if (values := spelling.read(line)) is not None:
            return spelling, values
    return None
