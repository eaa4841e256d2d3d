"""The plain-text answers to queries. They show the settings in effect."""

import re
from collections.abc import Callable, Iterable, Iterator

from bynav_driver.protocol.commands.declaration import (
    CAN_PORTS,
    NETWORK_PORTS,
    NTRIP_PORTS,
)
from bynav_driver.sim import earth, sky
from bynav_driver.sim.sentences import framed
from bynav_driver.sim.state import State

BUILD = 784
FLASH_DNA = "0000000000EF6018D400000000000001"
UNIQUE_ID = "53494D554C41544544000000000000A1"
_SYSTEMS = " ".join(system.name for system in sky.SYSTEMS)
_SIGNALS = {"GPS": r"L\d[CP]?", "GLONASS": r"G\d", "GALILEO": r"E\d[AB]?(?!\d)"}
_SIGNALS["BEIDOU"] = r"B\d[ABCI](?!\d)"


def lines(texts: Iterable[str]) -> bytes:
    """The texts as bytes, each ended with CR LF."""
    return "".join(f"{text}\r\n" for text in texts).encode()


def setting(state: State, name: str) -> bytes:
    """The answer to a command with no arguments: the command that would make that setting."""
    return lines(command.text for command in state.settings.each(name))


def _true_or_false(value: object) -> str:
    return "TRUE" if value else "FALSE"


def _modes(state: State, port: str, default: str = "AUTO") -> str:
    mode = state.settings.get("INTERFACEMODE", port)
    return f"IN:{mode.get('input', default)} OUT:{mode.get('output', default)}"


def _authorization(state: State) -> Iterator[str]:
    code = state.settings.get("AUTH").get("code", "")
    fields = {
        "AuthStr": code,
        "AuthMode": state.options.model + ("-8D" if state.options.model == "C1" else ""),
        "Authorization": "Permanent License" if code else "No License",
        "InsEnable": _true_or_false(state.has_ins),
        "DualAntEnable": "TRUE",
        "RawOutEnable": "TRUE",
        "AssistEnable": _true_or_false(state.has_ins),
        "OdoEnable": "FALSE",
        "MaxInsFreq": 125,
        "MaxRTKFreq": state.options.max_rtk_freq,
        "FrqMask": "B1IB2IB3IL1L2CG1G2E1E5B",
        "NavSys": _SYSTEMS,
    }
    return (f"{name + ':':<14} {value};" for name, value in fields.items())


def _ccom_config(state: State) -> Iterator[str]:
    for port in CAN_PORTS:
        given = state.settings.get("CCOMCONFIG", port)
        yield (
            f"{port} {given.get('node', 'NONE')} {given.get('protocol', 'NONE')} "
            f"{given.get('pgn', 0)} {given.get('priority', 0)} {given.get('address', 0):X} "
            f"{_modes(state, port, 'NONE')}"
        )


def _com_config(state: State) -> Iterator[str]:
    for port in state.settings.serial_ports:
        baud = state.settings.get("SERIALCONFIG", port)["baud"]
        yield f"{port} {baud} N 8 1 {_modes(state, port)} "


def _icom_config(state: State) -> Iterator[str]:
    for port in NETWORK_PORTS:
        words = map(str, state.settings.get("ICOMCONFIG", port).values())
        yield f"{' '.join(words)} {_modes(state, port)}"


def _ntrip_config(state: State) -> Iterator[str]:
    for port in NTRIP_PORTS:
        given = state.settings.get("NTRIPCONFIG", port)
        caster = [
            given[key] for key in ("endpoint", "mountpoint", "user", "password") if key in given
        ]
        modes = _modes(state, port, "RTCM" if caster else "NONE")
        yield " ".join([port, given["mode"], given.get("protocol", "V1").lower(), *caster, modes])


