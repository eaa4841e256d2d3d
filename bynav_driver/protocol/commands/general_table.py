"""Declares the general commands: ports, logs and the configuration's life."""

from collections.abc import Mapping
from dataclasses import replace

from bynav_driver.protocol.commands.arguments import (
    Choice,
    Integer,
    Value,
    Word,
    choice,
    endpoint,
    free_word,
    ip_address,
    number,
    positive,
)
from bynav_driver.protocol.commands.declaration import (
    BARE,
    BAUD_RATES,
    CAN_PORTS,
    NETWORK_PORTS,
    NTRIP_PORTS,
    PORTS,
    QUERY,
    SERIAL_PORTS,
    CommandForm,
    CommandSpec,
    form,
)


def _offset_within_period(given: Mapping[str, Value]) -> str | None:
    too_late = float(given.get("offset", 0)) >= float(given["period"])
    return "offset must be less than period" if too_late else None


def _width_within_period(given: Mapping[str, Value]) -> str | None:
    return "width must not exceed period" if int(given["width"]) > int(given["period"]) else None


def _pulse_within_period(given: Mapping[str, Value]) -> str | None:
    too_wide = int(given["width"]) >= float(given["period"]) * 1e6
    return "width, in microseconds, must be less than period, in seconds" if too_wide else None


def _ports_differ(given: Mapping[str, Value]) -> str | None:
    return "the two ports must differ" if given["first"] == given["second"] else None


def _name(name: str, help: str) -> Word:
    return Word(
        name=name, help=help, pattern=r"[A-Z][A-Z0-9_]*", description="letters, digits and _"
    )


_ANY_PORT = (*PORTS, "THISPORT", "ALL_PORTS")
_LOG_PORT = Choice(
    name="port", help="where it goes; by default the port in use", choices=_ANY_PORT, skippable=True
)
_MESSAGE = Word(
    name="message",
    help="the log, with A for ASCII or B for binary",
    pattern=rf"(?!({'|'.join(_ANY_PORT)})$)[A-Z][A-Z0-9_]*",
    description="a log's name, such as BESTPOSB",
)
_SWITCH = choice("switch", "ON OFF", "on or off")
_CAN = choice("port", "CAN1 CAN2", "the CAN bus")
_NODE = Word(name="node", help="the J1939 node", pattern="NODE[1-9]", description="NODE1 to NODE9")
_CAN_ADDRESS = Integer(
    name="address", help="CAN address", high=255, hexadecimal=True, optional=True
)
_DMI = choice("wheel", "DMI1 DMI2 DMI3 DMI4", "front left, front right, rear left, rear right")
_PULSE_OUTPUT = Integer(name="instance", help="0 is EVENT_OUT, 1 is PPS", choices=(0, 1))
_ICOM = choice("port", NETWORK_PORTS, "the network port")
_NCOM = choice("port", NTRIP_PORTS, "the NTRIP port")
_ETHERNET = Choice(name="interface", help="the interface", choices=("ETHA",), skippable=True)
_FORMATS = "AUTO BYNAV RTCM NONE LOG FPGA"

