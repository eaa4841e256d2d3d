"""Where is the robot?

A `Motion` describes the INS's own frame, or comes from `two_antennas` where there is no INS.
`poses` makes two poses of the robot's base from it, as REP 105 has them:

- The pose in the world is as right as the receiver is, and jumps when the receiver corrects itself.
  `origin` chooses the world frame, and `odometry` moves the solution and its uncertainty to the
  base. The lever arm is always applied in three dimensions.
- The pose in `frames.odom` never jumps, and drifts instead. `dead_reckoning` sums the velocity and
  the turn, leaving out whatever the gyros show to be a correction.

`transforms` publishes the difference of the two as `world → odom`, or pairs the first with the
robot's own odometry. `readiness` says whether a robot may drive by all this.
"""