def addresses(state: State) -> tuple[str, str, str]:
    """The IP address, netmask and gateway."""
    given = state.settings.get("IPCONFIG")
    return (
        given.get("address", "192.168.8.151"),
        given.get("netmask", "255.255.0.0"),
        given.get("gateway", "192.168.8.1"),
    )


def _ip_config(state: State) -> Iterator[str]:
    yield " ".join(["IPCONFIG", state.settings.get("IPCONFIG")["mode"], *addresses(state)])


def _flash_dna(state: State) -> Iterator[str]:
    yield f"FlashDNA:{FLASH_DNA};UniqueID:{UNIQUE_ID}; 0"


def _nmea_talker(state: State) -> Iterator[str]:
    yield f"NMEATALKER {state.settings.get('NMEATALKER')['talker']}"


def _pjk_para(state: State) -> Iterator[str]:
    yield (
        "PJK Paramter A:{semi_major_axis:.2f}; 1/F:{inverse_flattening:.9f}; "
        "B0:{origin_latitude:.6f}; L0:{central_meridian:.6f}; N0:{false_northing:.3f}; "
        "E0:{false_easting:.3f}; SCALE:{scale:.6f}; HEIGHTMODE:{height_mode};"
    ).format_map({"scale": 1, "height_mode": "EHT", **state.settings.get("SET", "PJKPARA")})


def _ref_station(state: State) -> Iterator[str]:
    ecef = state.base_ecef
    latitude, longitude, height = earth.to_geodetic(ecef) if ecef.any() else (0, 0, 0)
    yield f"RefStation: {latitude:.8f} {longitude:.8f} {height:.3f}"


def ref_station_ecef(state: State) -> bytes:
    """What REFSTATION prints when it is given a trigger."""
    return lines(["RefStation: {:.3f} {:.3f} {:.3f}".format(*state.base_ecef)])


def _rtk_config(state: State) -> Iterator[str]:
    settings = state.settings
    yield f"RTK Type: {settings.get('RTKTYPE')['mode']}"
    yield f"DualAnt: {_true_or_false(state.has_two_antennas)}"
    yield f"OBS Intr: {1 / settings.observation_rate:.2f}"
    yield f"FPGARaw Freq: {1 / settings.get('SET', 'FPGARAWFREQ')['rate']:.2f}"
    off = "|".join(_SIGNALS[each] for each in settings.systems_off) or "$^"
    yield f"RTK Freq: {re.sub(off, '', settings.get('WORKFREQS')['signals'])}"
    yield f"Elev Mask: {settings.get('ECUTOFF')['elevation']:.1f} deg"
    yield f"Snr Mask: {settings.get('SNRCUTOFF')['strength']:.1f}"
    on = (each.name for each in sky.SYSTEMS if each.name not in settings.systems_off)
    yield f"NAVSYS: {' '.join(on)}"


def _shift_datum(state: State) -> Iterator[str]:
    yield "ShiftDatum :{:.3f} {:.3f} {:.3f}".format(*state.settings.triple("SET", "SHIFTDATUM"))


def _version(state: State) -> Iterator[str]:
    body = f"BDVER,V{BUILD / 100}_SIM000_T,24081625,24082144,24082139,24080726,23060503,,,24032108"
    yield framed(body + ",00000000").decode().rstrip()


QUERIES: dict[str, Callable[[State], Iterator[str]]] = {
    "AUTHORIZATION": _authorization,
    "CCOMCONFIG": _ccom_config,
    "COMCONFIG": _com_config,
    "FLASHDNA": _flash_dna,
    "ICOMCONFIG": _icom_config,
    "IPCONFIG": _ip_config,
    "NMEATALKER": _nmea_talker,
    "NTRIPCONFIG": _ntrip_config,
    "PJKPARA": _pjk_para,
    "REFSTATION": _ref_station,
    "REFSTATIONINFO": _ref_station,
    "RTKCONFIG": _rtk_config,
    "SHIFTDATUM": _shift_datum,
    "VERSION": _version,
}
