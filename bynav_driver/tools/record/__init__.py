"""`bynav record`: saves a receiver's bytes to a file.

The writing is done by `recording.recorder`, as in the node. What is added here is the source, and
telling the user how it goes.
"""
