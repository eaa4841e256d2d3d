"""`odom`: against the simulator's truth, pyproj, sampled covariances and a real drive."""

import math

import numpy as np
import pyproj
import pytest
from support.mapping import (
    GNSS_LOGS,
    SIM_START,
    START,
    WEEK,
    Mapped,
    bestpos,
    degrees_between,
    elapsed,
    header,
    heading2,
    inspvax,
    matrix,
    pose,
    rawimu,
    simulate,
    xyz,
    xyzw,
    yaw_degrees,
)
from transforms3d.euler import euler2mat, mat2euler

from bynav_driver import protocol as p
from bynav_driver.sim import SimOptions

PLACES = {
    "north": (48.1, 11.6),
    "south": (-33.9, 151.2),
    "date line": (-16.8, 179.99995),
    "zone border": (64.1, -18.00005),
    "equator": (-0.00005, -78.5),
}
TO_ECEF = pyproj.Transformer.from_crs(4979, 4978).transform


def enu_from_ecef(latitude, longitude):
    return (euler2mat(math.radians(90 - latitude), 0, math.radians(90 + longitude))).T


def in_tangent_plane(truth, origin):
    turn = enu_from_ecef(*origin[:2])
    return turn @ (truth.ecef - TO_ECEF(*origin)), turn @ truth.ecef_from_body


def in_utm(truth, zone):
    grid = pyproj.Proj(proj="utm", zone=int(zone[:-1]), south=zone[-1] == "S", ellps="WGS84")
    convergence = grid.get_factors(truth.longitude, truth.latitude).meridian_convergence
    turn = euler2mat(0, 0, math.radians(convergence))
    return [*grid(truth.longitude, truth.latitude), truth.height], turn @ truth.enu_from_body


def inspva(seconds, height):
    good = p.InsStatus.INS_SOLUTION_GOOD
    return p.InsPva(header(seconds), WEEK, START + seconds, 28.0, 112.0, height, *[0.0] * 6, good)


@pytest.mark.parametrize("origin", ["first_fix", "datum", "utm"])
@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("seed", range(2))
def test_the_true_pose_and_twist_of_base_link_come_back(seed, place, origin):
    rng = np.random.default_rng([seed, len(place), len(origin), int(abs(PLACES[place][0]))])

    def rotation():
        return tuple(np.round(rng.uniform(-1, 1, 3) * [90, 180, 180], 3))

    latitude, longitude = PLACES[place]
    options = SimOptions(
        model=str(rng.choice(["X1-3", "X1-5"])),
        noise=False,
        start_time=SIM_START,
        latitude=latitude,
        longitude=longitude,
        azimuth=60.0,
        rbv=(0, 180, 90) if seed == 0 and place == "north" else rotation(),
        user_rotation=rotation(),
        user=tuple(np.round(rng.uniform(-2, 2, 3), 3)),
        lever_arm_frame=str(rng.choice(["IMUBODY", "VEHICLE"])),
    )
    receiver, data = simulate(options, 20)
    offset, turn = rng.uniform(-2, 2, 3), euler2mat(*rng.uniform(-3, 3, 3))
    robot = {"bynav_imu": ("base_link", pose(offset, turn).inverted())}
    parameters = {"frames.base": "base_link", "odom.origin": origin, "publish_tf": True}
    if origin == "datum":
        far = pyproj.Geod(ellps="WGS84").fwd(longitude, latitude, rng.uniform(0, 360), 50_000)
        parameters["odom.datum"] = [far[1], far[0], 10.0]
    mapped = Mapped(parameters, robot).feed(data)
    [published] = mapped["origin"]
    odometry, moving = mapped["odom"], mapped["/tf"]
    assert len(odometry) == len(moving) == 500
    for odom, tf in zip(odometry[2::9], moving[2::9], strict=True):
        truth = receiver.truth(elapsed(odom), "imu", offset, turn)
        if origin == "utm":
            [zone] = mapped["utm_zone"]
            position, attitude = in_utm(truth, zone.data)
        else:
            datum = published.latitude, published.longitude, published.altitude
            position, attitude = in_tangent_plane(truth, datum)
        assert (odom.header.frame_id, odom.child_frame_id) == ("map", "base_link")
        assert math.dist(xyz(odom.pose.pose.position), position) < 0.001
        assert degrees_between(matrix(odom.pose.pose.orientation), attitude) < 0.001
        assert math.dist(xyz(odom.twist.twist.linear), truth.velocity_body) < 0.001
        assert math.dist(xyz(odom.twist.twist.angular), truth.angular_rate) < 0.0002
        assert math.dist(xyz(tf.transforms[0].transform.translation), position) < 0.001


