"""Whether the pose is good enough to drive by.

`decide` is the whole rule, as a pure function of the evidence, the last verdict and the time. It is
asked ten times a second, whether or not data comes. `Watch` gathers the evidence. What may happen
between two verdicts, such as one bad solution or a jump, it keeps for the next, where it restarts
the hold. So nothing is too short to be noticed.
"""

from collections import deque
from collections.abc import Iterator
from math import degrees, hypot, inf, radians, sqrt
from typing import NamedTuple

from bynav_driver.geo.geodesy import TangentPlane, World
from bynav_driver.geo.rotation import ZERO
from bynav_driver.nav.checks.self_checks import Check, RbvChecks
from bynav_driver.nav.mounting.frames import StaticFrames
from bynav_driver.nav.mounting.trust import MountingTrust, Trust
from bynav_driver.nav.pose.odometry import odometry
from bynav_driver.nav.pose.poses import Poses
from bynav_driver.nav.sources.selection import Selection
from bynav_driver.nav.sources.table import HEADING, INS, POSITION
from bynav_driver.nav.values import LONGEST_STEP, UNMEASURED, Break, Doubt, FixType, Motion, Reason
from bynav_driver.protocol.cadence import Cadence
from bynav_driver.protocol.units import MILLISECOND, SECOND
from bynav_driver.settings.table import FIX_TYPES, ReadySettings

PERIOD = 100 * MILLISECOND  # between two verdicts
LATE = 0.1  # s beyond the quickest delivery seen, from which a link counts as lagging
_OVER_PERIOD, _SLOWEST_LOG = 1.25, 2.5  # so a pose of a 1 Hz log may be 1.25 s old
_JUMP_LASTS = SECOND  # an M21 spreads a correction over this long
_ACCELERATION = 1.0  # m/s², by which a vehicle may change its ways unseen between two solutions


class Evidence(NamedTuple):
    """What a verdict rests on. Durations are in seconds."""

    no_pose: Reason | None = None  # with one, the figures of the pose mean nothing
    age: float = 0.0
    period: float = 0.0  # of the poses, or 0
    stddev: float = 0.0  # m, horizontal
    heading_stddev: float = 0.0  # degrees
    fix_type: int = len(FIX_TYPES) - 1
    coasted: float = inf  # since an INS last had the least fix type
    mounting: str = ""  # what is in doubt about it
    failed_checks: tuple[str, ...] = ()
    delay: float = 0.0
    upset: Doubt | None = None  # what has happened since the last verdict


class Readiness(NamedTuple):
    """A verdict, with what the next one must remember."""

    doubts: tuple[Doubt, ...] = (Doubt("no_pose", "there is no pose yet"),)
    good_since: int | None = None
    upset: Doubt | None = None  # why the hold began again

    @property
    def is_ready(self) -> bool:
        """Whether nothing speaks against driving."""
        return not self.doubts


def decide(last: Readiness, evidence: Evidence, limits: ReadySettings, now: int) -> Readiness:
    """The verdict at `now`. It turns bad at once, and good only after `limits.hold`."""
    if doubts := tuple(_doubts(evidence, limits)):
        return Readiness(doubts)
    since, upset = last.good_since, evidence.upset or last.upset
    if since is None or since > now or evidence.upset:
        since = now
    held = (now - since) / SECOND
    if held >= limits.hold and not evidence.upset:
        return Readiness((), since)
    text = f"all has been well for {held:.1f} s, and ready.hold is {limits.hold:g} s"
    doubt = upset._replace(text=f"{upset.text}; {text}") if upset else Doubt("hold", text)
    return Readiness((doubt,), since, upset)


def _doubts(evidence: Evidence, limits: ReadySettings) -> Iterator[Doubt]:
    if evidence.no_pose:
        yield Doubt("no_pose", f"there is no pose, as {evidence.no_pose.value}")
    else:
        yield from _doubts_of_pose(evidence, limits)
    if evidence.mounting:
        yield Doubt("mounting", evidence.mounting)
    if failed := evidence.failed_checks:
        yield Doubt("self_check", f"a self-check fails: {', '.join(failed)}")
    if (delay := evidence.delay) >= LATE:
        yield Doubt("lag", f"data arrives {delay:.2f} s late, and {LATE:g} s is the limit", delay)


def _doubts_of_pose(evidence: Evidence, limits: ReadySettings) -> Iterator[Doubt]:
    oldest = max(limits.max_age, _OVER_PERIOD * min(evidence.period, _SLOWEST_LOG))
    if (age := evidence.age) > oldest:
        yield Doubt("stale", f"the pose is {age:.2f} s old, and ready.max_age is {oldest:g} s", age)
    if evidence.fix_type < FIX_TYPES.index(limits.min_fix) and evidence.coasted > limits.max_coast:
        text = f"the fix is {FIX_TYPES[evidence.fix_type]}, and ready.min_fix is {limits.min_fix}"
        if coasted := evidence.coasted if evidence.coasted < inf else 0.0:
            text += (
                f"; that has lasted {coasted:.1f} s, and ready.max_coast is {limits.max_coast:g} s"
            )
        yield Doubt("fix", text, coasted)
    for code, what, value, name, unit in (
        ("deviation", "horizontal", evidence.stddev, "max_stddev", " m"),
        ("heading_deviation", "heading's", evidence.heading_stddev, "max_heading_stddev", "°"),
    ):
        if value > (limit := getattr(limits, name)):
            size = f"{value:.3g}{unit}" if value < sqrt(UNMEASURED) else "not stated"
            text = f"the {what} deviation is {size}, and ready.{name} is {limit:g}{unit}"
            yield Doubt(code, text, value)


