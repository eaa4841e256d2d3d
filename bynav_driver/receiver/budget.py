"""Chooses the logs and the best rates that the receiver and the line can deliver."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from bynav_driver.link.source import BAUD_RATES
from bynav_driver.nav.imu.model import imu_scaling
from bynav_driver.nav.sources import table
from bynav_driver.protocol import commands
from bynav_driver.receiver.identity import Identity
from bynav_driver.receiver.requests import Request
from bynav_driver.settings import Settings

USABLE_SHARE = 0.92  # the rest is for replies, and for what the estimates miss
FASTEST_IMU = 125.0  # Hz, assumed where the IMU is not known
_BAUD_FOR_BOTH_IMU_LOGS = 230400
_BEST_GNSS_RATE = 10.0
_USUAL_GNSS_RATE = 5.0  # for a receiver that does not tell its own
_EVERY_SAMPLE = float("inf")
# INS and GNSS rates, from the best down. imu/data keeps its rate whatever INSPVAX has.
_LADDER = (
    (_EVERY_SAMPLE, 10),
    (50, 10),
    (20, 10),
    (20, 5),
    (10, 5),
    (10, 2),
    (5, 2),
    (5, 1),
    (1, 1),
)


class Plan(NamedTuple):
    """The logs to request, with the `problem` in words if the line cannot carry what is wanted."""

    requests: list[Request]
    problem: str = ""
    advice: str = ""  # what a faster line would give


def capacity(baud: int) -> float:
    """The bytes a second that a serial line carries. Each byte takes ten bits."""
    return baud / 10.0


def corrected_imu(rate: float) -> Request:
    """The request for CORRIMUDATA, which stands in for raw samples that cannot be used."""
    return Request.from_sources(table.CORRECTED_IMU_SOURCES, "ONNEW", rate, "imu/data")


def plan(
    settings: Settings,
    identity: Identity,
    baud: int | None,
    changes: Mapping[str, Request | None] | None = None,
) -> Plan:
    """Chooses the logs, at the best rates that fit the receiver and the line.

    `baud` is None on a network. `changes` holds the logs that the user has started, and None for
    each that the user has stopped.
    """

    def ladder(with_imu: bool) -> list[list[Request]]:
        steps = (_requests(settings, identity, rates, with_imu, baud) for rates in _LADDER)
        return [list(filter(None, {**step, **(changes or {})}.values())) for step in steps]

    with_imu = settings.logs.imu and identity.has_ins is not False
    options = ladder(with_imu)
    if baud is None or _fits(options[0], baud):
        return Plan(options[0])
    for requests in options:
        if _fits(requests, baud):
            return Plan(requests, advice=f"the full rates need {_faster_line(options[0])}")
    slowest = options[-1]
    shortfall = _shortfall(load(slowest), baud)
    rates = settings.rates
    stated = rates.ins or rates.position or rates.heading or settings.logs.extra
    if with_imu and not stated and not any(each and each.rate for each in (changes or {}).values()):
        lean = ladder(False)
        return Plan(
            next((requests for requests in lean if _fits(requests, baud)), lean[-1]),
            f"the IMU's samples are left out: with them the logs {shortfall}",
            f"they need {_faster_line(slowest)}",
        )
    return Plan(slowest, f"the requested rates {shortfall}", f"they need {_faster_line(slowest)}")


def load(requests: list[Request]) -> float:
    """The estimated bytes a second that these logs take together."""
    return sum(request.load for request in requests)


def _shortfall(needed: float, baud: int) -> str:
    needed, carried = needed / 1000, capacity(baud) / 1000
    if needed > carried + 0.05:
        return f"need {needed:.1f} kB/s, but {baud} baud carries {carried:.1f} kB/s"
    return (
        f"need {needed / carried:.0%} of what {baud} baud carries, and may take only "
        f"{USABLE_SHARE:.0%} so that replies get through"
    )


def _fits(requests: list[Request], baud: int) -> bool:
    return load(requests) <= USABLE_SHARE * capacity(baud)


def _faster_line(requests: list[Request]) -> str:
    enough = [baud for baud in BAUD_RATES if _fits(requests, baud)]
    return f"{min(enough)} baud (set link.raise_baud)" if enough else "Ethernet"


def _requests(
    settings: Settings,
    identity: Identity,
    best_rates: tuple[float, float],
    with_imu: bool,
    baud: int | None,
) -> dict[str, Request]:
    rates, scaling = settings.rates, imu_scaling(settings.imu, identity.imu_model)
    ins_rate, gnss_rate = best_rates
    imu_rate = scaling.rate or FASTEST_IMU
    gnss_rate = min(
        gnss_rate,
        identity.observation_rate or _USUAL_GNSS_RATE,
        identity.licensed_gnss_rate or _BEST_GNSS_RATE,
    )
    ins_rate = min(ins_rate, scaling.rate or 50.0, identity.licensed_ins_rate or _EVERY_SAMPLE)

    def timed(quantity: table.Quantity, stated: float, best: float) -> Request:
        feeds = " and ".join(quantity.topics)
        request = Request.from_sources(quantity.sources, "ONTIME", stated or best, feeds)
        return replace(request, chosen=not stated)

    requests = [timed(table.POSITION, rates.position, gnss_rate)]
    if identity.has_ins is not False:
        requests.append(timed(table.INS, rates.ins, ins_rate))
    if with_imu:
        # An unnamed IMU is recognised by its raw samples. CORRIMUDATA stands in meanwhile where
        # there is room for both, and for good if no model fits.
        fits_none = not scaling.has_scales and identity.recognised_imu == ""
        if baud is None or not fits_none:
            raw = Request.from_sources(table.RAW_IMU_SOURCES, "ONNEW", imu_rate, "imu/data_raw")
            requests.append(raw)
        if fits_none or not (scaling.has_scales or (baud and baud < _BAUD_FOR_BOTH_IMU_LOGS)):
            requests.append(corrected_imu(imu_rate))
    if identity.has_two_antennas:
        requests.append(timed(table.HEADING, rates.heading, gnss_rate))
    requests += [
        timed(table.GNSS_POSITION, rates.position, gnss_rate),
        timed(table.VELOCITY, rates.position, gnss_rate),
        Request("GPGGA", rate=1.0),  # for casters and the nmea topic
        Request("GPDOP", rate=1.0),
        Request("TIMEB", rate=0.2),  # leap seconds; IONUTC ONCHANGED floods
        Request("BYCHECKB", rate=0.2, fallbacks=("BYCHECKA",)),
    ]
    if settings.time.chrony_socket:
        requests.append(Request("IONUTCB", rate=0.1))  # it announces a leap second
    extras = [
        Request.from_command(commands.parse(f"LOG {text}"), imu_rate)
        for text in settings.logs.extra
    ]
    return {request.log: request for request in (*requests, *extras)}