@pytest.mark.parametrize(
    ("azimuth", "forward"), [(0, (0, 1)), (90, (1, 0)), (180, (0, -1)), (270, (-1, 0))]
)
def test_yaw_is_zero_at_east_and_x_is_forward(azimuth, forward):
    mapped = Mapped().feed(
        inspvax(azimuth=azimuth, pitch=60.0), heading2(heading=azimuth, pitch=60.0)
    )
    for q in (mapped["odom"][0].pose.pose.orientation, mapped["heading"][0].orientation):
        assert matrix(q)[:, 0] == pytest.approx([forward[0] / 2, forward[1] / 2, 3**0.5 / 2])


def test_the_worked_attitude_reaches_odom_and_autoware():
    mapped = Mapped().feed(inspvax(roll=10.0, pitch=20.0, azimuth=30.0))
    autoware = mapped["autoware_orientation"][0].orientation
    for q in (mapped["odom"][0].pose.pose.orientation, autoware.orientation):
        assert xyzw(q) == pytest.approx([0.160826, -0.106896, 0.503637, 0.842056], abs=1e-6)
    errors = autoware.rmse_rotation_x, autoware.rmse_rotation_y, autoware.rmse_rotation_z
    assert errors == pytest.approx(np.radians([1, 2, 4]))


def test_the_twist_and_its_covariance_are_in_the_child_frame():
    [odom] = Mapped().feed(inspvax(azimuth=0.0, north_velocity=5.0, east_velocity=1.0))["odom"]
    assert xyz(odom.twist.twist.linear) == pytest.approx([5, -1, 0])
    roll, pitch, yaw = np.radians([1, 2, 4])
    linear = [0.125**2 + yaw**2, 0.25**2 + (5 * yaw) ** 2, 0.25 + roll**2 + (5 * pitch) ** 2]
    assert odom.twist.covariance[::7] == pytest.approx([*linear, 1e6, 1e6, 1e6])
    assert odom.pose.covariance[::7] == pytest.approx(
        [0.0625, 0.25, 4, *np.radians([1, 2, 4]) ** 2]
    )


def test_moved_covariances_agree_with_sampling():
    rng = np.random.default_rng(1)
    arm, turn = np.array([8.0, -5.0, 3.0]), euler2mat(0.5, -0.3, 1.0)
    robot = {"base_link": ("bynav_imu", pose(arm, turn))}
    record = inspvax(roll=10.0, pitch=20.0, azimuth=30.0)
    mapped = Mapped({"frames.base": "base_link", "imu.gyro_stddev": 0.05}, robot)
    [odom] = mapped.feed(rawimu(), record)["odom"]
    angles, poses, twists = np.radians([10, -20, 60]), [], []
    for _ in range(20000):
        noisy = euler2mat(*(angles + np.radians([1, 2, 4]) * rng.normal(size=3)))
        poses.append(
            [*(rng.normal(size=3) * [0.25, 0.5, 2] + noisy @ arm), *mat2euler(noisy @ turn)]
        )
        rate = rng.normal(size=3) * 0.05
        velocity = euler2mat(*angles).T @ (rng.normal(size=3) * [0.25, 0.125, 0.5]) + np.cross(
            rate, arm
        )
        twists.append([*(turn.T @ velocity), *(turn.T @ rate)])
    for published, samples in ((odom.pose.covariance, poses), (odom.twist.covariance, twists)):
        sampled = np.cov(np.array(samples).T)
        scale = np.sqrt(np.outer(sampled.diagonal(), sampled.diagonal()))
        assert np.abs((published.reshape(6, 6) - sampled) / scale).max() < 0.04


def test_utm_poses_have_the_convergence_and_imu_yaw_stays_true():
    # 2° east of the meridian at 60° north, true north is 2° · sin 60° left of the grid's.
    records = inspvax(latitude=60.0, longitude=17.0, azimuth=0.0), rawimu()
    mapped = Mapped({"odom.origin": "utm"}).feed(*records)
    assert yaw_degrees(mapped["odom"][0].pose.pose.orientation) == pytest.approx(91.732, abs=1e-3)
    assert yaw_degrees(mapped["imu/data"][0].orientation) == pytest.approx(90)


def test_the_utm_zone_stays_fixed_until_the_origin_is_reset():
    mapped = Mapped({"odom.origin": "utm"})
    mapped.feed(inspvax(0, longitude=113.9999), inspvax(1, longitude=114.0001))
    assert mapped.pipeline.reset_origin() is None
    west, east, anew = (
        each.pose.pose.position.x for each in mapped.feed(inspvax(2, longitude=114.0001))["odom"]
    )
    assert east - west == pytest.approx(19.7, abs=0.1)
    assert anew < 300_000 < east
    assert [each.data for each in mapped["utm_zone"]] == ["49N", "50N"]


