"""The scalar rotation code, held to transforms3d and to numbers worked by hand."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from transforms3d import axangles, euler, quaternions

from bynav_driver.geo import rotation as r
from bynav_driver.nav.mounting.lever_arms import from_bynav_angles, to_bynav_angles

angles = st.floats(-math.pi, math.pi)
triples = st.tuples(angles, angles, angles)
seeded = settings(derandomize=True, deadline=None)
ROS_FROM_BYNAV = np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 1]])


def as_matrix(q):
    return quaternions.quat2mat([q[3], *q[:3]])


def about(axis, degrees):
    return axangles.axangle2mat(np.eye(3)["xyz".index(axis)], math.radians(degrees))


def test_the_worked_attitude():
    expected = 0.160826, -0.106896, 0.503637, 0.842056
    assert r.from_attitude(10, 20, 30) == pytest.approx(expected, abs=1e-6)


@seeded
@given(st.floats(-180, 180), st.floats(-90, 90), st.floats(0, 360))
def test_attitude_is_the_receivers_rotation_in_ros_axes(roll, pitch, azimuth):
    enu_from_bynav = about("z", -azimuth) @ about("x", pitch) @ about("y", roll)
    expected = enu_from_bynav @ ROS_FROM_BYNAV.T
    assert as_matrix(r.from_attitude(roll, pitch, azimuth)) == pytest.approx(expected, abs=1e-12)


@seeded
@given(triples, triples, triples)
def test_operations_agree_with_transforms3d(first, second, vector):
    a, b = r.from_rpy(*first), r.from_rpy(*second)
    m, n = euler.euler2mat(*first), euler.euler2mat(*second)
    assert np.array(r.to_matrix(a)) == pytest.approx(m, abs=1e-12)
    assert as_matrix(r.multiply(a, b)) == pytest.approx(m @ n, abs=1e-12)
    assert as_matrix(r.inverse(a)) == pytest.approx(m.T, abs=1e-12)
    assert r.rotate(a, vector) == pytest.approx(m @ vector, abs=1e-12)
    assert r.cross(first, vector) == pytest.approx(np.cross(first, vector), abs=1e-12)


@seeded
@given(triples.filter(lambda v: 1e-6 < math.hypot(*v) < 3.1))
def test_rotation_vectors_agree_with_transforms3d(vector):
    q = r.from_rotation_vector(*vector)
    assert as_matrix(q) == pytest.approx(
        axangles.axangle2mat(vector, math.hypot(*vector)), abs=1e-9
    )
    assert r.to_rotation_vector(q) == pytest.approx(vector, abs=1e-9)
    assert r.to_rotation_vector(tuple(-part for part in q)) == pytest.approx(vector, abs=1e-9)


@seeded
@given(triples, triples, triples)
def test_a_pose_then_its_inverse_is_nothing(translation, turn, point):
    pose = r.Pose(translation, r.from_rpy(*turn))
    moved = pose.then(r.Pose(point))
    assert moved.translation == pytest.approx(euler.euler2mat(*turn) @ point + translation)
    assert pose.inverted().then(moved).translation == pytest.approx(point, abs=1e-12)


@seeded
@given(st.floats(-90, 90) | st.sampled_from([-90.0, 90.0]), *[st.floats(-180, 180)] * 2)
def test_mounting_angles_turn_z_then_x_then_y_and_come_back(x, y, z):
    q = from_bynav_angles(x, y, z)
    expected = ROS_FROM_BYNAV @ about("z", z) @ about("x", x) @ about("y", y) @ ROS_FROM_BYNAV.T
    assert as_matrix(q) == pytest.approx(expected, abs=1e-12)
    back = to_bynav_angles(q)
    assert abs(back[0]) <= 90
    assert as_matrix(from_bynav_angles(*back)) == pytest.approx(expected, abs=1e-5)
