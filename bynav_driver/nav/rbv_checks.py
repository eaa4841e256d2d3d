"""Runs the self-checks under both readings of RBV, to see whether the other one fits."""

from bynav_driver.nav.checks import Check, Result, SelfChecks
from bynav_driver.nav.imu_rotation import RotationMeter
from bynav_driver.nav.rotation import Pose, Vector
from bynav_driver.nav.seconds import InsSecond
from bynav_driver.nav.solutions import Bearing, Fix, Motion
from bynav_driver.nav.static_frames import StaticFrames


class RbvChecks:
    """Runs `SelfChecks` for both answers to whether RBV turns the INS output.

    The manual says that it does not, but on NovAtel it does. The first set of checks is for the
    reading in use. A second runs only while the two differ.
    """

    def __init__(self) -> None:
        self._checks = [SelfChecks()]
        self._meter = RotationMeter()
        self._ins = Pose()

    def set_frames(self, frames: StaticFrames) -> None:
        """Gives each set of checks the mounting under its own reading."""
        if frames.ins != self._ins:
            self._ins, self._meter = frames.ins, RotationMeter()
        profile = frames.config.profile.name if frames.config else ""
        may_drift = profile.startswith(("MARINE", "FIXED", "VTOL"))
        readings = [frames.ins]
        if frames.has_ins and frames.other_ins != frames.ins:
            readings.append(frames.other_ins)
        self._checks = [*self._checks, SelfChecks()][: len(readings)]
        for checks, ins in zip(self._checks, readings, strict=True):
            solution = ins if frames.has_ins else frames.solution
            checks.set_mounting(frames.mounting, ins, solution, may_drift)

    def results(self) -> dict[Check, Result]:
        """The present result of each check, under the reading in use."""
        return self._checks[0].results()

    def other_reading_fits(self) -> bool:
        """Whether checks fail, and the other reading would cure every one."""
        return any(other.cures(self._checks[0]) for other in self._checks[1:])

    def imu(self, time: int, rate: Vector, force: Vector, ins: InsSecond | None) -> None:
        """Passes one second's mean raw sample to the checks, with the measured rotation."""
        rotation = self._meter.add(rate, force, ins) if ins else None
        for checks in self._checks:
            checks.imu(time, rate, force, ins, rotation)

    def heading(self, time: int, bearing: Bearing, ins: Motion | None) -> None:
        """Passes a heading whose ambiguities are fixed to the checks."""
        for checks in self._checks:
            checks.heading(time, bearing, ins)

    def travel(self, motion: Motion, turn_rate: float) -> None:
        """Passes a solution with a velocity to the checks."""
        for checks in self._checks:
            checks.travel(motion, turn_rate)

    def positions(self, time: int, gnss: Fix, ins: Motion) -> None:
        """Passes a GNSS position of the first antenna, and the INS solution, to the checks."""
        for checks in self._checks:
            checks.positions(time, gnss, ins)
