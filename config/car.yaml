# An INS on a car. As it stands, this file leaves the receiver's lever arms alone.
/**:
  ros__parameters:
    startup_commands: [SETINSPROFILE LAND]
    # To state them here, measure yours as docs/frames.md shows. They replace the receiver's.
    # lever_arms.source: parameters
    # Metres from the IMU, along its own forward, left and up:
    # lever_arms.ant1: [-0.6, -0.1, 1.2]
    # lever_arms.ant2: [0.9, -0.1, 1.2]
    # The IMU's roll, pitch and yaw in the car, in radians. Leave it out after calibrating RBV.
    # lever_arms.imu_rpy: [0.0, 0.0, 0.0]
