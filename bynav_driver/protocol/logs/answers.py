"""The answers that come as plain lines. A value that the receiver left out is None."""

from dataclasses import replace
from typing import Annotated, Any, NamedTuple

from bynav_driver.protocol.layout import fields_of
from bynav_driver.protocol.other_records import HIDDEN
from bynav_driver.protocol.registry import plain_text
from bynav_driver.protocol.wire import Wire, boolean, f64, hexadecimal, secret, u32


def _text(help: str) -> Wire:
    return Wire("string", "", help, bytes.decode)


def _repr_without_secrets(record: Any) -> str:
    values = (
        f"{field.name}={HIDDEN if field.wire.secret and value else value!r}"
        for field, value in zip(fields_of(type(record)), record, strict=True)
    )
    return f"{type(record).__name__}({', '.join(values)})"


_WORDS = Wire(
    "string",
    "",
    "Constellations",
    lambda text: tuple(text.decode().split()),
    " ".join,
    repeated=True,
)
_Systems = Annotated[tuple[str, ...] | None, _WORDS]
_Licensed = Annotated[bool | None, boolean("The licence allows it")]
_Rate = Annotated[int | None, u32("Hz", "The highest output rate allowed")]
_Signals = Annotated[str | None, _text("The signals' names, run together")]
_Port = Annotated[str, _text("The port's name")]
_Mode = Annotated[str, _text("Interface mode, such as AUTO, BYNAV or RTCM")]
_Address = Annotated[str | None, _text("IPv4")]
_Shift = Annotated[float, f64("m", "Earth-centred, Earth-fixed", ".3f")]
_Ecef = Annotated[float | None, f64("m", "Earth-centred, Earth-fixed", ".3f")]


@plain_text
class Authorization(NamedTuple):
    """The licence, and what it allows."""

    code: Annotated[str | None, secret(_text("The authorisation code"))] = None
    model: Annotated[str | None, _text("The receiver's model")] = None
    validity: Annotated[str | None, _text("How long the licence lasts")] = None
    ins_enabled: _Licensed = None
    dual_antenna_enabled: _Licensed = None
    raw_output_enabled: _Licensed = None
    assist_enabled: _Licensed = None
    odometer_enabled: _Licensed = None
    max_ins_rate: _Rate = None
    max_rtk_rate: _Rate = None
    signals: _Signals = None
    systems: _Systems = None

    def __repr__(self) -> str:
        return _repr_without_secrets(self)


@plain_text
class CcomConfig(NamedTuple):
    """One CAN port's settings."""

    port: _Port
    node: Annotated[str, _text("The J1939 node, or NONE")] = "NONE"
    protocol: Annotated[str, _text("Such as J1939, or NONE")] = "NONE"
    pgn: Annotated[int, u32("", "Parameter group number")] = 0
    priority: Annotated[int, u32("", "0 is the highest")] = 0
    address: Annotated[int, replace(hexadecimal("B", "Destination"), show="{:X}".format)] = 0
    input_mode: _Mode = "NONE"
    output_mode: _Mode = "NONE"


@plain_text
class ComConfig(NamedTuple):
    """One serial port's settings."""

    port: _Port
    baud: Annotated[int, u32("bit/s", "Speed")] = 115200
    parity: Annotated[str, _text("N, O or E")] = "N"
    data_bits: Annotated[int, u32("", "7 or 8")] = 8
    stop_bits: Annotated[int, u32("", "1 or 2")] = 1
    input_mode: _Mode = "AUTO"
    output_mode: _Mode = "AUTO"


@plain_text
class IcomConfig(NamedTuple):
    """One network port's settings."""

    port: _Port
    protocol: Annotated[str, _text("TCP, UDP or DISABLED")] = "TCP"
    host: Annotated[str | None, _text("The peer; None while the receiver listens")] = None
    port_number: Annotated[int | None, u32("", "TCP or UDP port")] = None
    input_mode: _Mode = "AUTO"
    output_mode: _Mode = "AUTO"
    local_port: Annotated[int | None, u32("", "The port that it connects from, if set")] = None


@plain_text
class IpConfig(NamedTuple):
    """The configured network address."""

    mode: Annotated[str, _text("STATIC or DHCP")]
    address: _Address = None
    netmask: _Address = None
    gateway: _Address = None


@plain_text
class NmeaTalker(NamedTuple):
    """The two letters, such as GP, with which NMEA sentences start."""

    talker: Annotated[str, _text("Such as GP, or AUTO")]


@plain_text
class NtripConfig(NamedTuple):
    """The settings of one of the receiver's own NTRIP ports."""

    port: _Port
    mode: Annotated[str, _text("CLIENT, SERVER or DISABLED")] = "DISABLED"
    version: Annotated[str, _text("v1 or v2")] = "v1"
    endpoint: Annotated[str | None, _text("The caster, as host:port")] = None
    mountpoint: Annotated[str | None, _text("On the caster")] = None
    user: Annotated[str | None, _text("On the caster")] = None
    password: Annotated[str | None, secret(_text("On the caster"))] = None
    input_mode: _Mode = "NONE"
    output_mode: _Mode = "NONE"

    def __repr__(self) -> str:
        return _repr_without_secrets(self)


@plain_text
class PjkPara(NamedTuple):
    """The map projection that the logs PTNLPJK and INSPTNLPJKS use."""

    semi_major_axis: Annotated[float | None, f64("m", "Of the ellipsoid", ".2f")] = None
    inverse_flattening: Annotated[float | None, f64("", "Of the ellipsoid", ".9f")] = None
    origin_latitude: Annotated[float | None, f64("deg", "Of the projection", ".6f")] = None
    central_meridian: Annotated[float | None, f64("deg", "Of the projection", ".6f")] = None
    false_northing: Annotated[float | None, f64("m", "At the origin", ".3f")] = None
    false_easting: Annotated[float | None, f64("m", "At the origin", ".3f")] = None
    scale: Annotated[float | None, f64("", "On the central meridian", ".6f")] = None
    height_mode: Annotated[str | None, _text("EHT: ellipsoid; GHT: sea level")] = None


@plain_text
class RefStationInfo(NamedTuple):
    """The base station's position: geodetic or Earth-centred, as the receiver printed it."""

    latitude: Annotated[float | None, f64("deg", "North of the equator", ".8f")] = None
    longitude: Annotated[float | None, f64("deg", "East of Greenwich", ".8f")] = None
    height: Annotated[float | None, f64("m", "Height", ".3f")] = None
    x: _Ecef = None
    y: _Ecef = None
    z: _Ecef = None


@plain_text
class RtkConfig(NamedTuple):
    """Whether it is a rover or a base, its observation rate, and which signals it uses."""

    rtk_type: Annotated[str | None, _text("ROVER or BASE")] = None
    dual_antenna: Annotated[bool | None, boolean("The second antenna is in use")] = None
    observation_interval: Annotated[float | None, f64("s", "Between epochs", ".2f")] = None
    fpga_interval: Annotated[float | None, f64("s", "Between raw samples", ".2f")] = None
    signals: _Signals = None
    elevation_mask: Annotated[float | None, f64("deg", "Lowest satellite used", ".1f")] = None
    snr_mask: Annotated[float | None, f64("dB-Hz", "Weakest signal used", ".1f")] = None
    systems: _Systems = None


@plain_text
class ShiftDatum(NamedTuple):
    """The fixed offset that the receiver adds to every position."""

    x: _Shift = 0.0
    y: _Shift = 0.0
    z: _Shift = 0.0
