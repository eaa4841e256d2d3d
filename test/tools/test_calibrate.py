"""What `calibrate` measures, against the simulator's truth and real recordings."""

import math
from itertools import permutations

import numpy as np
import pytest
from support.mapping import SIM_START, degrees_between, simulate
from transforms3d.euler import euler2mat

from bynav_driver import protocol as p
from bynav_driver.link.source import parse_source
from bynav_driver.settings import load_settings
from bynav_driver.sim import SimOptions
from bynav_driver.tools.calibrate.conventions import find_convention
from bynav_driver.tools.calibrate.drive import CORRECTED, GPIMU, RAW
from bynav_driver.tools.calibrate.gathering import from_recording
from bynav_driver.tools.calibrate.measurements import MeasuredRotation, measure
from bynav_driver.tools.calibrate.parameters import sure_parameters
from bynav_driver.tools.calibrate.printout import printout

LOGS = ("INSCONFIGA ONCE", "INSPVAXB ONTIME 0.1", "RAWIMUSXB ONNEW", "HEADING2B ONTIME 1")
SCALES = {  # accelerometer, gyro about x and y, gyro about z
    "X1-4": (6.1e-08, 4.1e-07, 4.1e-07),
    "X1-5": (2.99275e-08, 2.44141e-07, 2.44141e-07),
    "M21": (7.48188e-08, 1.52588e-07, 1.52588e-07),
    "M22": (7.48188e-08, 1.52588e-07, 2.31194e-07),
}
ROS_FROM_BYNAV = np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 1]])


class Calibrated:
    def __init__(self, path, parameters=None):
        settings = load_settings(parameters or {})
        drive, nav = from_recording(parse_source(str(path)), settings)
        self.found = measure(drive, nav)
        self.convention = find_convention(self.found.axes.get(RAW), nav.frames.config)
        self.text = printout(drive, self.found, self.convention, nav, settings)
        self.parameters = sure_parameters(self.found, self.convention, nav)


def calibrated(folder, seconds=75, logs=LOGS, edit=None, **options):
    data = simulate(SimOptions(start_time=SIM_START, **options), seconds, logs)[1]
    if edit:
        records = (each for each in p.Decoder().feed(data) if hasattr(each, "header"))
        data = b"".join(map(p.encode, filter(None, map(edit, records))))
    (folder / "drive.bin").write_bytes(data)
    return Calibrated(folder / "drive.bin")


def turned_by(angles, order="ZXY"):
    """By transforms3d: the matrix, in ROS axes, of a rotation as SETINSROTATION takes it."""
    ordered = (math.radians(angles["XYZ".index(axis)]) for axis in order)
    return ROS_FROM_BYNAV @ euler2mat(*ordered, f"r{order.lower()}") @ ROS_FROM_BYNAV.T


def assert_turn(turn, truth):
    assert degrees_between(turn.matrix, truth) < min(0.5, math.degrees(turn.bound))


