"""What navigation tells whoever uses it: the topics, or a tool."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from bynav_driver import protocol as p
from bynav_driver.geo.geodesy import Place, World
from bynav_driver.geo.rotation import Pose, Vector
from bynav_driver.nav.mounting.frames import StaticFrames, Transform
from bynav_driver.nav.values import (
    Attitude,
    Bearing,
    Doubt,
    Epoch,
    Fix,
    ImuSample,
    Motion,
    Reason,
    Velocity,
)

# Values for an output's `wants_` attributes. They are asked at each epoch, and these built-in
# callables answer faster than `lambda: True` and `lambda: False`.
ALWAYS: Callable[[], object] = True.__bool__
NEVER: Callable[[], object] = bool
DOPS = "gdop", "pdop", "hdop", "vdop", "tdop"


class Summary(NamedTuple):
    """A fix, with all else that is known of its epoch."""

    fix: Fix
    frame: str
    utc: int | None
    velocity: Velocity | None
    ins: Motion | None
    tilt: tuple[float, float] | None  # the INS's roll and pitch in degrees, as it states them
    dop: dict[str, float]  # those of DOPS that are known
    satellites: dict[str, int]  # used, tracked


class Output:
    """Receives navigation's results, and ignores them all. A subclass overrides what it wants.

    Each method is called once for an epoch, with stamps that strictly increase, except `record`,
    `origin` and `static_transforms`. A costly value is made only while its `wants_` returns true.
    """

    wants_ins: Callable[[], object] = NEVER
    wants_ins_fix: Callable[[], object] = NEVER
    wants_imu: Callable[[], object] = NEVER
    wants_odometry: Callable[[], object] = NEVER
    wants_pose: Callable[[], object] = NEVER
    wants_local_odometry: Callable[[], object] = NEVER
    wants_orientation: Callable[[], object] = NEVER
    wants_summary: Callable[[], object] = NEVER
    wants_readiness: Callable[[], object] = NEVER

    def record(self, epoch: Epoch, record: p.Record, raw: bytes) -> None:
        """Every record as it came, the late and the repeated too."""

    def fix(self, epoch: Epoch, fix: Fix, frame: str, utc: int | None) -> None:
        """The best position, or NO_FIX. `utc` is None where the time or the date is a guess."""

    def gnss_fix(self, epoch: Epoch, fix: Fix) -> None:
        """The first antenna's position by GNSS alone, or NO_FIX."""

    def ins_fix(self, epoch: Epoch, fix: Fix) -> None:
        """The INS's position, or NO_FIX."""

    def ins(self, epoch: Epoch, motion: Motion, record: p.Record) -> None:
        """A valid INS solution."""

    def velocity(self, epoch: Epoch, velocity: Vector) -> None:
        """The GNSS velocity: east, north and up."""

    def heading(self, epoch: Epoch, bearing: Bearing) -> None:
        """A valid heading from two antennas."""

    def raw_imu(self, epoch: Epoch, sample: ImuSample) -> None:
        """A sample as the IMU measured it."""

    def imu(self, epoch: Epoch, rate: Vector, force: Vector, attitude: Attitude | None) -> None:
        """A sample in the `imu` frame, with gravity, and the attitude then if there is one."""

    def odometry(self, epoch: Epoch, child: str, values: Sequence[float]) -> None:
        """The pose and twist of `child`, as `nav.pose.odometry` lays them out."""

    def pose(
        self,
        epoch: Epoch,
        motion: Motion,
        turning: tuple[Vector, float],
        world: World,
        frames: StaticFrames,
        follows: bool,
    ) -> None:
        """What `odometry` is made from, for an output that wants it of another body.

        `turning` is the turn rate and its variance. `follows` is false for the first pose after
        an invalid solution or a break in the stream.
        """

    def local_odometry(self, epoch: Epoch, child: str, values: Sequence[float]) -> None:
        """As `odometry`, but in the continuous frame `frames.odom`."""

    def moving_transforms(self, epoch: Epoch, transforms: Sequence[Transform]) -> None:
        """The transforms for `/tf` that place the vehicle in the world frame."""

    def orientation(self, epoch: Epoch, attitude: Attitude, frame: str) -> None:
        """The attitude of the frame whose position is measured."""

    def summary(self, epoch: Epoch, summary: Summary) -> None:
        """Each `fix` again, with the motion and the satellites of its epoch."""

    def readiness(self, stamp: int, frame: str, doubts: Sequence[Doubt]) -> None:
        """Ten times a second, what speaks against driving by the pose of `frame`."""

    def trigger(self, stamp: int, utc: int) -> None:
        """A pulse on the event input."""

    def trigger_pose(self, stamp: int, pose: Pose | Reason) -> None:
        """For each pulse, the pose of the base in the world frame then, or why there is none."""

    def origin(self, stamp: int, place: Place, utm_zone: str | None) -> None:
        """Where the world frame is from now on."""

    def static_transforms(self, stamp: int, transforms: Sequence[Transform]) -> None:
        """All the static transforms that the driver owns."""
