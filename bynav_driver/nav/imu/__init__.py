"""What did the IMU measure, and how was it turned at that moment?

RAWIMU has counts, whose scale depends on a model that the receiver may not name. `model` takes the
scales from the parameters, else from the name, else from `recognition`. That compares the counts
with gravity and with the INS's turns, on the means of whole seconds that `seconds` makes. Until
the scale is known no sample is given, since a guessed one would be wrong without any sign.

The INS reports less often than the IMU samples. `attitude` carries the last INS attitude along with
the gyros, so that each sample has the attitude of its own instant, and `samples` writes them out.
"""
