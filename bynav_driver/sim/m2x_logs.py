"""The logs that only the M20, M21 and M22 have."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from bynav_driver import protocol as p
from bynav_driver.sim import earth, gnss_logs, ins_logs
from bynav_driver.sim.models import IMUS
from bynav_driver.sim.sensors import VELOCITY_DEVIATION
from bynav_driver.sim.state import State

_MOST_COUNTS = 2**31 - 1
_CHIP_ID = "53494D00000000A1"
_HALF_TRACK, _WHEELBASE = 0.8, 2.7  # m
# Right, forward and up from the rear axle's centre, in RADMI's order.
_WHEELS = [(side * _HALF_TRACK, ahead, 0.0) for ahead in (_WHEELBASE, 0.0) for side in (-1, 1)]
_ALL_VALID = 0x1CF
_STANDING = 1e-3  # m/s
_FIRST_GEAR = 2


def best_pvt(state: State, header: p.Header) -> p.BestPvt:
    """BESTPOS and BESTVEL, with the deviations of the speeds."""
    position: tuple[Any, ...] = gnss_logs.position(p.BestPos, state, header)
    velocity = gnss_logs.velocity(p.BestVel, state, header)
    if state.best_is_ins:
        level, _, up = state.ins_deviations[1]
    else:
        level = up = VELOCITY_DEVIATION if state.has_fix else 0.0
    return p.BestPvt(*position)._replace(
        velocity_type=velocity.velocity_type,
        horizontal_speed=velocity.horizontal_speed,
        track=velocity.track,
        vertical_speed=velocity.vertical_speed,
        horizontal_speed_stddev=level,
        vertical_speed_stddev=up,
    )


def efuse_id(state: State, header: p.Header) -> p.EfuseId:
    """A made-up id."""
    return p.EfuseId(header, _CHIP_ID)


def by_ins2(state: State, header: p.Header) -> p.ByIns2:
    """What INSPVAX, BESTGNSSPOS, HEADING and BESTGNSSVEL would say now, with the IMU's rates."""
    ins = ins_logs.pvax(state, header)
    gnss = gnss_logs.position(p.BestGnssPos, state, header)
    heading = gnss_logs.heading(p.Heading, state, header)
    velocity = gnss_logs.velocity(p.BestGnssVel, state, header)
    utc = state.utc if state.has_time else state.boot_utc
    enu_from_body = earth.attitude_matrix(ins.roll, ins.pitch, ins.azimuth)
    right, forward, up = (enu_from_body.T @ state.ins[3:6]).tolist()
    sample, rate = state.sensors.increments(state.now), 1000 / state.sensors.imu_step
    increments = [*sample.velocity, *map(math.degrees, sample.angle + sample.corrected_angle)]
    values = (
        *(utc.hour, utc.minute, utc.second + utc.microsecond / 1e6),
        *(ins.ins_status, ins.position_type, ins.latitude, ins.longitude),
        *(ins.height, ins.undulation, ins.north_velocity, ins.east_velocity, ins.up_velocity),
        *(forward, right, up, ins.pitch, ins.azimuth),
        *(gnss.solution_status, gnss.position_type, gnss.latitude, gnss.longitude),
        *(gnss.height, gnss.undulation, gnss.differential_age),
        *(heading.position_type, heading.baseline_length, heading.heading, heading.pitch),
        *(velocity.latency, velocity.horizontal_speed, velocity.track, velocity.vertical_speed),
        *(0.0 if ins_logs.is_imu_starting(state) else each * rate for each in increments),
        *(gnss.satellites_tracked, gnss.satellites_used),
        *(heading.satellites_tracked, heading.satellites_used),
        *(round(gnss.differential_age), gnss.station_id),
        *_signal_counts(state),
        math.hypot(*state.from_base(state.gnss)),
        45.0,
    )
    return p.ByIns2._make((header, *values))


def _signal_counts(state: State) -> tuple[int, ...]:
    """BYINS2's bytes from the base's satellites on. Every satellite here has two frequencies."""
    count = len(state.satellites)
    at_base = count if state.is_corrected else 0
    strength = round(sum(each.strength for each in state.satellites) / max(count, 1))
    second_strength = strength if state.has_heading else 0
    base_strength = strength if state.is_corrected else 0
    return at_base, at_base, strength, second_strength, base_strength, 0, 0, count, at_base, 0, 0


def ra_dmi(state: State) -> Iterator[str]:
    """`$RADMI`: the true speeds of a car's wheels. A positive steering angle turns left."""
    vehicle = state.vehicle.frame("vehicle", np.array([(state.now - state.start) / 1000]))
    wheels = [vehicle.moved(np.add(state.options.axle, each)) for each in _WHEELS]
    velocities = np.array([each.velocity[0] for each in wheels]) @ vehicle.ecef_from_body[0]
    speeds = ",".join(f"{math.hypot(right, forward):.3f}" for right, forward, _ in velocities)
    right, forward, _ = velocities[:2].mean(axis=0)
    is_moving = forward > _STANDING
    steering = math.degrees(math.atan2(-right, forward)) if is_moving else 0.0
    yield (
        f"RADMI,{state.clock[1] / 1000:.3f},{_ALL_VALID:X},{speeds},0.000,0.000,{steering:.3f},"
        f"{_FIRST_GEAR},{int(is_moving)}"
    )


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
