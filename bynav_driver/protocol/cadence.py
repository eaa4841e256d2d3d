"""The one estimator of a log's period. Every time here is a whole number of nanoseconds.

No log states its period, and its rate can change at any moment, so the period is learned from the
records' own times. It is the last step that repeated. A lost record, a single answer or a wrong
time makes a step that does not repeat, and so changes nothing.

It is here, and not in `nav`, because `link` counts gaps with it too.
"""

from bynav_driver.protocol.units import MILLISECOND, SECOND

FIRST_WAIT = 2500 * MILLISECOND  # for the second record of a log that is trusted to repeat
CONTINUOUS = 11 * SECOND  # times this close belong to one stream, since some logs are slow
LATENCY = 250 * MILLISECOND  # by so much may one log trail another of its epoch
SAME_EPOCH = 5 * MILLISECOND  # an INS log falls on the IMU's sample nearest the epoch
_UNEVEN = 1.6  # so 50 Hz from an IMU at 125 Hz has steps of 16 and 24 ms, and neither is a gap


class Cadence:
    """The rhythm of one log. It is regular once it has taken the same step twice in a row."""

    __slots__ = ("_patience", "_repeats", "_step", "last", "period", "until")

    def __init__(self) -> None:
        self.last = 0
        self.period = 0  # 0 while it is not known
        self.until = 0  # the time up to which the log counts as coming
        self._step = self._patience = self._repeats = 0

    def goes_on(self, time: int) -> bool:
        """A fast `saw` for a record that takes the usual step.

        Returns False, and notes nothing, for any other record.
        """
        if 0 < time - self.last == self.period == self._step:
            self.last, self.until = time, time + self._patience
            return True
        return False

    def skips(self, time: int) -> bool:
        """Whether records are missing between the last one and one of this time."""
        return 0 < self.period * _UNEVEN < time - self.last

    def saw(self, time: int, trusted: bool = False) -> None:
        """Notes a record that is newer than the last.

        A log whose first record is `trusted` counts as regular from the start.
        """
        step, is_first, self.last = time - self.last, not self.last, time
        if is_first:
            self.until = time + FIRST_WAIT if trusted else 0
        else:
            self._learn(time, step)

    def is_on_beat(self, time: int) -> bool:
        """Whether this log has, or should have had, a record of that time."""
        period = self.period
        return bool(period) and _is_multiple(time - self.last, period)

    def misses(self, time: int, given: int) -> bool:
        """Whether `time` is on a beat that neither this log nor the epoch `given` has served."""
        near = _tolerance(self.period)
        return self.is_on_beat(time) and abs(time - self.last) > near and time - given > 2 * near

    def is_awaited(self, time: int, now: int) -> bool:
        """Whether this log's record of `time` may still come, when others have reached `now`."""
        return self.last < time and now < self.until and (not self.period or self.is_on_beat(time))

    def _learn(self, time: int, step: int) -> None:
        # A period that is no multiple of the IMU's gives two steps by turns, such as 16 and 24 ms.
        repeats = abs(step - self._step) <= min(step // 2, 2 * SAME_EPOCH)
        self._repeats = self._repeats + 1 if repeats else 0
        # A slower pace must prove itself for longer, or two lost records would pass for one.
        is_proven = self._repeats >= (2 if step > _UNEVEN * self.period > 0 else 1)
        was_trusted = not self.period and time <= self.until
        if step < CONTINUOUS and (is_proven or was_trusted):
            self.period, self._patience = step, step + max(step // 2, LATENCY)
        is_regular = self.period and step < CONTINUOUS and _is_multiple(step, self.period)
        self.until = time + self._patience if is_regular else 0
        self._step = step


def _is_multiple(duration: int, period: int) -> bool:
    rest = duration % period
    return min(rest, period - rest) <= _tolerance(period)


def _tolerance(period: int) -> int:
    return min(period // 4, SAME_EPOCH)
