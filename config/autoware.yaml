# For Autoware. Give gnss_poser `autoware_orientation`, with use_gnss_ins_orientation true, and the
# fix of the same frame: `ins/fix`, or `gnss/fix` without an INS. Give imu_corrector `imu/data_raw`.
/**:
  ros__parameters:
    # The sensor kit's URDF has bynav_imu, bynav_ant1 and bynav_ant2 below base_link.
    lever_arms.source: tf
    frames.base: base_link
    # Autoware owns `map`, and projects the fix into it.
    publish_tf: false
    frames.world: bynav_map
    qos.reliability: reliable
    startup_commands: [SETINSPROFILE LAND]
