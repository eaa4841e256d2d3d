"""Which solution chooses the world frame, and how far that frame reaches."""

import logging

import pytest
from support.mapping import bestpos

from bynav_driver import protocol as p
from bynav_driver.geo.rotation import IDENTITY, ZERO
from bynav_driver.nav.pose.origin import Origin
from bynav_driver.nav.sources.recent import Recent
from bynav_driver.nav.values import UNMEASURED, Motion, Reason
from bynav_driver.pipeline.worlds import stated_world
from bynav_driver.settings import load_settings


def origin_of(parameters=None):
    settings = load_settings(parameters or {})
    recent = Recent(settings)
    recent.records[p.BestPos] = 0, bestpos()
    return Origin(settings.odom, recent, stated=stated_world(settings.odom, logging.getLogger()))


def motion(latitude=28.0, longitude=112.0, variance=(1.0, 1.0, 1.0), **fields):
    return Motion(0, (latitude, longitude, 80.0), ZERO, IDENTITY, variance, ZERO, ZERO, **fields)


def test_the_first_solution_within_the_deviation_is_the_origin():
    origin = origin_of({"odom.origin_stddev": 5.0})
    assert origin.world_for(motion(variance=(UNMEASURED, 1, 1))) is Reason.ORIGIN_UNSURE
    assert origin.world_for(motion(variance=(25, 144, 1))) is Reason.ORIGIN_UNSURE
    assert origin.status(None).refused_stddev == 13
    origin.world_for(motion(29.0, variance=(9, 16, 900)))
    assert origin.world_for(motion(30.0)).origin == (29, 112, 80)
    assert origin.status(None).refused_stddev is None


def test_an_origin_above_sea_level_is_corrected_once_the_geoid_is_known():
    origin = origin_of()
    for latitude in (28.0, 28.1):
        assert origin.world_for(motion(latitude, lacks_geoid=True)).origin == (28, 112, 80)
    for latitude in (28.2, 28.3):
        assert origin.world_for(motion(latitude)).origin == (28, 112, 63)


@pytest.mark.parametrize(("latitude", "zone"), [(84, "49N"), (85, None), (-80, "49S"), (-81, None)])
def test_the_poles_have_no_utm_zone(latitude, zone):
    origin = origin_of({"odom.origin": "utm"})
    assert (origin.world_for(motion(latitude)) is Reason.OUTSIDE_UTM) is (zone is None)
    assert origin.status(None).zone == zone


@pytest.mark.parametrize(("longitude", "reaches"), [(117, 1), (116.5, 0), (-123, 1), (-122.5, 0)])
def test_a_zone_reaches_sixty_degrees_from_its_meridian(longitude, reaches):
    origin = origin_of({"odom.origin": "utm", "odom.utm_zone": "60N"})  # 177° east
    assert (origin.world_for(motion(28.0, longitude)) is not Reason.OUTSIDE_UTM) == reaches


def test_a_tangent_plane_has_no_such_limit():
    origin = origin_of()
    assert origin.world_for(motion()) is origin.world_for(motion(28.0, 0.0))


@pytest.mark.parametrize(
    ("zone", "latitude", "longitude", "better"),
    [
        ("49N", 28, 117, None),
        ("49N", 28, 117.5, "50N"),
        ("49N", -5, 111, None),
        ("49N", -5.5, 111, "49S"),
        ("49S", 5, 111, None),
        ("49S", 5.5, 111, "49N"),
    ],
)
def test_a_better_zone_is_named_only_far_from_the_one_in_use(zone, latitude, longitude, better):
    origin = origin_of({"odom.origin": "utm", "odom.utm_zone": zone})
    origin.begin()
    assert origin.status((latitude, longitude, 0.0)).better_zone == better
