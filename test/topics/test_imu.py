"""The IMU topics: axes, scales, gravity, and the attitude between INS logs."""

import math

import numpy as np
import pytest
from support.mapping import (
    SIM_START,
    START,
    WEEK,
    Mapped,
    degrees_between,
    elapsed,
    header,
    inspvax,
    matrix,
    rawimu,
    simulate,
    xyz,
    xyzw,
)
from transforms3d.axangles import axangle2mat

from bynav_driver import protocol as p
from bynav_driver.sim import SimOptions

MANUAL_RAWIMU = (
    b"#RAWIMUA,ICOM4,0,0.0,FINESTEERING,2107,37454.000,00000000,0000,68;2107,37454.000000000,"
    b"00000000,-2116037,15254,-3991,1707,2161,3258*ab408b44\r\n"
)
MOUNTED = {"rbv": (20, 170, -60), "user_rotation": (-10, 35, 100), "user": (0.5, 1, -0.3)}


def options(**given):
    return SimOptions(**{"noise": False, "start_time": SIM_START, **given})


@pytest.mark.parametrize("model", ["X1-3", "a1-3", "IMU-3"])
def test_the_manuals_sample_in_ros_axes(model):
    [imu] = Mapped({"imu.model": model}).feed(MANUAL_RAWIMU)["imu/data_raw"]
    assert xyz(imu.linear_acceleration) == pytest.approx([-0.071032, 0.018585, -9.853565], abs=1e-6)
    assert xyz(imu.angular_velocity) == pytest.approx([-0.001265, -0.001906, 0.000999], abs=1e-6)
    assert imu.header.frame_id == "bynav_imu"


def test_only_what_is_absent_is_marked_absent_and_noise_is_a_parameter():
    mapped = Mapped({"imu.gyro_stddev": 0.5, "imu.accel_stddev": 2}).feed(inspvax(), rawimu())
    [raw], [data] = mapped["imu/data_raw"], mapped["imu/data"]
    assert raw.orientation_covariance[0] == -1
    assert data.orientation_covariance[::4] == pytest.approx(np.radians([1, 2, 4]) ** 2)
    for imu in (raw, data):
        assert list(imu.angular_velocity_covariance) == list((0.25 * np.eye(3)).flat)
        assert list(imu.linear_acceleration_covariance) == list((4 * np.eye(3)).flat)


def test_ins_imu_has_the_samples_with_an_orientation_and_no_others():
    not_aligned = inspvax(0.024, ins_status=p.InsStatus.INS_ALIGNING)
    mapped = Mapped().feed(
        rawimu(0), inspvax(0.008), rawimu(0.008), rawimu(0.016), not_aligned, rawimu(0.032)
    )
    data, aligned = mapped.sink.sent["imu/data"], mapped.sink.sent["ins/imu"]
    assert [each.orientation_covariance[0] > 0 for each in mapped["imu/data"]] == [0, 1, 1, 0]
    assert aligned == data[1:3]


@pytest.mark.parametrize("model", ["X1-3", "X1-5", "X1-6", "X2-2"])
def test_gravity_is_up_at_rest_on_both_topics(model):
    mapped = Mapped().feed(simulate(options(model=model, motion="still"), 1)[1])
    for topic in ("imu/data_raw", "imu/data"):
        force = xyz(mapped[topic][-1].linear_acceleration)
        assert np.linalg.norm(force) == pytest.approx(9.792, abs=0.002)
        assert force[2] > 9.7


def test_a_skipped_sample_does_not_change_gravity():
    mapped = Mapped().feed(rawimu(0), rawimu(0.01), rawimu(0.05))
    assert [round(each.linear_acceleration.z, 3) for each in mapped["imu/data_raw"]] == [9.8] * 3


