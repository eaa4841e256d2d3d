"""GPS time against this computer's steady clock. Every time here is in nanoseconds.

Each record gives a sample: when it arrived, minus its GPS time. That is the offset between the two
clocks plus the link's delay. Delay only ever adds, so the quickest deliveries lie on a straight
line, whose slope is the rate of one clock against the other. This module keeps that line.

Samples near the line steer it. One that is off the line has a cause, and each cause leaves a mark:

- *Early.* The record's time is too far ahead, or the line has been too late from the start. The
  stamps follow at once, since nothing is measured after it arrives. The line follows only if every
  record stays early for a while, so a wrong time leaves no trace.
- *Late, while its log kept its beat.* The link delays it. The line runs on at its rate.
- *Late, by as much as its time fell short of its log's beat.* The record came punctually, and it
  was the receiver's clock that stepped back. The line moves by that step.

A line that nothing supports grows doubtful, as fast as the clocks could be drifting apart. Lateness
within that doubt cannot be told from drift, and is taken for it. So no mistake lasts for ever.
"""

from collections import deque
from typing import NamedTuple

from bynav_driver.protocol.units import MILLISECOND, SECOND

_NEAR = 10 * MILLISECOND  # a sample this near the line is on it
_SLOT = SECOND // 2  # of all the samples in this time, only the quickest counts
_SUPPORT = 15 * SECOND  # the line rests on the quickest delivery of this time
_FEWEST_SLOTS, _FEWEST_RECORDS = 3, 20  # a line with fewer of both may rest on a wrong record
_PROOF = 10 * SECOND  # that early records need, to move an older line
_EASING = 8 * SECOND  # over which the stamps take up a small change, to keep their spacing

_RATE_WINDOW = 120 * SECOND
_SHORT_WINDOW, _FAIR_WINDOW = 6 * SECOND, 45 * SECOND
_FIT_PERIOD = 3 * SECOND
_STRAIGHT = 2 * MILLISECOND
_FASTEST = 300e-6  # beyond any working crystal
# How fast the doubt grows: while the rate is being measured, and while it may be anything.
_MEASURED_DRIFT, _ANY_DRIFT = 20e-6, 400e-6


class _Point(NamedTuple):
    """One delivery."""

    arrival: int
    sample: int


