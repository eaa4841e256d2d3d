"""Joins the IMU's samples to the INS attitude, which comes at other times."""

from collections import deque
from itertools import islice
from math import cos, radians, sin

from bynav_driver.geo.geodesy import EARTH_RATE
from bynav_driver.geo.rotation import (
    IDENTITY,
    ZERO,
    Quaternion,
    Vector,
    add,
    from_rotation_vector,
    inverse,
    multiply,
    rotate,
    scaled,
    subtract,
)
from bynav_driver.nav.covariance import attitude_variance
from bynav_driver.nav.values import Attitude, Break, Motion
from bynav_driver.protocol.units import MILLISECOND

_LONGEST_STEP = 250 * MILLISECOND  # a longer gap between samples is not bridged
_EARTH_LASTS = 90 * MILLISECOND  # its rate is tiny, and turns only as the vehicle does
_OLDEST_RATE = 110 * MILLISECOND
_GYRO_DRIFT = 0.002  # rad/s; the uncorrected bias that a carried attitude picks up
_ANGULAR_ACCELERATION = 1.0  # rad/s²; how quickly an old sample may have gone wrong


class Inertial:
    """Carries the last INS attitude along with the gyros. All of it is in the `imu` frame."""

    def __init__(self, timeout: int) -> None:
        self.motion: Motion | None = None  # the last INS solution, if it was valid
        self._ins_to_imu: Quaternion = IDENTITY  # the IMU's axes, seen from the `ins` frame
        self._hertz, self._period = 0.0, 0
        self._senses_earth = True  # raw gyros do; CORRIMUDATA has it taken out
        self._samples: deque[tuple[int, Vector]] = deque(maxlen=512)  # end of interval, rad/s
        self._timeout = timeout
        self._carried_from: Motion | None = None
        self._time = self._earth_time = 0
        self._orientation = IDENTITY
        self._earth = ZERO

    def set_ins_rotation(self, rotation: Quaternion) -> None:
        """How the `ins` frame is turned in the `imu` frame."""
        self._ins_to_imu = IDENTITY if rotation == IDENTITY else inverse(rotation)
        self._carried_from = None

    def reset(self, _at: Break) -> None:
        """Forgets the last solution and the samples."""
        self.motion = None
        self._samples.clear()

    def add(self, time: int, rate: Vector, senses_earth: bool, hertz: float) -> None:
        """Notes the turn rate of a sample from an IMU that runs at `hertz`."""
        self._samples.append((time, rate))
        self._senses_earth = senses_earth
        if hertz != self._hertz:
            self._hertz, self._period = hertz, int(1e9 / hertz)

    def attitude(self, time: int) -> Attitude | None:
        """As `orientation`, with its variance."""
        orientation, motion = self.orientation(time), self.motion
        if orientation is None or motion is None:
            return None
        roll, pitch, yaw = variance = motion.attitude_variance
        if self._ins_to_imu is not IDENTITY:
            turned = Attitude(motion.orientation, variance)
            roll, pitch, yaw = attitude_variance(turned, orientation)
        drift = ((time - motion.time) * 1e-9 * _GYRO_DRIFT) ** 2
        return tuple.__new__(Attitude, (orientation, (roll + drift, pitch + drift, yaw + drift)))

    def orientation(self, time: int) -> Quaternion | None:
        """The attitude at the newest sample, which has this time. None without a fresh one."""
        motion = self.motion
        if motion is None or not -_LONGEST_STEP <= time - motion.time <= self._timeout:
            return None
        if motion is not self._carried_from:
            self._begin(motion)
        if time == self._time:
            return self._orientation
        if time < self._time:  # the INS log overtook this sample
            return self._step(self._orientation, self._samples[-1][1], time - self._time)
        unused = []
        for sample in reversed(self._samples):
            if sample[0] <= self._time:
                break
            unused.append(sample)
        for end, rate in reversed(unused):
            if end - self._time > _LONGEST_STEP:
                return None
            self._orientation = self._step(self._orientation, rate, end - self._time)
            self._time = end
        return self._orientation

    def rate(self, motion: Motion, sample_variance: float) -> tuple[Vector, float] | None:
        """The turn rate over the Earth at that instant, in the `ins` frame, and its variance."""
        samples, period = self._samples, self._period
        if not samples:
            return None
        # A sample is the mean over its interval, so it belongs to the interval's middle.
        time = motion.time + period // 2
        start, earlier = 0, ZERO
        end, (x, y, z) = samples[-1]
        for start, earlier in islice(reversed(samples), 1, None):
            if start < time:
                break
            end, (x, y, z) = start, earlier
        age, step = time - end, end - start
        if not -_OLDEST_RATE < age < _OLDEST_RATE:
            return None
        if motion is not self._carried_from:
            self._begin(motion)
        if 0 < step < 1.5 * period and age < 2 * period:
            ahead, (a, b, c) = age / step, earlier
            x, y, z = x + (x - a) * ahead, y + (y - b) * ahead, z + (z - c) * ahead
            variance = (1.0 + 2.0 * ahead * (1.0 + ahead)) * sample_variance
        else:
            variance = sample_variance + (age * 1e-9 * _ANGULAR_ACCELERATION) ** 2
        a, b, c = self._earth
        rate = x - a, y - b, z - c
        return rate if self._ins_to_imu is IDENTITY else rotate(self._ins_to_imu, rate), variance

    def turn(self, since: int, motion: Motion) -> Vector | None:
        """The rotation vector of the `ins` frame from then to that instant, by the gyros alone."""
        samples, until = self._samples, motion.time
        if not samples or until - samples[-1][0] >= _OLDEST_RATE:
            return None
        if motion is not self._carried_from:
            self._begin(motion)
        # Each sample stands for the time back to the one before, and the newest for what follows.
        total, end, rate = ZERO, until, samples[-1][1]
        for start, earlier_rate in reversed(samples):
            if start < end:
                if end - start > _LONGEST_STEP:
                    return None
                total = add(total, scaled(rate, (end - max(start, since)) * 1e-9))
                end = start
            if start <= since:
                turn = subtract(total, scaled(self._earth, (until - since) * 1e-9))
                return rotate(self._ins_to_imu, turn)
            rate = earlier_rate
        return None

    def _begin(self, motion: Motion) -> None:
        self._carried_from, self._time = motion, motion.time
        q = motion.orientation
        if self._ins_to_imu is not IDENTITY:
            q = multiply(q, self._ins_to_imu)
        self._orientation = q
        if not self._senses_earth:
            self._earth = ZERO
        elif not 0 <= motion.time - self._earth_time < _EARTH_LASTS:
            self._earth_time = motion.time
            latitude = radians(motion.place[0])
            earth = 0.0, EARTH_RATE * cos(latitude), EARTH_RATE * sin(latitude)
            self._earth = rotate(inverse(q), earth)

    def _step(self, q: Quaternion, rate: Vector, duration: int) -> Quaternion:
        dt, (x, y, z), (a, b, c) = duration * 1e-9, rate, self._earth
        return multiply(q, from_rotation_vector((x - a) * dt, (y - b) * dt, (z - c) * dt))
