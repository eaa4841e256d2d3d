"""This computer's two clocks. A test gives the pipeline a subclass, and so sets the time itself."""

import time
from functools import partial

from bynav_driver.protocol.units import MILLISECOND

Arrival = tuple[int, int]  # on the steady clock, and on the node's

_STEP = MILLISECOND // 10
# The bare crystal. NTP slews the monotonic clock too, and that would pass for a growing delay.
_crystal = (
    partial(time.clock_gettime_ns, time.CLOCK_MONOTONIC_RAW)
    if hasattr(time, "CLOCK_MONOTONIC_RAW")
    else time.monotonic_ns
)


class Clocks:
    """A steady clock that nothing sets, and the system's clock. Both count nanoseconds."""

    _skew = 0  # the system's clock minus the steady one

    def steady(self) -> int:
        """The clock against which GPS time is tracked."""
        return _crystal()

    def system(self) -> int:
        """The time since 1970, as this computer has it."""
        return time.time_ns()

    def read(self) -> Arrival:
        """Both at one instant. Their difference changes only when the system's clock is set."""
        steady = self.steady()
        if not -_STEP < self.system() - steady - self._skew < _STEP:
            # A step, a slew, or an interruption between the two readings, which only adds.
            self._skew = min(-self.steady() + self.system() for _ in range(3))
        return steady, steady + self._skew
