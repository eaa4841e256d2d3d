"""Stamps for the receiver's epochs. Every time here is a whole number of nanoseconds."""

from collections import deque

from bynav_driver.nav.gps_time import MILLISECOND, SECOND, GpsTime

_WINDOW = 15  # seconds over which the quickest delivery is remembered
_SETTLING = 2 * SECOND
_SMOOTHING = 3 * SECOND
_MAX_SLEW = 300e-6  # far beyond any working crystal; 0.06 ms between epochs at 5 Hz
_JUMP = 100 * MILLISECOND
_NEW_TIMELINE = 5 * SECOND  # no log is this late
_OLDEST = 60 * SECOND  # a log that claims to be older has a time of another kind
_LEAD_LASTS = 3 * SECOND
_ONE_BURST = 60 * MILLISECOND  # the logs of an epoch arrive within this
_REMEMBERED_EPOCHS = 512


class OffsetTracker:
    """The offset from GPS time to a steady clock, from arrival times that carry random delay.

    Delay only ever adds, so the quickest recent delivery is the best evidence.
    """

    def __init__(self) -> None:
        self.offset = 0
        self._started: int | None = None
        self._minima: deque[int] = deque(maxlen=_WINDOW)
        self._late_since: int | None = None
        self._target = self._last_time = self._second_ends = self._lateness = 0

    def restart(self) -> None:
        self._started = None

    def update(self, time: int, arrival: int) -> None:
        sample = arrival - time
        if sample < self.offset + _JUMP:
            self._late_since = None
        elif self._late_since is None or sample < self._lateness - _JUMP // 2:
            self._late_since, self._lateness = arrival, sample
        if (
            self._started is None
            or sample < self.offset - _JUMP
            # A backlog shrinks, and keeps its old stamps; lateness that stays is a new offset.
            or (self._late_since is not None and arrival - self._late_since > _SETTLING)
        ):
            self._started = self._second_ends = arrival
            self._minima.clear()
            self.offset = sample
        if arrival >= self._second_ends:
            self._second_ends = arrival + SECOND
            self._minima.append(sample)
            self._target = min(self._minima)
        elif sample < self._minima[-1]:
            self._minima[-1] = sample
            if sample < self._target:
                self._target = sample
        if arrival - self._started < _SETTLING:
            self.offset = self._target
        else:
            elapsed = time - self._last_time
            if elapsed > _SMOOTHING:
                elapsed = _SMOOTHING
            slew = (self._target - self.offset) / _SMOOTHING
            if not -_MAX_SLEW < slew < _MAX_SLEW:
                slew = _MAX_SLEW if slew > 0 else -_MAX_SLEW
            self.offset += int(slew * elapsed)
        self._last_time = time


