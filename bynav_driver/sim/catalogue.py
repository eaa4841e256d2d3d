"""Every name that LOG takes: how often it has something new, and how its bytes are made."""

import re
from collections.abc import Callable
from enum import Enum
from functools import lru_cache, partial
from typing import NamedTuple

from bynav_driver import protocol as p
from bynav_driver.sim import (
    answers,
    gnss_logs,
    ins_logs,
    m2x_logs,
    rtcm,
    sentences,
    status_logs,
    tracking_logs,
)
from bynav_driver.sim.models import M2X
from bynav_driver.sim.state import State

Maker = Callable[[State, p.Header], p.Record | None]


class Pace(Enum):
    """How often a log has something new. Within an epoch, logs come in this order."""

    IMU = 0  # every IMU sample, and only so
    INS = 1  # up to every IMU sample
    GNSS = 2  # up to every observation
    RARE = 3  # it does not change by itself
    MARK = 4  # on a pulse


class Output(NamedTuple):
    """A log that can be requested, with the function that makes its bytes."""

    name: str
    pace: Pace
    produce: Callable[[State], bytes]
    needs_ins: bool = False
    without_trigger: Callable[[State], bytes] | None = None  # where that prints something else

    def is_on(self, model: str) -> bool:
        """Whether that model's firmware has the log. It may still need an INS."""
        return self.name not in _M2X_ONLY or model in M2X


_RECORDS: dict[Pace, dict[str, Maker]] = {
    Pace.IMU: {
        "RAWIMU": partial(ins_logs.raw, p.RawImu),
        "RAWIMUS": partial(ins_logs.raw, p.RawImuS),
        "RAWIMUX": partial(ins_logs.extended_raw, p.RawImuX),
        "RAWIMUSX": partial(ins_logs.extended_raw, p.RawImuSX),
        "CORRIMUDATA": partial(ins_logs.corrected, p.CorrImuData),
        "CORRIMUDATAS": partial(ins_logs.corrected, p.CorrImuDataS),
    },
    Pace.INS: {
        "INSPVAX": ins_logs.pvax,
        "INSPVA": partial(ins_logs.pva, p.InsPva),
        "INSPVAS": partial(ins_logs.pva, p.InsPvaS),
        "INSATT": ins_logs.att,
        "INSPOS": ins_logs.pos,
        "INSSPD": ins_logs.spd,
        "INSVEL": ins_logs.vel,
        "INSSTDEV": ins_logs.stdev,
        "INSPTNLPJKS": ins_logs.ptnl_pjk,
        "BYINS2": m2x_logs.by_ins2,
        "MARKTIME": ins_logs.mark_time,
    },
    Pace.GNSS: {
        "BESTPOS": partial(gnss_logs.position, p.BestPos),
        "BESTGNSSPOS": partial(gnss_logs.position, p.BestGnssPos),
        "BESTPVT": m2x_logs.best_pvt,
        "BESTUTM": gnss_logs.best_utm,
        "BESTVEL": partial(gnss_logs.velocity, p.BestVel),
        "BESTGNSSVEL": partial(gnss_logs.velocity, p.BestGnssVel),
        "PSRVEL": partial(gnss_logs.velocity, p.PsrVel),
        "HEADING": lambda state, header: gnss_logs.heading(p.Heading, state, header),
        "HEADING2": lambda state, header: gnss_logs.heading(p.Heading2, state, header),
        "PSRDOP": gnss_logs.psr_dop,
        "TRACKSTAT": tracking_logs.track_stat,
        "RANGECMP": tracking_logs.range_cmp,
        "TIME": gnss_logs.time,
        "ENUAVR": ins_logs.enu_avr,
        "INSCALSTATUS": ins_logs.cal_status,
        "BYCHECK": status_logs.by_check,
        "BYCONFIG": status_logs.by_config,
    },
    Pace.RARE: {
        "IONUTC": gnss_logs.ion_utc,
        "INSCONFIG": ins_logs.config,
        "FLASHDNA": status_logs.flash_dna,
        "EFUSEID": m2x_logs.efuse_id,
        "IPSTATUS": status_logs.ip_status,
        "LOGLIST": status_logs.log_list,
        "REFSTATION": status_logs.ref_station,
    },
    Pace.MARK: {"MARK2TIME": gnss_logs.mark2_time},
}
_MAKERS = {
    name: (pace, maker) for pace, makers in _RECORDS.items() for name, maker in makers.items()
}
_INERTIAL_SENTENCES: dict[str, tuple[Pace, sentences.Sentences]] = {
    **{name: (Pace.INS, write) for name, write in sentences.INERTIAL.items()},
    "GPIMU": (Pace.IMU, m2x_logs.gp_imu),
    "RADMI": (Pace.GNSS, m2x_logs.ra_dmi),
}
_M2X_ONLY = {"BESTPVT", "BYINS2", "EFUSEID", "GPIMU", "RADMI"}
_FORMS = {"": p.Form.ABBREVIATED, "A": p.Form.ASCII, "B": p.Form.BINARY}
_PORTS = {port.name: port for port in p.Port}
# A real receiver takes VERSIONA and prints nothing. The rest would need true orbits.
_PRINTS_NOTHING = re.compile(
    r"VERSION[AB]|(GPSEPHEM|(BDS|GAL|GLO|QZSS)EPHEMERIS)[AB]?|RTCM(1019|1020|1042|1044|1046|1048)"
)