GENERAL = (
    CommandSpec(
        "AUTH",
        "Adds a licence, or removes it.",
        (
            form(
                choice("action", "ADD", "adds a licence"),
                Word(
                    name="code",
                    help="the licence code",
                    pattern="[A-Z0-9]+",
                    description="letters and digits",
                    keeps_case=True,
                ),
            ),
            form(choice("action", "REMOVE", "removes the licence")),
        ),
        needs_reboot=True,
        has_secret=True,
    ),
    CommandSpec(
        "CANCONFIG",
        "Turns a CAN bus on or off, and sets its bit rate.",
        (
            form(
                _CAN,
                _SWITCH,
                choice("speed", "10K 20K 50K 100K 125K 250K 500K 800K 1M", "bit/s", True),
            ),
        ),
        needs_reboot=True,
    ),
    CommandSpec(
        "CCOMCONFIG",
        "Assigns one of the receiver's CAN ports to a node that J1939CONFIG has set up.",
        (
            form(
                choice("port", CAN_PORTS, "the CAN port"),
                _NODE,
                choice("protocol", "CAN10 J1939", "what the port speaks"),
                Integer(name="pgn", help="parameter group number", high=0x3FFFF, optional=True),
                Integer(name="priority", help="0 is the most urgent", high=7, optional=True),
                _CAN_ADDRESS,
            ),
        ),
        needs_reboot=True,
    ),
    CommandSpec(
        "DMICONFIG",
        "Takes a wheel's speed from a CAN port.",
        (
            form(
                _DMI,
                choice("switch", "ENABLE", "uses the wheel"),
                replace(_name("protocol", "the vehicle's protocol, from Bynav"), optional=True),
                choice("port", CAN_PORTS, "the CAN port", True),
            ),
            form(_DMI, choice("switch", "DISABLE", "ignores the wheel")),
            QUERY,
        ),
        needs_reboot=True,
    ),
    CommandSpec(
        "DNSCONFIG",
        "Sets or removes the receiver's DNS server.",
        (
            form(choice("servers", "1", "one server"), ip_address("address", "the server")),
            form(choice("servers", "0", "no server")),
        ),
    ),
    CommandSpec(
        "DUALANTENNAPOWER",
        "Turns the second antenna on or off.",
        (form(_SWITCH), QUERY),
        needs_reboot=True,
    ),
    CommandSpec(
        "FREQUENCYOUT",
        "Sets up a pulse output.",
        (
            CommandForm(
                (
                    choice("switch", "ENABLE", "starts the pulses"),
                    Integer(name="width", help="in steps of 10 ns", low=1, high=100_000_000),
                    Integer(name="period", help="in steps of 10 ns", low=5, high=100_000_000),
                    choice("edge", "POSITIVE NEGATIVE", "the edge that marks the time"),
                    _PULSE_OUTPUT,
                ),
                rule=_width_within_period,
            ),
            form(
                choice("switch", "DISABLE", "stops the pulses"),
                replace(_PULSE_OUTPUT, optional=True),
            ),
            QUERY,
        ),
    ),
    CommandSpec(
        "ICOMCONFIG",
        "Makes a network port a TCP or UDP server or client.",
        (
            form(
                _ICOM,
                choice("protocol", "TCP UDP", "the transport"),
                endpoint(
                    "the address to connect to, or with no host, the port to listen on",
                    needs_host=False,
                ),
            ),
            form(_ICOM, choice("protocol", "DISABLED", "closes the port")),
        ),
    ),
    CommandSpec(
        "INTERFACEMODE",
        "Sets what a port accepts and what it sends.",
        (
            form(
                choice("port", SERIAL_PORTS + NETWORK_PORTS + NTRIP_PORTS + CAN_PORTS, "the port"),
                choice("input", _FORMATS, "AUTO takes commands and RTCM"),
                choice("output", _FORMATS, "AUTO sends logs, and a base's RTCM"),
                choice("responses", "ON OFF", "whether commands get replies", True),
            ),
        ),
    ),
    CommandSpec(
        "IPCONFIG",
        "Sets the receiver's IP address.",
        (
            form(
                _ETHERNET,
                choice("mode", "STATIC", "a fixed address"),
                ip_address("address", "the receiver's address", True),
                ip_address("netmask", "the subnet's mask", True),
                ip_address("gateway", "the router", True),
            ),
            form(_ETHERNET, choice("mode", "DHCP", "an address from the network")),
        ),
    ),
    CommandSpec(
        "J1939CONFIG",
        "Puts a J1939 node on a CAN bus.",
        (form(_NODE, _CAN, _CAN_ADDRESS),),
        needs_reboot=True,
    ),
    CommandSpec(
        "LOG",
        "Asks for a log, once or repeatedly.",
        (
            CommandForm(
                (
                    _LOG_PORT,
                    _MESSAGE,
                    choice("trigger", "ONTIME", "at a fixed period"),
                    positive("period", "s"),
                    number("offset", "s after each multiple of the period", 0, optional=True),
                    choice("hold", "HOLD NOHOLD", "a held log outlasts UNLOG", True),
                ),
                rule=_offset_within_period,
            ),
            form(_LOG_PORT, _MESSAGE, choice("trigger", "ONNEW ONCHANGED ONMARK", "on each event")),
            CommandForm(
                (_LOG_PORT, _MESSAGE, choice("trigger", "ONCE ONNEXT", "one time", True)),
                is_query=True,
            ),
        ),
    ),
    CommandSpec(
        "NTRIPCONFIG",
        "Sets up the NTRIP client or server inside the receiver.",
        (
            form(
                _NCOM,
                choice("mode", "CLIENT SERVER", "takes or gives corrections"),
                choice("protocol", "V1 V2", "the NTRIP version"),
                endpoint("the caster", needs_host=True),
                free_word("mountpoint", "the caster's stream"),
                free_word("user", "the account", True),
                free_word("password", "the account's password"),
                choice("interface", "ALL", "always ALL", True),
            ),
            form(_NCOM, choice("mode", "DISABLED", "closes the port")),
        ),
        has_secret=True,
    ),
    CommandSpec(
        "OUTPUTSOURCE",
        "Chooses the solution that the position logs report.",
        (
            form(
                choice(
                    "source",
                    "RAW KF INS ARTK",
                    "RAW is plain RTK, KF is filtered, and ARTK is for surveying",
                )
            ),
            QUERY,
        ),
        needs_reboot=True,
    ),
    CommandSpec(
        "PPSCONTROL",
        "Sets up the time pulse (PPS) that a newer receiver sends.",
        (
            CommandForm(
                (
                    choice("switch", "ENABLE", "starts the pulses"),
                    choice("edge", "POSITIVE NEGATIVE", "the edge that marks the time"),
                    positive("period", "s"),
                    Integer(name="width", help="microseconds", low=1),
                ),
                rule=_pulse_within_period,
            ),
            form(choice("switch", "DISABLE", "stops the pulses")),
        ),
    ),
    CommandSpec(
        "QUALITYCHECK",
        "Turns a second, separate check of the RTK position (POS) or heading (ORI) on or off.",
        (form(choice("solution", "POS ORI", "position or heading"), _SWITCH), QUERY),
        needs_reboot=True,
    ),
    CommandSpec("REBOOT", "Restarts the receiver.", (BARE,), needs_save=False, expects_reply=False),
    CommandSpec(
        "RESET",
        "Returns the receiver to its saved configuration.",
        (BARE,),
        needs_save=False,
        expects_reply=False,
    ),
    CommandSpec(
        "SAVECONFIG",
        "Saves the configuration, so that it survives a reboot.",
        (BARE,),
        needs_save=False,
    ),
    CommandSpec(
        "SERIALCONFIG",
        "Sets a serial port's baud rate.",
        (
            form(
                choice("port", SERIAL_PORTS, "the serial port"),
                Integer(name="baud", help="bit/s", choices=BAUD_RATES),
            ),
        ),
        expects_reply=False,
    ),
    CommandSpec(
        "SET",
        "Sets the observation rate, the FPGA data rate, the datum shift or the map projection.",
        (
            form(
                choice("option", "OBSFREQ", "the rate of observations and GNSS solutions"),
                Integer(name="rate", help="Hz", low=2, high=1000),
            ),
            form(
                choice("option", "FPGARAWFREQ", "the rate of raw FPGA data"),
                Integer(name="rate", help="Hz", low=1, high=1000),
            ),
            form(
                choice("option", "SHIFTDATUM", "a shift of the coordinates"),
                *(number(axis, "m, ECEF") for axis in "xyz"),
            ),
            form(
                choice("option", "PJKPARA", "the projection of the PJK logs"),
                positive("semi_major_axis", "m"),
                number("inverse_flattening", "of the ellipsoid", 2),
                number("origin_latitude", "degrees", -90, 90),
                number("central_meridian", "degrees", -180, 360),
                number("false_northing", "m"),
                number("false_easting", "m"),
                positive("scale", "on the central meridian", True),
                choice("height_mode", "EHT GHT", "above the ellipsoid or sea level"),
            ),
        ),
        needs_reboot=True,
    ),
    CommandSpec(
        "SETBASELINE",
        "Tells the heading solution how far apart the antennas are.",
        (
            form(
                choice("switch", "ON", "uses the length"),
                number("length", "m", 0.1, 100),
                number("margin", "m", 0, optional=True),
            ),
            form(choice("switch", "OFF", "leaves the length free")),
            QUERY,
        ),
        needs_reboot=True,
    ),
    CommandSpec(
        "TRANS",
        "Passes bytes straight between two serial ports.",
        (
            CommandForm(
                (
                    choice("switch", "ON", "joins the ports"),
                    choice("first", SERIAL_PORTS, "one end"),
                    choice("second", SERIAL_PORTS, "the other end"),
                ),
                rule=_ports_differ,
            ),
            form(choice("switch", "OFF", "parts them")),
        ),
        needs_save=False,
    ),
    CommandSpec("UNLOG", "Stops one log.", (form(_LOG_PORT, _MESSAGE),)),
    CommandSpec(
        "UNLOGALL",
        "Stops every log of a port. With no port, it silences all ports.",
        (form(choice("port", _ANY_PORT, "the port to silence", True)),),
    ),
)
