"""Generators for the developers of this package. They are not installed."""
