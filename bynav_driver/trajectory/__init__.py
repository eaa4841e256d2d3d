"""The poses that the node gives, without ROS: `load` a recording, or `follow` a receiver.

from bynav_driver import trajectory

drive = trajectory.load("drive.bin", {"odom.origin": "utm"})
east, north = drive.position[drive.fix_type == "rtk_fixed", :2].T

`reader` runs the node's own pipeline over a recording, and `following` does so live. `collector`
packs what that gives into batches of `rows`, so that a long drive can be exported without holding
it all. `selection` and `interpolation` work on those batches, and `arrays` is what the user gets.
This is a public library, which is why it is not inside `tools.export`.
"""

from bynav_driver.settings.table import FIX_TYPES
from bynav_driver.trajectory.arrays import ImuSamples, Trajectory, TrajectoryPose
from bynav_driver.trajectory.following import follow
from bynav_driver.trajectory.loading import load

__all__ = ["FIX_TYPES", "ImuSamples", "Trajectory", "TrajectoryPose", "follow", "load"]
