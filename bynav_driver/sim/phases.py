"""The states of a real M21, and which of them the receiver is in.

A start-up goes from no time, through a first fix and an alignment that fails once, to a good
solution. An outage goes from a worsening fix, through a coasting INS, to single, float and fixed
again. Each phase says what the logs show meanwhile, as recordings of an M21 do.

The phase follows from the time and the last boot alone, never from the motion, so a parked vehicle
aligns too. A run has at most one outage. If the INS has not aligned when that begins, or the
receiver reboots during it, the start-up pauses until it ends.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from bynav_driver.protocol import InsStatus as Ins
from bynav_driver.protocol import PositionType as Kind
from bynav_driver.protocol import SolutionStatus, TimeStatus
from bynav_driver.protocol import SolutionStatus as Status
from bynav_driver.protocol import TimeStatus as Time
from bynav_driver.sim import phases
from bynav_driver.sim.drift import JUST_ALIGNED, NO_DRIFT, WHILE_ALIGNING, Drift, OutageDrift
from bynav_driver.sim.options import ZERO, SimOptions, Triple

_ALIGNED = (Ins.INS_ALIGNMENT_COMPLETE, Ins.INS_SOLUTION_GOOD, Ins.INS_SOLUTION_FREE)


class Phase(NamedTuple):
    """What the logs say in one state, if corrections arrive. The defaults are a good solution."""

    time_status: Time = Time.FINESTEERING
    gnss_status: Status = Status.SOL_COMPUTED
    gnss_type: Kind = Kind.NARROW_INT
    gnss_deviation: Triple = ZERO  # m east, north and up, beyond the usual
    ins_status: Ins = Ins.INS_SOLUTION_GOOD
    ins_type: Kind = Kind.INS_RTKFIXED
    best_status: Status = Status.SOL_COMPUTED  # BESTPOS's, while it gives the INS solution
    satellites: int | None = None  # how many are tracked, if not all
    uses_corrections: bool = True
    is_before_first_update: bool = False  # the INS runs, but has not tried to align

    @property
    def is_aligned(self) -> bool:
        """Whether the INS has found its attitude, and so has a solution."""
        return self.ins_status in _ALIGNED

    @property
    def has_ins_values(self) -> bool:
        """False where the INS logs are all zero."""
        return self.is_aligned or self.ins_type is not Kind.NONE

    def without_gnss(self) -> "Phase":
        """The same with the sky hidden. An alignment under way falls back to zeros."""
        is_steered = self.time_status is Time.FINESTEERING
        return self._replace(
            time_status=Time.FREEWHEELING if is_steered else self.time_status,
            gnss_status=Status.INSUFFICIENT_OBS,
            gnss_type=Kind.NONE,
            ins_type=Kind.NONE,
            satellites=0 if self.time_status is Time.UNKNOWN else 8,
        )


GOOD = Phase()

# After a boot, in this order.
COLD = Phase(Time.UNKNOWN, ins_status=Ins.INS_INACTIVE).without_gnss()
COARSE_TIME = COLD._replace(time_status=Time.COARSE, satellites=None)
FIRST_FIX = COARSE_TIME._replace(
    gnss_status=Status.SOL_COMPUTED,
    gnss_type=Kind.SINGLE,
    gnss_deviation=(6.6, 7.8, 15.6),
    uses_corrections=False,
)
WAITING_POSITION = FIRST_FIX._replace(
    time_status=Time.FINESTEERING,
    gnss_deviation=(1.6, 1.6, 3.9),
    ins_status=Ins.WAITING_INITIALPOS,
    is_before_first_update=True,
)
WAITING_AZIMUTH = Phase(
    ins_status=Ins.WAITING_AZIMUTH, ins_type=Kind.NONE, is_before_first_update=True
)
ALIGNING = Phase(ins_status=Ins.INS_ALIGNING)
ALIGNING_WITH_ZEROS = ALIGNING._replace(ins_type=Kind.NONE)
WAITING_AGAIN = WAITING_AZIMUTH._replace(is_before_first_update=False)
CONVERGING = Phase(ins_status=Ins.INS_ALIGNMENT_COMPLETE)

# What `cold_start` gives while the real states are off.
PLAIN_COLD = COLD._replace(ins_status=Ins.WAITING_INITIALPOS)

# Before an outage.
FLOAT = Phase(
    gnss_type=Kind.NARROW_FLOAT, gnss_deviation=(0.8, 0.8, 2.8), ins_type=Kind.INS_RTKFLOAT
)
DIFFERENTIAL = Phase(
    gnss_type=Kind.PSRDIFF, gnss_deviation=(1.0, 1.0, 3.0), ins_type=Kind.INS_PSRDIFF, satellites=14
)
SINGLE = Phase(
    gnss_type=Kind.SINGLE, gnss_deviation=(3.0, 3.0, 6.0), ins_type=Kind.INS_PSRSP, satellites=12
)

# In an outage, in this order.
JUST_LOST = GOOD.without_gnss()._replace(ins_type=Kind.INS_PSRSP)
PROPAGATING = JUST_LOST._replace(ins_type=Kind.PROPAGATED)
STILL_PROPAGATING = PROPAGATING._replace(ins_status=Ins.INS_ALIGNMENT_COMPLETE)
COASTING = STILL_PROPAGATING._replace(ins_type=Kind.NONE, best_status=Status.INSUFFICIENT_OBS)
FREE = COASTING._replace(ins_status=Ins.INS_SOLUTION_FREE)

# After an outage.
REACQUIRED = SINGLE._replace(gnss_deviation=(15.3, 15.3, 18.3))


# One epoch of a real M21, in seconds. Its INS follows a change of the GNSS solution this late.
_EPOCH = 0.2
_STARTUP = {
    "cold_start": phases.COLD,
    "coarse_time": phases.COARSE_TIME,
    "first_fix": phases.FIRST_FIX,
    "waiting_position": phases.WAITING_POSITION,
    "waiting_azimuth": phases.WAITING_AZIMUTH,
    "failed_alignment": phases.ALIGNING,
    "alignment": phases.ALIGNING_WITH_ZEROS,
    "waiting_again": phases.WAITING_AGAIN,
    "good_alignment": phases.ALIGNING,
    "converging": phases.CONVERGING,
}


class Moment(NamedTuple):
    """The receiver's phase at an instant, and how far its INS is off."""

    phase: Phase
    drift: Drift = NO_DRIFT


