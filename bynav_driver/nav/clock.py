"""Stamps for the receiver's epochs. Every time here is a whole number of nanoseconds."""

from bynav_driver.nav.gps_time import MILLISECOND, SECOND, GpsTime
from bynav_driver.nav.offset import OffsetTracker

_FAR_AHEAD = 100 * MILLISECOND
_JOIN = 100 * MILLISECOND  # between the stamps of two recordings
_LEAD_LASTS = 3 * SECOND
_REMEMBERED_EPOCHS = 512  # at least
_USUAL_STEP = 10 * MILLISECOND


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
        # Sentences can be seconds off the logs that lead, and estimates are no GPS time at all.
        self._of_leaders, self._of_others, self._of_estimates = (
            OffsetTracker(is_paced=not live) for _ in range(3)
        )
        self._tracker = self._of_leaders  # the one in use
        # Since when only other logs have come. None: a leader came last. 0: none has come.
        self._unled_since: int | None = 0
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
        if self._unled_since:
            self._unled_since = None

    def rewind(self, first_time: int, pause: int) -> None:
        """A recording starts over: its stamps go on from where they were."""
        self._shift, self._joins = self.newest_stamp + pause - self._gps_time.to_utc(first_time), 0
        self.jump(first_time)

    def restart(self) -> None:
        """Lets the stamps begin again from an earlier value."""
        self.newest_stamp = 0
        self.jump(min(self.newest_time, self._last_known))

    def jump(self, time: int) -> None:
        """Notes that the receiver's time goes on from `time`, whatever it was before."""
        behind = self.newest_stamp - self._gps_time.to_utc(time) - self._shift
        if self._mode == "gnss" and behind > SECOND:
            self._joins, self.went_back = behind + _JOIN, self.newest_time - time
        self._of_estimates.restart()
        if time <= self._last_known:
            self._of_leaders.restart()
            self._of_others.restart()
            self._unled_since = 0
        self._stamps.clear()
        self.newest_time = time - _USUAL_STEP

    def delay(self) -> int:
        """How much later than at its best the link delivers."""
        return self._tracker.delay if self._live else 0

    def host_offset(self) -> int:
        """The node's clock minus UTC. The link's shortest delay is in it."""
        host = self.newest_time + self._tracker.offset + self._now - self._steady
        return host - self._gps_time.to_utc(self.newest_time)

    def stamp(self, time: int, leads: bool, is_estimate: bool = False) -> int:
        """The stamp of a GPS time. Records of the same time get the same stamp.

        A log `leads` if its time is close to when it was sent. While such logs come, only they move
        the clock, since others can be seconds off. `is_estimate` marks a time that the driver has
        guessed.
        """
        stamp = self._stamps.get(time)
        step = time - self.newest_time
        if stamp is not None and step <= 0:
            return stamp
        if leads:
            self._unled_since = None
        if step <= 0 or not (leads or is_estimate or self._are_leaders_gone()):
            if len(self._stamps) > 2 * _REMEMBERED_EPOCHS:
                self._forget_old_epochs()
            return self._stamps.setdefault(time, self.stamp_near(time))
        if is_estimate:
            self._tracker = self._of_estimates
        else:
            self._tracker, self._last_known = self._of_leaders if leads else self._of_others, time
        if self._needs_offset:
            self._tracker.update(time, self._steady)
        if self._joins and self._convert(time) - self._joins > self.newest_stamp:
            self._joins = 0  # UTC has overtaken the stamps
        wanted = self._convert(time) if stamp is None else stamp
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

    def stamp_near(self, time: int) -> int:
        """The stamp of a time near the newest epoch. Unlike `stamp`, it changes nothing."""
        if (stamp := self._stamps.get(time)) is not None:
            return stamp
        if self._mode == "host" and self._stamps:
            return time - self.newest_time + self.newest_stamp
        return self._convert(time) if self._mode == "gnss" else self._now

    def _are_leaders_gone(self) -> bool:
        if self._unled_since is None:
            self._unled_since = self._steady
        return not (
            self._live and self._unled_since and self._steady - self._unled_since < _LEAD_LASTS
        )

    def _convert(self, time: int) -> int:
        if self._mode == "host":
            return time + self._tracker.offset + self._now - self._steady
        if self._mode == "gnss":
            return self._gps_time.to_utc(time) + self._shift + self._joins
        return self._now

    def _forget_old_epochs(self) -> None:
        self._stamps = dict(list(self._stamps.items())[-_REMEMBERED_EPOCHS:])
