"""Means over whole GPS seconds, in which the IMU can be held against the INS.

Over a second vibration averages out, and it does not matter that the two logs have different
rates. The self-checks, the recognition of the IMU and `bynav calibrate` all start from these.
"""

from collections.abc import Callable, Sequence
from math import cos, radians, sin
from typing import NamedTuple

from bynav_driver.geo.geodesy import EARTH_RATE, gravity
from bynav_driver.geo.rotation import (
    Vector,
    add,
    cross,
    from_rotation_vector,
    inverse,
    multiply,
    rotate,
    scaled,
    subtract,
    to_rotation_vector,
)
from bynav_driver.nav.values import Motion
from bynav_driver.protocol.units import MILLISECOND, SECOND

_STEP = 200 * MILLISECOND  # between the INS solutions that are used
_EDGE = 110 * MILLISECOND  # how far data may stop short of a second's ends
_ANOTHER_SESSION = 5 * SECOND  # time that has gone back so far
_FEWEST_SAMPLES = 5


class InsSecond(NamedTuple):
    """The means of one second, in the axes of the INS attitude."""

    end: int  # GPS time
    rate: Vector  # against the Earth
    acceleration: Vector
    velocity: Vector
    sensed_rate: Vector  # these two are what a perfect IMU would measure
    sensed_force: Vector


class ImuSecond(NamedTuple):
    """The samples of one second, as they were given, and their mean."""

    end: int  # GPS time
    mean: tuple[float, ...]
    samples: list[Sequence[float]]


def end_of_second(time: int) -> int:
    """The first whole second at or after `time`."""
    return time + -time % SECOND


class InsSeconds:
    """Turns INS solutions into seconds. One with a gap, or without GNSS, is left out."""

    def __init__(self, deliver: Callable[[InsSecond], None]) -> None:
        self._deliver = deliver
        self.forget()

    def forget(self) -> None:
        """Drops the unfinished second, as the next solution will not follow on from the last."""
        self.is_open = False  # a second is being gathered
        self._last: Motion | None = None
        self._next = self._start = 0
        self._steps: list[tuple[float, ...]] = []

    def add(self, motion: Motion) -> None:
        """Takes each valid solution, in order."""
        time = motion.time
        if time < self._next:
            if time < self._next - _ANOTHER_SESSION:
                self.forget()
            return
        last, self._last = self._last, motion
        self._next = min(time + _STEP, end_of_second(time + 1))
        if last is None or motion.coasting or time - last.time > SECOND + _EDGE:
            self.is_open = False
        elif self.is_open:
            self._steps.append(_step(last, motion))
        if last is not None and time // SECOND == last.time // SECOND:
            return
        is_on_time = time % SECOND < _EDGE
        if self.is_open and is_on_time:
            self._finish(time)
        self.is_open, self._start, self._steps = is_on_time, time, []

    def _finish(self, time: int) -> None:
        seconds = (time - self._start) / SECOND
        means = [sum(column) / seconds for column in zip(*self._steps, strict=True)]
        vectors = ((means[n], means[n + 1], means[n + 2]) for n in range(0, len(means), 3))
        self._deliver(InsSecond(time - time % SECOND, *vectors))


def _step(last: Motion, motion: Motion) -> tuple[float, ...]:
    """The integrals of an InsSecond's vectors, from one solution to the next."""
    seconds = (motion.time - last.time) / SECOND
    turn = to_rotation_vector(multiply(inverse(last.orientation), motion.orientation))
    to_body = inverse(multiply(last.orientation, from_rotation_vector(*scaled(turn, 0.5))))
    latitude, _, height = motion.place
    earth = 0.0, EARTH_RATE * cos(radians(latitude)), EARTH_RATE * sin(radians(latitude))
    travel = scaled(add(last.velocity, motion.velocity), 0.5 * seconds)
    change = subtract(motion.velocity, last.velocity)
    coriolis = scaled(cross(earth, travel), 2.0)
    sensed = add(add(change, coriolis), (0.0, 0.0, gravity(latitude, height) * seconds))
    return (
        *turn,
        *rotate(to_body, change),
        *rotate(to_body, travel),
        *add(turn, rotate(to_body, scaled(earth, seconds))),
        *rotate(to_body, sensed),
    )


class ImuSeconds:
    """Gathers one log's samples into seconds. One that they do not cover is left out."""

    def __init__(self, deliver: Callable[[ImuSecond], None]) -> None:
        self._deliver = deliver
        self.forget()

    def forget(self) -> None:
        """Drops the unfinished second, as the next sample will not follow on from the last."""
        self._samples: list[Sequence[float]] = []
        self._first = self._last = self._end = 0

    def add(self, time: int, values: Sequence[float]) -> None:
        """Takes the sample whose interval ends at `time`. A repeated one is ignored."""
        if not self._end - _ANOTHER_SESSION < time <= self._end:
            self._finish()
            self._first, self._end = time, end_of_second(time)
        elif time <= self._last:
            return
        self._last = time
        self._samples.append(values)

    def _finish(self) -> None:
        samples, self._samples = self._samples, []
        is_covered = self._last - self._first > SECOND - 2 * _EDGE
        # An IMU that is starting, and CORRIMUDATA before the alignment, give only zeros.
        if is_covered and len(samples) >= _FEWEST_SAMPLES and all(map(any, samples)):
            mean = tuple(sum(column) / len(samples) for column in zip(*samples, strict=True))
            self._deliver(ImuSecond(self._end, mean, samples))


class PairedSeconds:
    """Gives each second of the IMU with the same second of the INS, or with None."""

    def __init__(self, deliver: Callable[[ImuSecond, InsSecond | None], None]) -> None:
        self.imu = ImuSeconds(self._on_imu)
        self.ins = InsSeconds(self._on_ins)
        self._deliver = deliver
        self._newest: InsSecond | None = None
        self._waiting: ImuSecond | None = None

    def forget(self) -> None:
        """Drops what is unfinished or waiting, so that it is not joined to what follows."""
        self.imu.forget()
        self.ins.forget()
        self._newest = self._waiting = None

    def _on_imu(self, imu: ImuSecond) -> None:
        if self._waiting:
            self._deliver(self._waiting, None)
        self._waiting = imu
        if not self.ins.is_open or (self._newest and self._newest.end >= imu.end):
            self._give(imu)

    def _on_ins(self, ins: InsSecond) -> None:
        self._newest = ins
        if self._waiting:
            self._give(self._waiting)

    def _give(self, imu: ImuSecond) -> None:
        ins, self._waiting = self._newest, None
        self._deliver(imu, ins if ins and ins.end == imu.end else None)
