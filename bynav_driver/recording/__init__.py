"""Internal. Writing and playing recordings, and reading them as other programs save them.

A recording is the receiver's bytes and nothing else, so a replay goes through the same decoder as
live data. `recorder` writes them, `masking` overwrites the secrets in them, and `black_box` keeps
the disk from filling.

Users also bring what other programs saved. `files` tells the kind by its content, and passes the
file in `chunks` through steps that each undo one wrapping: gzip, a packet `capture`, a `rosbag`, or
what a terminal did (`saved_text`). Where looks leave a doubt, the frames' checksums decide. A
container's own times are never used: stamps and the pace of a replay come from the logs.

Damage does not stop the reading. Each step adds what it could not restore to `Losses`. `reader`
decodes the rest, and names the likeliest cause if more than a trace was not understood. `foreign`
guesses what a file is that holds no receiver's data at all.
"""