class Watch:
    """Follows the solutions, reads the other stages, and keeps the last verdict."""

    def __init__(
        self,
        limits: ReadySettings,
        poses: Poses,
        selection: Selection,
        trust: MountingTrust,
        checks: RbvChecks,
    ) -> None:
        self.verdict = Readiness()
        self.upset: Doubt | None = None
        self._limits = limits
        self._least_fix = FIX_TYPES.index(limits.min_fix)
        self._variance = limits.max_stddev**2
        self._yaw_variance = radians(limits.max_heading_stddev) ** 2
        self._poses, self._selectors = poses, selection.selectors
        self._trust, self._checks = trust, checks
        self._world: World | None = None
        self._cadence = Cadence()
        self._fixed_at: int | None = None
        self._looked_at: Motion | None = None
        self._slips: deque[tuple[int, float, float, float]] = deque()  # time, east, north, allowed

    def reset(self, at: Break) -> None:
        """A break restarts the hold, even if the next pose comes before the next verdict."""
        self.upset = self.upset or Doubt("hold", "the poses broke off")
        self._fixed_at = self._looked_at = None
        if at.time is not None:
            self._cadence = Cadence()

    def add(self, motion: Motion, *, of_ins: bool) -> None:
        """Takes each solution that becomes a pose."""
        time, (east, north, _) = motion.time, motion.position_variance
        if not self._cadence.goes_on(time) and time > self._cadence.last:
            self._cadence.saw(time, trusted=True)
        is_fixed = (0 if motion.coasting else motion.quality) >= self._least_fix
        if is_fixed and of_ins:
            self._fixed_at = time
        is_sure = (
            east + north <= self._variance and motion.attitude_variance[2] <= self._yaw_variance
        )
        if not (is_sure and (is_fixed or self._coasted(time) <= self._limits.max_coast)):
            self.upset = self.upset or Doubt("hold", "a solution was beyond the limits")

    def judge(self, frames: StaticFrames, now: int, time: int, delay: float) -> Readiness:
        """The next verdict. `now` is on any steady clock, and `time` is GPS time then."""
        # A vehicle may really reverse, and one that was stopped for it could never prove better.
        failed = tuple(each.value for each in self._checks.failing() if each is not Check.REVERSING)
        evidence = self._of_pose(frames, time)._replace(
            mounting=self._mounting(frames), failed_checks=failed, delay=delay, upset=self.upset
        )
        self.upset, self.verdict = None, decide(self.verdict, evidence, self._limits, now)
        return self.verdict

    def _of_pose(self, frames: StaticFrames, time: int) -> Evidence:
        motion, lack = self._poses.flowing, self._no_solution(frames) or self._poses.lack()
        if motion is None or lack:
            return Evidence(lack or (Reason.NO_LOG if frames.has_ins else Reason.NOT_JOINED))
        self._look_for_jump(motion)
        world, self._world = self._world, self._poses.world
        if world and world is not self._world:
            self.upset = Doubt("jump", "the world frame has a new origin")
        # Of the base, to which an error of the attitude adds by the lever arm.
        spread = odometry(motion, ZERO, UNMEASURED, TangentPlane(motion.place), frames.base)[7:43:7]
        return Evidence(
            None,
            (time - motion.time) / SECOND,
            self._cadence.period / SECOND,
            sqrt(spread[0] + spread[1]),
            degrees(sqrt(spread[5])),
            FixType.of(motion),
            self._coasted(motion.time),
        )

    def _coasted(self, time: int) -> float:
        return inf if self._fixed_at is None else (time - self._fixed_at) / SECOND

    def _no_solution(self, frames: StaticFrames) -> Reason | None:
        for quantity in (INS,) if frames.has_ins else (POSITION, HEADING):
            if (last := self._selectors[quantity].last) is None:
                return Reason.NO_HEADING if quantity is HEADING else Reason.NO_LOG
            if isinstance(last.value, Reason):
                return last.value
        return None

    def _mounting(self, frames: StaticFrames) -> str:
        if frames.config is None:
            return ""
        if self._trust.state is not Trust.TRUSTED:
            return "the mounting may have changed, and INSCONFIG has not been read since"
        if frames.mismatches:
            return "the receiver's mounting is not the one that the parameters or the URDF state"
        return "the ANT1 lever arm is not set in the receiver" if frames.lacks_ant1 else ""

    def _look_for_jump(self, motion: Motion) -> None:
        """A jump is travel that the velocity does not explain, which `world → odom` takes up."""
        size, slips = self._poses.moving.take_jump(), self._slips
        earlier, self._looked_at = self._looked_at, motion
        spread = motion.velocity_variance[0]
        if earlier is None or motion.time - earlier.time > LONGEST_STEP or spread >= UNMEASURED:
            slips.clear()
        elif (seconds := (motion.time - earlier.time) / SECOND) > 0.0:
            went = TangentPlane(earlier.place).project(motion.place)[0]
            east, north = (
                went[axis] - 0.5 * (earlier.velocity[axis] + motion.velocity[axis]) * seconds
                for axis in (0, 1)
            )
            allowed = 3.0 * sqrt(spread) * seconds + _ACCELERATION * seconds**3 / 4.0
            slips.append((motion.time, east, north, allowed))
            while motion.time - slips[0][0] >= _JUMP_LASTS:
                slips.popleft()
            _, east, north, allowed = map(sum, zip(*slips, strict=True))
            if hypot(east, north) > self._limits.max_stddev + allowed:
                size = max(size, hypot(east, north))
        if size > (limit := self._limits.max_stddev):
            text = f"the pose jumped by {size:.2f} m, and ready.max_stddev is {limit:g} m"
            self.upset = Doubt("jump", text, size)
            slips.clear()
