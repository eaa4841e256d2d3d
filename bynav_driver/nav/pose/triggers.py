"""The pose at each pulse on EVENT_IN, such as a camera's.

The receiver logs only a pulse's time. Its pose is made from the solutions on both sides, so a
pulse waits for the next solution. Nothing is bridged that `bynav export` would call a gap, and
each pulse ends with a pose or with a reason.
"""

from bisect import bisect_left
from collections import Counter, deque
from itertools import pairwise
from statistics import median

from bynav_driver.geo.geodesy import World
from bynav_driver.geo.rotation import ZERO, Pose
from bynav_driver.nav.mounting.frames import StaticFrames
from bynav_driver.nav.output import Output
from bynav_driver.nav.pose.odometry import odometry, pose_in
from bynav_driver.nav.values import NEVER_A_GAP, UNMEASURED, Motion, Reason
from bynav_driver.protocol.cadence import CONTINUOUS

_KEPT = 256  # solutions: two seconds at 125 Hz

# The last part is false after an invalid solution or a break in the stream.
Known = tuple[Motion, World | Reason, StaticFrames, bool]


class Triggers:
    """Its owner appends each solution to `known`, and then calls `serve` if any is `waiting`."""

    def __init__(self, output: Output) -> None:
        self.known: deque[Known] = deque(maxlen=_KEPT)
        self.waiting: deque[tuple[int, int]] = deque()  # each pulse's time and stamp
        self.outcomes = Counter[Reason | None]()  # None counts those with a pose
        self.last: Reason | None = None
        self._output = output
        self._time = 0

    def add(self, time: int | None, stamp: int) -> None:
        """Takes a pulse. Its time is None if the receiver's cannot be believed."""
        if time is None:
            self._give(stamp, Reason.PULSE_UNTIMED)
        elif time != self._time:  # the log may come in two forms
            self._time = time
            self.waiting.append((time, stamp))
            self.serve()

    def serve(self) -> None:
        """Gives each pulse that a solution has reached, or that has waited in vain."""
        waiting, reached = self.waiting, self.known[-1][0].time if self.known else 0
        while waiting and waiting[0][0] <= max(reached, self._time - CONTINUOUS):
            time, stamp = waiting.popleft()
            self._give(stamp, self._pose_at(time))

    def flush(self) -> None:
        """No solution will follow on from the last."""
        while self.waiting:
            self._give(self.waiting.popleft()[1], Reason.PULSE_IN_GAP)

    def _give(self, stamp: int, pose: Pose | Reason) -> None:
        self.last = pose if isinstance(pose, Reason) else None
        self.outcomes[self.last] += 1
        self._output.trigger_pose(stamp, pose)

    def _pose_at(self, time: int) -> Pose | Reason:
        times = [each[0].time for each in self.known]
        after = bisect_left(times, time)
        if time in times[after : after + 1]:
            return _pose_of(self.known[after])
        if not 0 < after < len(times):
            return Reason.PULSE_IN_GAP
        one, other = self.known[after - 1], self.known[after]
        step = times[after] - times[after - 1]
        usual = median(b - a for a, b in pairwise(times[max(after - 10, 0) : after + 1]))
        is_gap = step > max(NEVER_A_GAP, min(1.5 * usual, CONTINUOUS))
        if is_gap or not other[3] or one[1] is not other[1]:
            return Reason.PULSE_IN_GAP
        a, b = _pose_of(one), _pose_of(other)
        if isinstance(a, Reason) or isinstance(b, Reason):
            return a if isinstance(a, Reason) else b
        return a.towards(b, (time - times[after - 1]) / step)


def _pose_of(known: Known) -> Pose | Reason:
    motion, world, frames, _ = known
    if isinstance(world, Reason):
        return world
    if not frames.has_base:
        return Reason.NO_PATH_TO_BASE
    return pose_in(odometry(motion, ZERO, UNMEASURED, world, frames.base))
