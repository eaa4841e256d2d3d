"""`trajectory.load`, against the node's messages and the simulator's truth."""

import subprocess
import sys
from dataclasses import fields

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.mapping import GNSS_LOGS, SIM_START, UNIX_START, Mapped
from support.process import environment
from support.trajectories import MS, NORTH, inspvax, recorded, sentence, stamp
from transforms3d.euler import euler2mat
from transforms3d.quaternions import quat2mat

from bynav_driver import protocol as p
from bynav_driver import trajectory
from bynav_driver.errors import BynavError
from bynav_driver.sim import SimOptions, SimReceiver, recording
from bynav_driver.trajectory import reader

OFFSET, ROTATION = (1.5, -0.4, 0.9), (0.2, -0.3, 1.4)


@pytest.fixture(scope="module")
def drive(tmp_path_factory):
    """The file and its receiver. It ends in a turn."""
    receiver = SimReceiver(SimOptions(start_time=SIM_START, noise=False))
    receiver.advance(next(t for t in range(200) if turn_rate(receiver, t) > 0.1))
    logs = "BESTPOSB ONTIME 0.1", "INSPVAXB ONTIME 0.04", "RAWIMUSXB ONNEW"
    path = tmp_path_factory.mktemp("drive") / "drive.bin"
    path.write_bytes(b"".join(recording(receiver, 2, logs)))
    return path, receiver


def turn_rate(receiver, seconds):
    return abs(receiver.truth(seconds).angular_rate[2])


def sim_seconds(stamps):
    return (stamps - UNIX_START * 10**9) / 1e9


def parts(vectors, axes="xyz"):
    return np.array([[getattr(each, axis) for axis in axes] for each in vectors])


def stamps_of(messages):
    return [each.header.stamp.sec * 10**9 + each.header.stamp.nanosec for each in messages]


def assert_equals_odom(loaded, odom):
    assert_array_equal(loaded.stamp, stamps_of(odom))
    positions = parts(each.pose.pose.position for each in odom)
    assert_allclose(loaded.position, positions, rtol=0, atol=1e-8)
    turns = parts((each.pose.pose.orientation for each in odom), "xyzw")
    assert_allclose(loaded.orientation, turns, rtol=0, atol=1e-15)
    linear = parts(each.twist.twist.linear for each in odom)
    assert_allclose(loaded.body_velocity, linear, rtol=0, atol=1e-12)
    assert_array_equal(loaded.angular_velocity, parts(each.twist.twist.angular for each in odom))
    variances = np.array([[*e.pose.covariance[::7], *e.twist.covariance[:15:7]] for e in odom])
    stddev = np.hstack((loaded.position_stddev, loaded.rpy_stddev, loaded.body_velocity_stddev))
    assert_allclose(stddev**2, np.where(variances < 1e6, variances, np.nan))
    assert set(loaded.frame) == {odom[0].child_frame_id}


@pytest.mark.parametrize(
    "parameters",
    [
        {},
        {"odom.origin": "utm", "frames.base": "bynav_ant1"},
        {"odom.origin": "datum", "odom.datum": [28.3, 112.9, 10.0], "frames.odom": "odom"},
    ],
)
def test_the_values_are_the_nodes(drive, parameters):
    loaded, node = trajectory.load(drive[0], parameters), Mapped(parameters, file=drive[0])
    assert len(loaded) == 50
    assert_equals_odom(loaded, node["odom"])
    imu = node["imu/data"]
    assert len(loaded.imu) == 250
    assert_array_equal(loaded.imu.stamp, stamps_of(imu))
    assert_array_equal(loaded.imu.angular_velocity, parts(each.angular_velocity for each in imu))
    assert_array_equal(loaded.imu.linear_acceleration, parts(e.linear_acceleration for e in imu))
    assert_array_equal(loaded.imu.orientation[-1:], parts([imu[-1].orientation], "xyzw"))
    world = node.pipeline.world()
    place = loaded.latitude[-1], loaded.longitude[-1], loaded.height[-1]
    assert_allclose(world.locate(loaded.position[-1]), place, rtol=0, atol=1e-6)
    assert_allclose(world.locate(loaded.position[-1])[:2], place[:2], rtol=0, atol=1e-10)
    is_utm = parameters.get("odom.origin") == "utm"
    assert (loaded.origin, loaded.utm_zone) == ((None, "49N") if is_utm else (world.origin, None))


