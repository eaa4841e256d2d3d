"""Gathers a drive from a recording, or from a receiver whose port is borrowed."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from bynav_driver.errors import BynavError
from bynav_driver.link.source import Source
from bynav_driver.nav.imu.model import imu_scaling
from bynav_driver.nav.sources import table
from bynav_driver.nav.status import NavStatus
from bynav_driver.pipeline import Pipeline
from bynav_driver.pipeline.player import Player
from bynav_driver.receiver.borrowing import BorrowedPort
from bynav_driver.receiver.budget import FASTEST_IMU, USABLE_SHARE, capacity, corrected_imu, load
from bynav_driver.receiver.requests import Request
from bynav_driver.settings import Settings
from bynav_driver.tools.calibrate.drive import Drive
from bynav_driver.tools.common.session import connected, quiet_log, ticks, warn


def from_recording(
    source: Source, settings: Settings, progress: Callable[[int], None] | None = None
) -> tuple[Drive, NavStatus]:
    """Reads a whole file, and returns the drive with navigation's last status.

    `progress` is told the bytes read so far.
    """
    drive = Drive()
    pipeline = Pipeline(source, replace(settings, stamp="gnss"), drive, quiet_log())
    pipeline.set_active(True)
    player = Player(source.path, pipeline, quiet_log())
    for _ in player.play(progress):
        pass
    warn(player.warning)
    return drive, pipeline.status()


def from_receiver(source: Source, settings: Settings, duration: float) -> tuple[Drive, NavStatus]:
    """Watches for `duration` seconds or until Ctrl-C, and puts the port's logs back."""
    drive, log = Drive(), quiet_log()
    pipeline = Pipeline(source, replace(settings, stamp=""), drive, log)
    pipeline.set_active(True)
    with connected(source, settings, pipeline, log) as receiver:
        identity, port = receiver.supervisor.identity, BorrowedPort(receiver)
        if identity.has_ins is False:
            raise BynavError("this receiver has no INS, so there is nothing to calibrate")
        rate = imu_scaling(settings.imu, identity.imu_model).rate or FASTEST_IMU
        try:
            if identity.version:
                port.borrow(_requests(rate, receiver.connection.transport.baud))
            with suppress(KeyboardInterrupt):
                for _ in ticks(1.0, duration):
                    port.renew()
        finally:
            if problem := port.give_back():
                log.error(problem)
    return drive, pipeline.status()


def _requests(imu_rate: float, baud: int | None) -> list[Request]:
    """The logs to ask for. A slow line does without the last two, which only show conventions."""
    requests = [
        Request.from_sources(table.INS.sources, "ONTIME", 10.0, "the attitude"),
        Request.from_sources(table.RAW_IMU_SOURCES, "ONNEW", imu_rate, ""),
        Request.from_sources(table.HEADING.sources, "ONTIME", 1.0, ""),
        Request.from_sources(table.VELOCITY.sources, "ONTIME", 1.0, ""),
    ]
    for optional in (replace(corrected_imu(imu_rate), feeds=""), Request("GPIMU", "ONNEW", 200.0)):
        if baud is None or load([*requests, optional]) <= USABLE_SHARE * capacity(baud):
            requests.append(optional)
    return requests
