"""Internal. A snapshot of the driver's status, and the one set of rules that finds problems in it.

The diagnostics, `doctor`, `monitor` and `report` all see the same snapshot and the same problems.
"""