def test_the_origin_is_the_first_good_fix_and_can_be_reset():
    mapped = Mapped().feed(
        inspvax(0, latitude=5.0, ins_status=1), inspvax(1), inspvax(2, height=90.0)
    )
    mapped.pipeline.reset_origin()
    mapped.feed(inspvax(3, height=95.0))
    assert [(each.latitude, each.altitude) for each in mapped["origin"]] == [(28, 63), (28, 78)]
    assert [each.pose.pose.position.z for each in mapped["odom"]] == pytest.approx([0, 10, 0])


def test_a_datum_is_published_at_once_and_cannot_be_reset():
    mapped = Mapped({"odom.origin": "datum", "odom.datum": [1, 2, 3]})
    assert [(each.latitude, each.longitude, each.altitude) for each in mapped["origin"]] == [
        (1, 2, 3)
    ]
    assert mapped.pipeline.reset_origin() == "odom.datum"


@pytest.mark.parametrize("height", [80.0, 63.0], ids=["above sea level", "ellipsoidal"])
def test_inspvas_height_is_judged_by_a_log_with_an_undulation(height):
    records = inspva(0, height), inspva(0.1, height), bestpos(0.1, height=81.0), inspva(0.2, height)
    mapped = Mapped().feed(*records)
    assert mapped["origin"][-1].altitude == 63.0
    assert [each.pose.pose.position.z for each in mapped["odom"]] == pytest.approx([0, 0, 0])


def test_inspva_takes_deviations_only_from_a_recent_insstdev():
    deviations = p.InsStdev(header(), *[0.5] * 9)
    fresh, stale = Mapped().feed(bestpos(), deviations, inspva(0, 80.0), inspva(2, 80.0))["odom"]
    assert (fresh.pose.covariance[0], stale.pose.covariance[0]) == (0.25, 1e6)


def test_a_base_frame_with_no_path_gives_no_odometry_and_says_why():
    mapped = Mapped({"frames.base": "base_link"}).feed(inspvax(), inspvax(1))
    assert mapped["odom"] == []
    [warning] = mapped.warnings
    assert "no path from bynav_ins to base_link" in warning


@pytest.mark.parametrize("ant2", [(0.1, 0.9, 1.2), (1.3, -0.6, 1.2)], ids=["along", "across"])
def test_two_antennas_without_an_ins_give_odometry(ant2):
    options = SimOptions(
        model="C1", noise=False, start_time=SIM_START, ant2=ant2, heading_offset=25
    )
    receiver, data = simulate(options, 20, GNSS_LOGS)
    antennas = {"bynav_ant1": (-0.6, -0.1, 1.2), "bynav_ant2": (ant2[1], -ant2[0], 1.2)}
    robot = {name: ("base_link", pose(arm)) for name, arm in antennas.items()}
    plain = Mapped({"heading.offset": 25}).feed(data)
    moved = Mapped({"heading.offset": 25, "frames.base": "base_link"}, robot).feed(data)
    assert len(plain["odom"]) == len(moved["odom"]) == 200
    origin = plain["origin"][0]
    datum = origin.latitude, origin.longitude, origin.altitude
    for odom, base in zip(plain["odom"][5::9], moved["odom"][5::9], strict=True):
        truth = receiver.truth(elapsed(odom), "baseline")
        position, attitude = in_tangent_plane(truth, datum)
        assert odom.child_frame_id == "bynav_baseline"
        assert xyz(odom.pose.pose.position) == pytest.approx(position, abs=1e-3)
        assert matrix(odom.pose.pose.orientation)[:, 0] == pytest.approx(attitude[:, 0], abs=2e-5)
        assert odom.twist.twist.linear.x == pytest.approx(truth.velocity_body[0], abs=1e-3)
        assert odom.pose.covariance[21] == 1e6
        # The vehicle's unseen tilt, up to 8°, acts on the antennas' height of 1.2 m.
        truth = receiver.truth(elapsed(odom), "vehicle")
        position, attitude = in_tangent_plane(truth, datum)
        assert math.dist(xyz(base.pose.pose.position), position) < 0.2
        assert degrees_between(matrix(base.pose.pose.orientation), attitude) < 8
        assert base.twist.twist.linear.x == pytest.approx(truth.velocity_body[0], abs=0.15)
        assert base.pose.covariance[21 if ant2[0] == 0.1 else 28] == 1e6
        assert base.pose.covariance[35] < 1e-3


def test_a_position_is_joined_only_to_the_heading_of_its_own_epoch():
    records = (
        bestpos(0),
        heading2(0),
        bestpos(1),
        heading2(1, position_type=0),
        bestpos(2),
        heading2(3),
    )
    [odom] = Mapped().feed(*records)["odom"]
    assert elapsed(odom) == 0
    assert odom.twist.covariance[0] == pytest.approx(1e6)


