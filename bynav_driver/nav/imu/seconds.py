"""Means over whole GPS seconds, in which the IMU can be held against the INS.

Over a second vibration averages out, and it does not matter that the two logs have different
rates. The self-checks, the recognition of the IMU and `bynav calibrate` all start from these.
"""

from collections.abc import Sequence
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
from bynav_driver.nav.values import Break, Motion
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

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        """Drops the unfinished second, as the next solution will not follow on from the last."""
        self.is_open = False  # a second is being gathered
        self._last: Motion | None = None
        self._next = self._start = 0
        self._steps: list[tuple[float, ...]] = []

    def add(self, motion: Motion) -> InsSecond | None:
        """Takes each valid solution, in order, and gives the second that it completes."""
        time = motion.time
        if time < self._next:
            if time < self._next - _ANOTHER_SESSION:
                self.forget()
            return None
        last, self._last = self._last, motion
        self._next = min(time + _STEP, end_of_second(time + 1))
        if last is None or motion.coasting or time - last.time > SECOND + _EDGE:
            self.is_open = False
        elif self.is_open:
            self._steps.append(_step(last, motion))
        if last is not None and time // SECOND == last.time // SECOND:
            return None
        is_on_time = time % SECOND < _EDGE
        second = self._finish(time) if self.is_open and is_on_time else None
        self.is_open, self._start, self._steps = is_on_time, time, []
        return second

    def _finish(self, time: int) -> InsSecond:
        seconds = (time - self._start) / SECOND
        means = [sum(column) / seconds for column in zip(*self._steps, strict=True)]
        vectors = ((means[n], means[n + 1], means[n + 2]) for n in range(0, len(means), 3))
        return InsSecond(time - time % SECOND, *vectors)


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

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        """Drops the unfinished second, as the next sample will not follow on from the last."""
        self._samples: list[Sequence[float]] = []
        self._first = self._last = self._end = 0

    def add(self, time: int, values: Sequence[float]) -> ImuSecond | None:
        """Takes the sample whose interval ends at `time`, and gives the second that it leaves.

        A repeated one is ignored.
        """
        second = None
        if not self._end - _ANOTHER_SESSION < time <= self._end:
            second = self._finish()
            self._first, self._end = time, end_of_second(time)
        elif time <= self._last:
            return None
        self._last = time
        self._samples.append(values)
        return second

    def _finish(self) -> ImuSecond | None:
        samples, self._samples = self._samples, []
        is_covered = self._last - self._first > SECOND - 2 * _EDGE
        # An IMU that is starting, and CORRIMUDATA before the alignment, give only zeros.
        if not (is_covered and len(samples) >= _FEWEST_SAMPLES and all(map(any, samples))):
            return None
        mean = tuple(sum(column) / len(samples) for column in zip(*samples, strict=True))
        return ImuSecond(self._end, mean, samples)


Pair = tuple[ImuSecond, InsSecond | None]


class PairedSeconds:
    """Gives each second of the IMU with the same second of the INS, or with None."""

    def __init__(self) -> None:
        self.imu, self.ins = ImuSeconds(), InsSeconds()
        self._newest: InsSecond | None = None
        self._waiting: ImuSecond | None = None

    def reset(self, _at: Break) -> None:
        """Drops what is unfinished or waiting, so that it is not joined to what follows."""
        self.imu.forget()
        self.ins.forget()
        self._newest = self._waiting = None

    def add_imu(self, time: int, counts: Sequence[float]) -> Sequence[Pair]:
        """Takes a raw sample. Its second waits for the INS's, if that is being gathered."""
        if (imu := self.imu.add(time, counts)) is None:
            return ()
        overdue: list[Pair] = [(self._waiting, None)] if self._waiting else []
        self._waiting = imu
        if self.ins.is_open and not (self._newest and self._newest.end >= imu.end):
            return overdue
        return [*overdue, self._pair(imu)]

    def add_ins(self, motion: Motion) -> Sequence[Pair]:
        """Takes a valid solution."""
        if (ins := self.ins.add(motion)) is None:
            return ()
        self._newest = ins
        return [self._pair(self._waiting)] if self._waiting else []

    def _pair(self, imu: ImuSecond) -> Pair:
        ins, self._waiting = self._newest, None
        return imu, ins if ins and ins.end == imu.end else None
