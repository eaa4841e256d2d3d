"""The closed formulas, held to pyproj and to a receiver's own UTM."""

import math
import random

import numpy as np
import pyproj
import pytest

from bynav_driver import protocol as p
from bynav_driver.geo.geodesy import TangentPlane, UtmGrid, gravity, moved, utm_zone
from bynav_driver.geo.rotation import rotate

GEOD = pyproj.Geod(ellps="WGS84")


def topocentric(origin):
    latitude, longitude, height = origin
    transform = pyproj.Transformer.from_pipeline(
        "+proj=pipeline +step +proj=cart +ellps=WGS84 +step +proj=topocentric +ellps=WGS84 "
        f"+lat_0={latitude} +lon_0={longitude} +h_0={height}"
    ).transform
    return lambda place: np.array(transform(place[1], place[0], place[2]))


def travelled(place, azimuth, metres):
    longitude, latitude, _ = GEOD.fwd(place[1], place[0], azimuth, metres)
    return latitude, longitude, place[2]


@pytest.mark.parametrize("seed", range(20))
def test_the_tangent_plane_agrees_with_pyproj(seed):
    rng = random.Random(seed)
    origin = rng.uniform(-80, 80), rng.choice([179.9, -179.9, rng.uniform(-180, 180)]), 300.0
    place = (*travelled(origin, rng.uniform(0, 360), 50_000)[:2], rng.uniform(-100, 4000))
    position, turn = TangentPlane(origin).project(place)
    expected = topocentric(origin)
    assert position == pytest.approx(expected(place), abs=1e-6)
    north = expected(travelled(place, 0, 1)) - expected(travelled(place, 180, 1))
    up = expected((*place[:2], place[2] + 1)) - expected(place)
    assert rotate(turn, (0, 1, 0)) == pytest.approx(north / np.linalg.norm(north), abs=1e-7)
    assert rotate(turn, (0, 0, 1)) == pytest.approx(up, abs=1e-7)


@pytest.mark.parametrize("place", [(28, 112, 60), (-70, -179.99999, 3000)])
def test_a_moved_place_is_that_far_away(place):
    assert topocentric(place)(moved(place, (-3, 4, 2))) == pytest.approx([-3, 4, 2], abs=2e-5)


@pytest.mark.parametrize(
    ("place", "zone"),
    [
        ((28.2, 112.9), "49N"),
        ((-33.9, 151.2), "56S"),
        ((10, 180), "1N"),
        ((10, 179.99), "60N"),
        ((60.4, 5.3), "32N"),
        ((78.2, 15.6), "33N"),
        ((78.2, 8.0), "31N"),
    ],
)
def test_zones(place, zone):
    assert utm_zone(*place) == zone


@pytest.mark.parametrize(
    ("zone", "latitude", "longitude"),
    [("49N", 28.2, 113.9), ("56S", -33.9, 149.5), ("60N", 52, -179.5), ("33N", 78, 20)],
)
def test_the_grid_and_its_convergence_agree_with_pyproj(zone, latitude, longitude):
    grid = pyproj.Proj(proj="utm", zone=int(zone[:-1]), south=zone[-1] == "S", ellps="WGS84")
    position, turn = UtmGrid(zone).project((latitude, longitude, 5.0))
    assert position == pytest.approx((*grid(longitude, latitude), 5.0), abs=1e-6)
    step = np.subtract(grid(longitude, latitude + 1e-5), grid(longitude, latitude - 1e-5))
    east, north, _ = rotate(turn, (0, 1, 0))
    assert math.degrees(math.atan2(east, north) - math.atan2(*step)) == pytest.approx(0, abs=1e-5)


def test_the_grid_agrees_with_a_receivers_bestutm(captures):
    records = p.Decoder().feed((captures / "oem7_mixed.bin").read_bytes())
    positions = {each.header.milliseconds: each for each in records if type(each) is p.BestPos}
    grids = [each for each in records if type(each) is p.BestUtm]
    assert len(grids) == 8
    for logged in grids:
        fix = positions[logged.header.milliseconds]
        zone = utm_zone(fix.latitude, fix.longitude)
        assert zone == f"{logged.zone_number}N"
        position, _ = UtmGrid(zone).project((fix.latitude, fix.longitude, 0.0))
        assert position[:2] == pytest.approx((logged.easting, logged.northing), abs=1e-3)


def test_gravity_has_the_published_values():
    assert gravity(0, 0) == pytest.approx(9.7803253, abs=1e-6)
    assert gravity(90, 0) == pytest.approx(9.8321849, abs=1e-6)
    assert gravity(45, 0) - gravity(45, 1000) == pytest.approx(0.003086, abs=1e-5)
