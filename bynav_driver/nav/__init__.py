"""Internal. Records to SI values in ROS axes. No I/O, no ROS."""
