"""A simulated receiver on a vehicle whose true motion is known.

It shares no code with the driver's navigation, so a mistake there cannot hide in both.

`motion` gives the truth at any instant, and `vehicle` places the IMU and the antennas on it.
`sensors` adds the noise and the installation's mistakes. `phases` and `drift` add the start-up and
the outage of a real M21. `state` holds the result, from which the modules of logs and `sentences`
make records. `SimReceiver` obeys commands and gives the logs that are due. It has no I/O and no
clock, so a test can run it at any speed. `SimServer` puts it behind a TCP port or a
pseudo-terminal, for one client, with the limits and faults of a `line`.

Satellites follow no orbits, and any intact RTCM frame counts as a correction. Network, CAN, NTRIP,
pulse and filter settings are stored and shown, but change nothing.

No real output shows the following, so they are guesses, and a test that rests on one proves nothing
about a receiver:

    - the words of every refusal but "Requested log does not exist";
    - that a query prints the command for the value in effect, not one that awaits a reboot;
    - that lever arms and rotations apply at once;
    - that RESET restarts, and that FRESET STANDARD also restores the factory's settings;
    - that RAWIMU and CORRIMUDATA refuse ONTIME, and a GNSS log that is too fast is slowed;
    - that BESTUTM and BESTVEL follow BESTPOS, and INSSTDEV follows INSPVAX, through the phases;
    - that RAWIMU starts as `$GPIMU` does, with zero counts in week 1356;
    - that a binary `time_since_update` keeps its low 16 bits;
    - that the height in FIX POSITION is above sea level;
    - which models have the M2x logs, the axes of `$GPIMU`, and the rate and signs of `$RADMI`.
"""

from bynav_driver.sim.models import MODELS
from bynav_driver.sim.options import SimError, SimOptions
from bynav_driver.sim.receiver import SimReceiver
from bynav_driver.sim.recording import recording
from bynav_driver.sim.server import SimServer
from bynav_driver.sim.vehicle import Truth

__all__ = ["MODELS", "SimError", "SimOptions", "SimReceiver", "SimServer", "Truth", "recording"]
