"""Decides which of the receiver's times to believe, so that a wrong one costs only its record.

A time is believed at once if it follows from its own log's pace, from the other logs, or from
the computer's steady clock. Any other is held until later records show what it was: a gap or a
jump if they go on from it, or a mistake if they go on from where they were.
"""

from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from bynav_driver.protocol.cadence import CONTINUOUS, Cadence
from bynav_driver.protocol.units import MILLISECOND, SECOND

Item = TypeVar("Item")

_LONGEST_LAG = 5 * SECOND  # no log is later than this
_LONGEST_LEAD = 250 * MILLISECOND  # nor further ahead of the others
_SLACK = 5 * MILLISECOND
_JITTER = 50 * MILLISECOND
_ONE_BURST = 60 * MILLISECOND  # the logs of an epoch arrive within this
_TIME_LASTS = 1500 * MILLISECOND  # after so long with only UNKNOWN, the receiver has lost it
_UNLIKELY_GAP = 3600 * SECOND
_STRIKES = 2  # one record from before a gap may itself be out of order
_MOST_HELD = 256
_NEAR_HOST = 60 * SECOND
_USUAL_STEP = 10 * MILLISECOND


@dataclass(frozen=True)
class Verdict(Generic[Item]):
    """What became of an item that was weighed. One that is not believed gets the current time."""

    item: Item
    time: int
    is_believed: bool
    shortfall: int = 0  # by how much its time fell short of its log's beat


class Gap(NamedTuple):
    """Every log has missed an epoch just before this time, as when the receiver restarts."""

    time: int


class Jump(NamedTuple):
    """What follows is on a new timeline, which begins at this time."""

    time: int


Findings = list[Verdict[Item] | Gap | Jump]


