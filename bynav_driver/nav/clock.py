"""Stamps for the receiver's epochs. Every time here is a whole number of nanoseconds."""

from collections import deque

from bynav_driver.nav.gps_time import MILLISECOND, SECOND, GpsTime

_WINDOW = 15  # seconds over which the quickest delivery is remembered
_SETTLING = 2 * SECOND
_SMOOTHING = 3 * SECOND
_MAX_SLEW = 300e-6  # far beyond any working crystal; 0.06 ms between epochs at 5 Hz
_JUMP = 100 * MILLISECOND
_LEAD_LASTS = 3 * SECOND
_REMEMBERED_EPOCHS = 512  # at least
_USUAL_STEP = 10 * MILLISECOND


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
    """Gives each epoch one stamp, in the way that the `stamp` parameter names.

    The stamps of newer epochs strictly increase. Where the clock would take them back, they run
    slowly until it has caught up.
    """

    def __init__(self, mode: str, gps: GpsTime, *, live: bool) -> None:
        self.newest_time = 0
        self.newest_stamp = 0
        self.held = 0  # how far the newest stamp is ahead of its clock
        self.went_back = 0  # the last step back in the receiver's time that took stamps off UTC
        self._mode = mode
        self._gps = gps
        self._live = live
        self._tracker = OffsetTracker()
        self._stamps: dict[int, int] = {}
        self._steady = self._now = self._led_until = 0
        self._shift = self._joins = 0  # added to UTC: for a looped recording, and for joined ones

    def arrive(self, steady: int, now: int) -> None:
        """The records that follow arrived when a steady clock and the node's clock read this.

        Their difference must change only when the node's clock is stepped.
        """
        self._steady = steady
        self._now = now

    def reconnect(self) -> None:
        """The link was broken."""
        self._tracker.restart()
        self._led_until = 0

    def rewind(self, first_time: int, pause: int) -> None:
        """A recording starts over: its stamps go on from where they were."""
        self._shift, self._joins = self.newest_stamp + pause - self._gps.to_utc(first_time), 0
        self.jump(first_time)

    def restart(self) -> None:
        """Lets the stamps begin again from an earlier value."""
        self.newest_stamp = 0
        self.jump(self.newest_time)

    def jump(self, time: int) -> None:
        """The receiver's time goes on from here, whatever it was before."""
        behind = self.newest_stamp - self._gps.to_utc(time) - self._shift
        if self._mode == "gnss" and behind > SECOND:
            self._joins, self.went_back = behind + _JUMP, self.newest_time - time
        self.reconnect()
        self._stamps.clear()
        self.newest_time = time - _USUAL_STEP

    def host_offset(self) -> int:
        """The node's clock minus UTC, link delay included."""
        host = self.newest_time + self._tracker.offset + self._now - self._steady
        return host - self._gps.to_utc(self.newest_time)

    def stamp(self, time: int, leads: bool) -> int:
        """Only logs that lead move the clock, while there are any: others can be seconds off."""
        stamp = self._stamps.get(time)
        step = time - self.newest_time
        if stamp is not None and step <= 0:
            return stamp
        if leads:
            self._led_until = self._steady + _LEAD_LASTS
        if step <= 0 or (not leads and self._live and self._steady < self._led_until):
            if len(self._stamps) > 2 * _REMEMBERED_EPOCHS:
                self._forget_old_epochs()
            return self._stamps.setdefault(time, self.beside(time))
        self._tracker.update(time, self._steady)
        if self._joins and self._convert(time) - self._joins > self.newest_stamp:
            self._joins = 0  # UTC has overtaken the stamps
        wanted = self._convert(time) if stamp is None else stamp
        # Half a step still suits an integrator. Further ahead, catching up comes first.
        least = (step if step < _USUAL_STEP else _USUAL_STEP) // (2 if self.held < _JUMP else 16)
        stamp = self.newest_stamp + (least or 1)
        if stamp <= wanted:
            stamp = wanted
        self.newest_time, self.newest_stamp, self.held = time, stamp, stamp - wanted
        self._stamps[time] = stamp
        if len(self._stamps) > 2 * _REMEMBERED_EPOCHS:
            self._forget_old_epochs()
        return stamp

    def beside(self, time: int) -> int:
        """The stamp of a time near the newest, which moves no clock."""
        if (stamp := self._stamps.get(time)) is not None:
            return stamp
        if self._mode == "host" and self._stamps:
            return time - self.newest_time + self.newest_stamp
        return self._convert(time) if self._mode == "gnss" else self._now

    def _convert(self, time: int) -> int:
        if self._mode == "host":
            return time + self._tracker.offset + self._now - self._steady
        if self._mode == "gnss":
            return self._gps.to_utc(time) + self._shift + self._joins
        return self._now

    def _forget_old_epochs(self) -> None:
        self._stamps = dict(list(self._stamps.items())[-_REMEMBERED_EPOCHS:])