def test_an_aligning_ins_gets_no_odometry_from_its_antennas():
    records = [(bestpos(n), heading2(n), inspvax(n, ins_status=1)) for n in range(3)]
    assert Mapped().feed(*(record for epoch in records for record in epoch))["odom"] == []


@pytest.mark.parametrize("parameters", [{"imu.rate": 100}, {}], ids=["gyros", "attitudes"])
def test_a_real_drive_goes_forward_and_turns_as_its_azimuth_does(captures, parameters):
    mapped = Mapped(parameters, file=captures / "span_moving.bin")
    odometry = mapped["odom"]
    assert (len(mapped["fix"]), len(odometry)) == (2288, 2289)
    velocity = np.array([xyz(each.twist.twist.linear) for each in odometry])
    moving = velocity[
        [
            math.hypot(each.east_velocity, each.north_velocity) > 0.5
            for each in mapped["logs/inspvax"]
        ]
    ]
    assert len(moving) == 1893
    assert np.sqrt(np.mean(moving**2, axis=0)) == pytest.approx([0.811, 0.036, 0.040], abs=1e-3)
    azimuth = np.unwrap(np.radians([each.azimuth for each in mapped["logs/inspvax"]]))
    rates = [each.twist.twist.angular.z for each in odometry]
    assert np.polyfit(-np.gradient(azimuth, 0.05), rates, 1)[0] == pytest.approx(1, abs=0.01)
    assert np.corrcoef(-np.gradient(azimuth, 0.05), rates)[0, 1] > 0.99


def test_the_change_from_antennas_to_ins_invents_no_turn():
    antennas = [
        each for n in range(3) for each in (bestpos(n / 10, p.BestGnssPos), heading2(n / 10))
    ]
    odometry = Mapped().feed(*antennas).feed(inspvax(0.3, azimuth=120.0))["odom"]
    assert odometry[-1].child_frame_id == "bynav_ins"
    assert xyz(odometry[-1].twist.twist.angular) == pytest.approx([0, 0, 0])


def test_an_old_turn_rate_has_a_larger_variance():
    fresh, old = Mapped().feed(rawimu(0), inspvax(0), inspvax(0.1))["odom"]
    assert fresh.twist.covariance[35] < 1e-4 < 0.01 < old.twist.covariance[35] < 1


def test_an_antennas_height_is_not_taken_for_a_small_undulation():
    records = bestpos(0, p.BestGnssPos, height=82.0, undulation=-3.0), inspva(0, 80.0)
    assert Mapped().feed(*records)["origin"][0].altitude == 77.0


def test_the_origin_waits_for_a_solution_that_is_sure_enough_and_says_so():
    mapped = Mapped().feed(inspvax(0, latitude_stddev=8.0, longitude_stddev=8.0, height=99.0))
    assert mapped["odom"] == mapped["origin"] == []
    assert "odom.origin_stddev (10 m), and the last had 11.3 m" in mapped.warnings[0]
    mapped.feed(inspvax(1, latitude_stddev=7.0, longitude_stddev=7.0))
    assert ([each.altitude for each in mapped["origin"]], len(mapped["odom"])) == ([63], 1)
    assert "origin unsure" not in mapped.problems
    assert Mapped({"odom.origin_stddev": 0.5}).feed(inspvax())["odom"] == []


def test_after_a_reset_the_old_origin_serves_until_a_good_solution_comes():
    mapped = Mapped().feed(inspvax(0))
    mapped.pipeline.reset_origin()
    mapped.feed(inspvax(1, height=90.0, latitude_stddev=20.0), inspvax(2, height=95.0))
    assert [each.pose.pose.position.z for each in mapped["odom"]] == pytest.approx([0, 10, 0])


@pytest.mark.parametrize(
    ("zone", "is_far", "poses"),
    [("49N", False, 1), ("50N", False, 1), ("48N", True, 1), ("49S", True, 1), ("19N", True, 0)],
)
def test_a_utm_zone_far_from_the_receiver_is_reported(zone, is_far, poses):
    mapped = Mapped({"odom.origin": "utm", "odom.utm_zone": zone}).feed(inspvax())
    assert any(f"zone 49N, far from zone {zone}" in each for each in mapped.warnings) == is_far
    assert len(mapped["odom"]) == poses


def test_an_ins_log_without_deviations_is_announced():
    mapped = Mapped().feed(bestpos(), inspva(0, 80.0))
    assert mapped["odom"][0].pose.covariance[0] == 1e6
    assert "INSPVA comes without deviations" in mapped.warnings[0]
