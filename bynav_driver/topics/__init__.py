"""Internal. Solutions to packed messages. It decides nothing, and needs no rclpy.

`catalogue` lists the topics, and `writer` takes what `nav` gives and writes it to them. Behind each
`topic` is a sink: the node's publishers, or a bag. So a bag gets the messages that the node would
publish.

This runs on the reader's thread for every sample, so it builds no message objects. `cdr` turns a
message's definition into a `struct` format, and the writer gives it the values in order. The sink
supplies the definitions: the node from rclpy's classes, and a bag from the `rosbags` library and
msg/. A message that has no subscriber is not computed.
"""
