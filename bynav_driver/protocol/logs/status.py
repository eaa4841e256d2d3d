"""The receiver's health and configuration, in logs that have a header."""

import re
from dataclasses import replace
from typing import Annotated, NamedTuple

from bynav_driver.protocol.enums import CheckResult, Form, LogTrigger, NetworkInterface, Port
from bynav_driver.protocol.header import Header
from bynav_driver.protocol.logs import columns as c
from bynav_driver.protocol.registry import ASCII_ONLY, BY_ID, BY_NAME, log
from bynav_driver.protocol.wire import (
    Wire,
    boolean,
    enum,
    f32,
    f64,
    numbered,
    optional,
    quoted,
    records,
    repeated,
    u32,
    word,
)

_YES, _UNKNOWN = CheckResult.YES, CheckResult.UNKNOWN
_Ecef = Annotated[float, f64("m", "Earth-centred, Earth-fixed", ".3f")]
_ASCII_FIRST = (Form.ASCII, Form.ABBREVIATED, Form.BINARY)
_SUFFIXES = ("B", "A", "", "")


def _check(help: str) -> Wire:
    return numbered(CheckResult, help)


def _log_name_from_binary(packed: int) -> str:
    number, suffix = packed & 0xFFFF, _SUFFIXES[packed >> 21 & 3]
    return (BY_ID[number].name if number in BY_ID else f"ID{number}") + suffix


def _log_name_to_binary(name: str) -> int:
    for code, suffix in enumerate(_SUFFIXES):
        if name.endswith(suffix):
            base = name.removesuffix(suffix)
            if re.fullmatch(r"ID\d+", base):
                return int(base[2:]) | code << 21
            if base in BY_NAME and (number := BY_NAME[base].id) is not None:
                return number | code << 21
    raise ValueError(f"the binary id of {name} is not known")


_LOG_NAME = replace(
    word("As requested, such as BESTPOSA; ID<n> for an undeclared binary id"),
    code="I",
    load=_log_name_from_binary,
    dump=_log_name_to_binary,
)


def _chip_id_to_binary(digits: str) -> bytes:
    packed = bytes.fromhex(digits)
    if len(packed) != 8:
        raise ValueError("a chip's id has 16 hexadecimal digits")
    return packed


_CHIP_ID = replace(
    word("Hexadecimal digits, in capitals"),
    parse=lambda token: token.strip(b'"').upper().decode("latin-1"),
    code="8s",
    load=lambda packed: packed.hex().upper(),
    dump=_chip_id_to_binary,
)


@log(42272, "ByCheck")
class ByCheck(NamedTuple):
    """The receiver's self-checks. A healthy one answers YES to each."""

    header: Header
    runtime: Annotated[int, u32("s", "Since power-on")]
    week: c.Week
    seconds: Annotated[float, f32("s", "GPS time of week", ".3f")]
    dual_frequency: Annotated[CheckResult, _check("Two frequencies are supported")] = _YES
    antenna_power: Annotated[CheckResult, _check("The antenna's supply")] = _YES
    glonass_bias: Annotated[CheckResult, _check("The GLONASS bias is corrected")] = _YES
    work_frequency: Annotated[CheckResult, _check("The working frequencies match")] = _YES
    base_position: Annotated[CheckResult, _check("The base's position has arrived")] = _YES
    base_antenna: Annotated[CheckResult, _check("The check for a blocked base antenna")] = _YES
    correction_link: Annotated[CheckResult, _check("Corrections arrive steadily")] = _YES
    multiple_bases: Annotated[CheckResult, _check("The check for more than one base")] = _YES
    board_temperature: Annotated[CheckResult, _check("The board's temperature")] = _YES
    rover_antenna: Annotated[CheckResult, _check("The check for a blocked antenna")] = _YES
    # Older firmware lacks these two. They were released under their numbers.
    check_11: Annotated[CheckResult, optional(_check("Corrections are being received"))] = _UNKNOWN
    check_12: Annotated[CheckResult, optional(_check("The base's coordinates are normal"))] = (
        _UNKNOWN
    )

    @property
    def corrections_received(self) -> CheckResult:
        """`check_11`, by its meaning."""
        return self.check_11

    @property
    def base_coordinates(self) -> CheckResult:
        """`check_12`, by its meaning."""
        return self.check_12


@log(None, "ByConfig", forms=ASCII_ONLY, tag="BYCONFIG")
class ByConfig(NamedTuple):
    """The receiver's running time, identity and temperature, and whether it is a rover or base."""

    header: Header
    runtime: Annotated[float, f64("s", "Since power-on", ".3f")]
    dna: Annotated[str, word("The board's identity")]
    authorization_week: Annotated[int, u32("", "GPS week of the licence")]
    temperature: Annotated[float, f64("degC", "Of the board", ".3f")]
    work_mode: Annotated[str, word("rover or base")]


@log(None, None, forms=(Form.ASCII, Form.TEXT))
class FlashDna(NamedTuple):
    """The board's identity, and whether its licence has run out."""

    header: Header
    flash_dna: Annotated[str, word("The flash memory's identity")]
    unique_id: Annotated[str, word("The board's identity")]
    expired: Annotated[bool, boolean("The licence has run out", "0", "1")] = False


@log(10091, None)
class EfuseId(NamedTuple):
    """The id of the receiver's chip, on newer receivers."""

    header: Header
    chip_id: Annotated[str, _CHIP_ID]


@log(None, None, forms=ASCII_ONLY)
class RefStation(NamedTuple):
    """The base station's position. It is all zeros if there is no base station."""

    header: Header
    x: _Ecef
    y: _Ecef
    z: _Ecef


class IpInterface(NamedTuple):
    """The addresses of one network interface."""

    interface: Annotated[NetworkInterface, enum(NetworkInterface, "Which one")]
    address: Annotated[str, quoted(16, "IP address")]
    netmask: Annotated[str, quoted(16, "Subnet mask")]
    gateway: Annotated[str, quoted(16, "Default gateway")]


# This id and LOGLIST's are NovAtel's: the manual gives none.
@log(1289, None, forms=_ASCII_FIRST)
class IpStatus(NamedTuple):
    """The network addresses in use."""

    header: Header
    interfaces: Annotated[tuple[IpInterface, ...], records(IpInterface, "Interfaces")] = ()
    dns_servers: Annotated[tuple[str, ...], repeated(quoted(16, "Name servers"))] = ()


class LogListEntry(NamedTuple):
    """One log being output on one port."""

    port: Annotated[Port, enum(Port, "Where it goes")]
    message: Annotated[str, _LOG_NAME]
    trigger: Annotated[LogTrigger, enum(LogTrigger, "When it is output")]
    period: Annotated[float, f64("s", "For ONTIME", ".6f")] = 0.0
    offset: Annotated[float, f64("s", "For ONTIME", ".6f")] = 0.0
    hold: Annotated[bool, boolean("It survives UNLOGALL", "NOHOLD", "HOLD")] = False


@log(5, None, forms=_ASCII_FIRST)
class LogList(NamedTuple):
    """The list of the logs that the receiver sends, on all its ports."""

    header: Header
    logs: Annotated[tuple[LogListEntry, ...], records(LogListEntry, "The logs")] = ()
