"""Where are the IMU, the antennas and the robot, seen from each other?

Three parties have a say: the receiver in INSCONFIG, the parameters, and the robot's URDF.
`lever_arms` holds one party's account, in ROS axes, and turns it into commands. `frames` merges the
accounts into one static tree with `imu` as its root, and never gives a frame a second parent.

An INS solution means nothing without its mounting, and that changes with a command or a reboot.
`trust` holds the solutions back from such a moment until INSCONFIG has been read again. If the
frame turns out to have moved, they are dropped, since nobody knows when it did.
"""
