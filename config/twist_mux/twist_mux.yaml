# For twist_mux, not for the driver: it lets Nav2's commands through only while the pose is good.
# A lock only blocks commands, so the base must stop by a timeout of its own.
twist_mux:
  ros__parameters:
    # Nav2 sends Twist up to Jazzy. From Kilted on it sends TwistStamped: set this to true.
    use_stamped: false
    topics:
      navigation: {topic: cmd_vel_nav, timeout: 0.5, priority: 10}
      # Above the lock, so that a person can drive the robot back under open sky.
      joystick: {topic: cmd_vel_joy, timeout: 0.5, priority: 100}
    locks:
      # The lock also closes when no message has come for this long, as when the driver has died.
      pose: {topic: /bynav/not_ready, timeout: 0.5, priority: 50}
