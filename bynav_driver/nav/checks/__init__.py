"""Does what the receiver says agree with itself, and what has it been through?

A wrong lever arm or rotation gives a solution that looks good and is not. `self_checks` compares
measurements that must agree if the mounting is right, such as gravity and the attitude, or the
direction of travel and the vehicle's axis. `imu_rotation` measures how the IMU is turned for it.
A check fails only after seconds of bad evidence, and reports figures. `health` finds the words.

`history` counts cold starts, reboots and outages. Neither changes any value on the way to a topic.
"""
