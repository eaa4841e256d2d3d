"""An IMU that the receiver does not name is recognised by what it measures, and never guessed."""

import math
import random
from functools import cache

import numpy as np
import pytest
from support.mapping import (
    INS_LOGS,
    SIM_START,
    Mapped,
    elapsed,
    inspvax,
    rawimu,
    simulate,
    xyz,
)

from bynav_driver import protocol as p
from bynav_driver.nav.values import Reason
from bynav_driver.sim import SimOptions

UNNAMED = ("INSPVAXB ONTIME 0.1", "RAWIMUSB ONNEW")


def drive(seconds=20, logs=INS_LOGS, **options):
    return simulate(SimOptions(start_time=SIM_START, **options), seconds, logs)


def by_hand(seconds, accel_z, gyro_z=0, degrees_a_second=0.0, bias=0):
    """A level IMU at 100 Hz, which begins to turn on the spot after 4 s."""
    for n in range(1, seconds * 100 + 1):
        if n % 10 == 0:
            yield inspvax(n / 100, azimuth=-degrees_a_second * max(n / 100 - 4, 0) % 360)
        counts = {"accel_z": accel_z, "gyro_z": gyro_z * (n > 400), "gyro_x": bias}
        yield rawimu(n / 100, imu_type=p.ImuType.UNKNOWN, **counts)


@pytest.mark.parametrize("model", ["M21", "M22"])
@pytest.mark.parametrize("rbv", [(0, 0, 0), (0, 180, 90), (25, -30, 140)])
def test_the_first_turn_tells_an_m21_from_an_m22(model, rbv):
    receiver, data = drive(model=model, rbv=rbv, noise=False)
    mapped = Mapped().feed(data)
    raw = mapped["imu/data_raw"]
    assert mapped.status.imu.model == model
    assert 3 < elapsed(raw[0]) < 10
    assert len(raw) == round((20 - elapsed(raw[0])) * 100) + 1
    turning = max(raw, key=lambda each: abs(each.angular_velocity.z))
    truth = receiver.truth(elapsed(turning) - 0.005, "imu").angular_rate
    assert xyz(turning.angular_velocity) == pytest.approx(truth, rel=1e-3, abs=1e-4)
    assert mapped.problems.keys().isdisjoint({"IMU scale", "IMU model"})


@pytest.mark.parametrize(("gyro_z", "model"), [(655360, "M21"), (432538, "M22")])
def test_counts_worked_by_hand_with_a_real_units_bias(gyro_z, model):
    """10° a second is 0.1° a sample. The bias is 1.1° a second, and gravity 9.818 m/s²."""
    mapped = Mapped().feed(*by_hand(10, 1312237, gyro_z, 10.0, bias=72090))
    last = mapped["imu/data_raw"][-1]
    assert mapped.status.imu.model == model
    assert last.angular_velocity.z == pytest.approx(math.radians(10), rel=1e-5)
    assert last.linear_acceleration.z == pytest.approx(9.818, rel=1e-5)


@pytest.mark.parametrize("motion", ["still", "straight"])
def test_without_a_turn_nothing_raw_is_published_and_the_reason_is_given(motion):
    logs = (*INS_LOGS, "CORRIMUDATASB ONNEW")
    mapped = Mapped().feed(drive(12, logs, model="M22", motion=motion)[1])
    assert mapped["imu/data_raw"] == []
    assert len(mapped["imu/data"]) > 1100
    assert mapped.status.topics["imu/data_raw"].silence is Reason.IMU_AWAITS_TURN
    assert "M21 or an M22" in mapped.problems["IMU model"].text


@pytest.mark.parametrize("model", ["X1-3", "X1-5", "X1-6", "X2-2"])
@pytest.mark.parametrize("logs", [UNNAMED, UNNAMED[1:]], ids=["with an INS", "without"])
def test_the_rate_and_gravity_single_out_the_other_rows(model, logs):
    mapped = Mapped().feed(drive(6, logs, model=model, motion="still", rbv=(30, 60, 0))[1])
    assert mapped.status.imu.model == model
    force = np.mean([xyz(each.linear_acceleration) for each in mapped["imu/data_raw"]], axis=0)
    assert np.linalg.norm(force) == pytest.approx(9.792, rel=1e-3)


@pytest.mark.parametrize(
    "options",
    [{"model": "X1-4"}, {"model": "M21", "imu_rate": 200}, {"model": "X1-3", "imu_rate": 50}],
)
def test_an_imu_that_fits_no_row_is_not_guessed(options):
    mapped = Mapped().feed(drive(12, UNNAMED, **options)[1])
    assert mapped["imu/data_raw"] == []
    assert "fits no known model" in mapped.problems["IMU scale"].text


