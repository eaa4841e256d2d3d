"""`bynav report`: one HTML page about a recording.

`page` lays out what `common.analysis` found, with the SVG figures of `plots` inside it. So the one
file can be sent to someone else, and opens without a network.
"""
