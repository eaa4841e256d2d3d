# An INS on a car. Measure the lever arms as docs/frames.md shows, and put yours here.
/**:
  ros__parameters:
    lever_arms:
      source: parameters
      # Metres from the IMU, along its own forward, left and up.
      ant1: [-0.6, -0.1, 1.2]
      ant2: [0.9, -0.1, 1.2]
      # The IMU's roll, pitch and yaw in the car, in radians. Remove it after calibrating RBV.
      imu_rpy: [0.0, 0.0, 0.0]
    startup_commands: [SETINSPROFILE LAND]
