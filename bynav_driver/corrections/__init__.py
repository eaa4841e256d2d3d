"""Internal. NTRIP, and forwarding RTCM to the receiver.

Corrections come from a caster or from a ROS topic, and all go through `forwarding`. That passes on
only whole, fresh frames, and writes on a thread of its own, so a blocked port holds up no sender.

`ntrip` is the client's loop. Each attempt is one `ntrip_session`, which uploads the position from
`gga` and ends in an `NtripError`. `ntrip_failures` decides from its kind how long to wait. Casters
ban clients that repeat a refused request, so a bad login waits far longer than a lost connection.

`caster` is the other side, for a base station of our own. `stream` tells what corrections hold.
"""