def test_two_antennas_give_poses_with_no_deviation_of_roll(tmp_path):
    receiver = SimReceiver(SimOptions(model="C1", start_time=SIM_START))
    path = recorded(tmp_path, *recording(receiver, 1, GNSS_LOGS))
    loaded = trajectory.load(path)
    assert_equals_odom(loaded, Mapped(file=path)["odom"])
    assert np.isnan(loaded.rpy_stddev[:, 0]).all()
    assert set(loaded.ins_state) == {""}
    path = recorded(tmp_path, *recording(SimReceiver(receiver.options), 1, GNSS_LOGS[:2]))
    assert np.isnan(trajectory.load(path).velocity).all()


@pytest.mark.parametrize("between_rows", [False, True])
def test_another_point_is_where_the_simulator_has_it(drive, between_rows):
    path, receiver = drive
    ins = trajectory.load(path)
    times = ins.stamp[:-1] + 17 * MS if between_rows else None
    lidar = trajectory.load(path, offset=OFFSET, rotation=ROTATION, times=times)
    for row in (5, 25, 48):
        truth = receiver.truth(sim_seconds(lidar.stamp[row]), "ins", OFFSET, euler2mat(*ROTATION))
        place = lidar.latitude[row], lidar.longitude[row]
        assert place == pytest.approx((truth.latitude, truth.longitude), abs=1e-8, rel=0)
        assert lidar.height[row] == pytest.approx(truth.height, abs=1e-3)
        assert lidar.sea_level_height[row] == pytest.approx(truth.height + 17.25, abs=1e-3)
        assert_allclose(euler2mat(*lidar.rpy[row]), truth.enu_from_body, atol=1e-4)
        assert_allclose(quat2mat(np.roll(lidar.orientation[row], 1)), euler2mat(*lidar.rpy[row]))
        assert lidar.azimuth[row] == pytest.approx(truth.azimuth % 360, abs=0.01)
        assert_allclose(lidar.velocity[row], truth.velocity_enu, atol=5e-3)
        assert_allclose(lidar.body_velocity[row], truth.velocity_body, atol=5e-3)
    assert np.linalg.norm(lidar.velocity[48] - ins.velocity[48]) > 0.1  # so the turn did count


def test_an_offset_worked_by_hand(tmp_path):
    """Facing north, 10 m forward is north and 2 m left is west."""
    path = recorded(tmp_path, inspvax(0, azimuth=0.0, azimuth_stddev=1.0))
    lidar = trajectory.load(path, offset=(10, 2, 1), rotation=(0, 0, np.pi / 2))
    assert_allclose(lidar.position, [[-2, 10, 1]], atol=1e-4)
    # At 45°, a degree is 111132 m of latitude and 78847 m of longitude.
    assert lidar.latitude[0] == pytest.approx(45 + 10 / 111132, abs=1e-8, rel=0)
    assert lidar.longitude[0] == pytest.approx(7 - 2 / 78847, abs=1e-8, rel=0)
    assert (lidar.sea_level_height[0], lidar.height[0]) == pytest.approx((101, 149))
    assert lidar.azimuth[0] == pytest.approx(270)
    assert lidar.position_stddev[0, 0] == pytest.approx(0.1745, abs=1e-3)  # 1° at 10 m
    assert list(lidar.frame) == ["bynav_ins+offset"]


def test_a_camera_that_looks_straight_down_has_angles_that_give_its_attitude(tmp_path):
    path = recorded(tmp_path, inspvax(0, azimuth=30.0))
    camera = trajectory.load(path, rotation=(0.3, np.pi / 2, 0))
    expected = quat2mat(np.roll(camera.orientation[0], 1))
    assert_allclose(euler2mat(*camera.rpy[0]), expected, atol=1e-9)


def test_the_offset_starts_from_the_base(drive):
    base = {"frames.base": "bynav_ant1"}
    back = trajectory.load(drive[0], base, offset=(0.6, 0.1, -1.2))
    assert_allclose(back.position, trajectory.load(drive[0]).position, atol=1e-6)


def mixed(tmp_path):
    """10 Hz: float from 1 s to 1.3 s, nothing from 2 s to 3 s, and not aligned at 3.5 s."""
    changes = {n: {"position_type": p.PositionType.INS_RTKFLOAT} for n in (10, 11, 12)}
    changes[35] = {"ins_status": p.InsStatus.INS_ALIGNING}
    changes[39] = {
        "ins_status": p.InsStatus.INS_SOLUTION_FREE,
        "position_type": p.PositionType.NONE,
    }
    tenths = [*range(20), *range(30, 40)]
    records = (inspvax(100 * n, latitude=45 + n * NORTH, **changes.get(n, {})) for n in tenths)
    return recorded(tmp_path, *records)


