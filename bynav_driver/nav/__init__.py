"""Internal. Records to solutions: valid, immutable, in SI units and ROS axes. No I/O, no ROS.

Every navigation decision is made here. `sources` says which logs give what, and `navigator`
takes each record through the timeline, a converter and a selector to an `Output`.
"""
