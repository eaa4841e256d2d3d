"""The logs that only the M20, M21 and M22 have."""

import math
from collections.abc import Iterator

from bynav_driver.sim import ins_logs
from bynav_driver.sim.models import IMUS
from bynav_driver.sim.state import State

MODELS = ("M20", "M21", "M22")
_MOST_COUNTS = 2**31 - 1


def gp_imu(state: State) -> Iterator[str]:
    """`$GPIMU`: rates in the IMU's own axes, with the M21's scales on every model."""
    if ins_logs.is_imu_starting(state):
        (week, ms), rates = state.boot_clock, [0.0] * 6
    else:
        (week, ms), sample, m21 = state.clock, state.sensors.increments(state.now), IMUS["M21"]
        interval = state.sensors.imu_step / 1000
        rates = [math.degrees(each) / interval / m21.gyro_scale for each in sample.angle]
        rates += [each / interval / m21.accel_scale for each in sample.velocity]
    counts = (max(-_MOST_COUNTS, min(round(each), _MOST_COUNTS)) for each in rates)
    digits = ",".join(f"{each % 2**32:08X}" for each in counts)
    # Nobody knows what `00020` and the last eight fields mean.
    yield (
        f"GPIMU,{state.uptime:.9f},00020,{digits},{week},{ms / 1000:.9f},"
        "0,0,0,0,0,0,00000000,00000000"
    )
