"""Internal. A snapshot of the driver's status, and the one set of rules that finds problems in it.

The diagnostics, `doctor`, `monitor` and `report` all see the same snapshot and the same problems.

`status` is that snapshot. It is frozen, so the `rules` need no lock, and a test can make one up.
Those for the mounting and the IMU are in `installation`. Each `problem` has a code for programs,
and a text and advice for people. `diagnostics` lays them out for `/diagnostics`, and `journal` logs
those that a user must hear of.
"""
