"""Lists this computer's serial ports without opening any."""

import os
from pathlib import Path

_STABLE_NAMES = Path("/dev/serial/by-id")


def port_listing() -> str:
    """The text that `bynav doctor` prints with no SOURCE: the ports, and what to try next."""
    from serial.tools.list_ports import comports

    stable = {str(link.resolve()): link for link in _STABLE_NAMES.glob("*")}
    ports = sorted(comports(), key=lambda port: (port.vid is None, port.device))  # USB first
    lines = ["Serial ports:" if ports else "No serial ports were found."]
    for port in ports:
        lines.append(f"  {port.device:<16}{port.description.replace('n/a', '')}".rstrip())
        if port.device in stable:
            lines.append(f"    keeps its name as {stable[port.device]}")
        if not os.access(port.device, os.R_OK | os.W_OK):
            lines.append("    no permission: join its group, usually dialout, and log in again")
    choices = {
        ports[0].device if ports else "/dev/ttyUSB0": "a serial port; it finds the baud rate",
        "tcp://ADDRESS:1111": "Ethernet",
        "sim://": "a simulated receiver",
    }
    lines += ["", "Nothing was probed. Point the doctor at the receiver:"]
    lines += (f"  bynav doctor {source:<21}{meaning}" for source, meaning in choices.items())
    return "\n".join(lines)
