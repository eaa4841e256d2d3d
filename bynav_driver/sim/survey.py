"""A base station's survey of its own position."""

import numpy as np

from bynav_driver.protocol.commands import Command
from bynav_driver.sim import earth
from bynav_driver.sim.vehicle import Vehicle

_SAMPLES = 100


class Survey:
    """What one FIX BASE finds: the first antenna's mean position over the duration."""

    def __init__(self, command: Command, booted: int, vehicle: Vehicle, began: float) -> None:
        """`began` and `ends` are seconds since the simulator's start."""
        self.command = command
        self.booted = booted
        self.ends = began + float(command.arguments["duration"])
        track = vehicle.frame("ant1", np.linspace(began, self.ends, _SAMPLES)).position
        latitude, longitude, height = map(float, earth.to_geodetic(track.mean(axis=0)))
        self.position = latitude, longitude, height
