# For Nav2 with no filter: the driver publishes map -> odom -> base_link itself.
# Give Nav2 `odom/local` as its odometry topic.
/**:
  ros__parameters:
    # The URDF has bynav_imu, bynav_ant1 and bynav_ant2 below base_link, as example_robot.urdf does.
    lever_arms.source: tf
    frames.base: base_link
    frames.odom: odom
    publish_tf: true
    # Where the wheels' odometry already publishes odom -> base_link, name its topic:
    # odom.robot_topic: /odom
    # For Nav2's GPS waypoint follower, which calls /fromLL. It needs robot_localization's types.
    # odom.robot_localization_services: true
