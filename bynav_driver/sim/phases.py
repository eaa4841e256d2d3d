"""The states of a real M21, from a cold start to a good solution and through a GNSS outage."""

from typing import NamedTuple

from bynav_driver.protocol import InsStatus as Ins
from bynav_driver.protocol import PositionType as Kind
from bynav_driver.protocol import SolutionStatus as Status
from bynav_driver.protocol import TimeStatus as Time
from bynav_driver.sim.options import ZERO, Triple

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