def test_an_m21s_accelerometer_with_other_gyros_fits_no_row():
    mapped = Mapped().feed(*by_hand(10, 1310000, 243902, 10.0))
    assert mapped["imu/data_raw"] == []
    assert "IMU scale" in mapped.problems


def test_a_row_that_the_first_turn_contradicts_is_given_up():
    mapped = Mapped().feed(*by_hand(12, 2104533, 655360, 10.0))  # an X1-3's gravity
    assert 3 < elapsed(mapped["imu/data_raw"][0]) < elapsed(mapped["imu/data_raw"][-1]) < 7.1
    assert "IMU scale" in mapped.problems


def test_vibration_and_lost_samples_do_not_mislead():
    rng = random.Random(1)
    records = [
        each._replace(accel_z=each.accel_z + round(rng.gauss(0, 60000)))
        if isinstance(each, p.RawImuSX)
        else each
        for each in by_hand(15, 1310000, 432538, 10.0)
        if rng.random() > 0.05
    ]
    assert Mapped().feed(*records).status.imu.model == "M22"


def test_a_recording_is_read_ahead_so_that_no_sample_is_lost(tmp_path):
    data = drive(model="M22")[1]
    found, told = (Mapped.recorded(tmp_path, [data], given) for given in ({}, {"imu.model": "M22"}))
    assert len(found["imu/data_raw"]) == 2000
    assert found.sink.sent["imu/data_raw"] == told.sink.sent["imu/data_raw"]


def test_a_cold_imus_zeros_are_no_evidence():
    receiver, _ = drive(0, model="M21", startup=5)
    receiver.obey("RAWIMUOUT ON")
    mapped = Mapped().feed(receiver.advance(25))
    assert mapped.status.imu.model == "M21"
    assert min(np.linalg.norm(xyz(m.linear_acceleration)) for m in mapped["imu/data_raw"]) > 9


def test_a_real_imu_of_another_make_is_not_guessed(captures):
    mapped = Mapped(file=captures / "span_rawimu_at_rest.bin")
    assert mapped["imu/data_raw"] == []
    assert "IMU scale" in mapped.problems


@pytest.mark.parametrize("corrections", [(2.5, 4.2), (4.5, 6.5, 7.6)])
def test_corrections_of_the_azimuth_while_parked_are_no_turns(corrections):
    def azimuth(seconds):
        corrected = sum(8 * min(max(seconds - each, 0), 1) for each in corrections)
        return (corrected - 10 * max(seconds - 10, 0)) % 360

    records = []
    for n in range(1, 1501):
        records += [inspvax(n / 100, azimuth=azimuth(n / 100))] * (n % 10 == 0)
        counts = {"accel_z": 1310000, "gyro_z": 655360 * (n > 1000), "gyro_x": 72090}
        records.append(rawimu(n / 100, imu_type=p.ImuType.UNKNOWN, **counts))
    mapped = Mapped().feed(*records[:1100])
    assert mapped.status.topics["imu/data_raw"].silence is Reason.IMU_AWAITS_TURN
    assert mapped.feed(*records[1100:]).status.imu.model == "M21"


def test_an_imu_that_fitted_no_row_is_tried_again():
    records = list(by_hand(16, 1310000, 655360, 10.0))
    wrong = list(by_hand(10, 1310000, 243902, 10.0))
    mapped = Mapped().feed(*wrong)
    assert "IMU scale" in mapped.problems
    assert mapped.feed(*records[len(wrong) :]).status.imu.model == "M21"


@cache
def part(model, start, logs):
    return simulate(SimOptions(start_time=SIM_START + start, model=model), 12, logs)[1]


@cache
def played(folder, *parts):
    samples = Mapped.recorded(folder, parts)["imu/data_raw"]
    return [(each.angular_velocity.z, each.linear_acceleration.z) for each in samples]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("joined")


@pytest.mark.parametrize("later", [600, -600])
@pytest.mark.parametrize("logs", [INS_LOGS, ("INSPVAXB ONTIME 0.1", "RAWIMUSXB ONNEW")])
@pytest.mark.parametrize("models", [("M21", "M22"), ("X1-5", "M22"), ("M21", "X1-5")])
def test_each_of_two_joined_recordings_has_its_own_scales(folder, models, logs, later):
    first, second = part(models[0], 0, logs), part(models[1], later, logs)
    assert played(folder, first, second) == played(folder, first) + played(folder, second)


def test_a_gap_in_a_recording_keeps_the_model_though_no_turn_follows(tmp_path):
    parked = SimOptions(start_time=SIM_START + 60, model="M22", motion="still")
    mapped = Mapped.recorded(tmp_path, [drive(12, model="M22")[1], simulate(parked, 5)[1]])
    assert len(mapped["imu/data_raw"]) == 1700
