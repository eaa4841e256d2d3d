"""The offset from GPS time to this computer's steady clock, and the delay beyond it. All in ns."""

from collections import deque

from bynav_driver.nav.gps_time import MILLISECOND, SECOND

_SLOT = SECOND // 2
_SLOTS = 30  # over which the quickest delivery is remembered
_SETTLING = 2 * SECOND
_SMOOTHING = 3 * SECOND
_MAX_SLEW = 300e-6  # far beyond any working crystal; 0.06 ms between epochs at 5 Hz
_USUAL_DRIFT = 50e-6  # of a crystal, while delay or a silence hides the true one
_PLAINLY_DELAY = 20 * MILLISECOND
_JUMP = 100 * MILLISECOND


class OffsetTracker:
    """Finds the offset from arrival times that carry delay.

    Delay only ever adds, so the quickest recent delivery is the best evidence. The offset may
    fall at once, but it rises only as fast as a crystal drifts. Whatever else there is, is delay.
    """

    def __init__(self, *, is_paced: bool = False) -> None:
        """A recording `is_paced` by its player, so there a lasting delay is a new offset."""
        self.offset = 0
        self._is_paced = is_paced
        self._started: int | None = None
        self._minima: deque[int] = deque(maxlen=_SLOTS)
        self._target = self._last_time = self._slot_ends = 0

    @property
    def delay(self) -> int:
        """How much later than the best even the quickest delivery of the last second was."""
        if self._started is None:
            return 0
        return max(min(list(self._minima)[-2:]) - self.offset, 0)

    def restart(self) -> None:
        """Forgets the offset, because GPS time has jumped."""
        self._started = None

    def update(self, time: int, arrival: int) -> None:
        """Takes a GPS time and when it arrived."""
        sample, elapsed = arrival - time, time - self._last_time
        self._last_time = time
        if self._started is None or sample < self.offset - _JUMP:
            self._started = self._slot_ends = arrival
            self._minima.clear()
        if arrival >= self._slot_ends:
            self._begin_slot(sample, arrival, elapsed)
        elif sample < self._minima[-1]:
            self._minima[-1] = sample
            if sample < self._target:
                self._target = sample
        excess = self._target - self.offset
        if arrival - self._started < _SETTLING:
            self.offset = self._target
        elif excess > _PLAINLY_DELAY:
            self.offset += int(_USUAL_DRIFT * min(elapsed, _SMOOTHING))
        else:
            slew = excess / _SMOOTHING
            if not -_MAX_SLEW < slew < _MAX_SLEW:
                slew = _MAX_SLEW if slew > 0 else -_MAX_SLEW
            self.offset += int(slew * (elapsed if elapsed < _SMOOTHING else _SMOOTHING))

    def _begin_slot(self, sample: int, arrival: int, elapsed: int) -> None:
        if self._minima and self._is_paced and min(self.delay, sample - self.offset) > _JUMP:
            self._started = arrival
            self._minima.clear()
        elif self._minima and elapsed > _SLOTS * _SLOT:  # the crystal has drifted unwatched
            self.offset += min(max(sample - self.offset, 0), int(2 * _USUAL_DRIFT * elapsed))
            self._minima.clear()
        self._slot_ends = arrival + _SLOT
        self._minima.append(sample)
        self._target = min(self._minima)
