"""Stamps for the receiver's epochs. Every time here is a whole number of nanoseconds."""

from collections import deque

from bynav_driver.nav.gps_time import MILLISECOND, SECOND, GpsTime

_WINDOW = 15  # seconds over which the quickest delivery is remembered
_SETTLING = 2 * SECOND
_SMOOTHING = 3 * SECOND
_MAX_SLEW = 300e-6  # far beyond any working crystal; 0.06 ms between epochs at 5 Hz
_JUMP = 100 * MILLISECOND
_NEW_TIMELINE = 5 * SECOND  # no log is this late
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
        self._target = self._last_time = self._second_ends = 0

    def restart(self) -> None:
        self._started = None

    def update(self, time: int, arrival: int) -> None:
        sample = arrival - time
        if sample < self.offset + _JUMP:
            self._late_since = None
        elif self._late_since is None:
            self._late_since = arrival
        if (
            self._started is None
            or sample < self.offset - _JUMP
            # A backlog drains quickly and keeps its old stamps; lasting lateness is a new offset.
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

    def rewind(self, first_time: int, pause: int) -> None:
        """A recording starts over: its stamps go on from where they were."""
        self._shift += self.newest_time - first_time + pause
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

    def stamp(self, time: int) -> int:
        stamp = self._stamps.get(time)
        if stamp is not None:
            return stamp
        if time < self.newest_time - _NEW_TIMELINE:
            self._forget()
        newest = time >= self.newest_time
        if newest:
            self._tracker.update(time, self._steady)
        if self._mode == "host":
            stamp = time + self._tracker.offset + self._now - self._steady
        elif self._mode == "gnss":
            stamp = self._gps.to_utc(time) + self._shift
            if self._live and not self._timed and stamp < self.newest_stamp - SECOND:
                self.restart()  # the host's clock stood in until now, and it was ahead
        else:
            stamp = self._now
        if newest:
            if stamp > self.newest_stamp:
                self.newest_stamp, self.held = stamp, 0
            elif self._mode != "gnss":
                self.held = self.newest_stamp - stamp
                stamp = self.newest_stamp = self.newest_stamp + 1000
            self.newest_time, self._newest_arrival, self._timed = time, self._steady, True
        self._stamps[time] = stamp
        self._epochs.append(time)
        if len(self._epochs) > _REMEMBERED_EPOCHS:
            del self._stamps[self._epochs.popleft()]
        return stamp

    def untimed(self) -> tuple[int, int]:
        """A likely GPS time, and a stamp, for a record that has no time of its own."""
        elapsed = self._steady - self._newest_arrival if self._live else 0
        if self._mode == "gnss" and not self._live:
            stamp = self.newest_stamp
        elif self._mode == "gnss" and self._timed:
            stamp = self.newest_stamp + elapsed
        else:
            stamp = self._now
            if not self._timed:
                self.newest_stamp = max(stamp, self.newest_stamp)
        return self.newest_time + elapsed, stamp

    def _forget(self) -> None:
        self._tracker.restart()
        self._stamps.clear()
        self._epochs.clear()
        self.newest_time = 0