@pytest.mark.parametrize("seed", range(8))
def test_a_random_mounting_is_found_within_its_stated_bounds(tmp_path, seed):
    rng = np.random.default_rng(seed)
    model, turns = list(SCALES)[seed // 2 % 4], bool(seed % 2)
    rbv = tuple(rng.uniform(-1, 1, 3) * [85, 180, 180])
    ant1, ant2, user, axle = (tuple(rng.uniform(-2, 2, 3)) for _ in range(4))
    mounting = {"rbv": rbv, "ant1": ant1, "ant2": ant2, "axle": axle}
    mounting |= {"user": user} if seed % 3 == 0 else {}
    result = calibrated(tmp_path, model=model, seed=seed, rbv_turns_output=turns, **mounting)
    found, vehicle = result.found, turned_by(rbv)

    assert_turn(found.axes[RAW], vehicle if turns else np.eye(3))
    assert result.convention.rbv_turns_ins is turns
    assert result.parameters.get("lever_arms.rbv_turns_ins", False) is turns
    assert_turn(found.imu_in_vehicle, vehicle.T)
    baseline = vehicle @ ROS_FROM_BYNAV @ np.subtract(ant2, ant1)
    assert np.linalg.norm(found.baseline.vector - baseline) < min(0.03, found.baseline.bound)
    assert abs(found.no_slip_behind.value + axle[1]) < min(0.03, found.no_slip_behind.bound)
    assert found.no_slip_is_from_imu

    scales = found.accel_scale, found.gyro_scale, found.gyro_z_scale
    for (value, bound), truth in zip(scales, SCALES[model], strict=True):
        assert abs(value - truth) < min(0.005 * truth, bound)
    assert found.rate == (125 if model == "X1-5" else 100)
    assert found.model == model.replace("X1-4", "")
    assert np.linalg.norm(found.gyro_bias.vector) < found.gyro_bias.bound + 5e-5 < 1e-3
    for (value, bound), walk in ((found.gyro_noise, 6e-5), (found.accel_noise, 5e-4)):
        assert abs(value - walk * math.sqrt(found.rate)) < bound


@pytest.mark.parametrize(
    ("model", "names"),
    [("X1-5", set()), ("M21", {"model"}), ("X1-4", {"rate", "accel_scale", "gyro_scale"})],
)
def test_only_what_the_driver_could_not_know_is_written(tmp_path, model, names):
    written = calibrated(tmp_path, model=model, rbv=(30, 20, 0)).parameters
    assert written.keys() == {f"imu.{name}" for name in (*names, "gyro_stddev", "accel_stddev")}


def test_a_wrong_rbv_is_measured_and_not_believed(tmp_path):
    result = calibrated(tmp_path, rbv=(2, 0, 15), configured_rbv=(0, 0, 0))
    assert_turn(result.found.imu_in_vehicle, turned_by((2, 0, 15)).T)
    assert "yaw -15.0" in result.text or "yaw -14.9" in result.text
    assert "which is 15.1° off" in result.text


def test_a_gyros_bias_is_measured_and_spoils_nothing(tmp_path):
    def biased(record):  # by 1.1° a second about the receiver's x, which is ROS's −y
        is_raw = isinstance(record, p.RawImuSX)
        return record._replace(gyro_x=record.gyro_x + 72090) if is_raw else record

    found = calibrated(tmp_path, model="M21", edit=biased).found
    assert found.gyro_bias.vector == pytest.approx([0, -math.radians(1.1), 0], abs=1e-4)
    assert found.model == "M21"
    assert_turn(found.axes[RAW], np.eye(3))


def test_the_axes_of_the_other_logs(tmp_path):
    logs = (*LOGS, "CORRIMUDATASB ONNEW", "GPIMU ONNEW")
    result = calibrated(tmp_path, 40, logs, model="M21", rbv=(0, 0, 180), rbv_turns_output=True)
    assert_turn(result.found.axes[CORRECTED], np.eye(3))
    assert_turn(result.found.axes[GPIMU], np.diag([-1, -1, 1]))
    assert "CORRIMUDATA\n  measured    the INS attitude's, ±" in result.text
    assert "$GPIMU\n  measured    the IMU's, ±" in result.text


def test_a_log_that_skips_samples_gets_its_rate_from_the_attitude(tmp_path):
    def thinned(record):
        return record if record.header.milliseconds % 40 == 0 else None

    found = calibrated(tmp_path, 40, ("INSPVAXB ONNEW", "CORRIMUDATASB ONNEW"), thinned).found
    assert (found.log_rate, found.rate) == (25, 125)
    assert abs(found.rate_by_attitude.value - 125) < found.rate_by_attitude.bound


@pytest.mark.parametrize("order", ["".join(each) for each in permutations("XYZ")])
def test_each_euler_order_is_told_from_the_others(order):
    rbv = p.InsOffset(p.OffsetType.RBV, p.OffsetFrame.IMUBODY, 20.0, 50.0, -70.0)
    config = p.InsConfig(p.Header(), p.ImuType.UNKNOWN, rotations=(rbv,))
    convention = find_convention(MeasuredRotation(turned_by((20, 50, -70), order), 0.005), config)
    assert (convention.rbv_turns_ins, convention.orders) == (True, (order,))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "RBV is too near zero"),
        ({"rbv": (0, 0, 90), "user_rotation": (10, 20, 30)}, "a USER rotation takes RBV's place"),
        ({"rbv": (0, 0, 90), "attitude_error": (0, 0, 30)}, "fits neither reading"),
    ],
)
def test_where_rbv_cannot_show_itself_it_is_unknown(tmp_path, options, words):
    result = calibrated(tmp_path, 36, rbv_turns_output=True, **options)
    assert words in result.convention.why_unknown
    assert "lever_arms.rbv_turns_ins" not in result.parameters


@pytest.mark.parametrize("seed", range(3))
def test_a_parked_vehicle_shows_gravity_and_little_else(tmp_path, seed):
    result = calibrated(tmp_path, 120, motion="still", model="M22", rbv=(0, 0, 180), seed=seed)
    found = result.found
    unknown = found.axes[RAW], found.gyro_scale, found.gyro_z_scale, found.baseline
    assert (*unknown, found.imu_in_vehicle, found.no_slip_behind) == (None,) * 6
    assert (found.model, result.convention.rbv_turns_ins) == ("", None)
    assert abs(found.accel_scale.value - SCALES["M22"][0]) < found.accel_scale.bound
    assert result.parameters.keys() == {"imu.rate", "imu.accel_scale", "imu.accel_stddev"}
    assert "unknown: drive figures of eight" in result.text


@pytest.mark.parametrize("seconds", [30, 200])
def test_a_straight_road_shows_no_gyro_and_no_axle(tmp_path, seconds):
    options = {"model": "M22", "rbv": (0, 0, 40), "rbv_turns_output": True, "axle": (0, -1, 0)}
    result = calibrated(tmp_path, seconds, motion="straight", **options)
    found = result.found
    assert (found.gyro_scale, found.gyro_z_scale, found.no_slip_behind) == (None,) * 3
    assert "imu.model" not in result.parameters
    assert "unknown: drive bends" in result.text
    # Speeding up and braking do show the rotation, once there has been enough of them.
    if seconds == 30:
        assert found.axes[RAW] is None
    else:
        assert_turn(found.axes[RAW], turned_by((0, 0, 40)))


def test_an_outage_and_its_correction_spoil_nothing(tmp_path):
    found = calibrated(tmp_path, 110, outage=20, outage_start=40, rbv=(10, 20, 30)).found
    assert_turn(found.axes[RAW], np.eye(3))
    assert_turn(found.imu_in_vehicle, turned_by((10, 20, 30)).T)


def test_a_real_drive_gives_its_imus_rate_and_a_modest_axle(captures):
    result = Calibrated(captures / "span_moving.bin")
    assert (result.found.log_rate, result.found.rate) == (20, 100)
    assert result.parameters == {"imu.rate": 100.0}
    assert result.found.no_slip_behind.bound > 0.2
    assert "CORRIMUDATA\n  measured    the INS attitude's" in result.text


def test_a_real_imu_at_rest_gives_its_accelerometers_scale(captures):
    found = Calibrated(captures / "span_rawimu_at_rest.bin").found
    assert found.rate == 200
    assert found.accel_scale.value == pytest.approx(2e-8, rel=0.002)
    assert (found.gyro_scale, found.axes[RAW]) == (None, None)
