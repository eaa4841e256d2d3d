"""A trajectory as the user sees it, in a notebook or in a file."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bynav_driver import protocol as p
from bynav_driver.geo.geodesy import Place
from bynav_driver.geo.rotation import to_matrix
from bynav_driver.settings.table import FIX_TYPES
from bynav_driver.trajectory.rows import NO_INS, Rows, run_starts

Floats = NDArray[np.float64]
IMU_ROW = np.dtype([("stamp", "i8"), ("rate", "f8", 3), ("force", "f8", 3), ("turn", "f8", 4)])


@dataclass(frozen=True, eq=False)
class ImuSamples:
    """The samples of `imu/data`, in the `imu` frame: x forward, y left, z up."""

    stamp: NDArray[np.int64]  # (n,) ns since 1970
    angular_velocity: Floats  # (n, 3) rad/s
    linear_acceleration: Floats  # (n, 3) m/s², with gravity
    orientation: Floats  # (n, 4) x, y, z, w, against east, north and up; NaN where there is none

    def __len__(self) -> int:
        return len(self.stamp)


def _no_samples() -> ImuSamples:
    return ImuSamples(np.zeros(0, np.int64), np.zeros((0, 3)), np.zeros((0, 3)), np.zeros((0, 4)))


@dataclass(frozen=True, eq=False)
class Trajectory:
    """A recording's poses or positions, as arrays that have a row for each epoch.

    What is unknown is NaN, NaT or an empty text.
    """

    stamp: NDArray[np.int64]  # (n,) ns since 1970, as in the messages' headers
    utc: NDArray[np.datetime64]  # (n,)
    latitude: Floats  # (n,) degrees
    longitude: Floats  # (n,) degrees
    height: Floats  # (n,) m above the ellipsoid
    sea_level_height: Floats  # (n,) m
    undulation: Floats  # (n,) m from the ellipsoid up to sea level
    position: Floats  # (n, 3) m in the world frame
    orientation: Floats  # (n, 4) x, y, z, w in the world frame
    rpy: Floats  # (n, 3) the same as roll, pitch and yaw, in radians
    azimuth: Floats  # (n,) degrees clockwise from true north
    velocity: Floats  # (n, 3) m/s east, north and up
    body_velocity: Floats  # (n, 3) m/s forward, left and up
    angular_velocity: Floats  # (n, 3) rad/s about forward, left and up
    position_stddev: Floats  # (n, 3) m east, north and up
    rpy_stddev: Floats  # (n, 3) radians
    body_velocity_stddev: Floats  # (n, 3) m/s
    fix_type: NDArray[np.str_]  # (n,) one of FIX_TYPES
    ins_state: NDArray[np.str_]  # (n,) such as INS_SOLUTION_GOOD
    station: NDArray[np.str_]  # (n,) the base station's id
    frame: NDArray[np.str_]  # (n,) the point that is described
    segment: NDArray[np.int64]  # (n,) counts from 0, and goes up after each gap
    imu: ImuSamples = field(default_factory=_no_samples)
    origin: Place | None = None  # of a tangent plane: latitude, longitude, ellipsoidal height
    utm_zone: str | None = None  # such as 49N, where that is the world frame

    def __len__(self) -> int:
        return len(self.stamp)


@dataclass(frozen=True, eq=False)
class TrajectoryPose:
    """One row of a `Trajectory`, under the same names, and whether to drive by it."""

    stamp: int
    utc: np.datetime64
    latitude: float
    longitude: float
    height: float
    sea_level_height: float
    undulation: float
    position: Floats
    orientation: Floats
    rpy: Floats
    azimuth: float
    velocity: Floats
    body_velocity: Floats
    angular_velocity: Floats
    position_stddev: Floats
    rpy_stddev: Floats
    body_velocity_stddev: Floats
    fix_type: str
    ins_state: str
    station: str
    frame: str
    segment: int
    ready: bool  # as on the topic `readiness`
    reasons: Mapping[str, str]  # each code against it, with its sentence


def poses_of(part: Trajectory, reasons: Iterable[Mapping[str, str]]) -> Iterator[TrajectoryPose]:
    """Each row, with its reasons."""
    columns = [getattr(part, each.name) for each in fields(TrajectoryPose)[:-2]]
    plain = (each.tolist() if each.ndim == 1 and each is not part.utc else each for each in columns)
    for *row, against in zip(*plain, reasons, strict=True):
        row += not against, against
        yield TrajectoryPose(*row)


def trajectory_of(rows: Rows) -> Trajectory:
    """The rows as a `Trajectory`, with the angles, heights and deviations that follow from them."""
    latitude, longitude, height = rows["place"].T.copy()
    lacks_geoid = rows["lacks_geoid"]
    undulation = np.where(lacks_geoid, np.nan, rows["undulation"])
    # Without an undulation, GGA's height is above sea level. INSPVA's may be either.
    is_sea_level = lacks_geoid & (rows["ins_status"] == NO_INS)
    stddev = np.sqrt(np.maximum(rows["variance"], 0.0))
    is_beyond = (longitude < -180.0) | (longitude >= 180.0)
    with np.errstate(invalid="ignore"):  # an old NumPy warns of NaN in a remainder
        azimuth = (90.0 - np.degrees(_rpy(rows["true_orientation"])[:, 2])) % 360.0
    return Trajectory(
        stamp=rows["stamp"].copy(),
        utc=rows["utc"].astype("datetime64[ns]"),
        latitude=latitude,
        longitude=np.where(is_beyond, (longitude + 180.0) % 360.0 - 180.0, longitude),
        height=np.where(is_sea_level, np.nan, height),
        sea_level_height=np.where(is_sea_level, height, height - undulation),
        undulation=undulation,
        position=rows["position"].copy(),
        orientation=rows["orientation"].copy(),
        rpy=_rpy(rows["orientation"]),
        azimuth=azimuth,
        velocity=rows["velocity"].copy(),
        body_velocity=rows["body_velocity"].copy(),
        angular_velocity=rows["angular_velocity"].copy(),
        position_stddev=stddev[:, 0:3],
        rpy_stddev=stddev[:, 3:6],
        body_velocity_stddev=stddev[:, 6:9],
        fix_type=np.array(FIX_TYPES)[rows["fix_type"]],
        ins_state=_texts(rows["ins_status"], _state_name),
        station=_texts(rows["station"], str),
        frame=_texts(rows["frame"], str),
        segment=rows["segment"].copy(),
    )


def _rpy(quaternions: Floats) -> Floats:
    x, y, z, w = quaternions.T.copy()
    (a, b, _), (d, e, _), (g, h, i) = to_matrix((x, y, z, w))
    level = np.hypot(a, d)
    # Pointing straight up or down, as a camera may, roll and yaw are one turn. Yaw takes it.
    is_upright = level < 1e-9
    roll = np.where(is_upright, 0.0, np.arctan2(h, i))
    yaw = np.where(is_upright, np.arctan2(-b, e), np.arctan2(d, a))
    return np.column_stack((roll, np.arctan2(-g, level), yaw))


def _state_name(status: int) -> str:
    return "" if status == NO_INS else p.InsStatus(int(status)).name


def _texts(column: NDArray[Any], text_of: Any) -> NDArray[np.str_]:
    starts = run_starts(column)
    texts = np.array([text_of(each) for each in column[starts]], dtype=str)
    return np.repeat(texts, np.diff(starts, append=len(column)))