class _Stage(NamedTuple):
    """A phase, or several that come by turns, until `end` milliseconds."""

    end: int
    turns: tuple[Phase, ...]


class Timeline:
    """The start-up that follows each boot, and the outage. Times are milliseconds since the
    simulator began.

    An INS that has aligned by the start of the outage coasts through it. Otherwise the start-up
    stands still until the outage ends.
    """

    def __init__(self, options: SimOptions) -> None:
        self._cold = phases.COLD if options.has_real_states else phases.PLAIN_COLD
        ends, elapsed = {}, 0.0
        for name, seconds in options.startup_phases.items():
            elapsed += seconds
            ends[name] = _ms(elapsed)
        startup = {**_STARTUP, "cold_start": self._cold}
        self._startup = [_Stage(end, (startup[name],)) for name, end in ends.items()]
        self.time_to_fix = ends["coarse_time"]
        self._aligned, self._good = ends["good_alignment"], ends["converging"]

        self._length = _ms(options.outage)
        self.plan_outage(options.outage_start)
        self._outage = _outage_stages(options) if options.outage else []
        self._drift = OutageDrift(options)

    def plan_outage(self, start: float) -> None:
        """Has the outage begin so many seconds after the simulator did."""
        self._lost = _ms(start)
        self._regained = self._lost + self._length

    def at(self, now: int, booted: int) -> Moment:
        """The phase and the INS's drift at `now`, for a receiver that started at `booted`."""
        if not self._outage:
            return self._starting(now - booted)
        if booted + self._aligned <= self._lost:
            return self._riding_through(now, self._starting(now - booted))
        hidden = max(0, min(now, self._regained) - max(booted, self._lost))
        moment = self._starting(now - booted - hidden)
        if not self._lost <= now < self._regained:
            return moment
        return Moment(self._cold if booted >= self._lost else moment.phase.without_gnss())

    def _starting(self, uptime: int) -> Moment:
        if uptime >= self._good:
            return Moment(phases.GOOD)
        phase = _phase_at(self._startup, uptime)
        if phase is phases.CONVERGING:
            share = (uptime - self._aligned) / (self._good - self._aligned)
            return Moment(phase, JUST_ALIGNED.toward(NO_DRIFT, share))
        return Moment(phase, WHILE_ALIGNING if phase is phases.ALIGNING else NO_DRIFT)

    def _riding_through(self, now: int, usual: Moment) -> Moment:
        since_loss = now - self._lost
        phase = _phase_at(self._outage, since_loss)
        if phase is phases.GOOD or not usual.phase.is_aligned:
            return usual
        if usual.phase is phases.CONVERGING and phase.ins_status is phases.GOOD.ins_status:
            phase = phase._replace(ins_status=usual.phase.ins_status)
        return Moment(phase, usual.drift.plus(self._drift.at(since_loss / 1000)))


