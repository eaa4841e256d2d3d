"""The vehicle's true motion: a hilly, banked figure of eight with two stops, or as it is commanded.

The course is fixed in the tangent frame at its start, so it is rigid in ECEF. The vehicle always
points along its path, which runs through its axle. The motion is known at any instant, so the IMU's
samples follow from it exactly.
"""

from bisect import bisect_right
from math import copysign
from typing import NamedTuple

import numpy as np

from bynav_driver.sim import earth
from bynav_driver.sim.earth import Array
from bynav_driver.sim.options import SimOptions

# Each coordinate, east, north and up, is amplitude · sin(harmonic · angle + phase).
_AMPLITUDE = np.array([50.0, 18.0, 1.5])
_HARMONIC = np.array([1.0, 2.0, 3.0])
_PHASE = np.array([0.0, 0.0, 0.6])
_START_ANGLE = 0.35
_BANK = np.radians(6.0)
_STEP = 1e-3  # s, for a numerical derivative

# Each half of the course, in seconds: speed up, cruise, slow down, stand.
_RAMP, _CRUISE, _STAND = 4.0, 24.0, 4.0
_LEG = 2 * _RAMP + _CRUISE + _STAND
LAP_SECONDS = 2 * _LEG

COMMAND_LASTS = 0.5  # s, as the timeout of a robot's base
_ACCELERATION, _TURN_ACCELERATION = 1.5, 3.0  # m/s² and rad/s²
_KEPT_LEGS = 200_000  # about an hour of commands; the truth of earlier times is forgotten
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


class Kinematics(NamedTuple):
    """A frame's motion against the Earth. Vectors are in ECEF axes; body axes are Bynav's."""

    position: Array
    velocity: Array
    ecef_from_body: Array
    angular_rate: Array

    def moved(self, offset: Array) -> "Kinematics":
        """The motion of the point at `offset`, which is given in the body's axes."""
        arm = earth.turned(self.ecef_from_body, offset)
        velocity = self.velocity + earth.cross(self.angular_rate, arm)
        return self._replace(position=self.position + arm, velocity=velocity)

    def turned(self, body_from_new: Array) -> "Kinematics":
        """The motion of the same point with other axes, given by their rotation to the body's."""
        return self._replace(ecef_from_body=self.ecef_from_body @ body_from_new)


class Motion:
    """Where the vehicle is, and how it moves, at any number of seconds after the start."""

    def __init__(self, options: SimOptions) -> None:
        start = np.array([options.latitude, options.longitude, options.height])
        self._is_still = options.motion == "still"
        self._course = _line if options.motion == "straight" else _course
        self._imu = -np.array(options.axle)
        self.origin = earth.to_ecef(*start)
        self._first_point, tangent, _ = self._course(np.array(_START_ANGLE))
        turn = np.arctan2(tangent[0], tangent[1]) - np.radians(options.azimuth)
        self._ecef_from_course = earth.ecef_from_enu(start) @ earth.about(2, turn)
        self._place_axle()

    def _place_axle(self) -> None:
        # `_axle` reads this attribute, so it needs a first value before the real one is known.
        self._axle_origin = self.origin
        self._axle_origin = self.origin - self._axle(np.zeros(1))[0].ecef_from_body[0] @ self._imu

    def vehicle(self, times: Array) -> tuple[Kinematics, Array]:
        """The vehicle's axes at the IMU, and the IMU's acceleration in ECEF."""
        axle, acceleration = self._axle(times)
        if not self._imu.any():
            return axle, acceleration
        before, after = (self._axle(times + step)[0].moved(self._imu) for step in (-_STEP, _STEP))
        return axle.moved(self._imu), (after.velocity - before.velocity) / (2 * _STEP)

    def _axle(self, times: Array) -> tuple[Kinematics, Array]:
        angle, pace, pace_change = _progress(times * 0.0 if self._is_still else times)
        point, tangent, bend = self._course(angle)
        bank = _BANK if self._course is _course else 0.0
        east, north, up = tangent.T
        level = np.hypot(east, north)
        level_change = (east * bend[:, 0] + north * bend[:, 1]) / level

        yaw = earth.about(2, -np.arctan2(east, north))
        pitched = yaw @ earth.about(0, np.arctan2(up, level))
        course_from_vehicle = pitched @ earth.about(1, bank * np.sin(angle))
        yaw_change = (east * bend[:, 1] - north * bend[:, 0]) / level**2
        pitch_change = (level * bend[:, 2] - up * level_change) / (level**2 + up**2)
        roll_change = bank * np.cos(angle)
        turning = (
            yaw_change[:, None] * yaw[..., 2]
            + pitch_change[:, None] * yaw[..., 0]
            + roll_change[:, None] * pitched[..., 1]
        )

        to_ecef = self._ecef_from_course.T
        pace, pace_change = pace[:, None], pace_change[:, None]
        kinematics = Kinematics(
            position=self._axle_origin + (point - self._first_point) @ to_ecef,
            velocity=(tangent * pace) @ to_ecef,
            ecef_from_body=self._ecef_from_course @ course_from_vehicle,
            angular_rate=(turning * pace) @ to_ecef,
        )
        return kinematics, (bend * pace**2 + tangent * pace_change) @ to_ecef


