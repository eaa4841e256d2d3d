"""`bynav base`: makes a receiver a base station, checks it, and serves its corrections.

An OK does not show that a base works, so `station` judges by the RTCM that comes out. The serving
is done by `link.server`, and `corrections.caster` gives it the words of NTRIP.
"""
