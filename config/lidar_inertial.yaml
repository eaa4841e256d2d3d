# For LIO-SAM, which takes `ins/imu`, or FAST-LIO, which takes `imu/data_raw`. See docs/lidar.md.
/**:
  ros__parameters:
    # For a lidar that is synchronised to the receiver's PPS. Otherwise use host.
    stamp: gnss
    # The receiver's port that sends that lidar GPRMC:
    # time.lidar_port: COM2
    # Without this, an M21 or M22 gives no imu/data_raw before its first turn:
    # imu.model: M21
    # The odometry owns `map` and the moving transform.
    publish_tf: false
    frames.world: bynav_map
    # The gyros carry the attitude between INS logs, so a serial line has room for every sample.
    rates: {ins: 10.0, position: 1.0, heading: 1.0}
