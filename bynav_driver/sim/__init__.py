"""A simulated receiver on a vehicle whose true motion is known.

It shares no code with the driver's navigation, so a mistake there cannot hide in both.
"""

from bynav_driver.sim.models import MODELS
from bynav_driver.sim.options import SimError, SimOptions
from bynav_driver.sim.receiver import SimReceiver
from bynav_driver.sim.recording import recording
from bynav_driver.sim.server import SimServer
from bynav_driver.sim.vehicle import Truth

__all__ = ["MODELS", "SimError", "SimOptions", "SimReceiver", "SimServer", "Truth", "recording"]