@pytest.mark.parametrize("order", ["INS first", "IMU first"])
def test_orientation_comes_at_the_imus_rate_between_slow_ins_logs(order):
    logs = ["INSPVAXB ONTIME 1", "RAWIMUSXB ONNEW"][:: 1 if order == "INS first" else -1]
    receiver, data = simulate(options(**MOUNTED), 12, ["INSCONFIGA ONCE", *logs])
    samples = [each for each in Mapped().feed(data)["imu/data"] if elapsed(each) > 1.001]
    assert len(samples) == 11 * 125
    assert np.diff([elapsed(each) for each in samples]) == pytest.approx(0.008)
    for imu in samples[::7]:
        truth = receiver.truth(elapsed(imu), "imu")
        assert np.linalg.norm(xyzw(imu.orientation)) == pytest.approx(1)
        assert degrees_between(matrix(imu.orientation), truth.enu_from_body) < 0.001


def test_an_ins_log_that_comes_late_is_carried_to_the_newest_sample():
    turning = [rawimu(n / 100, gyro_z=round(0.1 / 3.35276126861572e-07)) for n in range(12)]
    mapped = Mapped().feed(*turning[:11], inspvax(0.05, azimuth=90.0), turning[11])
    rotation = matrix(mapped["imu/data"][-1].orientation)
    assert degrees_between(rotation, axangle2mat([0, 0, 1], math.radians(0.6))) < 0.001


@pytest.mark.parametrize(
    "records",
    [
        [rawimu()],
        [inspvax(), *(rawimu(n / 100) for n in range(160))],
        [inspvax(), inspvax(0.01, ins_status=p.InsStatus.INS_ALIGNING), rawimu(0.01)],
        [inspvax(), rawimu(), rawimu(1)],
    ],
    ids=["none yet", "too old", "invalid since", "gap in the samples"],
)
def test_without_a_fresh_valid_attitude_the_orientation_is_absent(records):
    imu = Mapped().feed(*records)["imu/data"][-1]
    assert imu.orientation_covariance[0] == -1
    assert list(xyzw(imu.orientation)) == [0, 0, 0, 1]
    assert imu.linear_acceleration.z == pytest.approx(9.8)


def test_an_unknown_scale_is_never_guessed_and_corrimudata_stands_in():
    logs = ["INSCONFIGA ONCE", "INSPVAXB ONTIME 0.1", "RAWIMUSXB ONNEW", "CORRIMUDATASB ONNEW"]
    mapped = Mapped().feed(simulate(options(model="X1-4", **MOUNTED), 8, logs)[1])
    known = Mapped().feed(simulate(options(model="X1-3", **MOUNTED), 8, logs)[1])
    assert mapped["imu/data_raw"] == []
    [warning] = mapped.warnings
    assert all(name in warning for name in ("X1-4", "imu.accel_scale", "imu.gyro_scale"))
    fallback, raw = mapped["imu/data"][-1], known["imu/data"][-1]
    assert elapsed(fallback) == elapsed(raw)
    assert xyz(fallback.linear_acceleration) == pytest.approx(
        xyz(raw.linear_acceleration), abs=2e-3
    )
    assert xyz(fallback.angular_velocity) == pytest.approx(xyz(raw.angular_velocity), abs=1e-4)
    assert len(known["imu/data"]) == len(known["imu/data_raw"])


def test_the_rate_of_a_thinned_corrimudata_is_not_taken_for_the_imus():
    samples = [p.CorrImuData(header(n / 20), WEEK, START + n / 20, *[1e-4] * 6) for n in range(20)]
    mapped = Mapped().feed(inspvax(), *samples)
    assert mapped["imu/data"] == []
    assert "imu.rate" in mapped.warnings[0]


def test_samples_that_the_receiver_marks_faulty_are_left_out():
    mapped = Mapped().feed(rawimu(0, imu_status=0xFC0000), rawimu(0.01, imu_info=1), rawimu(0.02))
    assert [elapsed(each) for each in mapped["imu/data_raw"]] == pytest.approx([0, 0.02])
    assert "faulty" in mapped.warnings[0]


def test_two_forms_of_one_sample_give_one_message():
    logs = ["INSCONFIGA ONCE", "RAWIMUA ONNEW", "RAWIMUSB ONNEW"]
    stamps = [elapsed(each) for each in Mapped().feed(simulate(options(), 1, logs)[1])["imu/data"]]
    assert len(stamps) == len(set(stamps)) == 125