def _ms(seconds: float) -> int:
    # Rounded first, so that 0.1 + 0.2 seconds are not 301 ms.
    return math.ceil(round(seconds * 1000, 4))


def _phase_at(stages: Sequence[_Stage], ms: int) -> Phase:
    for end, turns in stages:
        if ms < end:
            return turns[ms // _ms(_EPOCH) % len(turns)]
    return phases.GOOD


def _outage_stages(options: SimOptions) -> list[_Stage]:
    """They are timed from the loss of GNSS."""
    before = [
        _stage(-options.degrading, phases.GOOD),
        _stage(-options.degrading / 3, phases.FLOAT, phases.DIFFERENTIAL),
        _stage(0, phases.SINGLE),
    ]
    unsure = phases.STILL_PROPAGATING._replace(best_status=SolutionStatus.INSUFFICIENT_OBS)
    during = [
        _stage(min(_EPOCH, options.propagation), phases.JUST_LOST),
        _stage(0.4 * options.propagation, phases.PROPAGATING),
        _stage(options.propagation, phases.STILL_PROPAGATING, unsure),
        _stage(options.free_after, phases.COASTING, _with_variance(phases.COASTING)),
        _stage(options.outage, phases.FREE, _with_variance(phases.FREE)),
    ]
    end = _ms(options.outage)
    during = [each._replace(end=min(each.end, end)) for each in during]
    return [*before, *during, *_recovery_stages(options, _phase_at(during, end - 1))]


def _recovery_stages(options: SimOptions, last: Phase) -> list[_Stage]:
    """`last` is the outage's final phase, whose INS status lasts until the float solution."""
    single = phases.REACQUIRED._replace(ins_status=last.ins_status)
    floating = phases.FLOAT._replace(ins_status=last.ins_status)
    regained = options.outage
    floated = regained + options.recovery_single
    fixed = floated + options.recovery_float
    good = fixed + options.recovery_fixed
    return [
        _stage(
            min(regained + _EPOCH, floated),
            single._replace(time_status=TimeStatus.FREEWHEELING, ins_type=last.ins_type),
        ),
        _stage(floated, single),
        _stage(min(floated + _EPOCH, fixed), floating._replace(ins_type=single.ins_type)),
        _stage((floated + fixed) / 2, floating),
        _stage(fixed, floating._replace(ins_status=phases.CONVERGING.ins_status)),
        _stage(min(fixed + _EPOCH, good), phases.CONVERGING._replace(ins_type=floating.ins_type)),
        _stage(good, phases.CONVERGING),
    ]


def _stage(end: float, *turns: Phase) -> _Stage:
    return _Stage(_ms(end), turns)


def _with_variance(phase: Phase) -> Phase:
    return phase._replace(gnss_status=SolutionStatus.VARIANCE, best_status=SolutionStatus.VARIANCE)
