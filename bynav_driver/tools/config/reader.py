"""Reads a configuration out of a receiver's answers, live or recorded."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from typing import Any

from bynav_driver import protocol as p
from bynav_driver.errors import BynavError
from bynav_driver.link.conversation import Result
from bynav_driver.pipeline.look_ahead import survey
from bynav_driver.protocol import commands
from bynav_driver.protocol.commands.arguments import plain
from bynav_driver.protocol.commands.declaration import (
    COMMON_SERIAL_PORTS,
    NETWORK_PORTS,
    NTRIP_PORTS,
)
from bynav_driver.protocol.commands.navigation_table import INS_PROFILES
from bynav_driver.receiver.receiver import Receiver
from bynav_driver.receiver.requests import is_repeated, log_command
from bynav_driver.recording.reader import RecordingReader
from bynav_driver.tools.common.session import warn
from bynav_driver.tools.config.model import Configuration
from bynav_driver.tools.send.commands import parsed

# Each query, and the commands whose values its answer shows.
_QUERIES = {
    "RTKCONFIG": ("RTKTYPE", "DUALANTENNAPOWER", "SET", "WORKFREQS", "ECUTOFF", "SNRCUTOFF"),
    "INSCONFIG": ("SETINSPROFILE", "SETINSROTATION", "SETINSTRANSLATION"),
    "COMCONFIG": ("SERIALCONFIG", "INTERFACEMODE"),
    "ICOMCONFIG": ("ICOMCONFIG", "INTERFACEMODE"),
    "CCOMCONFIG": ("CCOMCONFIG", "INTERFACEMODE"),
    "NTRIPCONFIG": ("NTRIPCONFIG", "INTERFACEMODE"),
    "NMEATALKER": ("NMEATALKER",),
    "PJKPARA": ("SET",),
    "SHIFTDATUM": ("SET",),
    "IPCONFIG": (),
    "LOGLIST": ("LOG", "UNLOG"),
}
# The manual does not show what these print. Only an answer that reads as the command is taken.
_BARE_QUERIES = (
    "DGPSTXID RTCMV3",
    "DMICONFIG",
    "FREQUENCYOUT",
    "GPSREFWEEK",
    "OUTPUTSOURCE",
    "QUALITYCHECK",
    "RTKTIMEOUT",
    "SETBASELINE",
    "VELSMOOTH",
)
_USUAL_SYSTEMS = "GPS", "GLONASS", "GALILEO", "BEIDOU"  # where the licence does not list its own


def never_shown() -> list[str]:
    """The settings that no query shows."""
    shown = {name for names in _QUERIES.values() for name in names}
    shown |= {text.split()[0] for text in _BARE_QUERIES} | {"UNLOGALL"}
    return sorted(
        name for name, spec in commands.COMMANDS.items() if spec.needs_save and name not in shown
    )


def read_receiver(receiver: Receiver, names: Collection[str] | None = None) -> Configuration:
    """Queries a live receiver's settings, or only those of the commands in `names`.

    Raises BynavError if the receiver answers no command, or the link is lost.
    """
    identity, found = receiver.supervisor.identity, Configuration()
    if identity.version is None:
        raise BynavError(
            f"{receiver.connection.source} sends data, but answers no command: "
            "check the wire to the receiver's RX, and the port's INTERFACEMODE"
        )
    _take(found, filter(None, (identity.version, identity.licence)))
    for query, shows in _QUERIES.items():
        wanted = names is None or set(shows) & set(names)
        if wanted and not (query == "INSCONFIG" and identity.has_ins is False):
            outcome = receiver.query(query)
            _take(found, outcome.records, identity.licence.systems if identity.licence else None)
            if not outcome.records:
                _note_unread(found, query, outcome.result, outcome.reply)
    for text in _BARE_QUERIES:
        name = text.split()[0]
        if names is None or name in names:
            outcome = receiver.send(text)
            lines = (each.line for each, _ in outcome.output if isinstance(each, p.Text))
            answers = [each for each in map(parsed, lines) if each and not each.is_query]
            for answer in answers:
                if answer.name == name:
                    found.add(answer)
            if not any(answer.name == name for answer in answers):
                _note_unread(found, name, outcome.result, outcome.reply)
    if (mode := found.settings.get(("RTKTYPE",))) and mode.arguments["mode"] == "BASE":
        found.unread.append("FIX")  # no query tells a stated position from a surveyed one
    return found


def read_recorded(path: str) -> Configuration:
    """What the answers in a recording show; the last of each kind counts."""
    survey(path)  # refuses a file that holds no receiver data
    found, reader = Configuration(), RecordingReader(path)
    _take(found, p.structure_answers(record for frames in reader for record, _ in frames))
    warn(reader.warning())
    if not (found.settings or found.log_ports):
        raise BynavError(f"{path} is a recording with no settings in it, such as INSCONFIG")
    return found


def _note_unread(found: Configuration, name: str, result: Result, reply: str) -> None:
    if result is Result.NOT_SENT:
        raise BynavError(f"cannot read {name}: {reply}")
    found.unread.append(name)


def _take(
    found: Configuration, records: Iterable[p.Record], licensed: Iterable[str] | None = None
) -> None:
    for record in records:
        found.about |= {name: value for name, value in _about(record).items() if value}
        if isinstance(record, p.LogList):
            _take_logs(found, record)
        for words in _settings(record, licensed or _USUAL_SYSTEMS):
            if None not in words:
                text = " ".join(plain(w) if isinstance(w, float) else str(w) for w in words)
                if command := parsed(text):
                    found.add(command)
                elif (unread := f"{words[0]} {words[1]}") not in found.unread:
                    found.unread.append(unread)


def _take_logs(found: Configuration, log_list: p.LogList) -> None:
    found.settings = {key: each for key, each in found.settings.items() if key[0] != "LOG"}
    ports = {*COMMON_SERIAL_PORTS, *NETWORK_PORTS, *NTRIP_PORTS}
    ports |= {key[1] for key in found.settings if key[0] == "SERIALCONFIG"}  # COM4, if it has one
    for entry in filter(is_repeated, log_list.logs):
        with suppress(commands.CommandError):
            found.add(log_command(entry))
            ports.add(entry.port.name)
            continue
        found.unread.append(f"LOG {entry.port.name} {entry.message}")
    found.log_ports = [port for port in commands.PORTS if port in ports]


def _about(record: p.Record) -> dict[str, str | None]:
    match record:
        case p.Version():
            return {"firmware": record.firmware}
        case p.Authorization():
            return {"model": record.model, "licence": record.validity}
        case p.InsConfig():
            return {"imu": record.imu_type.word}
        case p.IpConfig():
            return {"address": record.address if record.mode == "STATIC" else record.mode}
    return {}


def _settings(record: p.Record, licensed: Iterable[str]) -> Iterator[tuple[Any, ...]]:
    """The words of each command. One with a None among them was not in the answer."""
    match record:
        case p.RtkConfig():
            yield from _rtk_settings(record, licensed)
        case p.InsConfig():
            yield from _ins_settings(record)
        case p.NmeaTalker():
            yield "NMEATALKER", record.talker
        case p.PjkPara():
            yield "SET", "PJKPARA", *record
        case p.ShiftDatum():
            yield "SET", "SHIFTDATUM", *record
        case p.ComConfig():
            yield "SERIALCONFIG", record.port, record.baud
        case p.IcomConfig():
            endpoint = f"{record.host or ''}:{record.port_number}"
            endpoint += f":{record.local_port}" if record.local_port else ""
            is_open = record.protocol != "DISABLED"
            yield "ICOMCONFIG", record.port, record.protocol, *([endpoint] if is_open else [])
        case p.CcomConfig() if record.node != "NONE":
            yield "CCOMCONFIG", *record[:5], f"{record.address:X}"
        case p.NtripConfig() if record.mode == "DISABLED":
            yield "NTRIPCONFIG", record.port, record.mode
        case p.NtripConfig():
            yield "NTRIPCONFIG", *filter(None, record[:7]), *(["ALL"] if record.password else [])
    if isinstance(record, p.ComConfig | p.IcomConfig | p.CcomConfig | p.NtripConfig):
        yield "INTERFACEMODE", record.port, record.input_mode, record.output_mode


def _rtk_settings(rtk: p.RtkConfig, licensed: Iterable[str]) -> Iterator[tuple[Any, ...]]:
    yield "RTKTYPE", rtk.rtk_type
    yield "DUALANTENNAPOWER", {True: "ON", False: "OFF", None: None}[rtk.dual_antenna]
    for option, interval in (
        ("OBSFREQ", rtk.observation_interval),
        ("FPGARAWFREQ", rtk.fpga_interval),
    ):
        yield "SET", option, round(1.0 / interval) if interval and interval > 1e-6 else None
    yield "WORKFREQS", rtk.signals
    for system in licensed if rtk.systems else ():
        if system not in (rtk.systems or ()):
            yield "WORKFREQS", "NONE", system
    yield "ECUTOFF", rtk.elevation_mask
    yield "SNRCUTOFF", rtk.snr_mask


def _ins_settings(config: p.InsConfig) -> Iterator[tuple[Any, ...]]:
    # INSCONFIG spells a profile with or without _BASIC, and the command takes only one of the two.
    profile = config.profile.name.removesuffix("_BASIC")
    yield "SETINSPROFILE", f"{profile}_BASIC" if f"{profile}_BASIC" in INS_PROFILES else profile
    # An offset that is not listed is zero, which another receiver must be told.
    yield from (("SETINSROTATION", target, 0, 0, 0) for target in ("RBV", "USER"))
    yield "SETINSTRANSLATION", "USER", 0, 0, 0
    for offset in config.rotations:
        yield "SETINSROTATION", offset.offset_type.name, *(round(x, 6) for x in offset[2:8])
    for offset in config.translations:
        numbers = (round(x, 4) for x in offset[2:8])
        yield "SETINSTRANSLATION", offset.offset_type.name, *numbers, offset.frame.name
