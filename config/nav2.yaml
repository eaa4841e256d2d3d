# For robot_localization and Nav2. Give navsat_transform_node `fix` and `imu/data` (`heading`
# without an INS), with yaw_offset and magnetic_declination_radians both zero.
/**:
  ros__parameters:
    # The URDF has bynav_imu, bynav_ant1 and bynav_ant2 below base_link.
    lever_arms.source: tf
    frames.base: base_link
    # The filters own map -> odom -> base_link, and choose an origin of their own for `map`.
    publish_tf: false
    frames.world: bynav_map
    rates.ins: 20.0
