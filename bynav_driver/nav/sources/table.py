"""The one table of which logs give what.

Routing, the diagnostics, the tools, the set-up's requests and the reference all come from it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from bynav_driver import protocol as p
from bynav_driver.nav.sources.converters import heading, imu, ins, position, velocity
from bynav_driver.nav.sources.recent import Recent

_SPECS = {spec.record: spec for spec in p.LOGS.values()}


@dataclass(frozen=True)
class LogSource:
    """One log that gives a quantity."""

    record: type
    convert: Callable[[Any, int, Recent], Any]  # gives the value, or the Reason why there is none
    # The set-up asks for the first such log of a quantity, and for the next if that is refused.
    requested: bool = False
    # While it has no value a lesser log is used. Without this, "none" is the answer that counts.
    gives_way: bool = False
    deviations: type | None = None  # the log that has those which this one lacks

    @property
    def name(self) -> str:
        """The log's name, such as BESTPOS."""
        return _SPECS[self.record].name

    @property
    def is_sentence(self) -> bool:
        """Whether it is an NMEA sentence."""
        return p.Form.NMEA in _SPECS[self.record].forms


@dataclass(frozen=True, eq=False)
class Quantity:
    """Something that the receiver measures, and its logs from the best down."""

    name: str
    topics: tuple[str, ...]  # the standard topics that it feeds
    sources: tuple[LogSource, ...]
    # Its logs are forms of one solution, so each epoch of any of them counts.
    merged: bool = False


POSITION = Quantity(
    "position",
    ("fix",),
    (
        LogSource(p.BestPos, position.from_position, requested=True),
        LogSource(p.BestPvt, position.from_position),
        LogSource(p.InsPvaX, position.from_inspvax, gives_way=True),  # it has no fix until aligned
        LogSource(p.BestGnssPos, position.from_position),
        LogSource(p.Gga, position.from_gga, deviations=p.Gst),
        LogSource(p.Ksxt, position.from_ksxt),
        LogSource(p.Rmc, position.from_rmc),
    ),
)
GNSS_POSITION = Quantity(
    "GNSS position",
    ("gnss/fix",),
    (LogSource(p.BestGnssPos, position.from_position, requested=True),),
)
INS = Quantity(
    "INS solution",
    ("odom", "ins/fix"),
    (
        LogSource(p.InsPvaX, ins.from_inspvax, requested=True),
        LogSource(p.InsPvaS, ins.from_inspva, deviations=p.InsStdev),
        LogSource(p.InsPva, ins.from_inspva, requested=True, deviations=p.InsStdev),
    ),
    merged=True,
)
VELOCITY = Quantity(
    "velocity",
    ("gnss/velocity",),
    (
        LogSource(p.BestGnssVel, velocity.from_velocity, requested=True, gives_way=True),
        LogSource(p.BestVel, velocity.from_velocity, requested=True, gives_way=True),
        LogSource(p.BestPvt, velocity.from_velocity, gives_way=True),
        LogSource(p.PsrVel, velocity.from_velocity, requested=True, gives_way=True),
        LogSource(p.Ksxt, velocity.from_ksxt, gives_way=True),
        LogSource(p.Rmc, velocity.from_course, gives_way=True),
        LogSource(p.Vtg, velocity.from_course, gives_way=True),
    ),
)
# None of these gives way: HDT would repeat an invalid heading with no word of its quality.
HEADING = Quantity(
    "heading",
    ("heading",),
    (
        LogSource(p.Heading2, heading.from_heading, requested=True),
        LogSource(p.Heading, heading.from_heading, requested=True),
        LogSource(p.Ksxt, heading.from_sentence),
        LogSource(p.Ori, heading.from_sentence),
        LogSource(p.Tra, heading.from_sentence),
        LogSource(p.PtnlAvr, heading.from_sentence),
        LogSource(p.Hdt, heading.from_sentence),
    ),
)
RAW_IMU_SOURCES = (
    LogSource(p.RawImuSX, imu.from_rawimux, requested=True, gives_way=True),
    LogSource(p.RawImuX, imu.from_rawimux, gives_way=True),
    LogSource(p.RawImuS, imu.from_rawimu, gives_way=True),
    LogSource(p.RawImu, imu.from_rawimu, requested=True, gives_way=True),
)
CORRECTED_IMU_SOURCES = (
    LogSource(p.CorrImuDataS, imu.from_corrimudata, requested=True, gives_way=True),
    LogSource(p.CorrImuData, imu.from_corrimudata, requested=True, gives_way=True),
)
IMU = Quantity(
    "IMU sample", ("imu/data", "ins/imu", "imu/data_raw"), RAW_IMU_SOURCES + CORRECTED_IMU_SOURCES
)

# A log that gives several of these gives them in this order.
QUANTITIES = (IMU, INS, POSITION, GNSS_POSITION, VELOCITY, HEADING)
SOURCES = {source.record: source for quantity in QUANTITIES for source in quantity.sources}


def log_name(record: type) -> str:
    """The name of the log whose records are of this class."""
    return _SPECS[record].name
