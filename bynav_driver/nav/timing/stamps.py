"""Stamps for the receiver's epochs. Every time here is a whole number of nanoseconds."""

from bynav_driver.nav.timing.gps_time import GpsTime
from bynav_driver.nav.timing.offset import Offset
from bynav_driver.protocol.units import MILLISECOND, SECOND

_FAR_AHEAD = 100 * MILLISECOND
_JOIN = 100 * MILLISECOND  # between the stamps of two recordings
_LEAD_LASTS = 3 * SECOND
_REMEMBERED_EPOCHS = 512  # at least
_USUAL_STEP = 10 * MILLISECOND
_PAUSED = 100 * MILLISECOND  # a replay that falls this far behind was held up


class Stamper:
    """Gives each epoch one stamp, in the way that the `stamp` parameter names.

    The stamps of newer epochs strictly increase. Where the clock would take them back, they run
    slowly until it has caught up.
    """

    def __init__(self, mode: str, gps_time: GpsTime, *, live: bool) -> None:
        self.newest_time = 0
        self.newest_stamp = 0
        self.held = 0  # how far the newest stamp is ahead of its clock
        self.went_back = 0  # the last step back in the receiver's time that took stamps off UTC
        self._mode = mode
        self._gps_time = gps_time
        self._live = live
        self._needs_offset = live or mode == "host"
        # While the receiver only guesses the time, a stand-in keeps the true offset unspoiled.
        self._offset = self._of_gps_time = Offset()
        self._stand_in = Offset()
        self._is_led = False  # logs that lead are coming
        self._unled_since: int | None = None  # since when only other logs have come
        self._last_known = 0  # the newest time that was no estimate
        self._stamps: dict[int, int] = {}
        self._steady = self._now = 0
        self._shift = self._joins = 0  # added to UTC: for a looped recording, and for joined ones

    def arrive(self, steady: int, now: int) -> None:
        """Sets when the following records arrived, by a steady clock and by the node's clock.

        The difference between the two must change only when the node's clock is stepped.
        """
        self._steady = steady
        self._now = now

    def reconnect(self) -> None:
        """Notes that the link broke. The offset stays, as both clocks have run on meanwhile."""
        self._unled_since = None

    def rewind(self, first_time: int, pause: int) -> None:
        """A recording starts over: its stamps go on from where they were."""
        self._shift, self._joins = self.newest_stamp + pause - self._gps_time.to_utc(first_time), 0
        self.jump(first_time)

    def restart(self) -> None:
        """Lets the stamps begin again from an earlier value."""
        self.newest_stamp = 0
        self.jump(min(self.newest_time, self._last_known))

    def shift(self, step: int) -> None:
        """The node's clock was stepped, and stamps that are on it go along."""
        self._now += step
        self._stamps = {time: stamp + step for time, stamp in self._stamps.items()}
        self.newest_stamp += step if self.newest_stamp else 0

    def jump(self, time: int) -> None:
        """Notes that the receiver's time goes on from `time`, whatever it was before."""
        behind = self.newest_stamp - self._gps_time.to_utc(time) - self._shift
        if self._mode == "gnss" and behind > SECOND:
            self._joins, self.went_back = behind + _JOIN, self.newest_time - time
        self._stand_in.restart()
        if time <= self._last_known:
            self._of_gps_time.restart()
            self._is_led = False
        self._stamps.clear()
        self.newest_time = time - _USUAL_STEP

    def delay(self) -> int:
        """How much later than at its best the link delivers."""
        return self._offset.delay if self._live else 0

    def is_punctual(self) -> bool:
        """Whether the newest epoch has a true time, and came about as quickly as any."""
        return self._offset is self._of_gps_time and self._offset.is_on_the_line

    def time_at(self, steady: int) -> int:
        """GPS time at a reading of the steady clock."""
        return steady - self._offset.value

    def host_offset(self) -> int:
        """The node's clock minus UTC. The link's shortest delay is in it."""
        host = self.newest_time + self._offset.value + self._now - self._steady
        return host - self._gps_time.to_utc(self.newest_time)

    def fell_short(self, time: int, shortfall: int) -> None:
        """Notes that the next record's time is `shortfall` before its log's beat."""
        self._offset.fell_short(time, self._steady, shortfall)

    def stamp(self, time: int, leads: bool, is_estimate: bool = False) -> int:
        """The stamp of a GPS time. Records of the same time get the same stamp.

        A log `leads` if it states GPS time itself. A sentence states UTC, which is whole seconds
        off while the receiver and the driver count different leap seconds. `is_estimate` marks a
        time that the driver or the receiver has only guessed.
        """
        if leads:
            self._unled_since = None
            if not self._is_led:
                self._hand_over(time)
        step = time - self.newest_time
        if step <= 0:
            return self._stamps.get(time) or self.reserve(time)
        if self._is_led and not (leads or is_estimate) and self._is_off_the_lead(time):
            return min(self._convert(time), self._now)
        if self._needs_offset:
            self._observe(time, is_estimate)
        if not is_estimate:
            self._last_known = time
        if self._joins and self._convert(time) - self._joins > self.newest_stamp:
            self._joins = 0  # UTC has overtaken the stamps
        wanted = self._stamps.get(time) or self._convert(time)
        # Half a step still suits an integrator. Further ahead, catching up comes first.
        least = (step if step < _USUAL_STEP else _USUAL_STEP) // (
            2 if self.held < _FAR_AHEAD else 16
        )
        stamp = self.newest_stamp + (least or 1)
        if stamp <= wanted:
            stamp = wanted
        self.newest_time, self.newest_stamp, self.held = time, stamp, stamp - wanted
        self._stamps[time] = stamp
        if len(self._stamps) > 2 * _REMEMBERED_EPOCHS:
            self._forget_old_epochs()
        return stamp

    def reserve(self, time: int) -> int:
        """As `stamp_near`, but the records of this time that follow get the same stamp."""
        if len(self._stamps) > 2 * _REMEMBERED_EPOCHS:
            self._forget_old_epochs()
        return self._stamps.setdefault(time, self.stamp_near(time))

    def stamp_near(self, time: int) -> int:
        """The stamp of a time near the newest epoch. Unlike `stamp`, it changes nothing."""
        if (stamp := self._stamps.get(time)) is not None:
            return stamp
        if self._mode == "host" and not self._stamps:  # there is no offset yet
            return self._now
        is_past = self._mode == "host" and time <= self.newest_time
        return time - self.newest_time + self.newest_stamp if is_past else self._convert(time)

    def _observe(self, time: int, is_estimate: bool) -> None:
        offset = self._stand_in if is_estimate else self._of_gps_time
        if offset is not self._offset:
            self._offset = offset
            self._stand_in.restart()
        # A player sets the pace of a recording, so there a lasting delay is a new offset.
        if not self._live and offset.delay > _PAUSED:
            offset.restart()
        offset.observe(time, self._steady)

    def _is_off_the_lead(self, time: int) -> bool:
        """Whether a sentence disagrees with the logs that lead. Once those stop, it takes over."""
        if self._unled_since is None:
            self._unled_since = self._steady
        if self._steady - self._unled_since >= _LEAD_LASTS:
            self._hand_over(time)
        return self._is_led and abs(self._offset.rise(time, self._steady)) > SECOND // 2

    def _hand_over(self, time: int) -> None:
        """From sentences to logs that lead, or back. Only host stamps of a live link care."""
        if self._live and self._mode == "host":
            self._is_led = not self._is_led
            if self._offset.allow_leap(time, self._steady):
                self._stamps.clear()
                self.newest_time = time - _USUAL_STEP

    def _convert(self, time: int) -> int:
        if self._mode == "host":
            return time + self._offset.value + self._now - self._steady
        if self._mode == "gnss":
            return self._gps_time.to_utc(time) + self._shift + self._joins
        return self._now

    def _forget_old_epochs(self) -> None:
        self._stamps = dict(list(self._stamps.items())[-_REMEMBERED_EPOCHS:])
