"""A world frame that stays put: the origin's file, Autoware's maps, and flat frames."""

import math
import random
import struct

import numpy as np
import pytest
import yaml
from support.mapping import (
    SIM_START,
    Mapped,
    inspvax,
    matrix,
    pose,
    simulate,
    xyz,
    yaw_degrees,
)

from bynav_driver import trajectory
from bynav_driver.errors import BynavError
from bynav_driver.geo.geodesy import mgrs_square
from bynav_driver.sim import SimOptions


def run(parameters, *latitudes, **fields):
    records = (inspvax(n / 10, latitude=each, **fields) for n, each in enumerate(latitudes))
    mapped = Mapped(parameters).feed(*records)
    mapped.pipeline.keep_origin()
    return mapped


@pytest.fixture
def kept(tmp_path):
    return {"odom.origin_file": str(tmp_path / "new" / "origin.yaml")}


def saved(kept):
    with open(kept["odom.origin_file"]) as file:
        return yaml.safe_load(file)


def test_a_later_run_has_the_first_runs_origin(kept):
    run(kept, 28.0)
    assert saved(kept) == {"format": 1, "latitude": 28.0, "longitude": 112.0, "height": 63.0}
    later = run(kept, 28.001)
    assert later["odom"][0].pose.pose.position.y == pytest.approx(110.82, abs=0.01)
    assert [each.latitude for each in later["origin"]] == [28.0] == [saved(kept)["latitude"]]


def test_a_utm_zone_is_kept_too(kept):
    run({**kept, "odom.origin": "utm"}, 28.0)
    assert run({**kept, "odom.origin": "utm"}, 28.0, longitude=114.5)["utm_zone"][0].data == "49N"
    with pytest.raises(BynavError, match=r"holds no origin for `odom\.origin: first_fix`"):
        Mapped(kept)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "\0" * 90,
        "[1, 2",
        "format: 2\nlatitude: 28\nlongitude: 112\nheight: 0",
        "format: 1\nlatitude: 28\nlongitude: 1",
        "format: 1\nlatitude: .nan\nlongitude: 112\nheight: 0",
        "format: 1\nlatitude: 112\nlongitude: 28\nheight: 0",
    ],
)
def test_a_damaged_file_is_named_and_left_alone(tmp_path, text):
    (file := tmp_path / "origin.yaml").write_text(text)
    with pytest.raises(BynavError, match=r"origin\.yaml.*remove it"):
        Mapped({"odom.origin_file": str(file)})
    assert file.read_text() == text


def test_a_far_origin_gives_no_pose_until_it_is_replaced_on_request(kept, tmp_path):
    run(kept, 28.0)
    far = run(kept, 29.0)
    assert (far["odom"], saved(kept)["latitude"]) == ([], 28.0)
    assert f"{kept['odom.origin_file']} is 111 km" in far.problems["origin far"].text
    (tmp_path / "drive").write_bytes(simulate(SimOptions(latitude=40), 1)[1])
    with pytest.raises(BynavError, match=r"origin\.yaml"):
        trajectory.load(tmp_path / "drive", kept)
    far.pipeline.reset_origin()
    far.feed(inspvax(1, latitude=29.0)).pipeline.keep_origin()
    assert (len(far["odom"]), saved(kept)["latitude"]) == (1, 29.0)
    assert "origin far" not in far.problems


def test_a_stated_origin_moves_the_world_and_not_the_local_pose(kept):
    mapped = run({**kept, "frames.odom": "odom", "publish_tf": True}, 28.0, 28.0)
    with pytest.raises(BynavError, match="222 km from the receiver"):
        mapped.pipeline.set_origin((30.0, 112.0, 63.0))
    mapped.pipeline.set_origin((27.999, 112.0, 63.0))
    mapped.feed(inspvax(0.2)).pipeline.keep_origin()
    assert mapped["origin"][-1].latitude == saved(kept)["latitude"] == 27.999
    assert mapped["/tf"][-1].transforms[0].transform.translation.y == pytest.approx(
        110.82, abs=0.01
    )
    assert xyz(mapped["odom/local"][-1].pose.pose.position) == pytest.approx([0, 0, 0])


