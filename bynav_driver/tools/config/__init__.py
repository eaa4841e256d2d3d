"""`bynav config`: saves, compares and restores a receiver's settings.

A configuration is kept as the commands that would make it (`model`). `reader` gets one from a
receiver's answers, and `file` from a file that people can edit. `apply` sends only what differs, in
an order that is safe, and reads the result back.
"""
