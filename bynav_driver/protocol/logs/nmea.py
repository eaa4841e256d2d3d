"""Standard NMEA sentences, under any talker. An empty field is None."""

import datetime
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, NamedTuple

from bynav_driver.protocol.layout import fields_of
from bynav_driver.protocol.logs import columns as c
from bynav_driver.protocol.nmea_enums import NmeaSystem
from bynav_driver.protocol.nmea_wire import (
    LATITUDE,
    LONGITUDE,
    VARIATION,
    calendar_date,
    number,
    signed,
    whole,
    yes_or_no,
)
from bynav_driver.protocol.registry import sentence
from bynav_driver.protocol.wire import (
    Wire,
    essential,
    i16,
    nearest_integer,
    numbered,
    optional,
    word,
)

_Latitude = Annotated[float | None, LATITUDE]
_Longitude = Annotated[float | None, LONGITUDE]
_Mode = Annotated[
    str | None, word("A autonomous, D differential, E dead reckoning, M manual, N invalid")
]
_Stddev = Annotated[float | None, number("m", "Standard deviation", ".1f")]
_new = tuple.__new__
_GSA_SLOTS = 12
_GSV_SLOTS = 4
_parse_small = i16("", "").parse


class SatelliteInView(NamedTuple):
    """One satellite in GSV."""

    number: Annotated[int, whole("The satellite", 2)]
    elevation: Annotated[float | None, number("deg", "Above the horizon", "02.0f")] = None
    azimuth: Annotated[float | None, number("deg", "From true north", "03.0f")] = None
    carrier_to_noise: Annotated[float | None, number("dB-Hz", "None if untracked", "02.0f")] = None


def _padded(items: Sequence[str], slots: int, empty: str) -> str:
    if len(items) > slots:
        raise ValueError(f"one sentence holds {slots} satellites")
    return ",".join([*items, *[empty] * (slots - len(items))])


def _parse_in_view(tokens: list[bytes]) -> tuple[SatelliteInView, ...]:
    groups = iter(tokens)
    return tuple(
        [
            _new(
                SatelliteInView,
                (
                    _parse_small(satellite),
                    float(elevation) if elevation else None,
                    float(azimuth) if azimuth else None,
                    float(strength) if strength else None,
                ),
            )
            # NMEA 4.10 adds a signal id after the last group.
            for satellite, elevation, azimuth, strength in zip(
                groups, groups, groups, groups, strict=False
            )
            if satellite
        ]
    )


def _recover_in_view(tokens: list[bytes]) -> tuple[SatelliteInView, ...]:
    """Leaves out only the satellites whose number cannot be read."""
    reads = [field.wire.parse_leniently for field in fields_of(SatelliteInView)]
    groups = (
        [read(token) for read, token in zip(reads, group, strict=True)]
        for group in zip(*[iter(tokens)] * len(reads), strict=False)
    )
    return tuple(SatelliteInView(*group) for group in groups if group[0] is not None)


def _show_in_view(satellites: Sequence[SatelliteInView]) -> str:
    shows = [field.wire.show for field in fields_of(SatelliteInView)]
    groups = [
        ",".join(
            "" if value is None else show(value) for show, value in zip(shows, each, strict=True)
        )
        for each in satellites
    ]
    return _padded(groups, _GSV_SLOTS, ",,,")


_IN_VIEW = Wire(
    "SatelliteInView",
    "",
    "Up to four",
    _parse_in_view,
    _show_in_view,
    width=0,
    named=SatelliteInView,
    repeated=True,
    recover=_recover_in_view,
)
_IN_USE = replace(
    i16("", "Up to twelve of those in the solution"),
    parse=lambda tokens: tuple(map(_parse_small, filter(None, tokens))),
    show=lambda numbers: _padded([f"{each:02d}" for each in numbers], _GSA_SLOTS, ""),
    width=_GSA_SLOTS,
    repeated=True,
    recover=lambda tokens: tuple(n for n in map(nearest_integer, tokens) if n is not None),
)


