"""The declarations. Each table lists the fields of a log in their order on the wire.

A decorator enters each class in `registry`, and the field types are those of `wire` and
`nmea_wire`. Values stay in the receiver's own units and axes. The files in msg/ are generated from
these classes, so a released one never gains, loses or changes a field.
"""
