"""Joins each fix to the motion and the sky of its own epoch."""

from math import atan2, degrees, hypot
from typing import Any, NamedTuple

from bynav_driver import protocol as p
from bynav_driver.nav.output import DOPS, Output, Summary
from bynav_driver.nav.sources.recent import LASTS, Recent
from bynav_driver.nav.values import Break, Epoch, Fix, Motion, Velocity
from bynav_driver.protocol.units import MILLISECOND

_SAME_EPOCH = 30 * MILLISECOND  # an INS log falls on the IMU's sample nearest the epoch
# The last of these wins.
_SKY_LOGS = (p.Ksxt, p.Gga, p.Gsa, p.Dop, p.PsrDop, p.BestPvt, p.BestPos, p.BestGnssPos)


class _Waiting(NamedTuple):
    """A fix that waits for the velocity of its epoch."""

    epoch: Epoch
    fix: Fix
    frame: str
    utc: int | None


class Summaries:
    """Gives the output a `Summary` for each fix, waiting briefly for a velocity that is due."""

    def __init__(self, recent: Recent, output: Output) -> None:
        self._recent = recent
        self._output = output
        self._waiting: _Waiting | None = None
        self.reset(Break())

    def reset(self, _at: Break) -> None:
        """Forgets the last motion. Call `flush` first."""
        self._velocity: tuple[int, Velocity] | None = None
        self._ins: tuple[Motion, Any] | None = None
        self._motion_time = 0  # 0 until it is known whether a velocity comes at all
        self._is_first = True

    def add_fix(self, epoch: Epoch, fix: Fix, frame: str, utc: int | None) -> None:
        """Takes the next fix."""
        self.flush()
        if not self._output.wants_summary():
            return
        self._waiting = _Waiting(epoch, fix, frame, utc)
        age, is_first, self._is_first = epoch.time - self._motion_time, self._is_first, False
        if not (fix.quality and age > _SAME_EPOCH and (age <= LASTS or is_first)):
            self.flush()

    def add_velocity(self, time: int, velocity: Velocity) -> None:
        """Takes a GNSS velocity."""
        self._velocity = time, velocity
        self._moved(time)

    def add_ins(self, motion: Motion, record: Any) -> None:
        """Takes a valid INS solution."""
        self._ins = motion, record
        self._moved(motion.time)

    def flush(self) -> None:
        """Gives the summary that waits, if one does."""
        if self._waiting is None:
            return
        (epoch, fix, frame, utc), self._waiting = self._waiting, None
        time, velocity, ins, tilt = epoch.time, None, None, None
        if self._ins and abs(time - self._ins[0].time) <= _SAME_EPOCH:
            ins, record = self._ins
            east, north, up = ins.velocity
            velocity = Velocity(hypot(east, north), degrees(atan2(east, north)) % 360.0, up)
            tilt = record.roll, record.pitch
        elif self._velocity and abs(time - self._velocity[0]) <= _SAME_EPOCH:
            velocity = self._velocity[1]
        self._output.summary(epoch, Summary(fix, frame, utc, velocity, ins, tilt, *self._sky(time)))

    def _moved(self, time: int) -> None:
        if time > self._motion_time:
            self._motion_time = time
        if self._waiting and time >= self._waiting.epoch.time - _SAME_EPOCH:
            self.flush()

    def _sky(self, time: int) -> tuple[dict[str, float], dict[str, int]]:
        dop, satellites = {}, {}
        for record in filter(None, (self._recent.record(kind, time) for kind in _SKY_LOGS)):
            for name in DOPS:
                if value := getattr(record, name, None):
                    dop[name] = value
            for name in ("used", "tracked"):
                if count := getattr(record, f"satellites_{name}", None):
                    satellites[name] = count
        return dop, satellites
