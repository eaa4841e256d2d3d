"""Internal. Records to solutions: valid, immutable, in SI units and ROS axes. No I/O, no ROS.

Every navigation decision is made here. `navigator` takes each record along this path:

    record ─▶ timing ─▶ sources ─▶ imu ───────────────────────▶ Output
               when?    which log,  │                            ▲
                        what value? └▶ mounting ─▶ pose ─────────┘
                                       of which     where is the robot?
                                       frame?

A stage takes a value and returns those that are now ready, and the navigator passes them on. No
stage calls another's next step, so the order of events can be read in one file. Only the last
stages write to `Output`. `checks` listens along the way, and changes nothing.

A stage may hold a value back, as when a better log is due. Each has two more doors for that:
`flush()` gives what waits when no more will come, and `reset(Break)` forgets what must not be
joined across a break in the stream.

Where there is no value there is a `Reason`. `status` gathers those into a frozen snapshot, so no
topic is silent without a stated cause. Times are whole nanoseconds of GPS time. Nothing here reads
a clock: the caller says when each record arrived.
"""
