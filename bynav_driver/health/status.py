"""The frozen snapshot of the whole driver."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from bynav_driver import protocol as p
from bynav_driver.corrections.stream import Base
from bynav_driver.link.notices import Notice
from bynav_driver.link.states import LinkState
from bynav_driver.link.traffic import Throughput
from bynav_driver.nav.status import NavStatus
from bynav_driver.receiver.policy import State
from bynav_driver.settings import Settings


class CorrectionStatus(NamedTuple):
    """The counts of forwarded and dropped RTCM, and the NTRIP client's problem."""

    forwarded: int
    dropped: int
    rejected_bytes: int
    silence: float  # s since a frame was forwarded
    ntrip_problem: str  # empty while it streams, and without NTRIP
    base: Base


class RecordingStatus(NamedTuple):
    """The bytes that the recorder has written and lost, and its present error."""

    written: int
    lost: int
    error: str


class ChronyStatus(NamedTuple):
    """The samples that chronyd was sent, and why it gets none at present."""

    sent: int
    problem: str
    cure: str = ""


class ReceiverStatus(NamedTuple):
    """The part of the status that a live receiver has and a recording lacks."""

    problem: str  # empty while the receiver is heard
    link: LinkState
    state: State | None  # None during a set-up, and where the driver only listens
    reconnections: int
    baud: int | None
    port: str | None
    requested: Mapping[str, float]  # Hz, by the keys of `Throughput.rates`; 0 where it is not known
    notices: Mapping[str, Notice]
    needs_reboot: bool
    writes_mounting: bool  # the set-up has yet to give the receiver the stated lever arms
    corrections: CorrectionStatus | None  # None where none are in use
    recording: RecordingStatus | None
    is_base: bool = False
    requests_rtcm: bool = False


@dataclass(frozen=True)
class Status:
    """One moment of the whole driver. The diagnostics and the tools read nothing else."""

    settings: Settings
    nav: NavStatus
    stats: p.DecoderStats
    throughput: Throughput
    gaps: int
    receiver: ReceiverStatus | None  # None for a recording
    recording_loss: str = ""  # how much of a recording was not understood so far, and why
    chrony: ChronyStatus | None = None
