"""Internal. Transports, and the conversation with a receiver. No ROS."""
