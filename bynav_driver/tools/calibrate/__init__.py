"""`bynav calibrate`: measures the IMU and the mounting from a drive.

`gathering` takes the drive from a recording or a receiver, and `drive` averages the IMU's samples
and the INS solution over whole seconds. `imu_fit` finds the rotation, the scales and the biases
that match the samples to the INS's turn and acceleration. `vehicle_fit` finds the direction and the
point at which the vehicle has no sideways speed. `measurements` puts them together, `printout`
words them, and `parameters` keeps those that are sure.

An INS's errors last far longer than a second, so a fit's own deviations are too hopeful. `fitting`
widens each bound by how much the parts of the drive disagree. No fit can see an error that lasts
for the whole drive, so the INS's stated deviations are added too.

This is tested on the simulator. No Bynav receiver has been calibrated with it.
"""
