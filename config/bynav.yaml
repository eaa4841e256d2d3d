# Every parameter of the node, with its default. Copy this file, and remove the `#~ ` before
# each line that you change. ROS refuses a list that mixes 1 and 1.0: write [1.0, 0.0, 0.5].
/**:
  ros__parameters:
    # The receiver or the recording, as a SOURCE. There is no default, so nothing connects unless
    # you ask.
    #~ source: ""
    # Set the receiver up on each connection. If false, the driver only listens.
    configure: true
    # Commands to send on each connection, before the logs are requested.
    #~ startup_commands: [""]
    # Allow commands that can wipe the receiver or cut the link.
    #~ allow_dangerous_commands: false
    # Configure and activate without a lifecycle manager.
    #~ autostart: true
    # What the stamps mean. If empty, it is `host` live and `gnss` from a file. One of: host, gnss,
    # arrival.
    #~ stamp: ""
    # Publish the moving transforms. The static ones are always published.
    #~ publish_tf: false

    # The start of the default frame ids. Give each receiver its own.
    #~ frames.prefix: "bynav"
    # The fixed frame in which `odom` gives the pose.
    #~ frames.world: "map"
    # The frame whose pose `odom` gives. It needs a static path to the IMU. If empty, it is `ins`,
    # or `baseline` without an INS.
    #~ frames.base: ""
    # The IMU's frame. If empty, it is PREFIX_imu.
    #~ frames.imu: ""
    # The frame that the INS solution describes. If empty, it is PREFIX_ins.
    #~ frames.ins: ""
    # The first antenna's frame. If empty, it is PREFIX_ant1.
    #~ frames.ant1: ""
    # The second antenna's frame. If empty, it is PREFIX_ant2.
    #~ frames.ant2: ""
    # The frame at `ant1` whose x points to `ant2`. If empty, it is PREFIX_baseline.
    #~ frames.baseline: ""
    # The URDF's frame whose x is the direction of travel. With `lever_arms.source: tf`, the IMU's
    # rotation in this frame becomes RBV.
    #~ frames.vehicle: "base_link"
    # The name of a continuous frame between `world` and the robot, such as odom. If empty, there is
    # none.
    #~ frames.odom: ""

    # Where the mounting is stated. With `parameters` or `tf`, the driver writes it to the receiver.
    # One of: receiver, parameters, tf.
    #~ lever_arms.source: "receiver"
    # The first antenna's position, in metres along the `imu` frame's ROS axes. Not set by default.
    #~ lever_arms.ant1: [0.0, 0.0, 0.0]
    # The second antenna's position, in the same axes. Not set by default.
    #~ lever_arms.ant2: [0.0, 0.0, 0.0]
    # The point that the INS solution describes, in the same axes. Not set by default.
    #~ lever_arms.user: [0.0, 0.0, 0.0]
    # The IMU's roll, pitch and yaw in the vehicle, in radians, as in a URDF. Not set by default.
    #~ lever_arms.imu_rpy: [0.0, 0.0, 0.0]
    # The `ins` frame's roll, pitch and yaw in the `imu` frame, in radians. Not set by default.
    #~ lever_arms.user_rpy: [0.0, 0.0, 0.0]
    # The standard deviation of the measured lever arms, in metres.
    #~ lever_arms.stddev: 0.05
    # Write the stated rotation from the IMU's body to the vehicle (RBV) to the receiver. Set it to
    # false to keep the receiver's own RBV, such as a calibrated one. The lever arms are still
    # written.
    #~ lever_arms.write_rbv: true
    # Set it to true if the INS reports the vehicle's attitude while no USER rotation is set, as
    # NovAtel's receivers do.
    #~ lever_arms.rbv_turns_ins: false

    # How the origin of the world frame is chosen. One of: first_fix, datum, utm, map.
    #~ odom.origin: "first_fix"
    # A file that keeps the first origin, so that later runs have the same world frame.
    #~ odom.origin_file: ""
    # The `map_projector_info.yaml` of an Autoware map, for `odom.origin: map`.
    #~ odom.map_projector: ""
    # Leave z, roll and pitch out of the moving transforms and `odom/local`, as Nav2 needs. `odom`
    # keeps them.
    #~ odom.planar: false
    # The origin for `odom.origin: datum`: latitude and longitude in degrees, and ellipsoidal height
    # in metres. Not set by default.
    #~ odom.datum: [0.0, 0.0, 0.0]
    # The zone for `odom.origin: utm`. If empty, it is the zone of the first fix.
    #~ odom.utm_zone: ""
    # The largest horizontal deviation, in metres, of a solution that may become the origin.
    #~ odom.origin_stddev: 10.0
    # The standard deviation of the GNSS velocity, in m/s, because its logs give none. It is used
    # without an INS.
    #~ odom.velocity_stddev: 0.05
    # The topic of the robot's own odometry, which then owns `frames.odom` (odom by default). The
    # driver publishes only the transform from `world` to that frame, whatever `publish_tf` says.
    #~ odom.robot_topic: ""
    # With `odom.robot_topic`, the seconds by which the transform is dated ahead.
    #~ odom.transform_tolerance: 0.5
    # Offer /fromLL and /toLL in robot_localization's types, for Nav2's GPS waypoints.
    #~ odom.robot_localization_services: false

    # The largest horizontal deviation of `frames.base`, in metres.
    #~ ready.max_stddev: 0.2
    # The largest deviation of its heading, in degrees.
    #~ ready.max_heading_stddev: 2.0
    # The least fix type. One of: dead_reckoning, single, sbas, differential, rtk_float, rtk_fixed.
    #~ ready.min_fix: "rtk_fixed"
    # The seconds for which an INS may go without such a fix.
    #~ ready.max_coast: 5.0
    # The age of the oldest pose, in seconds. A slow log is allowed a little over its period.
    #~ ready.max_age: 0.5
    # The seconds for which all must hold before the verdict turns good.
    #~ ready.hold: 1.0

    # X1-3, X1-5, X1-6, X1-7H, X2-2, M21, M22, X26 or X36D. Names such as A1-3 work too. If empty,
    # the model is detected.
    #~ imu.model: ""
    # The IMU's own rate, in Hz. If 0, it is detected.
    #~ imu.rate: 0.0
    # The accelerometers' scale, in m/s per count. If 0, it is the model's.
    #~ imu.accel_scale: 0.0
    # The gyros' scale, in degrees per count. If 0, it is the model's.
    #~ imu.gyro_scale: 0.0
    # The scale of the z gyro, where that differs. If 0, it is `gyro_scale` or the model's.
    #~ imu.gyro_z_scale: 0.0
    # The standard deviation of one sample's acceleration, in m/s².
    #~ imu.accel_stddev: 0.03
    # The standard deviation of one sample's turn rate, in rad/s.
    #~ imu.gyro_stddev: 0.002
    # The seconds for which the gyros may carry an INS attitude forward.
    #~ imu.attitude_timeout: 1.5

    # The HEADINGOFFSET that is set in the receiver, in degrees. The driver takes it out. A
    # HEADINGOFFSET in `startup_commands` replaces this value.
    #~ heading.offset: 0.0
    # The second number of HEADINGOFFSET, which is treated in the same way.
    #~ heading.pitch_offset: 0.0
    # The standard deviation of a fixed heading from NMEA, in degrees, because the sentences give
    # none. A float heading gets 20 times as much, and a lesser one is not used.
    #~ heading.stddev: 1.0

    # The rate of INSPVAX, in Hz. If 0, it is the best that fits the link.
    #~ rates.ins: 0.0
    # The rate of BESTPOS, BESTGNSSPOS and the velocity, in Hz. If 0, it is the best that fits the
    # link.
    #~ rates.position: 0.0
    # The rate of HEADING2, in Hz. If 0, it is the best that fits the link.
    #~ rates.heading: 0.0

    # Request the IMU's samples.
    #~ logs.imu: true
    # More logs to request, such as `BESTUTMB ONTIME 1` or `MARK2TIMEB ONNEW`.
    #~ logs.extra: [""]
    # Stop the logs on the driver's own port before requesting new ones. Other ports are left alone.
    #~ logs.clear: true

    # The seconds of silence after which the driver reconnects. If 0, it never does.
    #~ link.timeout: 3.0
    # The seconds to wait for the reply to a command.
    #~ link.command_timeout: 1.5
    # Switch a serial line to this baud rate while the driver runs. If 0, the rate is left alone.
    #~ link.raise_baud: 0

    # The caster's host name. If empty, NTRIP is off.
    #~ ntrip.host: ""
    # The caster's port.
    #~ ntrip.port: 2101
    # The caster's stream. If empty, the node's log lists the streams.
    #~ ntrip.mountpoint: ""
    # The user name. If empty, the client does not log in.
    #~ ntrip.user: ""
    # A file that holds the password.
    #~ ntrip.password_file: ""
    # The environment variable that holds the password, if there is no file.
    #~ ntrip.password_variable: "BYNAV_NTRIP_PASSWORD"
    # The version of NTRIP. Most version 1 casters accept 2.
    #~ ntrip.version: 2
    # Encrypt the connection, and check the caster's certificate.
    #~ ntrip.tls: false
    # A file of certificate authorities to trust in place of the system's.
    #~ ntrip.ca_file: ""
    # The seconds between uploads of the position. If 0, it is never sent.
    #~ ntrip.gga_period: 10.0
    # The seconds without corrections after which the client reconnects.
    #~ ntrip.timeout: 15.0

    # The topic on which corrections come in.
    #~ rtcm.topic: "rtcm"
    # The package of the RTCM topics' type. `auto` takes the first one that is installed. One of:
    # auto, rtcm_msgs, mavros_msgs, none.
    #~ rtcm.type: "auto"
    # A second SOURCE that takes the corrections. If empty, they go over the main link.
    #~ rtcm.port: ""
    # The seconds after which a correction that still waits is dropped.
    #~ rtcm.max_age: 5.0

    # Save the receiver's bytes in this file. No file is ever overwritten.
    #~ record.path: ""
    # Begin a new file at this size. If 0, there is only one file.
    #~ record.max_megabytes: 1000.0
    # The most that the node's files may take in all: it deletes its oldest. 0 keeps all.
    #~ record.keep_megabytes: 0.0

    # A multiple of the recorded speed. If 0, it plays as fast as subscribers acknowledge.
    #~ replay.rate: 1.0
    # Start again at the end. The stamps keep increasing.
    #~ replay.loop: false
    # Publish the stamps on `/clock`.
    #~ replay.clock: false
    # Start once the data topics have this many subscriptions in all.
    #~ replay.wait_for_subscribers: 0
    # End the node when the file ends.
    #~ replay.exit_at_end: true

    # The reliability of the data topics. ROS's `qos_overrides` set single topics. One of: reliable,
    # best_effort.
    #~ qos.reliability: "reliable"
    # The history depth of the data topics. If 0, it is 2500 live (20 for slow logs) and 10000 from
    # a file. Newer Fast DDS keeps 400 at most. A replay at full speed keeps 100 at most, and waits
    # for its subscribers.
    #~ qos.depth: 0

    # The path of chronyd's SOCK reference clock, to feed it.
    #~ time.chrony_socket: ""
    # The receiver's port that is wired to a lidar. It is set to send GPRMC alone, and the pulse
    # output to 25 ms each second. One of: COM1, COM2, COM3, COM4.
    #~ time.lidar_port: ""
    # That port's baud rate.
    #~ time.lidar_baud: 9600

    # Serve a read-only copy of the receiver's bytes here, such as 127.0.0.1:5111.
    #~ share.address: ""
    # Serve its NMEA sentences alone here, as gpsd needs them.
    #~ share.nmea_address: ""
