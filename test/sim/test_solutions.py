"""What the receiver reports is held to its truth, through the wire."""

import math

import numpy as np
import pytest
from pyproj import Transformer
from transforms3d.axangles import axangle2mat
from transforms3d.euler import euler2mat

from bynav_driver import protocol as p
from bynav_driver.sim import SimOptions, SimReceiver

START = 2438 * 604800 + 36376
TO_ECEF = Transformer.from_crs("EPSG:4979", "EPSG:4978")
TO_GEODETIC = Transformer.from_crs("EPSG:4978", "EPSG:4979")
MOUNTED = {"rbv": (20, 170, -100), "user": (0.5, -2, 0.3), "user_rotation": (-40, 15, 75)}
# Hz, m/s per count and degrees per count, from the manuals.
SCALES = {
    "X1-3": (100, 4.65661287307739e-08, 3.35276126861572e-07),
    "X1-5": (125, 2.99275207519531e-08, 2.44140625e-07),
    "X1-6": (125, 5.98550415039063e-08, 2.31193542480469e-07),
    "X2-2": (100, 3.05071567298197e-08, 1.9073486328125e-07),
}


def run(commands, seconds, **options):
    receiver = SimReceiver(SimOptions(**{"noise": False, "start_time": START, **options}))
    receiver.obey(*commands.split(";"))
    return receiver, p.Decoder().feed(receiver.advance(seconds))


def truth_of(receiver, record, frame):
    return receiver.truth(receiver.time_of(record.header.week, record.header.seconds), frame)


def ecef_of(record):
    height = record.height + record.undulation
    return np.array(TO_ECEF.transform(record.latitude, record.longitude, height))


def increments(record, model):
    """In ROS axes: forward is Y, and left is −X."""
    _, accel, gyro = SCALES[model]
    return (
        np.array([-record.accel_minus_y, -record.accel_x, record.accel_z]) * accel,
        np.radians([-record.gyro_minus_y, -record.gyro_x, record.gyro_z]) * gyro,
    )


def rotation(vector):
    return axangle2mat(vector, np.linalg.norm(vector))


def normal_gravity(ecef):
    """From the 1980 series, with the free-air gradient: not the simulator's formula."""
    latitude, longitude, height = TO_GEODETIC.transform(*ecef)
    phi, lam = np.radians([latitude, longitude])
    size = 9.7803253 * (1 + 0.0053024 * math.sin(phi) ** 2 - 5.8e-6 * math.sin(2 * phi) ** 2)
    up = np.array([math.cos(phi) * math.cos(lam), math.cos(phi) * math.sin(lam), math.sin(phi)])
    return -(size - 3.086e-6 * height) * up


@pytest.mark.parametrize(
    ("model", "latitude", "longitude"),
    [("X1-3", 28, 113), ("X1-5", -45, -70), ("X1-6", 65, 180), ("X2-2", -5, 0)],
)
def test_raw_increments_integrate_to_the_motion(model, latitude, longitude):
    receiver, samples = run(
        "LOG RAWIMUSB ONNEW", 12, model=model, latitude=latitude, longitude=longitude, **MOUNTED
    )
    dt, spin = 1 / SCALES[model][0], np.array([0, 0, 7.292115e-5])
    start = receiver.truth(0, "imu")
    position, velocity, attitude = start.ecef, start.velocity_ecef, start.ecef_from_body
    half_earth_turn = rotation(-spin * dt / 2)
    for sample in samples:
        dv, turn = increments(sample, model)
        half_turn = rotation(turn / 2)
        middle = half_earth_turn @ attitude @ half_turn
        attitude = half_earth_turn @ middle @ half_turn
        pull = normal_gravity(position + velocity * dt / 2) - 2 * np.cross(spin, velocity)
        change = middle @ dv + pull * dt
        position, velocity = position + (velocity + change / 2) * dt, velocity + change

    end = receiver.truth(12, "imu")
    assert len(samples) == round(12 / dt)
    assert np.linalg.norm(end.ecef - start.ecef) > 20
    assert position == pytest.approx(end.ecef, abs=1e-3)
    assert velocity == pytest.approx(end.velocity_ecef, abs=1e-4)
    assert attitude == pytest.approx(end.ecef_from_body, abs=1e-6)


def test_counts_carry_their_remainder():
    receiver, samples = run("LOG RAWIMUB ONNEW", 10, motion="still")
    turn = sum(increments(sample, "X1-5")[1] for sample in samples)
    expected = receiver.truth(0, "imu").ecef_from_body.T @ [0, 0, 7.292115e-5 * 10]
    assert turn == pytest.approx(expected, abs=math.radians(SCALES["X1-5"][2]))


