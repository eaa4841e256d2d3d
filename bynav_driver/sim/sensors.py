"""What the receiver measures: the true motion, with its noise and the installation's mistakes.

A second's worth is computed at once, which costs a few microseconds a sample.
"""

import math
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from bynav_driver.sim import earth
from bynav_driver.sim.drift import Drift
from bynav_driver.sim.earth import Array
from bynav_driver.sim.models import IMUS
from bynav_driver.sim.motion import Kinematics
from bynav_driver.sim.options import SimOptions, Triple
from bynav_driver.sim.vehicle import Vehicle

T = TypeVar("T")

# The deviations that the logs state. The noise is about half as large, as on a good day.
RTK_DEVIATION = (0.012, 0.012, 0.025)  # m: east, north, up
SINGLE_DEVIATION = (1.2, 1.2, 2.5)
VELOCITY_DEVIATION = 0.01  # m/s
ATTITUDE_DEVIATION = (0.02, 0.02, 0.08)  # degrees: roll, pitch, azimuth
HEADING_DEVIATION = (0.15, 0.3)  # degrees: heading, pitch
_GYRO_NOISE, _GYRO_BIAS = 6e-5, 1e-5  # rad/√s, rad/s
_ACCEL_NOISE, _ACCEL_BIAS = 5e-4, 2e-3  # m/s/√s, m/s²
# Where in its interval a sample is evaluated: two-point Gauss quadrature.
_NODES = (0.5 - math.sqrt(3) / 6, 0.5 + math.sqrt(3) / 6)


class Solution(NamedTuple):
    """A position, velocity and attitude, in degrees, metres above the ellipsoid and m/s.

    In a GNSS solution, the attitude is that of the line between the antennas.
    """

    latitude: float = 0.0
    longitude: float = 0.0
    height: float = 0.0
    east: float = 0.0
    north: float = 0.0
    up: float = 0.0
    roll: float = 0.0
    pitch: float = 0.0
    azimuth: float = 0.0
    baseline: float = 0.0

    @property
    def speed(self) -> float:
        """The horizontal speed, in m/s."""
        return math.hypot(self.east, self.north)

    @property
    def track(self) -> float:
        """The direction of travel, in degrees clockwise from north."""
        return math.degrees(math.atan2(self.east, self.north)) % 360


class Increments(NamedTuple):
    """What the IMU measured in one interval, in radians and m/s along Bynav's x, y and z."""

    angle: list[float]  # as sensed, in the IMU's axes
    velocity: list[float]
    corrected_angle: list[float]  # without the Earth's rate and gravity, in the INS's axes
    corrected_velocity: list[float]


