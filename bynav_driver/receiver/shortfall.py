"""Compares the rates received with those requested, and names the cure."""

from collections.abc import Iterable
from typing import NamedTuple

from bynav_driver.link.traffic import Throughput, Traffic
from bynav_driver.protocol.units import SECOND
from bynav_driver.receiver.budget import USABLE_SHARE, capacity
from bynav_driver.receiver.identity import Identity
from bynav_driver.receiver.needs import FACTORY_RATE, USUAL_RATE, rate_cure
from bynav_driver.receiver.requests import Request

ENOUGH_RATE = 0.75  # of a requested rate; an IMU taken for 125 Hz may run at 100
_SAVE_AND_REBOOT = "call save_config and reboot"


class Shortfall(NamedTuple):
    """The rates that are too low, and what to do about them, in words."""

    rates: str  # empty where there is none
    cures: str


def find_shortfall(
    requests: Iterable[Request],
    traffic: Traffic,
    throughput: Throughput,
    identity: Identity,
    baud: int | None,
) -> Shortfall:
    """Finds the logs that arrive too slowly, and a GNSS rate that is still the factory's."""
    rates, cures = [], []
    is_rate_chosen = False  # the user has left a GNSS rate to the driver
    for request in requests:
        is_rate_chosen |= request.chosen and not (request.spec and request.spec.ins_only)
        rate = throughput.rates.get(request.flow_name, 0.0)
        if rate < ENOUGH_RATE * request.rate - 1.0 / throughput.seconds:
            rates.append(f"{request.log} arrives at {rate:.3g} Hz, not {request.rate:g}")
            tally = traffic.tally(request.key)
            period = tally.cadence.period / SECOND if tally else 0.0
            is_made = bool(rate and 0 < period * ENOUGH_RATE * request.rate <= 1.0)
            cures.append(
                _line_cure(throughput, baud, is_made) or _receiver_cure(request, rate, identity)
            )
    # The driver asks for no more than the receiver solves, so no request would show this.
    allowed = min(identity.licensed_gnss_rate or USUAL_RATE, USUAL_RATE)
    if is_rate_chosen and identity.observation_rate == FACTORY_RATE < allowed:
        rates.append(f"GNSS is solved at only {FACTORY_RATE:g} Hz, as from the factory")
        cures.append(rate_cure(allowed, identity, _SAVE_AND_REBOOT))
    return Shortfall(", ".join(rates), "; ".join(dict.fromkeys(cures)))


def _line_cure(throughput: Throughput, baud: int | None, is_made: bool) -> str:
    """The cure if the link is to blame, or else an empty text.

    `is_made` says that the log's own times show the receiver to make it fast enough.
    """
    if baud and throughput.bytes_per_second > USABLE_SHARE * capacity(baud):
        return f"the line is full at {baud} baud; set link.raise_baud, or lower the rates"
    if throughput.damaged > 2:
        return "frames arrive damaged; check the cable"
    if is_made:
        return "frames are lost or held up on the way; check the cable or the network"
    return ""


def _receiver_cure(request: Request, rate: float, identity: Identity) -> str:
    is_ins = bool(request.spec and request.spec.ins_only)
    licensed = identity.licensed_ins_rate if is_ins else identity.licensed_gnss_rate
    if licensed and licensed < request.rate and request.trigger == "ONTIME":
        return f"the licence's limit is {licensed} Hz"
    if not rate:
        return "the receiver took the request, but may lack that log or its licence"
    if is_ins:
        return "no INS log is faster than the IMU; check imu.rate and the licence's limit"
    cure = rate_cure(request.rate, identity, _SAVE_AND_REBOOT)
    return cure if licensed else f"{cure}; the licence may set a lower limit"
