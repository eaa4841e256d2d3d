"""Internal. Bytes: the transports, the connection, and pairing commands with replies."""