def in_map(folder, kind, datum="WGS84", **more):
    origin = {"latitude": 35.62, "longitude": 139.74, "altitude": 40.0}
    values = {"projector_type": kind, "vertical_datum": datum, "map_origin": origin, **more}
    (folder / "map.yaml").write_text(yaml.safe_dump(values))
    return {"odom.origin": "map", "odom.map_projector": str(folder / "map.yaml")}


# By GeographicLib 2.1's GeoConvert, TransverseMercatorProj and CartConvert, for 35.70 N 139.80 E.
@pytest.mark.parametrize(
    ("kind", "x", "y", "convergence"),
    [
        ("MGRS", 91436.16101, 51338.37292, -0.70032),
        ("LocalCartesianUTM", 5542.24420, 8805.34562, -0.70032),
        ("TransverseMercator", 5428.06451, 8874.32480, 0.03501),
        ("LocalCartesian", 5430.30336, 8877.98162, 0.03498),  # 0.06° times the latitude's sine
    ],
)
def test_each_projection_is_autowares(tmp_path, kind, x, y, convergence):
    parameters = in_map(tmp_path, kind, mgrs_grid="54SUE") | {"publish_tf": True}
    mapped = run(parameters, 35.70, longitude=139.80, height=97.0)
    (odom,), (alone,), (tf,) = mapped["odom"], mapped["pose"], mapped["/tf"]
    assert xyz(odom.pose.pose.position) == pytest.approx([x, y, 80.0], abs=0.001)
    assert xyz(tf.transforms[0].transform.translation) == pytest.approx([x, y, 80.0], abs=0.001)
    assert (alone.header, alone.pose.pose) == (odom.header, odom.pose.pose)
    for q in (
        odom.pose.pose.orientation,
        mapped["autoware_orientation"][0].orientation.orientation,
    ):
        assert yaw_degrees(q) == pytest.approx(90 + convergence, abs=1e-4)
    turn = matrix(odom.pose.pose.orientation) @ [[0, 1, 0], [-1, 0, 0], [0, 0, 1]]
    expected = turn @ np.diag([0.25, 0.5, 2.0]) ** 2 @ turn.T
    assert alone.pose.covariance.reshape(6, 6)[:3, :3] == pytest.approx(expected)
    place = mapped.pipeline.world().locate((x, y, 80.0))
    assert place == pytest.approx((35.70, 139.80, 80.0), abs=1e-8)


def test_the_squares_are_those_of_the_mgrs_package():
    convert, choose = pytest.importorskip("mgrs").MGRS(), random.Random(0).uniform
    for _ in range(300):
        code = convert.toMGRS(choose(-79, 83), choose(-180, 180), MGRSPrecision=5)
        zone, half, easting, northing = convert.MGRSToUTM(code)
        square = mgrs_square(code[:-10])
        whole = type(square)(f"{zone}{half}").locate((easting, northing, 0))
        within = easting % 1e5, northing % 1e5, 0
        assert square.project(whole)[0] == pytest.approx(within, abs=0.001), code


def test_leaving_the_square_does_not_wrap(tmp_path):
    mapped = run(in_map(tmp_path, "MGRS", mgrs_grid="54SUE"), 35.70, longitude=139.95)
    assert 100_000 < mapped["odom"][0].pose.pose.position.x < 110_000


def test_egm2008_comes_from_projs_grid_or_else_from_the_receiver(tmp_path, monkeypatch):
    parameters = in_map(tmp_path, "MGRS", "EGM2008", mgrs_grid="54SUE")
    with monkeypatch.context() as patch:
        patch.setattr("bynav_driver.pipeline.worlds._EGM2008_GRIDS", ["test.gtx"])
        mapped = run(parameters, 35.70, longitude=139.80, height=44.0, undulation=36.0)
        assert mapped["odom"][0].pose.pose.position.z == pytest.approx(44.0)
        assert "receiver's undulation" in mapped.warnings[0]
        (tmp_path / "test.gtx").write_bytes(
            struct.pack(">4d2i4f", 35, 139, 1, 1, 2, 2, *[37.5] * 4)
        )
        patch.setenv("PROJ_DATA", str(tmp_path))
        mapped = run(parameters, 35.70, longitude=139.80, height=44.0, undulation=36.0)
    assert (mapped["odom"][0].pose.pose.position.z, mapped.warnings) == (pytest.approx(42.5), [])


