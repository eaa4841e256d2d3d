"""Takes a receiver's bytes out of a rosbag that another driver wrote."""
