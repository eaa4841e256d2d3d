"""Reads the faults of `bynav sim --fault`: NAME[=VALUE][@SECONDS]."""

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from bynav_driver.protocol.commands import BAUD_RATES
from bynav_driver.sim.options import SimError
from bynav_driver.sim.server import SimServer

# Each stands for an option.
WRONG_INSTALLATIONS = {
    "imu-scale": "imu_scale_of=M21",
    "attitude": "attitude_error=0,30,0",
    "swapped": "antennas_swapped=true",
    "baseline": "baseline_error=0.5",
    "rbv": "configured_rbv=0,0,30",
    "ins-offset": "ins_offset=3,4,0",
}


def _seconds(text: str) -> float:
    if not 0 <= float(text) < math.inf:
        raise ValueError(text)
    return float(text)


def _probability(text: str) -> float:
    if not 0 <= float(text) < 1:
        raise ValueError(text)
    return float(text)


def _baud(text: str) -> int:
    if int(text) not in BAUD_RATES:
        raise ValueError(text)
    return int(text)


def _on_or_off(text: str) -> bool:
    if text not in ("on", "off"):
        raise ValueError(text)
    return text == "on"


def _pattern(text: str) -> str:
    return re.compile(text).pattern


# The server's method, how its value is read, and the value's default.
LINK_FAULTS: dict[str, tuple[Callable[[SimServer, Any], None], Callable[[str], object], str]] = {
    "drop": (SimServer.drop, _seconds, "3"),
    "silence": (SimServer.silence, _seconds, "5"),
    "lag": (SimServer.lag, _seconds, "0.8"),
    "reboot": (SimServer.reboot, _seconds, "2"),
    "bit-errors": (SimServer.bit_errors, _probability, "0.0001"),
    "refuse": (SimServer.refuse, _pattern, "."),
    "delay": (SimServer.delay_replies, _seconds, "3"),
    "mute": (SimServer.mute_replies, _on_or_off, "on"),
    "baud": (SimServer.set_baud, _baud, "460800"),
}


class Fault(NamedTuple):
    """A fault of the link: when it begins, and the function that starts it on a server."""

    at: float  # s after the start
    inject: Callable[[SimServer], None]


def read_fault(text: str) -> Fault:
    """Reads a fault such as `drop=3@10`. Raises SimError if the text is not one."""
    what, _, when = text.partition("@")
    name, _, value = what.partition("=")
    if name not in LINK_FAULTS:
        raise SimError(
            f"a fault is one of {', '.join(LINK_FAULTS)}, with an optional =VALUE and @SECONDS, "
            f"or one of {', '.join(WRONG_INSTALLATIONS)}; not {text!r}"
        )
    method, read, default = LINK_FAULTS[name]
    try:
        argument = read(value or default)
        return Fault(_seconds(when or "0"), lambda server: method(server, argument))
    except (ValueError, re.error):
        raise SimError(
            f"cannot read the fault {text!r}: write it like {name}={default}@10"
        ) from None
