# Two antennas and no INS, such as a C1. The `imu` frame is only the point that you measure from.
/**:
  ros__parameters:
    lever_arms:
      source: parameters
      ant1: [-0.6, -0.1, 1.2]
      ant2: [0.9, -0.1, 1.2]
    # Odometry describes that point. Name base_link here once the URDF attaches bynav_imu to it.
    frames.base: bynav_imu
    # The HEADINGOFFSET in the receiver, if one was ever set.
    heading.offset: 0.0
