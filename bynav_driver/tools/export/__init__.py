"""`bynav export`: the file formats of a trajectory, and the times to interpolate at."""
