# For Nav2 with no filter: the driver publishes map -> odom -> base_link itself.
# Give Nav2 `odom/local` as its odometry topic.
/**:
  ros__parameters:
    # The URDF has bynav_imu, bynav_ant1 and bynav_ant2 below base_link, as example_robot.urdf does.
    frames.base: base_link
    # Once the URDF has your own measurements, this writes them to the receiver:
    # lever_arms.source: tf
    frames.odom: odom
    publish_tf: true
    # Nav2's costmap drops obstacles by their z in these frames, so they must stay flat on a slope.
    odom.planar: true
    # To keep `map` where it is from run to run:
    # odom.origin_file: ~/.ros/bynav_origin.yaml
    # Where the wheels' odometry already publishes odom -> base_link, name its topic:
    # odom.robot_topic: /odom
    # For Nav2's GPS waypoint follower, which calls /fromLL. It needs robot_localization's types.
    # odom.robot_localization_services: true
