"""`bynav calibrate`: measures the IMU and the mounting from a drive."""
