# Every parameter of the node, with its default. Copy this file, and remove the `#~ ` before
# each line that you change. ROS refuses a list that mixes 1 and 1.0: write [1.0, 0.0, 0.5].
/**:
  ros__parameters:
    # The SOURCE. It has no default: nothing connects unasked.
    #~ source: ""
    # Set the receiver up on connecting. false: only listen.
    configure: true
    # Sent on each connection, before the logs are requested.
    #~ startup_commands: [""]
    # Allow commands that can wipe the receiver or cut the link.
    #~ allow_dangerous_commands: false
    # Configure and activate without a lifecycle manager.
    #~ autostart: true
    # What stamps mean. Empty: `host` live, `gnss` from a file. One of: host, gnss, arrival.
    #~ stamp: ""
    # Publish the moving transforms; static ones always are.
    #~ publish_tf: false

    # Begins the default frame ids. Give each receiver its own.
    #~ frames.prefix: "bynav"
    # The fixed frame of `odom`.
    #~ frames.world: "map"
    # The body that `odom` describes: any frame with a static path to the IMU. Empty: `ins`, or
    # `baseline` without an INS.
    #~ frames.base: ""
    # The IMU. Empty: PREFIX_imu.
    #~ frames.imu: ""
    # What the INS solution describes. Empty: PREFIX_ins.
    #~ frames.ins: ""
    # The primary antenna. Empty: PREFIX_ant1.
    #~ frames.ant1: ""
    # The secondary antenna. Empty: PREFIX_ant2.
    #~ frames.ant2: ""
    # At `ant1`, with x toward `ant2`. Empty: PREFIX_baseline.
    #~ frames.baseline: ""
    # The URDF's frame whose x is the direction of travel; with `lever_arms.source: tf` it gives
    # RBV.
    #~ frames.vehicle: "base_link"
    # A continuous frame between `world` and the robot, such as odom. Empty: none.
    #~ frames.odom: ""

    # Who states the mounting. With `parameters` or `tf` it is written to the receiver. One of:
    # receiver, parameters, tf.
    #~ lever_arms.source: "receiver"
    # The primary antenna, in metres along the `imu` frame's ROS axes. Not set by default.
    #~ lever_arms.ant1: [0.0, 0.0, 0.0]
    # The secondary antenna, likewise. Not set by default.
    #~ lever_arms.ant2: [0.0, 0.0, 0.0]
    # The point that the INS describes, likewise. Not set by default.
    #~ lever_arms.user: [0.0, 0.0, 0.0]
    # The IMU's roll, pitch and yaw in the vehicle, in radians, as in a URDF. Not set by default.
    #~ lever_arms.imu_rpy: [0.0, 0.0, 0.0]
    # The `ins` frame's roll, pitch and yaw in the `imu` frame, in radians. Not set by default.
    #~ lever_arms.user_rpy: [0.0, 0.0, 0.0]
    # How well the arms were measured, in metres.
    #~ lever_arms.stddev: 0.05
    # Without a USER rotation the INS reports the vehicle's attitude, as on NovAtel.
    #~ lever_arms.rbv_turns_ins: false

    # Where the world frame is. One of: first_fix, datum, utm.
    #~ odom.origin: "first_fix"
    # Latitude and longitude in degrees, and ellipsoidal height in metres. Not set by default.
    #~ odom.datum: [0.0, 0.0, 0.0]
    # Empty: the zone of the first fix.
    #~ odom.utm_zone: ""
    # The largest horizontal deviation, in metres, of a solution that may become the origin.
    #~ odom.origin_stddev: 10.0
    # Of GNSS velocity, in m/s; its logs give none. Used without an INS.
    #~ odom.velocity_stddev: 0.05
    # The robot's own odometry, which owns `frames.odom` (then odom by default). The driver
    # publishes `world` to that frame alone, whatever `publish_tf` says.
    #~ odom.robot_topic: ""
    # Seconds by which that transform is dated ahead.
    #~ odom.transform_tolerance: 0.5
    # Offer /fromLL and /toLL in robot_localization's types, for Nav2's GPS waypoints.
    #~ odom.robot_localization_services: false

    # X1-3, X1-5, X1-6, X1-7H, X2-2, M21, M22, X26 or X36D; A1-3 and so on too. Empty: detected.
    #~ imu.model: ""
    # The IMU's own rate in Hz. 0: detected.
    #~ imu.rate: 0.0
    # m/s per count. 0: the model's.
    #~ imu.accel_scale: 0.0
    # Degrees per count. 0: the model's.
    #~ imu.gyro_scale: 0.0
    # The same about z, where that differs. 0: `gyro_scale`, or the model's.
    #~ imu.gyro_z_scale: 0.0
    # Of one sample, in m/s².
    #~ imu.accel_stddev: 0.03
    # Of one sample, in rad/s.
    #~ imu.gyro_stddev: 0.002
    # Seconds for which the gyros may carry an INS attitude forward.
    #~ imu.attitude_timeout: 1.5

    # The HEADINGOFFSET set in the receiver, in degrees. It is taken out. One in `startup_commands`
    # replaces this value.
    #~ heading.offset: 0.0
    # Its second number, likewise.
    #~ heading.pitch_offset: 0.0
    # Of a heading from NMEA, in degrees; the sentences give none.
    #~ heading.stddev: 1.0

    # INSPVAX, in Hz. 0: the best that fits.
    #~ rates.ins: 0.0
    # BESTPOS, BESTGNSSPOS and velocity, in Hz. 0: the best that fits.
    #~ rates.position: 0.0
    # HEADING2, in Hz. 0: the best that fits.
    #~ rates.heading: 0.0

    # Request the IMU's samples.
    #~ logs.imu: true
    # More logs to request, such as `BESTUTMB ONTIME 1` or `MARK2TIMEB ONNEW`.
    #~ logs.extra: [""]
    # First stop the logs on the driver's own port, and only there.
    #~ logs.clear: true

    # Seconds of silence after which the driver reconnects. 0: never.
    #~ link.timeout: 3.0
    # Seconds to wait for a reply.
    #~ link.command_timeout: 1.5
    # Switch a serial line to this baud rate for this run. 0: leave it.
    #~ link.raise_baud: 0

    # The caster. Empty: no NTRIP.
    #~ ntrip.host: ""
    # Its port.
    #~ ntrip.port: 2101
    # Its stream. Empty: the log lists those that it has.
    #~ ntrip.mountpoint: ""
    # Empty: no login.
    #~ ntrip.user: ""
    # A file that holds the password.
    #~ ntrip.password_file: ""
    # Without a file, the environment variable that holds it.
    #~ ntrip.password_variable: "BYNAV_NTRIP_PASSWORD"
    # Of NTRIP. Most version 1 casters accept 2.
    #~ ntrip.version: 2
    # Encrypt, and check the caster's certificate.
    #~ ntrip.tls: false
    # Authorities to trust in place of the system's.
    #~ ntrip.ca_file: ""
    # Seconds between uploads of the position. 0: none.
    #~ ntrip.gga_period: 10.0
    # Seconds without corrections after which it reconnects.
    #~ ntrip.timeout: 15.0

    # Where corrections come in.
    #~ rtcm.topic: "rtcm"
    # The package of the RTCM topics' type. `auto`: the first of these that is installed. One of:
    # auto, rtcm_msgs, mavros_msgs, none.
    #~ rtcm.type: "auto"
    # A second SOURCE that takes the corrections. Empty: the main link.
    #~ rtcm.port: ""
    # Seconds after which a correction that still waits is dropped.
    #~ rtcm.max_age: 5.0

    # Save the receiver's bytes here. No file is ever overwritten.
    #~ record.path: ""
    # Begin a new file at this size. 0: never.
    #~ record.max_megabytes: 1000.0

    # A multiple of the recorded pace. 0: flat out, as fast as subscribers acknowledge.
    #~ replay.rate: 1.0
    # Start over at the end; stamps go on.
    #~ replay.loop: false
    # Publish the stamps on `/clock`.
    #~ replay.clock: false
    # Start once the data topics have this many subscriptions in all.
    #~ replay.wait_for_subscribers: 0
    # End the node when the file ends.
    #~ replay.exit_at_end: true

    # Of the data topics. ROS's `qos_overrides` set single ones. One of: reliable, best_effort.
    #~ qos.reliability: "reliable"
    # Their history. 0: 2500 live (20 for slow logs), 10000 from a file. Newer Fast DDS keeps 400 at
    # most. A flat-out replay keeps 100 at most, and waits for its subscribers.
    #~ qos.depth: 0
