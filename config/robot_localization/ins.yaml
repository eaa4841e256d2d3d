# robot_localization with an INS, for robot_localization.launch.py.
# Each list of 15 is: x y z, roll pitch yaw, their six rates, and the acceleration in x y z.
# Add wheel odometry to both filters as another `odomN`.

# odom -> base_link. It takes no position, so it never jumps with one.
/**/ekf_local:
  ros__parameters:
    frequency: 30.0
    sensor_timeout: 0.5
    two_d_mode: true
    map_frame: map
    odom_frame: odom
    base_link_frame: base_link
    world_frame: odom
    # Measurements of one instant come by different routes, so some come after newer ones.
    smooth_lagged_data: true
    history_length: 1.0

    # The velocity alone: the pose is in the driver's own world frame.
    odom0: bynav/odom
    odom0_queue_size: 10
    odom0_config: [false, false, false,
                   false, false, false,
                   true,  true,  false,
                   false, false, false,
                   false, false, false]

    # The turn rate alone: the INS corrects its yaw in steps.
    imu0: bynav/ins/imu
    imu0_queue_size: 50
    imu0_config: [false, false, false,
                  false, false, false,
                  false, false, false,
                  false, false, true,
                  false, false, false]

    process_noise_covariance:
      [0.001, 0.001, 0.01, 0.01, 0.01, 0.01, 1.0, 1.0, 0.01, 0.01, 0.01, 0.5, 1.0, 1.0, 0.01]
    initial_estimate_covariance:
      [1.0e-9, 1.0e-9, 1.0, 1.0, 1.0, 1.0e-9, 100.0, 100.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0]

# map -> odom.
/**/ekf_global:
  ros__parameters:
    frequency: 30.0
    sensor_timeout: 0.5
    two_d_mode: true
    map_frame: map
    odom_frame: odom
    base_link_frame: base_link
    world_frame: map
    # Measurements of one instant come by different routes, so some come after newer ones.
    smooth_lagged_data: true
    history_length: 1.0

    # The velocity alone: the pose is in the driver's own world frame.
    odom0: bynav/odom
    odom0_queue_size: 10
    odom0_config: [false, false, false,
                   false, false, false,
                   true,  true,  false,
                   false, false, false,
                   false, false, false]

    # `ins/fix`, as navsat_transform puts it into `map`.
    odom1: odometry/gps
    odom1_queue_size: 10
    odom1_config: [true,  true,  false,
                   false, false, false,
                   false, false, false,
                   false, false, false,
                   false, false, false]

    # Yaw from true east. This topic is silent until the INS has aligned.
    imu0: bynav/ins/imu
    imu0_queue_size: 50
    imu0_config: [false, false, false,
                  false, false, true,
                  false, false, false,
                  false, false, true,
                  false, false, false]

    # Large for x and y, so that the filter follows the receiver's corrections.
    process_noise_covariance:
      [1.0, 1.0, 0.01, 0.01, 0.01, 0.01, 1.0, 1.0, 0.01, 0.01, 0.01, 0.5, 1.0, 1.0, 0.01]
    initial_estimate_covariance:
      [1.0, 1.0, 1.0, 1.0, 1.0, 10.0, 100.0, 100.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0]

/**/navsat_transform:
  ros__parameters:
    frequency: 30.0
    # The global filter's yaw is from true east already. With these four, `map` is east and north
    # whenever the datum is taken, even before there is a heading.
    use_odometry_yaw: true
    use_local_cartesian: true
    yaw_offset: 0.0
    magnetic_declination_radians: 0.0
    zero_altitude: true
    publish_filtered_gps: false