def test_corrected_data_is_the_motion_alone_in_the_ins_axes():
    receiver, samples = run("LOG CORRIMUDATAB ONNEW", 3, **MOUNTED)
    last, middle = samples[-1], receiver.truth(3 - 0.004, "ins")
    turn = np.array([last.roll_rate, -last.pitch_rate, last.yaw_rate])
    assert turn * 125 == pytest.approx(middle.angular_rate, abs=1e-6)
    change = receiver.truth(3, "imu").velocity_ecef - receiver.truth(2.992, "imu").velocity_ecef
    forward, right, up = last[7], last[6], last[8]
    assert [forward, -right, up] == pytest.approx(middle.ecef_from_body.T @ change, abs=1e-7)


@pytest.mark.parametrize("frame", ["IMUBODY", "VEHICLE"])
@pytest.mark.parametrize("place", [(28, 113), (-17, 179.9999)])
def test_solutions_are_the_truth_of_their_frames(frame, place):
    logs = ("BESTPOSB", "BESTGNSSPOSB", "BESTGNSSVELB", "HEADING2B", "INSPVAXB", "INSPVASB")
    receiver, records = run(
        ";".join(f"LOG {name} ONTIME 1" for name in logs),
        9,
        latitude=place[0],
        longitude=place[1],
        lever_arm_frame=frame,
        **MOUNTED,
    )
    pvax, pva, best, gnss, velocity, heading = records[-6:]
    ins, antenna = receiver.truth(9, "ins"), receiver.truth(9, "baseline")
    imu, vehicle = receiver.truth(9, "imu"), receiver.truth(9, "vehicle")
    assert vehicle.ecef_from_body.T @ (ins.ecef - imu.ecef) == pytest.approx([-2, -0.5, 0.3])
    assert ecef_of(pvax) == pytest.approx(ins.ecef, abs=1e-5)
    assert [pvax.east_velocity, pvax.north_velocity, pvax.up_velocity] == pytest.approx(
        ins.velocity_enu
    )
    angles = np.radians([pvax.roll, -pvax.pitch, 90 - pvax.azimuth])
    assert euler2mat(*angles) == pytest.approx(ins.enu_from_body)
    assert (best.position_type, *best[3:7]) == (p.PositionType.INS_RTKFIXED, *pvax[3:7])
    assert (pva.height, pvax.undulation) == (pvax.height, -17.25)
    assert ecef_of(gnss) == pytest.approx(antenna.ecef, abs=1e-5)
    track = math.radians(velocity.track)
    level = velocity.horizontal_speed * np.array([math.sin(track), math.cos(track)])
    assert [*level, velocity.vertical_speed] == pytest.approx(antenna.velocity_enu)
    assert heading[3:6] == pytest.approx((1.5, antenna.azimuth, antenna.pitch), abs=1e-4)


@pytest.mark.parametrize(
    ("commands", "options", "turn"),
    [
        ("SETINSROTATION USER 0 0 90", {}, -90),
        ("SETINSROTATION RBV 0 0 90", {}, 0),
        ("SETINSROTATION RBV 0 0 90", {"rbv_turns_output": True}, -90),
        ("RAWIMUOUT ON", {"attitude_error": (0, 0, -40)}, 40),
    ],
)
def test_what_turns_the_attitude(commands, options, turn):
    receiver, (record,) = run(f"{commands};LOG INSATTB ONTIME 1", 1, **options)
    imu = receiver.truth(1, "imu").enu_from_body
    reported = euler2mat(*np.radians([record.roll, -record.pitch, 90 - record.azimuth]))
    assert imu.T @ reported == pytest.approx(euler2mat(0, 0, math.radians(-turn)))


def test_a_user_translation_in_vehicle_axes_goes_through_the_configured_rbv():
    receiver, (record,) = run(
        "SETINSROTATION RBV 0 0 90;SETINSTRANSLATION USER 0 1 0 0 0 0 VEHICLE;"
        "LOG INSPVAXB ONTIME 1",
        1,
    )
    imu = receiver.truth(1, "imu")
    assert imu.ecef_from_body.T @ (ecef_of(record) - imu.ecef) == pytest.approx([0, 1, 0], abs=1e-5)


