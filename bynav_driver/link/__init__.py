"""Internal. Bytes: the transports, the connection, and pairing commands with replies.

`source` parses what the user named, and one of the `transports` opens it. `connection` reads it on
one thread, the reader, and hands the records to a `Listener` on that same thread. `conversation`
lets other threads send commands meanwhile, and `traffic` counts what arrives.

A link never gives up. When a read fails, or no valid frame comes for `link.timeout`, the transport
is opened again, and a serial line is searched for its baud rate. `states` has every transition, and
`recovery` the waits and the order of the rates. A damaged frame is counted and skipped. Bytes that
only look like the start of a frame may hold back the frames behind them for 40 ms. A write that
blocks fails alone, and reading goes on.

The driver may run for months, so queues are bounded, here and in the layers above. Those layers
also take two things from here: `threads` has the guarded loop that their threads run, and `notices`
keeps their lasting problems.
"""
