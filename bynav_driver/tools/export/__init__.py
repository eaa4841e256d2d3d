"""`bynav export`: the file formats of a trajectory, and the times to interpolate at.

The poses come from `trajectory`, batch by batch. `writer` chooses one of the `formats` by the
file's suffix, and the file appears whole or not at all. `times` reads stamps from a text file, and
`bag_times` from a bag.
"""
