"""`bynav bag`: a recording as a rosbag2."""
