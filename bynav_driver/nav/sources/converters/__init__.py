"""Converters from a log's record to one of navigation's values.

Each takes a record, its GPS time and a `Recent`, and returns the value or the `Reason` why not.
"""
