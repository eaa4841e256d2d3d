"""Keeps a caller's text to one command, and spots commands that do lasting harm."""

import re

from bynav_driver.protocol.commands.arguments import CommandError
from bynav_driver.protocol.commands.declaration import CAN_PORTS, PORTS

# The longest real command, SETGLOIFB with its 64 numbers, takes about 550.
MAX_COMMAND_LENGTH = 1000

# How many ports each must name before it is known which ones it changes.
_PORT_COMMANDS = {
    "SERIALCONFIG": 1,
    "INTERFACEMODE": 1,
    "ICOMCONFIG": 1,
    "CCOMCONFIG": 1,
    "NTRIPCONFIG": 1,
    "COM": 1,  # NovAtel's older name for SERIALCONFIG; covers COMCONFIG too
    "TRANS": 2,
}


def one_line(text: str) -> str:
    """`text` without spaces around it, if it is one printable line. Raises `CommandError`."""
    if len(text) > MAX_COMMAND_LENGTH:
        raise CommandError(f"a command holds at most {MAX_COMMAND_LENGTH} characters")
    if found := re.search(r"[^ -~]", text):
        if found[0] in "\r\n":
            raise CommandError("a command is one line: this one has a line break")
        kind = "control" if found[0].isascii() else "non-ASCII"
        raise CommandError(f"the command has a {kind} character at position {found.start() + 1}")
    if not text.strip():
        raise CommandError("the command is empty")
    return text.strip()


def danger(text: str, own_port: str | None) -> str | None:
    """Why `text` could wipe the receiver or cut the link on `own_port`; None if it cannot.

    How the firmware splits a line is not published, so every likely reading is tried. With
    `own_port` unknown, any port may be the one in use.
    """
    own = (own_port or "").strip("[] ").upper()
    upper = text.upper()
    for reading in (upper, re.sub(r"[\"']", "", upper)):
        for line in re.split(r"[\r\n;]", reading):
            words = re.findall(r"[A-Z0-9_]+", line)
            if reason := _danger(words, own if own in PORTS else None):
                return reason
    return None


def _danger(words: list[str], own: str | None) -> str | None:
    # Prefixes, since firmware may compare no more than the length of a command's name.
    joined = "".join(words)
    if joined.startswith("FRESET") or "FRESET" in words:
        return "it erases the receiver's stored settings"
    if joined.startswith("AUTH") and not joined.startswith(("AUTHADD", "AUTHORIZATION")):
        return "it can remove the receiver's licence"
    if joined.startswith("IPCONFIG") and joined != "IPCONFIG":
        return "it changes the receiver's network address"
    if joined.startswith("UNLOGALL"):
        names_port = words[0] == "UNLOGALL" and len(words) > 1 and words[1] in (*PORTS, "THISPORT")
        if not names_port or "ALL_PORTS" in words:
            return "it silences every port, other devices' feeds included; name one port"
    if joined.startswith(("CANCONFIG", "J1939CONFIG")) and (own is None or own in CAN_PORTS):
        return "it changes a CAN bus that the link in use may run on"
    for name, count in _PORT_COMMANDS.items():
        if joined.startswith(name):
            first_port = 2 if name == "TRANS" else 1  # TRANS has ON or OFF before its ports
            arguments = words[first_port:] if words[0] == name else []
            return _port_danger(arguments, count, own)
    return None


def _port_danger(words: list[str], count: int, own: str | None) -> str | None:
    ports = words[:count]
    if len(ports) < count or any(port not in PORTS for port in ports):
        return "it names no particular port, so it may change the one in use"
    if own is None:
        return "it changes a port, and which one is in use is not known"
    if own in ports:
        return f"it changes {own}, the port in use"
    return None
