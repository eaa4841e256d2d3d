# Two antennas and no INS, such as a C1. As it stands, odometry describes the first antenna.
/**:
  ros__parameters:
    # The HEADINGOFFSET in the receiver, if one was ever set.
    heading.offset: 0.0
    # To describe another point, measure from it to the antennas: metres forward, left and up.
    # lever_arms.source: parameters
    # lever_arms.ant1: [-0.6, -0.1, 1.2]
    # lever_arms.ant2: [0.9, -0.1, 1.2]
    # That point is bynav_imu. Name base_link here once the URDF attaches bynav_imu to it.
    # frames.base: bynav_imu
