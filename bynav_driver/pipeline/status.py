"""Gathers the status of the whole driver, from navigation and from the link."""

from dataclasses import replace
from typing import TYPE_CHECKING

from bynav_driver.health.status import CorrectionStatus, ReceiverStatus, RecordingStatus, Status
from bynav_driver.pipeline.core import Pipeline
from bynav_driver.receiver.receiver import Receiver
from bynav_driver.settings import Settings

if TYPE_CHECKING:  # a live node needs no file readers
    from bynav_driver.pipeline.player import Player


def take_status(settings: Settings, pipeline: Pipeline, link: "Receiver | Player") -> Status:
    """Takes a snapshot. Rates are measured from earlier calls, so call it about once a second."""
    traffic = link.traffic
    receiver = _receiver(link) if isinstance(link, Receiver) else None
    loss = "" if isinstance(link, Receiver) else link.loss
    stats, throughput = replace(traffic.stats), traffic.throughput()
    nav, chrony = pipeline.status(), pipeline.chrony_status()
    return Status(settings, nav, stats, throughput, traffic.gaps, receiver, loss, chrony)


def _receiver(receiver: Receiver) -> ReceiverStatus:
    connection, rtcm, ntrip = receiver.connection, receiver.corrections, receiver.ntrip
    counts = rtcm.forwarded, rtcm.dropped, rtcm.rejected_bytes
    ntrip_problem = ntrip.problem if ntrip and not ntrip.streaming else ""
    recorder = receiver.recorder
    return ReceiverStatus(
        connection.problem,
        connection.state,
        receiver.supervisor.state,
        connection.reconnections,
        connection.transport.baud,
        receiver.port,
        {
            each.flow_name: each.rate
            for each in receiver.supervisor.logs.requests.values()
            if each.spec
        },
        dict(receiver.notices.current),
        receiver.needs_reboot,
        receiver.supervisor.writes_mounting,
        CorrectionStatus(*counts, rtcm.silence, ntrip_problem, rtcm.base.seen())
        if ntrip or any(counts)
        else None,
        RecordingStatus(recorder.written, recorder.lost, recorder.error) if recorder else None,
        receiver.supervisor.identity.is_base,
        any(log.startswith("RTCM") for log in receiver.supervisor.logs.requests),
    )
