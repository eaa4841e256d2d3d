"""`bynav bag`: a recording as a rosbag2.

`writer` runs the node's pipeline with a bag in place of the publishers. `selection` chooses the
topics, and `storage` writes them. The message definitions come from `types`, so no ROS is needed.
"""
