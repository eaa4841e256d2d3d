"""`bynav send`: sends commands to a receiver.

They go one at a time, because a reply carries no sign of the command that it answers.
"""
