"""The arithmetic for a whole batch gives what the node's gives for each solution."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from bynav_driver.geo.geodesy import TangentPlane, UtmGrid
from bynav_driver.geo.rotation import Pose, from_rpy, rotate
from bynav_driver.nav.pose.odometry import odometry
from bynav_driver.nav.values import UNMEASURED, Basis, Epoch, Motion, Quality
from bynav_driver.settings import load_settings
from bynav_driver.trajectory.collector import Collector

# The world frame changes on the way, and the last one lies across the date line.
WORLDS = TangentPlane((45.0, 7.0, 100.0)), UtmGrid("32N"), TangentPlane((-20.0, 179.9, 5.0))


class Frames:
    base, base_name, has_ins = None, "ins", True


@pytest.mark.parametrize(
    "base",
    [None, Pose((1.5, -0.4, 0.9), from_rpy(0.2, -0.3, 1.4)), Pose((0, 2, 0), from_rpy(0, 1.57, 0))],
)
def test_it_equals_the_nodes_odometry(base):
    random = np.random.default_rng(0)

    def vector(size):
        return tuple(random.uniform(-size, size, 3).tolist())

    def variances():
        return tuple(np.where(random.random(3) < 0.2, UNMEASURED, random.random(3) / 50).tolist())

    collector, expected = Collector(load_settings({}), base, takes_poses=True), []
    collector.undulation, frames = lambda _: 48.0, Frames()
    for time in range(1, 500):
        world = WORLDS[time // 200]
        latitude, longitude, height = np.add(world.origin, vector(0.5)).tolist()
        place = latitude, (longitude + 180) % 360 - 180, height
        q = from_rpy(*vector(3.0 if time % 2 else 0.005))
        spreads = variances(), variances(), variances()
        motion = Motion(time, place, vector(20.0), q, *spreads, Quality.RTK_FIXED)
        turning = vector(1.0), variances()[0]
        collector.pose(Epoch(time, time, Basis.UNDATED), motion, turning, world, frames, True)
        expected.append(odometry(motion, *turning, world, base))
    rows, want = collector.unpack(b"".join(collector.poses)), np.array(expected)
    assert_allclose(rows["position"], want[:, :3], rtol=0, atol=1e-8)
    assert_allclose(rows["orientation"], want[:, 3:7], rtol=0, atol=1e-15)
    twist = np.c_[rows["body_velocity"], rows["angular_velocity"]]
    assert_allclose(twist, want[:, 43:49], rtol=0, atol=1e-12)
    velocity = rotate(rows["true_orientation"].T, want[:, 43:46].T)
    assert_allclose(rows["velocity"].T, velocity, rtol=0, atol=1e-12)
    variance = np.c_[want[:, 7:43:7], want[:, 49:64:7]]
    assert_allclose(rows["variance"], np.where(variance < UNMEASURED, variance, np.nan), rtol=1e-8)
