"""Internal. The node: the only importer of rclpy.

`node` is the managed node, and a `session` is all that lives from its configuring to its cleaning
up. `operations` says what each of the `services` asks of the receiver.

One thread, the reader, waits for bytes. It decodes them, converts them and publishes the messages,
with no queue in between. The receiver's set-up, the forwarding of corrections, NTRIP, recording and
the diagnostics each have a thread of their own, so that their waits never delay the reader. The
executor in `spinner` serves services and subscriptions, and is not on the path of the data.

Most logs never flow, so a live node makes a `logs/` publisher only `on_demand`. A replay makes them
all at the start, because it may end before a subscriber could find a new one. At full speed, it
waits for its subscribers in `pacer`.
"""
