"""Internal. The logic of the field tools; `cli` holds only their options. No ROS."""
