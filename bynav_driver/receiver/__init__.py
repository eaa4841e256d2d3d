"""Internal. What to ask a receiver, and when to ask again.

`receiver` puts a link, its corrections and its set-up together. On each connection, `setup` learns
what the receiver is and requests the logs that `budget` finds room for. After that, `policy.decide`
says what to do next. It is a pure function, so its tests need no socket and no waiting. The node's
`Supervisor` and the tools' `BorrowedPort` gather what has arrived, call it, and do what it returns.

A restart loses whatever was not saved, and does not always break the link. It shows as a requested
log that stops while others go on (`log_watch`), or as a running time that has gone back
(`restarts`), which is asked for when all logs pause. Either way the set-up is repeated.

The mounting can change too, and a pose is wrong without it. So INSCONFIG is read again after a lost
connection, a pause, a restart, and a command that can change it, and `nav` holds poses back
meanwhile. Another port can change it unseen, so it is also read every 5 s. With `configure` off,
the driver asks nothing by itself.
"""
