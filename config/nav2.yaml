# For Nav2 behind robot_localization; robot_localization.launch.py loads it. The filters take
# `odom`, `ins/imu` and `ins/fix`, or without an INS `odom`, `heading` and `gnss/fix`.
/**:
  ros__parameters:
    # The URDF has bynav_imu, bynav_ant1 and bynav_ant2 below base_link.
    frames.base: base_link
    # Once the URDF has your own measurements, this writes them to the receiver:
    # lever_arms.source: tf
    # The filters own map -> odom -> base_link, and choose an origin of their own for `map`.
    publish_tf: false
    frames.world: bynav_map
    # `ins/imu` carries the filters between INS logs. At 115200 baud, a higher rate here would be
    # taken from the GNSS logs.
    rates.ins: 10.0