@pytest.mark.parametrize(
    ("options", "length", "turn"),
    [
        ({"antennas_swapped": True}, 1.5, 180),
        ({"baseline_error": 0.5}, 2.0, 0),
        ({"heading_offset": -90}, 1.5, 270),
    ],
)
def test_what_changes_the_heading(options, length, turn):
    receiver, (record,) = run("LOG HEADINGB ONTIME 1", 1, **options)
    assert record.baseline_length == pytest.approx(length)
    expected = (receiver.truth(1, "vehicle").azimuth + turn) % 360
    assert record.heading == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("options", "distance"),
    [({"ins_offset": (3, 4, 0)}, 5), ({"configured_ant1": (0.1, -0.6, 0)}, 1.2)],
)
def test_what_misplaces_the_ins(options, distance):
    receiver, (record,) = run("LOG INSPVAXB ONTIME 1", 1, **options)
    assert math.dist(ecef_of(record), receiver.truth(1).ecef) == pytest.approx(distance, abs=1e-5)


def test_an_imu_with_another_models_scale():
    _, (sample, *_) = run("LOG RAWIMUXB ONNEW", 0.1, motion="still", imu_scale_of="X1-6")
    assert sample.imu_type == p.ImuType.X1_5
    assert np.linalg.norm(increments(sample, "X1-5")[0]) * 125 == pytest.approx(9.79 / 2, abs=0.01)


def test_noise_is_repeatable_and_within_the_stated_deviations():
    logs = "LOG INSPVAXB ONTIME 1;LOG BESTGNSSPOSB ONTIME 1"
    receiver, records = run(logs, 40, noise=True, seed=3)
    assert records == run(logs, 40, noise=True, seed=3)[1] != run(logs, 40, noise=True, seed=4)[1]
    for kind, frame in ((p.InsPvaX, "ins"), (p.BestGnssPos, "ant1")):
        errors = [
            abs(each.height + each.undulation - truth_of(receiver, each, frame).height)
            / each.height_stddev
            for each in records
            if isinstance(each, kind)
        ]
        assert 0.1 < max(errors) < 1.5


def test_a_cold_start_has_no_time_and_then_no_attitude():
    logs = "LOG INSPVAXB ONTIME 1;LOG BESTPOSB ONTIME 1"
    receiver, records = run(logs, 3, cold_start=1.5, alignment=1)
    assert [(each.header.time_status.name, each[1].name, each[2].name) for each in records] == [
        ("UNKNOWN", "WAITING_INITIALPOS", "NONE"),
        ("UNKNOWN", "INSUFFICIENT_OBS", "NONE"),
        ("FINESTEERING", "INS_ALIGNING", "NONE"),
        ("FINESTEERING", "SOL_COMPUTED", "NARROW_INT"),
        ("FINESTEERING", "INS_SOLUTION_GOOD", "INS_RTKFIXED"),
        ("FINESTEERING", "SOL_COMPUTED", "INS_RTKFIXED"),
    ]
    assert not any(records[2][3:])
    assert (records[0].header.week, records[2].header.week) == (0, 2438)
    assert receiver.unix_time(0) == 1790503558


def test_raw_imu_needs_a_signal_or_rawimuout():
    assert run("LOG RAWIMUB ONNEW", 1, cold_start=5)[1] == []
    assert len(run("RAWIMUOUT ON;LOG RAWIMUB ONNEW", 1, cold_start=5)[1]) == 125


def test_the_week_rolls_over():
    _, records = run("LOG TIMEB ONTIME 1", 2, start_time=2439 * 604800 - 2)
    assert [(each.header.week, each.header.seconds) for each in records] == [
        (2438, 604799),
        (2439, 0),
    ]
    assert records[1][5:11] == (2026, 10, 3, 23, 59, 42000)


def test_projections_agree_with_the_manuals_example_and_epsg():
    place = {"latitude": 28.23255921255, "longitude": 112.87499481423, "motion": "still"}
    _, (record,) = run("LOG INSPTNLPJKSA ONTIME 1", 1, **place)
    assert (record.northing, record.easting) == pytest.approx((3125639.183, 684048.808), abs=1e-3)
    _, (record,) = run("LOG BESTUTMB ONTIME 1", 1, latitude=-33.9, longitude=18.4, motion="still")
    assert (record.zone_number, record.zone_letter) == (34, "H")
    expected = Transformer.from_crs("EPSG:4326", "EPSG:32734").transform(-33.9, 18.4)
    assert (record.easting, record.northing) == pytest.approx(expected, abs=1e-4)