@lru_cache(maxsize=512)
def find(message: str) -> Output | None:
    """What `LOG message` asks for; None if there is no such log."""
    if _PRINTS_NOTHING.fullmatch(message):
        return Output(message, Pace.RARE, lambda state: b"")
    if query := answers.QUERIES.get(message):
        plain = Output(message, Pace.RARE, lambda state: answers.lines(query(state)))
        if message.startswith("REFSTATION"):
            return plain._replace(produce=answers.ref_station_ecef, without_trigger=plain.produce)
        return plain
    if found := re.fullmatch(r"RTCM(\d{4})", message):
        number = int(found[1])
        return (
            Output(message, Pace.GNSS, partial(_rtcm, number)) if number in rtcm.NUMBERS else None
        )
    return _sentence_output(message) or _record_output(message)


def _sentence_output(message: str) -> Output | None:
    if message in _INERTIAL_SENTENCES:
        pace, write = _INERTIAL_SENTENCES[message]
        return Output(message, pace, partial(_framed, write), needs_ins=True)
    with_talker = (
        sentences.WITH_TALKER.get(message[2:]) if message[:2] in ("GP", "GN", "BD") else None
    )
    found = with_talker or sentences.PROPRIETARY.get(message)
    return Output(message, Pace.GNSS, partial(_framed, found)) if found else None


def _framed(write: sentences.Sentences, state: State) -> bytes:
    return b"".join(map(sentences.framed, write(state)))


def _record_output(message: str) -> Output | None:
    source = 0
    if message.startswith("TRACKSTAT") and message.endswith(("_1", "_2")):
        message, source = message[:-2], int(message[-1])
    for suffix, form in _FORMS.items():
        name = message.removesuffix(suffix)
        if name not in _MAKERS or name + suffix != message:
            continue
        spec, (pace, maker) = p.LOGS[name], _MAKERS[name]
        if form == p.Form.ABBREVIATED and form not in spec.forms:
            form = p.Form.ASCII
        if form in spec.forms:
            return Output(name, pace, partial(_encoded, maker, form, source), spec.ins_only)
    return None


def _encoded(maker: Maker, form: p.Form, source: int, state: State) -> bytes:
    header = p.Header(
        form,
        _PORTS[state.port],
        state.phase.time_status,
        *state.clock,
        source=source,
        idle_percent=90.0,
        software_version=answers.BUILD,
    )
    record = maker(state, header)
    return b"" if record is None else p.encode(record)


def _rtcm(number: int, state: State) -> bytes:
    if not (state.is_base and state.has_fix) or state.is_surveying:
        return b""
    return rtcm.base_frame(
        number,
        state.station,
        state.now,
        state.leap_seconds_at(state.now),
        state.base_ecef.tolist(),
        state.satellites_at(state.now / 1000),
    )