@sentence("--GGA", "Gga")
class Gga(NamedTuple):
    """Time, position and kind of fix."""

    talker: str = "GP"
    utc_time: c.UtcTime = None
    latitude: _Latitude = None
    longitude: _Longitude = None
    quality: c.Quality = None
    satellites_used: c.UsedCount = None
    hdop: c.Dop = None
    height: Annotated[float | None, essential(number("m", "Above mean sea level", then="M"))] = None
    undulation: Annotated[float | None, number("m", "Add for the ellipsoid", then="M")] = None
    differential_age: c.Age = None
    station_id: c.Station = None


@sentence("--GSA")
class Gsa(NamedTuple):
    """Satellites in the solution, and dilution of precision; several sentences an epoch."""

    talker: str = "GP"
    mode: Annotated[str | None, word("A automatic, M manual")] = None
    fix_type: Annotated[int | None, whole("1 no fix, 2 horizontal, 3 full")] = None
    satellites: Annotated[tuple[int, ...], _IN_USE] = ()
    pdop: c.Dop = None
    hdop: c.Dop = None
    vdop: c.Dop = None
    system: Annotated[NmeaSystem | None, optional(numbered(NmeaSystem, "Constellation"))] = None


@sentence("--GST")
class Gst(NamedTuple):
    """Standard deviations of the position."""

    talker: str = "GP"
    utc_time: c.UtcTime = None
    range_rms: Annotated[float | None, number("m", "Of the pseudoranges", ".1f")] = None
    major_stddev: _Stddev = None
    minor_stddev: _Stddev = None
    orientation: Annotated[float | None, number("deg", "Major axis from north", ".1f")] = None
    latitude_stddev: _Stddev = None
    longitude_stddev: _Stddev = None
    height_stddev: _Stddev = None


@sentence("--GSV")
class Gsv(NamedTuple):
    """Satellites in view, four to a sentence."""

    talker: str = "GP"
    sentence_count: Annotated[int | None, whole("Sentences in this set")] = None
    sentence_number: Annotated[int | None, whole("This one's place, from 1")] = None
    satellites_in_view: Annotated[int | None, whole("In the whole set", 2)] = None
    satellites: Annotated[tuple[SatelliteInView, ...], _IN_VIEW] = ()


@sentence("--HDT")
class Hdt(NamedTuple):
    """The heading, in degrees clockwise from true north."""

    talker: str = "GP"
    heading: Annotated[float | None, number("deg", "From true north", ".6f", "T")] = None


@sentence("--RMC")
class Rmc(NamedTuple):
    """Time, date, position, speed and direction of travel."""

    talker: str = "GP"
    utc_time: c.UtcTime = None
    valid: Annotated[bool | None, yes_or_no("The position can be used", "V", "A")] = None
    latitude: _Latitude = None
    longitude: _Longitude = None
    speed_knots: Annotated[float | None, number("kn", "Over ground")] = None
    track: Annotated[float | None, number("deg", "Clockwise from true north", ".1f")] = None
    date: Annotated[datetime.date | None, calendar_date("dmy")] = None
    magnetic_variation: Annotated[float | None, VARIATION] = None
    mode: _Mode = None


@sentence("--VTG")
class Vtg(NamedTuple):
    """The direction of travel and the speed over the ground."""

    talker: str = "GP"
    track: Annotated[float | None, number("deg", "From true north", then="T")] = None
    magnetic_track: Annotated[float | None, number("deg", "From magnetic north", then="M")] = None
    speed_knots: Annotated[float | None, number("kn", "Over ground", then="N")] = None
    speed_kmh: Annotated[float | None, number("km/h", "Over ground", then="K")] = None
    mode: _Mode = None


@sentence("--ZDA")
class Zda(NamedTuple):
    """UTC time and date."""

    talker: str = "GP"
    utc_time: c.UtcTime = None
    day: Annotated[int | None, whole("1 to 31", 2)] = None
    month: Annotated[int | None, whole("1 to 12", 2)] = None
    year: Annotated[int | None, whole("Year", 4)] = None
    zone_hours: Annotated[int | None, signed("h", "Fixed in the firmware; not the local zone")] = (
        None
    )
    zone_minutes: Annotated[int | None, signed("min", "Fixed in the firmware")] = None
