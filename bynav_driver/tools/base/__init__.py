"""`bynav base`: makes a receiver a base station, checks it, and serves its corrections."""
