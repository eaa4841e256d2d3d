"""The poses that the node gives, without ROS: `load` a recording, or `follow` a receiver.

from bynav_driver import trajectory

drive = trajectory.load("drive.bin", {"odom.origin": "utm"})
east, north = drive.position[drive.fix_type == "rtk_fixed", :2].T
"""

from bynav_driver.settings.table import FIX_TYPES
from bynav_driver.trajectory.arrays import ImuSamples, Trajectory, TrajectoryPose
from bynav_driver.trajectory.following import follow
from bynav_driver.trajectory.loading import load

__all__ = ["FIX_TYPES", "ImuSamples", "Trajectory", "TrajectoryPose", "follow", "load"]
