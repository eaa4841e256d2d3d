"""Where the world frame is."""

from math import isnan, sqrt
from typing import NamedTuple

from bynav_driver.geo.geodesy import (
    AutowareMap,
    Place,
    TangentPlane,
    UtmGrid,
    World,
    distance,
    utm_zone,
)
from bynav_driver.geo.rotation import IDENTITY, ZERO
from bynav_driver.nav.sources.recent import Recent
from bynav_driver.nav.values import ALL_UNMEASURED, Fix, Motion, Reason
from bynav_driver.protocol.cadence import CONTINUOUS, FIRST_WAIT
from bynav_driver.settings.table import OdomSettings

FARTHEST_ORIGIN = 100_000.0  # m; from further away, a stated origin is taken for a mistake
_UTM_LATITUDES = -80.5, 84.5
_FAR_FROM_MERIDIAN = 6.0  # degrees; here the grid stretches distances by up to 0.5 %
_FAR_FROM_HEMISPHERE = 5.0  # degrees
_BEYOND_PROJECTION = 60.0  # degrees from the meridian


class OriginStatus(NamedTuple):
    """Where the world frame is, and what stands in the way of a good one."""

    place: Place | None = None
    refused_stddev: float | None = None  # m; of the last solution, if too unsure to be the origin
    zone: str | None = None  # the UTM zone in use
    better_zone: str | None = None  # the receiver's own, where that one is far away
    map: str | None = None  # the Autoware map in use
    too_far: float | None = None  # m to the origin from the file, if that is refused for it


