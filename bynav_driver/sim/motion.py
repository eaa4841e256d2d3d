"""The vehicle's true motion, in closed form: a hilly, banked figure of eight with two stops.

The course is fixed in the tangent frame at its start, so it is rigid in ECEF. The vehicle always
points along its path, which runs through its axle.
"""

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