@pytest.mark.parametrize(
    ("kind", "more", "words"),
    [
        ("Local", {}, "no place on the Earth"),
        ("Mercator", {}, "projector_type must be"),
        ("MGRS", {"mgrs_grid": "54SAE"}, "100 km square"),
        ("TransverseMercator", {"scale_factor": 0}, "scale_factor must be"),
        ("LocalCartesian", {"map_origin": None}, "latitude must be"),
        ("LocalCartesian", {"vertical_datum": "EGM96"}, "WGS84 or EGM2008"),
    ],
)
def test_a_map_that_cannot_be_used_is_refused_with_the_reason(tmp_path, kind, more, words):
    with pytest.raises(BynavError, match=f"map.yaml.*{words}"):
        Mapped(in_map(tmp_path, kind, **more))


def test_the_export_is_in_the_map(tmp_path):
    options = SimOptions(latitude=35.7, longitude=139.8, start_time=SIM_START)
    (tmp_path / "drive").write_bytes(simulate(options, 1)[1])
    parameters = in_map(tmp_path, "MGRS", mgrs_grid="54SUE")
    odom = Mapped(parameters, file=tmp_path / "drive")["odom"]
    drive = trajectory.load(tmp_path / "drive", parameters)
    assert drive.position[0] == pytest.approx(xyz(odom[0].pose.pose.position))
    alone = trajectory.load(tmp_path / "drive", parameters, positions=True)
    assert math.dist(alone.position[0], drive.position[0]) < 2


def test_the_orientation_goes_out_before_its_fix():
    mapped, order = Mapped(), []
    for name in ("ins/fix", "autoware_orientation"):
        mapped.topics[name].send = lambda _, name=name: order.append(name)
    mapped.feed(inspvax(0), inspvax(0.1))
    assert order == ["autoware_orientation", "ins/fix"] * 2


def test_twist_is_the_other_half_of_odom():
    mapped = run({}, 28.0, north_velocity=3.0)
    (odom,), (twist,) = mapped["odom"], mapped["twist"]
    assert (twist.header.frame_id, twist.twist.twist) == (odom.child_frame_id, odom.twist.twist)
    assert list(twist.twist.covariance) == list(odom.twist.covariance)


@pytest.mark.parametrize("odom_frame", ["odom", ""])
def test_planar_frames_are_flat_after_the_lever_arm_was_applied(odom_frame):
    parameters = {"frames.base": "base", "frames.odom": odom_frame, "publish_tf": True}
    robot = {"base": ("footprint", pose((0, 0, 0.2))), "bynav_imu": ("base", pose((0, 0, 2)))}
    climbing = {"pitch": 30.0, "north_velocity": math.sqrt(3), "up_velocity": 1.0}
    mapped = Mapped({**parameters, "odom.planar": True}, robot).feed(
        inspvax(0, **climbing), inspvax(0.1, **climbing)
    )
    # Nose up by 30°, the point 2 m below the IMU is 1 m ahead of it.
    assert xyz(mapped["odom"][-1].pose.pose.position) == pytest.approx(
        [0, 1, -math.sqrt(3)], abs=1e-4
    )
    whole = np.zeros(3)
    for each in reversed(mapped["/tf"][-1].transforms):
        moved, turned = each.transform.translation, each.transform.rotation
        assert [moved.z, turned.x, turned.y] == pytest.approx([0, 0, 0], abs=1e-12)
        whole = xyz(moved) + matrix(turned) @ whole
    assert whole == pytest.approx([0, 1, 0], abs=1e-4)
    for local in mapped["odom/local"]:
        at = local.pose.pose
        assert [at.position.z, at.orientation.x, at.orientation.y] == [0, 0, 0]
        assert xyz(local.twist.twist.linear) == pytest.approx([math.sqrt(3), 0, 0], abs=1e-9)
