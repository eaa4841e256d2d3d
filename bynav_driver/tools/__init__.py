"""Internal. The logic of the field tools; `cli` holds only their options. No ROS.

Each tool has a subpackage, and `common` has what several need. A tool that judges data runs the
node's own pipeline and the rules of `health`, so it cannot disagree with the node. Everything here
is internal: what is promised is the command line.
"""