class _Series(Generic[T]):
    """Values at multiples of `step` milliseconds, computed a second at a time."""

    def __init__(self, compute: Callable[[Array], list[T]], step: int) -> None:
        self._compute = compute
        self._step = step
        self._second = -1
        self._values: list[T] = []

    def at(self, ms: int) -> T:
        """The value at `ms`. One between the multiples of `step` is computed by itself."""
        second, within = divmod(ms, 1000)
        if within % self._step:
            return self._compute(np.array([float(ms)]))[0]
        if second != self._second:
            self._values = self._compute(
                np.arange(0, 1000, self._step, dtype=float) + second * 1000
            )
            self._second = second
        return self._values[within // self._step]


class Sensors:
    """Makes the GNSS solution, the INS solution and the IMU's samples from the true motion.

    Times are GPS milliseconds. The noise depends only on the seed and the time.
    """

    def __init__(self, options: SimOptions, vehicle: Vehicle, start_ms: int) -> None:
        self._options = options
        self._vehicle = vehicle
        self._start_ms = start_ms
        imu = IMUS.get(options.model, IMUS["X1-3"])
        true_scale = IMUS.get(options.imu_scale_of or "", imu)
        self.imu_step = 1000 // (options.imu_rate or imu.rate)
        gyro, gyro_z = true_scale.gyro_scale, true_scale.gyro_z_scale or true_scale.gyro_scale
        self._scales = (*map(math.radians, (gyro, gyro, gyro_z)), *[true_scale.accel_scale] * 3)
        self._remainders = [0.0] * 6
        self._counts: tuple[int, list[int]] = (-1, [])

        random = np.random.default_rng(options.seed)
        self._noise = float(options.noise)
        self._phases = random.uniform(0, 2 * np.pi, (2, 9, 4))
        # The INS wanders slowly, and GNSS jitters.
        self._paces = random.uniform(0.05, 0.5, (2, 9, 4)) * np.array([1, 60])[:, None, None]
        self._biases = random.normal(size=(2, 3)) * [[_GYRO_BIAS], [_ACCEL_BIAS]] * self._noise
        bearing = random.uniform(0, 2 * np.pi)
        self._drift_direction = (math.sin(bearing), math.cos(bearing))
        self.configure(gnss_step=1000, is_rtk=True)

    def configure(self, gnss_step: int, is_rtk: bool) -> None:
        """Sets the GNSS interval in ms and the accuracy, and forgets what was computed before."""
        self.gnss_step = gnss_step
        self.position_deviation = RTK_DEVIATION if is_rtk else SINGLE_DEVIATION
        self._gnss = _Series(self._solve_gnss, gnss_step)
        self._ins = _Series(self._solve_ins, self.imu_step)
        self._ins_at_gnss_epochs = _Series(self._solve_ins, gnss_step)
        self._increments = _Series(self._integrate, self.imu_step)

    def gnss(self, ms: int) -> Solution:
        """The first antenna's solution at `ms`, with the usual noise."""
        return self._gnss.at(ms)

    def ins(self, ms: int) -> Solution:
        """The INS solution at `ms`, with the usual noise and the installation's mistakes."""
        return (self._ins_at_gnss_epochs if ms % self.imu_step else self._ins).at(ms)

    def scattered_gnss(self, ms: int, deviation: Triple) -> Solution:
        """The GNSS solution with more noise in its position."""
        errors = self._errors(1, self._times(np.array([float(ms)])))
        return _moved(self.gnss(ms), errors[0, :3] * deviation)

    def drifted_ins(self, ms: int, drift: Drift) -> Solution:
        """The INS solution with those errors added. The seed chooses their direction."""
        east, north = self._drift_direction
        offset = np.array([east * drift.horizontal, north * drift.horizontal, drift.vertical])
        at = _moved(self.ins(ms), offset)
        # Through the matrix, so that each angle stays in its range.
        enu_from_body = earth.attitude_matrix(
            at.roll + east * drift.tilt, at.pitch + north * drift.tilt, at.azimuth + drift.azimuth
        )
        return Solution(
            *at[:3],
            at.east + east * drift.horizontal_speed,
            at.north + north * drift.horizontal_speed,
            at.up + drift.vertical_speed,
            *earth.attitude_angles(enu_from_body).tolist(),
        )

    def increments(self, ms: int) -> Increments:
        """The IMU's sample for the latest interval that has ended by `ms`."""
        return self._increments.at(ms - ms % self.imu_step)

    def counts(self, ms: int) -> list[int]:
        """The raw counts of gyro x, y, z and accelerometer x, y, z.

        What is lost in rounding is carried over to the next sample.
        """
        if self._counts[0] != ms:
            sample = self.increments(ms)
            exact = [
                value / scale + remainder
                for value, scale, remainder in zip(
                    sample.angle + sample.velocity, self._scales, self._remainders, strict=True
                )
            ]
            counts = [round(value) for value in exact]
            self._remainders = [value - count for value, count in zip(exact, counts, strict=True)]
            self._counts = (ms, counts)
        return self._counts[1]

    def _times(self, ms: Array) -> Array:
        return (ms - self._start_ms) / 1000

    def _errors(self, source: int, times: Array) -> Array:
        """Nine smooth series, each with a deviation of one half."""
        waves = np.sin(times[:, None, None] * self._paces[source] + self._phases[source])
        result: Array = waves.sum(axis=-1) * self._noise / math.sqrt(8)
        return result

    def _solve_ins(self, ms: Array) -> list[Solution]:
        times, vehicle = self._times(ms), self._vehicle
        errors = self._errors(0, times)
        imu, _ = vehicle.imu(times)
        ins = imu.moved(vehicle.configured_arm("USER"))
        # The filter follows the antenna, so a wrong lever arm misplaces its solution.
        misplaced = earth.turned(imu.ecef_from_body, vehicle.ant1 - vehicle.configured_arm("ANT1"))
        ins = ins._replace(position=ins.position + misplaced)
        ins = ins.turned(vehicle.imu_from_ins() @ earth.mounting(self._options.attitude_error))
        offset = errors[:, :3] * self.position_deviation + self._options.ins_offset
        place, velocity, enu_from_body = _observe(ins, offset, errors[:, 3:6])
        tilt = np.radians(errors[:, 6:] * ATTITUDE_DEVIATION)
        for axis in range(3):
            enu_from_body = earth.about(axis, tilt[:, axis]) @ enu_from_body
        rows = np.hstack([place, velocity, earth.attitude_angles(enu_from_body)])
        return [Solution(*row) for row in rows.tolist()]

    def _solve_gnss(self, ms: Array) -> list[Solution]:
        times, vehicle = self._times(ms), self._vehicle
        errors = self._errors(1, times)
        antenna = vehicle.frame("ant1", times)
        offset = errors[:, :3] * self.position_deviation
        place, velocity, enu_from_imu = _observe(antenna, offset, errors[:, 3:6])
        east, north, up = (enu_from_imu @ (vehicle.ant2 - vehicle.ant1)).T
        heading = np.degrees(np.arctan2(east, north)) + errors[:, 6] * HEADING_DEVIATION[0]
        pitch = np.degrees(np.arctan2(up, np.hypot(east, north)))
        pitch += errors[:, 7] * HEADING_DEVIATION[1]
        length = np.linalg.norm(vehicle.ant2 - vehicle.ant1) + errors[:, 8] * 0.004
        rows = np.column_stack([place, velocity, times * 0, pitch, heading % 360, length])
        return [Solution(*row) for row in rows.tolist()]

    def _integrate(self, ms: Array) -> list[Increments]:
        interval, count = self.imu_step / 1000, len(ms)
        times = np.concatenate([self._times(ms) - node * interval for node in _NODES])
        imu, acceleration = self._vehicle.imu(times)
        coriolis = 2 * earth.cross(earth.EARTH_RATE, imu.velocity)
        rates = np.array(
            [
                imu.angular_rate + earth.EARTH_RATE,
                acceleration + coriolis - earth.gravity(imu.position),
                imu.angular_rate,
                acceleration,
            ]
        )
        in_body = earth.unturned(imu.ecef_from_body, rates)
        sums = (in_body[:, :count] + in_body[:, count:]) * interval / 2

        random = np.random.default_rng([self._options.seed, int(ms[0])])
        walk = np.array([_GYRO_NOISE, _ACCEL_NOISE])[:, None, None] * math.sqrt(interval)
        noise = random.normal(size=(2, count, 3)) * walk * self._noise
        sensed = sums[:2] + noise + self._biases[:, None] * interval
        corrected = (sums[2:] + noise) @ self._vehicle.imu_from_ins()
        return [Increments(*row) for row in zip(*sensed.tolist(), *corrected.tolist(), strict=True)]


def _moved(at: Solution, offset: Array) -> Solution:
    """Moved by `offset` east, north and up."""
    ecef = earth.to_ecef(*at[:3]) + earth.ecef_from_enu(np.array(at[:3])) @ offset
    latitude, longitude, height = earth.to_geodetic(ecef).tolist()
    return at._replace(latitude=latitude, longitude=longitude, height=height)


def _observe(frame: Kinematics, offset: Array, velocity_error: Array) -> tuple[Array, Array, Array]:
    """The place, moved by `offset` east, north and up; the velocity and the attitude there."""
    ecef_from_enu = earth.ecef_from_enu(earth.to_geodetic(frame.position))
    place = earth.to_geodetic(frame.position + earth.turned(ecef_from_enu, offset))
    velocity = earth.unturned(ecef_from_enu, frame.velocity) + velocity_error * VELOCITY_DEVIATION
    return place, velocity, np.swapaxes(ecef_from_enu, -1, -2) @ frame.ecef_from_body