class Offset:
    """Finds the offset from a stream of times and arrivals, and the delay beyond it."""

    def __init__(self) -> None:
        self.value = 0  # the steady clock minus GPS time, when the last record was measured
        self.rate = 0.0  # by how much the steady clock runs fast
        self._slots: deque[_Point] = deque()  # late or not, since a steady delay shows the rate too
        self._is_measured = False  # the last fit of the rate held
        self._best_span = self._next_fit = 0
        self.restart()

    def restart(self) -> None:
        """Forgets the offset, because GPS time has jumped. The crystal and its rate remain."""
        self._support: list[_Point] = []
        self._line = self._quickest = _Point(0, 0)
        self._began = self._arrival = self._slot_ends = self._supported_slots = self._agreeing = 0
        self._late = self._slot_late = self._doubt = self._ease = 0
        self._early = 0  # how far before the line the present run of early records reaches
        self._early_since = self._step_back = 0

    @property
    def delay(self) -> int:
        """How much later than the line even the quickest delivery of the last second was."""
        return max(min(self._slot_late, self._lateness(*self._quickest)) - self._early, 0)

    @property
    def is_on_the_line(self) -> bool:
        """Whether the last record was neither early nor much delayed, by a line of some age."""
        return -_NEAR <= self._late <= 2 * _NEAR and not self._is_young

    def observe(self, time: int, arrival: int) -> None:
        """Takes a GPS time that is newer than the last, and when it arrived."""
        sample = arrival - time
        if arrival >= self._slot_ends or not self._support:
            self._next_slot(_Point(arrival, sample))
        elif sample < self._quickest.sample:
            self._quickest = _Point(arrival, sample)
        if self._step_back:
            self._take_step_back(arrival, sample)
        late = self._lateness(arrival, sample)
        if late < -_NEAR:
            late = self._take_early(late, arrival)
        else:
            self._early = 0
            self._agreeing += late <= _NEAR
            if late < 0:
                self._move_to(_Point(arrival, sample))
                late = 0
        if self._ease:
            # A young line is still being found, and is followed more quickly.
            easing, passed = min((arrival - self._began) // 2, _EASING), arrival - self._arrival
            self._ease = self._ease * (easing - passed) // easing if passed < easing else 0
        self._late, self._arrival = late, arrival
        waited = late - self._early  # the clocks have drifted for this long since the measurement
        self.value = sample - waited + self._ease - int(self.rate * waited)

    def fell_short(self, time: int, arrival: int, shortfall: int) -> None:
        """Notes a record whose time is `shortfall` before its log's beat.

        A repeated record and a log that speeds up do that too, but they are no later for it.
        """
        if shortfall > max(_NEAR, self._step_back) and self._rises(arrival, time, shortfall):
            self._step_back = shortfall

    def rise(self, time: int, arrival: int) -> int:
        """How much later this delivery is than the last that was observed."""
        return self._lateness(arrival, arrival - time) - self._late if self._support else 0

    def allow_leap(self, time: int, arrival: int) -> bool:
        """Moves the line if this time is whole seconds off, as with other leap seconds."""
        rise = self.rise(time, arrival)
        whole = round(rise / SECOND) * SECOND
        if is_leap := bool(whole) and abs(rise - whole) < SECOND // 10:
            self._shift(whole)
        return is_leap

    @property
    def _is_young(self) -> bool:
        return self._supported_slots < _FEWEST_SLOTS and self._agreeing < _FEWEST_RECORDS

    def _lateness(self, arrival: int, sample: int) -> int:
        then, offset = self._line
        return sample - offset - int(self.rate * (arrival - then))

    def _rises(self, arrival: int, time: int, by: int) -> bool:
        return abs(self.rise(time, arrival) - by) < by // 2

    def _take_step_back(self, arrival: int, sample: int) -> None:
        """The step is real if the stream goes on from it, and not from where it was."""
        step, self._step_back = self._step_back, 0
        if not self._rises(arrival, arrival - sample, step):
            return
        # After early records the time has only come back to the line.
        if not self._early:
            # Too far is the safe side: the next records are then early, which mends it.
            self._shift(max(step, self.rise(arrival - sample, arrival)))
        self._early, self._quickest = 0, _Point(arrival, sample)

    def _take_early(self, late: int, arrival: int) -> int:
        if not self._early:
            self._early_since = arrival
        self._early = early = min(self._early, late)
        # They must last as long as the line has, so a backlog at the start is left behind at once.
        if arrival - self._early_since < min(self._early_since - self._began, _PROOF):
            return late
        self._shift(early)
        self._early = 0
        return late - early

    def _shift(self, by: int) -> None:
        self._support = [_Point(arrival, sample + by) for arrival, sample in self._support]
        self._line = _Point(self._line.arrival, self._line.sample + by)

    def _move_to(self, point: _Point) -> None:
        self._ease = max(-_NEAR, min(self._ease - self._lateness(*point), _NEAR))
        self._line = point

    def _next_slot(self, first: _Point) -> None:
        """Weighs the slot that has ended, and begins the next one with this delivery."""
        if self._support:
            is_after_silence = first.arrival - self._slot_ends > _SUPPORT
            self._weigh(self._quickest)
            self._fit_rate(first.arrival)
            drift = _MEASURED_DRIFT if self._is_measured and not is_after_silence else _ANY_DRIFT
            self._doubt += int(drift * (first.arrival - self._slot_ends + _SLOT))
            if self._is_young and self._slot_late > _NEAR:
                self.restart()
            elif is_after_silence and abs(self._lateness(*first)) <= _NEAR + self._doubt:
                self.restart()  # this record knows the offset better than so old a line
        if not self._support:
            self._support, self._line, self._began = [first], first, first.arrival
        self._quickest, self._slot_ends = first, first.arrival + _SLOT

    def _weigh(self, point: _Point) -> None:
        self._slots.append(point)
        self._slot_late = late = self._lateness(*point)
        if self._is_young and late > _NEAR:
            return
        if -_NEAR <= late <= _NEAR + self._doubt:
            recent = [each for each in self._support if point.arrival - each.arrival < _SUPPORT]
            self._support, self._doubt = [*recent, point], 0
            self._supported_slots += 1
            self._move_to(self._lowest(self._support))
            self._slot_late = self._lateness(*point)

    def _lowest(self, points: list[_Point]) -> _Point:
        return min(points, key=lambda point: self._lateness(*point))

    def _fit_rate(self, now: int) -> None:
        """The rate is the slope through the quickest delivery of each third of the window.

        It counts only if the three are in line, which they are not across a step of any kind.
        """
        if now < self._next_fit:
            return
        self._next_fit, self._is_measured = now + _FIT_PERIOD, False
        while self._slots and now - self._slots[0].arrival > _RATE_WINDOW:
            self._slots.popleft()
        points = list(self._slots)
        third, span = len(points) // 3, points[-1].arrival - points[0].arrival if points else 0
        # After a silence, the old rate is better than one from a few seconds.
        if not third or span < max(_SHORT_WINDOW, min(self._best_span, _FAIR_WINDOW)):
            return
        a, b, c = map(self._lowest, (points[:third], points[third:-third], points[-third:]))
        rate = (c.sample - a.sample) / (c.arrival - a.arrival)
        bend = b.sample - a.sample - rate * (b.arrival - a.arrival)
        if abs(rate) <= _FASTEST and abs(bend) <= _STRAIGHT:
            # The line turns about the present, so that the stamps do not jump.
            self._line = _Point(now, -self._lateness(now, 0))
            self.rate, self._is_measured = rate, True
            self._best_span = max(self._best_span, span)