class Pace(Cadence):
    """What the timeline knows of one log. Keep one for each, and pass it in with its records."""

    __slots__ = ("count", "epoch", "estimated", "per_epoch", "reach", "refused", "shortfall")

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        """Forgets the log's times and its period."""
        super().__init__()
        self.reach = 0  # the longest step that is no surprise
        self.shortfall = 0  # by how much its last believed time fell short of its beat
        self.refused = 0  # the time of its last record, if that was disbelieved
        self.estimated = 0  # the time given to its last record, if that had none
        # For a log with no time at all: its records in this epoch so far, and in the last.
        self.epoch = self.count = self.per_epoch = 0

    def advance(self, time: int) -> None:
        """Notes a believed time."""
        self.refused = self.estimated = 0
        self.shortfall = max(self.last + self.period - time, 0) if self.period else 0
        if time > self.last:
            self.saw(time, trusted=True)
            self.reach = self.period + min(self.period * 3 // 5, _JITTER)


@dataclass
class _Suspect(Generic[Item]):
    """An item that is held until its time is confirmed. `strikes` counts evidence against it."""

    pace: Pace
    time: int
    item: Item
    strikes: int = 0


class Timeline(Generic[Item]):
    """The receiver's time so far. While that is not known, it runs on estimates from `start`."""

    def __init__(self, start: int, *, live: bool) -> None:
        self.newest = start
        self.is_known = False
        self.steady = 0  # the steady clock when the records in hand arrived; the caller sets it
        self._live = live
        self._paces: list[Pace] = []
        self._held: list[_Suspect[Item]] = []
        self._arrived = self._held_since = 0  # on the steady clock
        self._usual_reach = _JITTER  # the longest step of `newest` that is no gap
        self._shift: int | None = None  # from the receiver's clock, while UNKNOWN, to this line
        self._was_interrupted = self._last_is_held = False

    def new_pace(self) -> Pace:
        """Registers one more log, and returns the `Pace` to pass in with its records."""
        self._paces.append(Pace())
        return self._paces[-1]

    def passes(self, pace: Pace, time: int) -> bool:
        """Believes a time that keeps its log's pace. If this returns False, call `weigh`."""
        step = time - pace.last
        if not 0 < step <= pace.reach or self._held or pace.estimated or pace.refused:
            return False
        if time > self.newest:
            if time - self.newest > self._usual_reach:  # there may be a gap to tell of
                return False
            self.newest, self._arrived = time, self.steady
        if pace.shortfall or not pace.goes_on(time):
            pace.advance(time)
        return True

    def weigh(self, pace: Pace, time: int, item: Item) -> Findings[Item]:
        """Gives a verdict on this item, now or later, and on the held ones that it settles."""
        found: Findings[Item] = []
        if not self._is_expected(pace, time) and self._confirms(pace, time):
            found += self._release(time)
        self._last_is_held = not self._is_expected(pace, time)
        if not self._last_is_held:
            return found + self._contradict(pace, time) + self._believe(_Suspect(pace, time, item))
        if not self._held:
            self._held_since = self.steady
        self._held.append(_Suspect(pace, time, item))
        return found + self.flush() if len(self._held) > _MOST_HELD else found

    def follow(self, item: Item, pace: Pace) -> bool:
        """Gives an item with no time that of the one before it, if that is held. True if so."""
        if self._last_is_held and self._held:
            self._held.append(_Suspect(pace, self._held[-1].time, item))
            return True
        return False

    def pause(self, steady: int) -> Findings[Item]:
        """The link is quiet. What nothing has contradicted in good time is believed."""
        patience = max((2 * each.pace.period for each in self._held), default=0)
        is_overdue = steady - self._held_since > max(patience, _TIME_LASTS)
        # A first time that this computer's clock agrees with needs no other witness.
        is_likely = all(abs(each.time - self.newest) < _NEAR_HOST for each in self._held)
        return self.flush() if is_overdue or (is_likely and not self.is_known) else []

    def flush(self) -> Findings[Item]:
        """Gives a verdict on every held item, since nothing more will come to settle them."""
        held, self._held = self._held, []
        found: Findings[Item] = []
        for each in held:
            # One lone record that leaps out of a regular log is more likely a slip than a jump.
            is_wild = not -_LONGEST_LAG < each.time - self.newest < _UNLIKELY_GAP
            is_wrong = each.strikes or (is_wild and each.pace.period and len(held) == 1)
            found += self._disbelieve(each) if is_wrong else self._believe(each)
        return found

    def interrupt(self) -> Findings[Item]:
        """The stream broke off, so what follows may begin at any time."""
        found = self.flush()
        self._was_interrupted = True
        return found

    def restart(self, start: int) -> Findings[Item]:
        """Begins again, with no time known."""
        found = self.flush()
        self.newest, self.is_known, self._shift = start, False, None
        for pace in self._paces:
            pace.forget()
        return found

    def current(self) -> int:
        """The likely time of what arrives now."""
        elapsed = self.steady - self._arrived if self._live and self._arrived else 0
        return self.newest + elapsed if elapsed > _ONE_BURST else self.newest

    def estimate(
        self, pace: Pace, uptime: int | None, own_epoch: bool
    ) -> tuple[Findings[Item], int | None]:
        """What this settles, and a time for a record that has none, or None for a single mistake.

        `uptime` is what the receiver's clock read while it said UNKNOWN, which has the right
        spacing. Without one the record joins the current epoch, unless it needs its `own_epoch`.
        """
        now = time = self.current()
        found: Findings[Item] = []
        if uptime is not None:
            if self.is_known and pace.last and not (pace.estimated or self._was_interrupted):
                pace.estimated = now
                if now - self.newest < _TIME_LASTS:
                    return found, None
            if self._shift is None or abs(uptime + self._shift - now) > _LONGEST_LAG:
                self._shift = now + self.shortest_period() - uptime
            time = uptime + self._shift
            if self.is_known and time - self.newest > _TIME_LASTS:
                found = self.restart(self.newest)  # the receiver has really lost the time
                self._shift = time - uptime
        elif own_epoch or not self.is_known:
            time = max(now, max(pace.estimated, pace.last) + MILLISECOND)
        else:
            time = self._within_epoch(pace, now)
        if not self.is_known and time > self.newest:
            self.newest, self._arrived = time, self.steady
        if uptime is not None and time > pace.estimated > 0:
            pace.period = time - pace.estimated
        pace.estimated = time
        return found, time

    def shortest_period(self) -> int:
        """The period of the fastest log, or a usual one while none is known."""
        periods = (pace.period for pace in self._paces if pace.period and not pace.epoch)
        return min(periods, default=_USUAL_STEP)

    def _within_epoch(self, pace: Pace, now: int) -> int:
        """The first such record after an epoch is part of it. Those of a faster log follow on."""
        period = self.shortest_period()
        if pace.epoch != self.newest:
            pace.epoch, pace.per_epoch, pace.count = self.newest, pace.count, 0
        place, pace.count = pace.count, pace.count + 1
        if self._live and not place and self.steady - self._arrived < period // 2:
            return self.newest
        if self._live and period > _JITTER // 2:
            passed = self.steady - self._arrived
            # It came a period after the last epoch, so it is the first log of the next.
            if abs(passed - period) <= min(period // 2, _JITTER):
                return self.newest + period
        if now > self.newest:
            return now
        return self.newest + period * place // pace.per_epoch if place < pace.per_epoch else now

    def _is_expected(self, pace: Pace, time: int) -> bool:
        ahead = time - self.newest
        if not self.is_known or self._goes_back(pace, time):
            return False
        return (
            ahead <= _SLACK
            or 0 <= time - pace.last <= pace.reach
            or (self._live and ahead <= self.steady - self._arrived + _SLACK)
            # A log may run a little ahead of the others for good, as NMEA does a leap second off.
            or (ahead < _LONGEST_LAG and 0 < time - pace.refused < CONTINUOUS)
        )

    def _goes_back(self, pace: Pace, time: int) -> bool:
        is_before = time < self.newest - _LONGEST_LAG or (
            self._was_interrupted and time < pace.last
        )
        return self.is_known and is_before

    def _confirms(self, pace: Pace, time: int) -> bool:
        """Whether this time goes on from a held one, rather than from where the stream was."""
        goes_back = self._goes_back(pace, time)
        return any(
            self._proof(each.time) < time - each.time < CONTINUOUS
            and not each.strikes
            and (goes_back or not self._goes_back(each.pace, each.time))
            for each in self._held
        )

    def _proof(self, time: int) -> int:
        """How far the stream must go on from a held time. A slip can hit all logs of an epoch."""
        is_leap = self.is_known and abs(time - self.newest) > _LONGEST_LEAD
        return _LONGEST_LEAD if is_leap else _SLACK

    def _release(self, time: int) -> Findings[Item]:
        """The stream goes on from a held time, and has reached `time`."""
        held, self._held = self._held, []
        found: Findings[Item] = []
        for each in held:
            if self._is_stray(each, time, held):
                found += self._disbelieve(each)
            elif 0 < each.time - time <= _LONGEST_LAG:  # the stream may yet catch up with it
                self._held.append(each)
            else:
                found += self._contradict(each.pace, each.time) + self._believe(each)
        return found

    def _is_stray(self, each: _Suspect[Item], time: int, held: list[_Suspect[Item]]) -> bool:
        """Whether it belongs neither with `time`, nor on the way there, nor with what was."""
        if each.time > time + _LONGEST_LAG:
            ends_the_old = self.is_known and 0 < each.time - self.newest < CONTINUOUS
            return not (ends_the_old and time < self.newest - _LONGEST_LAG)
        if self.is_known:
            is_with_time = time - each.time < CONTINUOUS and time < self.newest
            return self._goes_back(each.pace, each.time) and not is_with_time
        return time - each.time > _UNLIKELY_GAP and abs(time - held[1].time) < CONTINUOUS

    def _contradict(self, pace: Pace, time: int) -> Findings[Item]:
        """Settles the held times in the light of one that is believed."""
        held, self._held = self._held, []
        found: Findings[Item] = []
        for each in held:
            ahead = each.time - time
            follows = each.pace is pace and time > pace.last
            if time > self.newest and abs(ahead) > _LONGEST_LEAD:
                each.strikes += 1
            # The stream has caught up with it, or it has only changed places with this record.
            neighbour = (pace.reach or (time - pace.last) * 8 // 5) if follows and pace.last else 0
            if each.time >= self.newest and ahead <= max(_SLACK, min(neighbour, CONTINUOUS)):
                found += self._believe(each)
            elif follows or each.strikes >= _STRIKES:  # its own log has gone on without it
                found += self._disbelieve(each)
            else:
                self._held.append(each)
        return found

    def _believe(self, each: _Suspect[Item]) -> Findings[Item]:
        found: Findings[Item] = []
        time = each.time
        if self._goes_back(each.pace, time) or not self.is_known:
            found.append(Jump(time))
            for pace in self._paces:
                pace.forget()
            self.newest, self.is_known, self._shift = time - 1, True, None
        self._was_interrupted = False
        if time > self.newest:
            if self._follows_gap(time, each.pace):
                found.append(Gap(time))
            self.newest, self._arrived = time, self.steady
        each.pace.advance(time)
        return [*found, Verdict(each.item, time, True, each.pace.shortfall)]

    def _follows_gap(self, time: int, own: Pace) -> bool:
        """Judges by the fastest log that was still coming, so one that stops is only one gap."""
        periods = (
            pace.period
            for pace in self._paces
            if pace.period and (pace is own or self.newest - pace.last <= pace.reach)
        )
        if shortest := min(periods, default=0):
            self._usual_reach = max(shortest * 8 // 5, _JITTER)
        return bool(shortest) and time - self.newest > self._usual_reach

    def _disbelieve(self, each: _Suspect[Item]) -> Findings[Item]:
        each.pace.refused = each.time
        return [Verdict(each.item, self.current(), False)]