def test_gaps_fix_types_and_states(tmp_path):
    loaded = trajectory.load(mixed(tmp_path))
    assert list(loaded.segment) == [0] * 20 + [1] * 5 + [2] * 4
    assert list(loaded.fix_type[9:14]) == ["rtk_fixed", *["rtk_float"] * 3, "rtk_fixed"]
    assert list(loaded.ins_state[-2:]) == ["INS_SOLUTION_GOOD", "INS_SOLUTION_FREE"]
    assert loaded.fix_type[-1] == "dead_reckoning"
    assert list(trajectory.load(mixed(tmp_path), max_gap=2).segment) == [0] * 25 + [1] * 4


def test_a_slow_log_has_a_gap_only_where_it_misses_an_epoch(tmp_path):
    path = recorded(tmp_path, *(inspvax(5000 * n) for n in (0, 1, 2, 3, 5, 6, 7)))
    assert list(trajectory.load(path).segment) == [0, 0, 0, 0, 1, 1, 1]


def test_thinning_remembers_a_row_that_was_filtered_out(tmp_path):
    loaded = trajectory.load(mixed(tmp_path), fix_types=["rtk_fixed"], rate=1)
    assert list(loaded.stamp) == [stamp(0), stamp(1300), stamp(3000)]
    assert list(loaded.segment) == [0, 1, 2]


def test_nothing_is_interpolated_across_a_gap_or_a_row_that_was_filtered_out(tmp_path, caplog):
    times = [stamp(ms) for ms in (1900, -1, 50, 50, 950, 1100, 1901, 2500, 3000, 3450, 3801)]
    loaded = trajectory.load(mixed(tmp_path), fix_types="rtk_fixed", times=times)
    assert list(loaded.stamp) == [stamp(50), stamp(1900), stamp(3000)]
    assert_array_equal(loaded.utc.astype(np.int64), loaded.stamp)
    assert_allclose(loaded.position[:, 1], [0.5, 19, 30], atol=1e-3)
    assert caplog.messages[-1] == (
        "8 of 11 times were left out: 1 repeat another, 1 are before the first row, "
        "5 are in a gap or where the fix type is not wanted, 1 are after the last row"
    )
    worse = trajectory.load(mixed(tmp_path), times=[stamp(901), stamp(1299), stamp(1300)])
    assert list(worse.fix_type) == ["rtk_float", "rtk_float", "rtk_fixed"]


def test_interpolation_goes_the_short_way_through_north_and_over_the_date_line(tmp_path):
    first = inspvax(0, azimuth=300.0, longitude=179.99999)
    path = recorded(tmp_path, first, inspvax(100, azimuth=60.0, longitude=-179.99999))
    loaded = trajectory.load(path, times=[stamp(25), stamp(75)])
    assert_allclose(loaded.azimuth, [330, 30])
    assert_allclose(np.linalg.norm(loaded.orientation, axis=1), 1)
    assert_allclose(loaded.longitude, [179.999995, -179.999995], rtol=0, atol=1e-10)


@pytest.mark.parametrize(
    "options",
    [{}, {"rate": 3}, {"fix_types": ["rtk_fixed"], "times": stamp(0) + np.arange(400) * 10 * MS}],
)
def test_the_size_of_a_batch_changes_nothing(tmp_path, monkeypatch, options):
    whole = trajectory.load(mixed(tmp_path), **options)
    monkeypatch.setattr(reader, "_BATCH", 4)
    pieced = trajectory.load(mixed(tmp_path), **options)
    for name in {each.name for each in fields(whole)} - {"imu"}:
        assert_array_equal(getattr(pieced, name), getattr(whole, name), name)


def test_joined_recordings_keep_their_utc_and_are_not_joined(tmp_path):
    path = recorded(tmp_path, *(inspvax(t + 100 * n) for t in (600_000, 0) for n in range(30)))
    loaded = trajectory.load(path)
    assert (np.diff(loaded.stamp) > 0).all()
    assert (loaded.utc[-1].astype(np.int64), loaded.segment[-1]) == (stamp(2900), 1)


def test_positions_before_the_ins_aligns_are_told_of_and_can_be_had(tmp_path, caplog):
    receiver = SimReceiver(SimOptions(start_time=SIM_START, alignment=3.0))
    logs = "BESTPOSB ONTIME 0.2", "INSPVAXB ONTIME 0.2"
    path = recorded(tmp_path, *recording(receiver, 4, logs))
    assert len(trajectory.load(path)) < 8
    assert "positions have no pose" in caplog.text
    every = trajectory.load(path, positions=True)
    assert_array_equal(every.latitude, [each.latitude for each in Mapped(file=path)["fix"]])
    assert len(every) == 20


