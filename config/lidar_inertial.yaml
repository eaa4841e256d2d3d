# For LIO-SAM or FAST-LIO. Give them `ins/imu`, which begins once the INS has aligned and has an
# orientation in every message. For a GNSS factor, give navsat_transform `gnss/fix`.
/**:
  ros__parameters:
    # For a lidar that is synchronised to the receiver's PPS. Otherwise use host.
    stamp: gnss
    # The odometry owns `map` and the moving transform.
    publish_tf: false
    frames.world: bynav_map
    # The gyros carry the attitude between INS logs, so a serial line has room for every sample.
    rates: {ins: 10.0, position: 1.0, heading: 1.0}