class Origin:
    """Chooses the world frame, and keeps it until it is reset."""

    def __init__(
        self,
        settings: OdomSettings,
        recent: Recent,
        world: World | None = None,
        stated: World | None = None,
    ) -> None:
        """`world` is already in use. `stated` is that of the parameters or their file."""
        self._stated = stated
        self._is_unproven = bool(stated and settings.origin_file)  # no solution has been near it
        self._too_far: float | None = None
        self.world = world
        self._is_open = world is None  # the next good solution chooses it
        self._refused_stddev: float | None = None  # of the last solution, if that was too unsure
        self._refused_at = 0
        self._first_time: int | None = None  # of a solution
        self._without_geoid: Motion | None = None  # the solution that chose it, if it lacked one
        self._settings = settings
        self._recent = recent

    @property
    def settled(self) -> World | None:
        """The world frame, unless it is yet to be chosen or has been reset."""
        return None if self._is_open else self.world

    def begin(self) -> None:
        """Takes up the origin that was stated, if one was."""
        stated, self._stated = self._stated, None
        if self._is_open and stated:
            self.world, self._is_open = stated, False

    def choose(self, world: World) -> None:
        """Makes this the world frame."""
        self.world, self._is_open, self._is_unproven = world, False, False
        self._refused_stddev = self._without_geoid = self._too_far = self._stated = None

    def choose_at(self, place: Place) -> bool:
        """Makes this place the origin, or its UTM zone the world frame. False if it has no zone."""
        if self._settings.origin != "utm":
            self.choose(TangentPlane(place))
        elif _UTM_LATITUDES[0] < place[0] < _UTM_LATITUDES[1]:
            self.choose(UtmGrid(utm_zone(*place[:2])))
        else:
            return False
        return True

    def reset(self) -> None:
        """Lets the next good solution choose a new origin, unless a parameter fixes it.

        The present origin stays in use until then.
        """
        if self._settings.fixed_by is None:
            self._is_open, self._stated = True, None

    def awaits_deviations(self, motion: Motion) -> bool:
        """Whether it is too soon to take a solution without deviations for the first origin."""
        if self._first_time is None:
            self._first_time = motion.time
        is_soon = 0 <= motion.time - self._first_time < FIRST_WAIT and not self._refused_at
        return is_soon and not motion.has_deviations and self._settings.origin == "first_fix"

    def world_for(self, motion: Motion) -> World | Reason:
        """The world frame for this solution, which may become its origin, or why there is none."""
        if self._stated:
            self.begin()
        if self._is_open:
            self._offer(motion)
        elif self._without_geoid and not motion.lacks_geoid:
            self._add_geoid(self._without_geoid)
        world = self.world
        if world is None:
            return Reason.OUTSIDE_UTM if self._refused_stddev is None else Reason.ORIGIN_UNSURE
        if isinstance(world, TangentPlane):
            if self._is_unproven:
                away = distance(world.origin, motion.place)
                self._is_unproven = away > FARTHEST_ORIGIN
                self._too_far = away if self._is_unproven else None
            return Reason.ORIGIN_FAR if self._is_unproven else world
        if _from_meridian(world, motion.place) > _BEYOND_PROJECTION:
            return Reason.OUTSIDE_UTM if isinstance(world, UtmGrid) else Reason.OUTSIDE_MAP
        if isinstance(world, AutowareMap) and world.needs_undulation:
            # A height that lacks the geoid is above sea level already.
            undulation = 0.0 if motion.lacks_geoid else self._recent.undulation(motion.time)
            if undulation is None:
                return Reason.NO_GEOID
            world.undulation = undulation
        return world

    def world_for_fix(self, time: int, fix: Fix) -> tuple[World | Reason, Place]:
        """As `world_for`, for a position alone. One with no height is given the origin's."""
        latitude, longitude, height = place = fix.place
        if isnan(height):
            place = latitude, longitude, self.world.origin[2] if self.world else 0.0
        motion = Motion(time, place, ZERO, IDENTITY, fix.variance, ALL_UNMEASURED, ALL_UNMEASURED)
        lacks_geoid = fix.lacks_geoid and self._settings.origin == "map"
        motion = motion._replace(has_deviations=fix.has_deviations, lacks_geoid=lacks_geoid)
        return self.world_for(motion), place

    def status(self, place: Place | None) -> OriginStatus:
        """A snapshot of the origin, for a receiver that is at `place`."""
        world = self.world
        if isinstance(world, UtmGrid):
            better = utm_zone(*place[:2]) if place and _is_far(world, place) else None
            return OriginStatus(world.origin, None, world.zone, better)
        name = world.name if isinstance(world, AutowareMap) else None
        place = world.origin if world else None
        return OriginStatus(place, self._refused_stddev, map=name, too_far=self._too_far)

    def _add_geoid(self, first: Motion) -> None:
        """Corrects an origin that was taken before its height could be made ellipsoidal."""
        latitude, longitude, height = first.place
        self._without_geoid = None
        if undulation := self._recent.inspva_undulation(first.time, height):
            self.choose(TangentPlane((latitude, longitude, height + undulation)))

    def _offer(self, motion: Motion) -> None:
        settings, place = self._settings, motion.place
        east, north, _ = motion.position_variance
        if settings.origin == "utm":  # any solution is good enough to tell the zone
            self.choose_at(place)
        elif motion.has_deviations and east + north > settings.origin_stddev**2:
            self._refused_stddev, self._refused_at = sqrt(east + north), motion.time
        # A log without deviations would wait for ever, so it counts once no log has any.
        elif (
            motion.has_deviations
            or self._refused_stddev is None
            or abs(motion.time - self._refused_at) > CONTINUOUS
        ):
            self.choose(TangentPlane(place))
            self._without_geoid = motion if motion.lacks_geoid else None


def _is_far(grid: UtmGrid, place: Place) -> bool:
    into_hemisphere = place[0] if grid.zone.endswith("N") else -place[0]
    return (
        _from_meridian(grid, place) > _FAR_FROM_MERIDIAN or into_hemisphere < -_FAR_FROM_HEMISPHERE
    )


def _from_meridian(grid: World, place: Place) -> float:
    return abs((place[1] - grid.origin[1] + 180.0) % 360.0 - 180.0)
