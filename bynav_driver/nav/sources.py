"""The one table of which logs give what.

Routing, the diagnostics, the tools, the set-up's requests and the reference all come from it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from bynav_driver import protocol as p
from bynav_driver.nav.converters import heading, imu, ins, position, velocity
from bynav_driver.nav.recent import Recent

_SPECS = {spec.record: spec for spec in p.LOGS.values()}


@dataclass(frozen=True)
class Source:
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
    sources: tuple[Source, ...]
    # Its logs are forms of one solution, so each epoch of any of them counts.
    merged: bool = False


POSITION = Quantity(
    "position",
    ("fix",),
    (
        Source(p.BestPos, position.from_position, requested=True),
        Source(p.BestPvt, position.from_position),
        Source(p.InsPvaX, position.from_inspvax, gives_way=True),  # GNSS has a fix while it aligns
        Source(p.BestGnssPos, position.from_position),
        Source(p.Gga, position.from_gga, deviations=p.Gst),
        Source(p.Ksxt, position.from_ksxt),
        Source(p.Rmc, position.from_rmc),
    ),
)
GNSS_POSITION = Quantity(
    "GNSS position",
    ("gnss/fix",),
    (Source(p.BestGnssPos, position.from_position, requested=True),),
)
INS = Quantity(
    "INS solution",
    ("odom", "ins/fix"),
    (
        Source(p.InsPvaX, ins.from_inspvax, requested=True),
        Source(p.InsPvaS, ins.from_inspva, deviations=p.InsStdev),
        Source(p.InsPva, ins.from_inspva, requested=True, deviations=p.InsStdev),
    ),
    merged=True,
)
VELOCITY = Quantity(
    "velocity",
    ("gnss/velocity",),
    (
        Source(p.BestGnssVel, velocity.from_velocity, requested=True, gives_way=True),
        Source(p.BestVel, velocity.from_velocity, requested=True, gives_way=True),
        Source(p.BestPvt, velocity.from_velocity, gives_way=True),
        Source(p.PsrVel, velocity.from_velocity, requested=True, gives_way=True),
        Source(p.Ksxt, velocity.from_ksxt, gives_way=True),
        Source(p.Rmc, velocity.from_course, gives_way=True),
        Source(p.Vtg, velocity.from_course, gives_way=True),
    ),
)
# None of these gives way: HDT would repeat an invalid heading with no word of its quality.
HEADING = Quantity(
    "heading",
    ("heading",),
    (
        Source(p.Heading2, heading.from_heading, requested=True),
        Source(p.Heading, heading.from_heading, requested=True),
        Source(p.Ksxt, heading.from_sentence),
        Source(p.Ori, heading.from_sentence),
        Source(p.Tra, heading.from_sentence),
        Source(p.PtnlAvr, heading.from_sentence),
        Source(p.Hdt, heading.from_sentence),
    ),
)
RAW_IMU_SOURCES = (
    Source(p.RawImuSX, imu.from_rawimux, requested=True, gives_way=True),
    Source(p.RawImuX, imu.from_rawimux, gives_way=True),
    Source(p.RawImuS, imu.from_rawimu, gives_way=True),
    Source(p.RawImu, imu.from_rawimu, requested=True, gives_way=True),
)
CORRECTED_IMU_SOURCES = (
    Source(p.CorrImuDataS, imu.from_corrimudata, requested=True, gives_way=True),
    Source(p.CorrImuData, imu.from_corrimudata, requested=True, gives_way=True),
)
IMU = Quantity(
    "IMU sample", ("imu/data", "ins/imu", "imu/data_raw"), RAW_IMU_SOURCES + CORRECTED_IMU_SOURCES
)

# A log that gives several of these gives them in this order.
QUANTITIES = (IMU, INS, POSITION, GNSS_POSITION, VELOCITY, HEADING)


def log_name(record: type) -> str:
    """The name of the log whose records are of this class."""
    return _SPECS[record].name