class Stamper:
    """Gives each epoch one stamp, in the way that the `stamp` parameter names."""

    def __init__(self, mode: str, gps: GpsTime, *, live: bool) -> None:
        self._mode = mode
        self._gps = gps
        self._live = live
        self._tracker = OffsetTracker()
        self._stamps: dict[int, int] = {}
        self._epochs: deque[int] = deque()
        self._steady = self._now = self._newest_arrival = self._shift = 0
        self._timed = False
        self._is_guessing = True  # the stamps so far rest on this computer's clock or date
        self._led_until = self._joins = 0
        self.newest_time = 0
        self.newest_stamp = 0
        self.restarts = 0  # how often stamps had to begin again from an earlier value
        self.held = 0  # how far the newest stamp is ahead of a clock that was set back

    def arrive(self, steady: int, now: int) -> None:
        """The records that follow arrived when a steady clock and the node's clock read this.

        Their difference must change only when the node's clock is stepped.
        """
        self._steady = steady
        self._now = now

    def reconnect(self) -> None:
        self._tracker.restart()
        self._led_until = 0

    def rewind(self, first_time: int, pause: int) -> None:
        """A recording starts over: its stamps go on from where they were."""
        self._shift, self._joins = self.newest_stamp + pause - self._gps.to_utc(first_time), 0
        self._forget()
        self.newest_time = first_time

    def restart(self) -> None:
        """Lets the stamps begin again from an earlier value."""
        self._forget()
        self.newest_stamp = 0
        self.restarts += 1

    def begin_at(self, time: int) -> None:
        """Stamps what a recording holds before its first known time with that time."""
        self.newest_time = time
        if self._mode == "gnss":
            self.newest_stamp = self._gps.to_utc(time)

    @property
    def host_offset(self) -> int | None:
        """The node's clock minus UTC, link delay included."""
        if not (self._timed and self._live):
            return None
        host = self.newest_time + self._tracker.offset + self._now - self._steady
        return host - self._gps.to_utc(self.newest_time)

    def go_back(self, time: int, step: int) -> bool:
        """A log's time is `step` before its last. True if the stamps now differ from UTC."""
        if step <= _JUMP or time > self.newest_time - _JUMP:  # another log has shown it already
            return False
        self._forget()
        behind = self.newest_stamp - self._gps.to_utc(time) - self._shift
        if self._mode != "gnss" or behind < _NEW_TIMELINE or (self._live and self._is_guessing):
            return False
        self._joins = behind + _JUMP
        return True

    def stamp(self, time: int, leads: bool) -> int:
        """Only logs that lead move the clock, while there are any: others can be seconds off."""
        stamp = self._stamps.get(time)
        if stamp is not None and time <= self.newest_time:
            return stamp
        is_old = time < self.newest_time - _NEW_TIMELINE
        if leads and not is_old:
            self._led_until = self._steady + _LEAD_LASTS
        elif self._live and self._steady < self._led_until:
            return self._following(time) if stamp is None else stamp
        elif is_old:
            self._forget()
        if time < self.newest_time:
            return self._remember(time, self._convert(time))
        self._tracker.update(time, self._steady)
        if self._mode == "gnss":
            stamp = self._next_utc(time)
        else:
            stamp = self._convert(time) if stamp is None else stamp
            self.held = self.newest_stamp - stamp if stamp < self.newest_stamp else 0
            if stamp <= self.newest_stamp:
                stamp = self.newest_stamp + 1000
        if stamp > self.newest_stamp:
            self.newest_stamp = stamp
        self.newest_time, self._newest_arrival, self._timed = time, self._steady, True
        return self._remember(time, stamp)

    def untimed(self) -> tuple[int, int]:
        """A likely GPS time, and a stamp, for a record that has no time of its own."""
        elapsed = self._steady - self._newest_arrival if self._live else 0
        if (self._mode == "gnss" and not self._live) or (self._timed and elapsed < _ONE_BURST):
            return self.newest_time, self.newest_stamp
        if self._mode == "gnss" and self._timed:
            return self.newest_time + elapsed, self.newest_stamp + elapsed
        if not self._timed:
            self.newest_stamp = max(self._now, self.newest_stamp)
        return self.newest_time + elapsed, self._now

    def _convert(self, time: int) -> int:
        if self._mode == "host":
            return time + self._tracker.offset + self._now - self._steady
        if self._mode == "gnss":
            return self._gps.to_utc(time) + self._shift + self._joins
        return self._now

    def _next_utc(self, time: int) -> int:
        if self._joins and self._convert(time) - self._joins > self.newest_stamp:
            self._joins = 0  # UTC has overtaken the stamps
        stamp = self._convert(time)
        if self._live and self._is_guessing and stamp < self.newest_stamp - SECOND:
            self.restart()  # this computer stood in until now, and it was ahead
        self._is_guessing = self._gps.date_is_guessed
        return stamp

    def _following(self, time: int) -> int:
        stamp = self._convert(time)
        if abs(time - self.newest_time) < SECOND + _JUMP:
            return self._remember(time, stamp)
        is_unrelated = not 0 < self.newest_time - time < _OLDEST
        return self._now if self._mode == "host" and is_unrelated else stamp

    def _remember(self, time: int, stamp: int) -> int:
        if time not in self._stamps:
            self._epochs.append(time)
            if len(self._epochs) > _REMEMBERED_EPOCHS:
                del self._stamps[self._epochs.popleft()]
        self._stamps[time] = stamp
        return stamp

    def _forget(self) -> None:
        self._tracker.restart()
        self._stamps.clear()
        self._epochs.clear()
        self.newest_time = 0
