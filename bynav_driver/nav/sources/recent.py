"""What a record can borrow from those before it."""

from collections import defaultdict
from typing import Any

from bynav_driver import protocol as p
from bynav_driver.nav.imu.model import ImuDetector
from bynav_driver.nav.sources.validity import (
    ALIGNED,
    INS_TYPES,
    PositionLog,
    has_position,
    is_on_earth,
    quality_of,
    quality_of_gga,
)
from bynav_driver.nav.values import BEIDOU, GALILEO, GLONASS, GPS, Quality
from bynav_driver.protocol.cadence import Cadence
from bynav_driver.protocol.units import MILLISECOND, SECOND
from bynav_driver.settings import Settings

LASTS = 1500 * MILLISECOND  # for so long may deviations and the like be borrowed
_NEVER = 0, None
_POSITION_LOGS = (p.BestPos, p.BestPvt, p.BestGnssPos)
_SEA_LEVEL_VOTES = 10
_TALLEST_MAST = 3.0  # m
_OF_TALKER = {"GL": GLONASS, "BD": BEIDOU, "GB": BEIDOU, "GA": GALILEO}


class Recent:
    """The last record of each log, and what follows from them. Converters read it."""

    def __init__(self, settings: Settings, *, live: bool = True) -> None:
        self.records: dict[type, tuple[int, Any]] = {}  # each with its GPS time
        self.imu = ImuDetector(settings.imu, live=live)
        self.heading = settings.heading
        self._undulation: float | None = None
        self._votes = 0
        self._lenders: dict[type, Cadence] = defaultdict(Cadence)
        self._gga_quality: p.FixQuality | None = None
        self._gga_quality_since = 0

    def record(self, kind: type, time: int, age: int = LASTS) -> Any:
        """The last record of a kind, or None if it is further than `age` from `time`."""
        then, record = self.records.get(kind, _NEVER)
        return record if abs(time - then) <= age else None

    def lender(self, kind: type, time: int) -> tuple[int, Any]:
        """The time and the last record of a log that others borrow from.

        The record is None if the log's next one is overdue.
        """
        then, record = self.records.get(kind, _NEVER)
        if record is None:
            return _NEVER
        cadence = self._lenders[kind]
        if then > cadence.last:
            cadence.saw(then, trusted=True)
        cadence.last = then  # even if the time has gone back
        return (then, record) if abs(time - then) <= max(LASTS, cadence.period * 3 // 2) else _NEVER

    def lacks_gnss(self, time: int) -> bool:
        """Whether the other logs show an outage, of which a short header says nothing."""
        for kind in (*_POSITION_LOGS, p.InsStdev):
            if record := self.record(kind, time):
                return record.header.time_status is p.TimeStatus.FREEWHEELING
        gga = self.record(p.Gga, time)
        return bool(gga) and not gga.quality

    def gnss_quality(self, time: int) -> Quality:
        """The kind of fix that an INS has to go by, for a log that does not name it."""
        for kind in _POSITION_LOGS:
            if record := self.lender(kind, time)[1]:
                return quality_of(record.position_type) if has_position(record) else Quality.SINGLE
        gga = self.lender(p.Gga, time)[1]
        return quality_of_gga(gga.quality or 0) if gga else Quality.SINGLE

    def gst(self, gga: p.Gga, time: int) -> p.Gst | None:
        """The GST that may stand for this GGA's deviations."""
        if gga.quality != self._gga_quality:
            self._gga_quality, self._gga_quality_since = gga.quality, time
        # Deviations from before the solution changed its kind say nothing about this one.
        gst: p.Gst | None = self.record(p.Gst, time, min(LASTS, time - self._gga_quality_since))
        return gst

    def constellations(self, talker: str = "") -> int:
        """The bits of the constellations in use, by a position log or a sentence's talker."""
        for kind in _POSITION_LOGS:
            if kind in self.records:
                return constellations_of(self.records[kind][1])
        return _OF_TALKER.get(talker, GPS)

    def undulation(self, time: int) -> float | None:
        """The geoid's height here. None until a log has given it."""
        self._sea_level(time)
        return self._undulation

    def inspva_undulation(self, time: int, height: float) -> float | None:
        """What to add to INSPVA's height. Bynav's seems to be above sea level, NovAtel's is not."""
        reference = self._sea_level(time)
        if (undulation := self._undulation) is None:
            return None
        if reference is not None:
            sea_level, is_ins = reference
            if is_ins or abs(undulation) > 2.0 * _TALLEST_MAST:
                nearer = abs(height - sea_level) <= abs(height - sea_level - undulation)
                votes = self._votes + (1 if nearer else -1)
                self._votes = max(-_SEA_LEVEL_VOTES, min(_SEA_LEVEL_VOTES, votes))
        return undulation if self._votes >= 0 else 0.0

    def _sea_level(self, time: int) -> tuple[float, bool] | None:
        """A recent height above sea level, and whether it is of the INS's own point."""
        for kind in (p.InsPvaX, *_POSITION_LOGS, p.Gga):
            then, record = self.records.get(kind, _NEVER)
            if record is None or not _has_undulation(record):
                continue
            self._undulation = record.undulation
            if abs(time - then) < 2 * SECOND:
                is_ins = kind is p.InsPvaX or getattr(record, "position_type", None) in INS_TYPES
                return record.height, is_ins
        return None


def constellations_of(record: PositionLog) -> int:
    """The bits of the constellations whose signals a position was made from."""
    low, high = int(record.gps_glonass_signals), int(record.galileo_beidou_signals)
    used = (low & 0x0F, GPS), (low & 0xF0, GLONASS), (high & 0xF0, BEIDOU), (high & 0x0F, GALILEO)
    return sum(bit for signals, bit in used if signals) or GPS


def _has_undulation(record: Any) -> bool:
    if isinstance(record, PositionLog):
        return has_position(record)
    if isinstance(record, p.Gga):
        return bool(record.quality and record.height is not None) and (
            0.0 < abs(record.undulation or 0.0) < 1e3
        )
    height = record.height + record.undulation
    return record.ins_status in ALIGNED and is_on_earth(record.latitude, record.longitude, height)
