# For Autoware, in place of its gnss_poser. docs/autoware.md names the topics to remap.
/**:
  ros__parameters:
    # Name your map's file, remove the two #, and delete the line with bynav_map.
    # odom.origin: map
    # odom.map_projector: /path/to/map_projector_info.yaml
    frames.world: bynav_map
    # The sensor kit's URDF has bynav_imu, bynav_ant1 and bynav_ant2 below base_link.
    frames.base: base_link
    # Once the URDF has your own measurements, this writes them to the receiver:
    # lever_arms.source: tf
    # Autoware's own filter publishes map -> base_link.
    publish_tf: false
    startup_commands: [SETINSPROFILE LAND]