def test_integrating_the_raw_samples_reproduces_the_odometry():
    logs = ["INSCONFIGA ONCE", "INSPVAXB ONTIME 0.008", "RAWIMUSXB ONNEW"]
    mapped = Mapped({"frames.base": "bynav_imu"}).feed(simulate(options(**MOUNTED), 12.01, logs)[1])
    odom = [each for each in mapped["odom"] if elapsed(each) > 1.999]
    first, last = odom[0], odom[1250]
    position, attitude = xyz(first.pose.pose.position), matrix(first.pose.pose.orientation)
    velocity = attitude @ xyz(first.twist.twist.linear)
    latitude, dt = math.radians(28.2332), 0.008
    earth = 7.292115e-5 * np.array([0, math.cos(latitude), math.sin(latitude)])
    for imu in [each for each in mapped["imu/data_raw"] if elapsed(each) > 2.001][:1250]:
        rate = xyz(imu.angular_velocity) - attitude.T @ earth
        half = axangle2mat(rate, np.linalg.norm(rate) * dt / 2)
        force = attitude @ half @ xyz(imu.linear_acceleration)
        change = (force - [0, 0, 9.79171] - 2 * np.cross(earth, velocity)) * dt
        position, velocity = position + (velocity + change / 2) * dt, velocity + change
        attitude = attitude @ half @ half
    assert elapsed(last) - elapsed(first) == pytest.approx(10)
    assert np.linalg.norm(position - xyz(first.pose.pose.position)) > 30
    assert position == pytest.approx(xyz(last.pose.pose.position), abs=0.02)
    assert attitude.T @ velocity == pytest.approx(xyz(last.twist.twist.linear), abs=0.005)
    assert degrees_between(attitude, matrix(last.pose.pose.orientation)) < 0.002


def test_a_real_bynav_sample_measures_gravity(captures):
    [imu] = Mapped({"imu.model": "X2-2"}, file=captures / "bynav_fw78x.asc")["imu/data_raw"]
    assert np.linalg.norm(xyz(imu.linear_acceleration)) == pytest.approx(9.786, abs=1e-3)
    assert imu.linear_acceleration.z > 9.7


def test_a_real_imu_at_rest_with_stated_scales(captures):
    scales = {"imu.rate": 200, "imu.accel_scale": 2e-8, "imu.gyro_scale": math.degrees(1e-9)}
    samples = Mapped(scales, file=captures / "span_rawimu_at_rest.bin")["imu/data_raw"]
    force = np.mean([xyz(each.linear_acceleration) for each in samples], axis=0)
    assert len(samples) == 15953
    assert np.linalg.norm(force) == pytest.approx(9.804, abs=2e-3)
    assert force[2] < -9.7
    # A gyro this good feels the Earth turn.
    rate = np.mean([xyz(each.angular_velocity) for each in samples], axis=0)
    assert np.linalg.norm(rate) == pytest.approx(7.29e-5, rel=0.3)


def test_a_real_vehicles_samples_have_the_signs_of_its_motion(captures):
    mapped = Mapped({"imu.rate": 100}, file=captures / "span_moving.bin")
    samples, span = mapped["imu/data"], 10  # half a second, to average out the vibration
    attitudes = np.array([matrix(each.orientation) for each in samples])
    turns = attitudes[:-span].transpose(0, 2, 1) @ attitudes[span:]
    turned = (turns - turns.transpose(0, 2, 1))[:, [2, 0, 1], [1, 2, 0]]
    rates = np.cumsum([xyz(each.angular_velocity) for each in samples], axis=0)
    assert min(np.corrcoef(turned.T, (rates[span:] - rates[:-span]).T).diagonal(3)) > 0.5
    forces = np.einsum("nij,nj->ni", attitudes, [xyz(each.linear_acceleration) for each in samples])
    assert forces.mean(axis=0) == pytest.approx([0, 0, 9.8], abs=0.02)
    velocity = np.array(
        [
            [each.east_velocity, each.north_velocity]
            for each in mapped["logs/inspvax"][-len(samples) :]
        ]
    )
    pushed = np.cumsum(forces[:, :2], axis=0)
    changes = (velocity[span:] - velocity[:-span]).T, (pushed[span:] - pushed[:-span]).T
    assert min(np.corrcoef(*changes).diagonal(2)) > 0.5
