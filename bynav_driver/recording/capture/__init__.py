"""Takes a receiver's bytes out of a packet capture."""