GGA = "GPGGA,10055{}.00,4500.{:04d},N,00700.0000,E,4,12,0.8,100.0,M,{},M,1.0,0042"
RMC = "GPRMC,10055{}.00,A,4500.{:04d},N,00700.0000,E,10.0,90.0,270926,,,R"


def test_sentences_give_positions_and_leave_the_rest_unknown(tmp_path):
    texts = [text for n in range(3) for text in (GGA.format(n, n, 48.0), RMC.format(n, n))]
    loaded = trajectory.load(recorded(tmp_path, *map(sentence, texts)))
    assert_allclose(loaded.position, [[0, 0.1852 * n, 0] for n in range(3)], atol=1e-3)
    assert_allclose(loaded.velocity[-1], [5.144, 0, np.nan], atol=1e-3)
    assert (loaded.height[0], loaded.sea_level_height[0]) == (148, 100)
    assert loaded.utc[0] == np.datetime64("2026-09-27T10:05:50")
    assert np.isnan([*loaded.orientation.flat, *loaded.azimuth, *loaded.rpy.flat]).all()
    assert (int(loaded.station[-1]), len(loaded.imu)) == (42, 0)


@pytest.mark.parametrize(
    ("item", "height", "sea_level"),
    [
        (sentence(GGA.format(0, 0, "")), np.nan, 100),
        (sentence(RMC.format(0, 0)), np.nan, np.nan),
        (inspvax(0, undulation=0.0), 100, np.nan),
        (p.InsPva(*(getattr(inspvax(0), n, 0) for n in p.InsPva._fields)), 100, np.nan),
    ],
    ids=["GGA", "RMC", "zero", "INSPVA"],
)
def test_without_an_undulation_one_height_does_not_pass_for_the_other(
    tmp_path, item, height, sea_level
):
    loaded = trajectory.load(recorded(tmp_path, item))
    assert_array_equal([loaded.height[0], loaded.sea_level_height[0]], [height, sea_level])
    assert_allclose(loaded.position[0, :2], 0, atol=1e-6)


def test_a_guessed_date_is_no_utc(tmp_path):
    assert np.isnat(trajectory.load(recorded(tmp_path, sentence(GGA.format(0, 0, 48)))).utc).all()


@pytest.mark.parametrize(
    ("item", "options", "words"),
    [
        (b"<OK\r\n[COM1]\r\n", {}, "no log that gives one"),
        (inspvax(0, ins_status=p.InsStatus.INS_ALIGNING), {}, "the INS is not aligned"),
        (sentence("GPGGA,100550.00,,,,,0,00,,,M,,M,,"), {}, "the receiver has no fix"),
        (sentence(GGA.format(0, 0, 48)), {"offset": (1, 0, 0)}, "neither an INS solution nor"),
        (inspvax(0), {"parameters": {"frames.base": "base_link"}}, "give an offset instead"),
        (inspvax(0), {"fix_types": ["single"]}, "there are 1 rtk_fixed"),
        (inspvax(0), {"fix_types": ["good"]}, "no fix type"),
        (inspvax(0), {"times": [5]}, "0.000 to 0.000 s, and the rows 1790503558.000"),
        (inspvax(0), {"times": [1790503558.0]}, "nanoseconds"),
        (inspvax(0), {"times": [5], "rate": 1}, "not both"),
        (inspvax(0), {"rate": float("nan")}, "the rate must"),
        (inspvax(0), {"offset": (float("nan"), 0, 0)}, "in metres"),
        (inspvax(0), {"rotation": (0, 0, 90)}, "not in degrees"),
        (inspvax(0), {"rotation": (0, 0, 1), "positions": True}, "positions alone lack"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_its_cause(tmp_path, item, options, words):
    with pytest.raises(BynavError, match=words):
        trajectory.load(recorded(tmp_path, item), **options)


def test_it_takes_a_parameter_file_and_needs_no_ros(tmp_path):
    (tmp_path / "p.yaml").write_text("/**:\n  ros__parameters:\n    odom: {origin: utm}\n")
    code = (
        "import sys; sys.modules['rclpy'] = sys.modules['rosbags'] = None;"
        "from bynav_driver.trajectory import load; print(load(*sys.argv[1:]).utm_zone)"
    )
    command = [sys.executable, "-c", code, recorded(tmp_path, inspvax(0)), tmp_path / "p.yaml"]
    assert subprocess.check_output(command, env=environment(), text=True) == "32N\n"
