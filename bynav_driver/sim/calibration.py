"""INSCALIBRATE: while the vehicle drives, the estimate of RBV closes in on the truth."""

import math

from bynav_driver.protocol import commands
from bynav_driver.protocol.commands import Command
from bynav_driver.sim.options import SimOptions, Triple
from bynav_driver.sim.settings import Settings

_FIRST_DEVIATION = 45.0  # degrees
_TIME_CONSTANT = 4000.0  # ms


class Calibration:
    """The state of INSCALIBRATE, which estimates RBV: the vehicle's rotation from the IMU."""

    def __init__(self, options: SimOptions, settings: Settings) -> None:
        self._options = options
        self._settings = settings
        self.count = 0
        self.deviation = _FIRST_DEVIATION
        self._threshold: float | None = None  # while it runs
        self._last_ms = 0
        self._is_aligned = False
        self._before: Command | None = None
        self._result: Command | None = None

    @property
    def angles(self) -> Triple:
        """The present estimate in degrees, or the configured RBV if no calibration runs."""
        configured = self._settings.triple("SETINSROTATION", "RBV")
        if self._threshold is None:
            return configured
        left = self.deviation / _FIRST_DEVIATION
        pairs = zip(self._options.rbv, configured, strict=True)
        x, y, z = (true + (told - true) * left for true, told in pairs)
        return x, y, z

    @property
    def is_in_use(self) -> bool:
        """Whether the configured RBV is a calibration's result."""
        return self._settings.command("SETINSROTATION", "RBV") is self._result

    @property
    def status(self) -> str | None:
        """The status as INSCALSTATUS words it, or None if no calibration runs or is in use."""
        if self._threshold is None:
            return "CALIBRATED" if self.is_in_use else None
        if not self._is_aligned:
            return "INS_CONVERGING"
        return "INSUFFICIENT_SPEED" if self._options.motion == "still" else "CALIBRATING"

    def start(self, ms: int, threshold: float) -> None:
        """Starts a calibration, which ends when its deviation falls to `threshold` degrees."""
        self._threshold, self._last_ms, self.deviation = threshold, ms, _FIRST_DEVIATION

    def stop(self) -> None:
        """Ends a running calibration early, and stores the estimate that it has reached."""
        if self._threshold is not None:
            self._finish(self.angles)

    def abandon(self) -> None:
        """Ends a running calibration and stores nothing, as a reboot does."""
        self._threshold = None

    def reset(self) -> None:
        """Ends a running calibration, and brings back the RBV from before the last result."""
        self._threshold, self.deviation = None, _FIRST_DEVIATION
        if self.is_in_use and self._before:
            self._settings.store(self._before)

    def advance(self, ms: int, is_aligned: bool) -> bool:
        """Moves the calibration on to `ms`. Returns True if it ended and stored its result."""
        self._is_aligned = is_aligned
        if self._threshold is None:
            return False
        if self.status == "CALIBRATING":
            self.deviation *= math.exp((self._last_ms - ms) / _TIME_CONSTANT)
        self._last_ms = ms
        if self.deviation > self._threshold:
            return False
        self._finish(self._options.rbv)
        return True

    def _finish(self, angles: Triple) -> None:
        if not self.is_in_use:
            self._before = self._settings.command("SETINSROTATION", "RBV")
        self._result = commands.set_ins_rotation("RBV", angles, (self.deviation,) * 3)
        self._settings.store(self._result)
        self._threshold = None
        self.count += 1
