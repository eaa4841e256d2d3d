"""`bynav record`: saves a receiver's bytes to a file."""
