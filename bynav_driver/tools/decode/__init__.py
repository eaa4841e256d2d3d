"""`bynav decode`: prints records as text.

A recording is read by `recording.reader`. For a receiver, `live` only listens, so it shows what the
port sends of itself.
"""
