# Whether the pose is good enough to drive by. This is no certified safety function.
std_msgs/Header header  # when the verdict was made, and frames.base
bool ready

# Each reason against it. Both lists are empty while it is ready, and have the same order.
# A code is one of: no_pose, stale, fix, deviation, heading_deviation, mounting, self_check, lag,
# and, while ready.hold runs: hold, jump, clock_step.
string[] codes
string[] reasons  # a sentence for people, with the value and the limit