class _Leg(NamedTuple):
    """A stretch of commanded motion in which the speed and the turn rate change steadily."""

    start: float
    x: float = 0.0  # to the right of the first heading
    y: float = 0.0
    yaw: float = 0.0
    speed: float = 0.0
    turn_rate: float = 0.0
    acceleration: float = 0.0
    turn_acceleration: float = 0.0


class CommandedMotion(Motion):
    """A vehicle on a plane that follows a speed and a turn rate, and stops without them."""

    def __init__(self, options: SimOptions) -> None:
        self._legs = [_Leg(0.0)]
        super().__init__(options)
        axes = earth.ecef_from_enu(earth.to_geodetic(self.origin))
        self._ecef_from_course = axes @ earth.attitude_matrix(0.0, options.slope, options.azimuth)
        self._place_axle()

    def command(self, time: float, speed: float, turn_rate: float) -> None:
        """Plans the motion from this time on, up to the stop that follows if no command does."""
        del self._legs[max(bisect_right(self._legs, (time, np.inf)), 1) :]
        del self._legs[: max(len(self._legs) - _KEPT_LEGS, 0)]
        self._steer(time, time + COMMAND_LASTS, speed, turn_rate)
        self._steer(time + COMMAND_LASTS, np.inf, 0.0, 0.0)

    def _steer(self, time: float, until: float, speed: float, turn_rate: float) -> None:
        while time < until:
            x, y, yaw, v, w = _along(np.array(self._legs[-1:]), np.array([time]))[0][:, 0].tolist()
            changes, ends = [], []
            for gap, limit in ((speed - v, _ACCELERATION), (turn_rate - w, _TURN_ACCELERATION)):
                is_reached = abs(gap) < 1e-6
                changes.append(0.0 if is_reached else copysign(limit, gap))
                ends.append(np.inf if is_reached else time + abs(gap) / limit)
            v, w = v if changes[0] else speed, w if changes[1] else turn_rate
            self._legs.append(_Leg(time, x, y, yaw, v, w, *changes))
            time = min(*ends, until, time + 1.0) if min(ends) < np.inf else until

    def _axle(self, times: Array) -> tuple[Kinematics, Array]:
        legs = [
            self._legs[max(bisect_right(self._legs, (t, np.inf)) - 1, 0)] for t in times.tolist()
        ]
        (x, y, yaw, speed, turn_rate), acceleration = _along(np.array(legs), times)
        ecef_from_body = self._ecef_from_course @ earth.about(2, yaw)
        right, forward, up = (ecef_from_body[..., axis] for axis in range(3))
        kinematics = Kinematics(
            position=self._axle_origin + np.column_stack([x, y, 0 * x]) @ self._ecef_from_course.T,
            velocity=forward * speed[:, None],
            ecef_from_body=ecef_from_body,
            angular_rate=up * turn_rate[:, None],
        )
        return kinematics, forward * acceleration[:, None] - right * (speed * turn_rate)[:, None]


def _along(legs: Array, times: Array) -> tuple[Array, Array]:
    """x, y, yaw, speed and turn rate at each time on its own leg; and the acceleration."""
    start, x, y, yaw, speed, rate, acceleration, turning = legs.T
    elapsed = np.maximum(times - start, 0.0)
    # No leg on which it moves is over a second long, so Gauss's quadrature is exact enough.
    at = np.outer(np.append(_NODES + 1.0, 2.0) / 2.0, elapsed)
    yaws, speeds = yaw + (rate + turning * at / 2.0) * at, speed + acceleration * at
    x = x - _WEIGHTS @ (speeds * np.sin(yaws))[:-1] * elapsed / 2.0
    y = y + _WEIGHTS @ (speeds * np.cos(yaws))[:-1] * elapsed / 2.0
    state = np.array([x, y, yaws[-1], speeds[-1], rate + turning * elapsed])
    return state, np.where(times < start, 0.0, acceleration)


def _course(angle: Array) -> tuple[Array, Array, Array]:
    """The point at `angle`, and its first and second derivatives by that angle."""
    phase = angle[..., None] * _HARMONIC + _PHASE
    point = _AMPLITUDE * np.sin(phase)
    return point, _AMPLITUDE * _HARMONIC * np.cos(phase), -point * _HARMONIC**2


def _line(angle: Array) -> tuple[Array, Array, Array]:
    """The same for a level, straight road."""
    tangent = np.ones_like(angle)[..., None] * [_AMPLITUDE[0], 0.0, 0.0]
    return angle[..., None] * tangent, tangent, 0.0 * tangent


def _progress(times: Array) -> tuple[Array, Array, Array]:
    """The angle along the course, and its first and second derivatives by time."""
    legs, elapsed = np.divmod(times, _LEG)
    rise, fall = _ramp(elapsed), _ramp(elapsed - _RAMP - _CRUISE)
    distance, pace, pace_change = (rise - fall) * np.pi / (_RAMP + _CRUISE)
    return _START_ANGLE + np.pi * legs + distance, pace, pace_change


def _ramp(elapsed: Array) -> Array:
    """A step from 0 to 1 with two smooth derivatives: its integral, itself and its slope."""
    x = np.clip(elapsed / _RAMP, 0.0, 1.0)
    integral = _RAMP * x**4 * (2.5 - 3 * x + x**2) + np.maximum(elapsed - _RAMP, 0.0)
    return np.array([integral, x**3 * (10 - 15 * x + 6 * x**2), 30 * (x * (1 - x)) ** 2 / _RAMP])
