"""A recording's trajectory as NumPy arrays, with the values that the node gives. It needs no ROS.

from bynav_driver import trajectory

drive = trajectory.load("drive.bin", {"odom.origin": "utm"})
east, north = drive.position[drive.fix_type == "rtk_fixed", :2].T
"""

from bynav_driver.settings.table import FIX_TYPES
from bynav_driver.trajectory.arrays import ImuSamples, Trajectory
from bynav_driver.trajectory.loading import load

__all__ = ["FIX_TYPES", "ImuSamples", "Trajectory", "load"]
