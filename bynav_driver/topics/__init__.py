"""Internal. Solutions to packed messages. It decides nothing, and needs no rclpy."""
