"""Generators for the developers of this package, and a practice caster. None is installed."""
