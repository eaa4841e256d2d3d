"""Each self-check fires on an installation that is wrong in its way, and on no right one."""

import pytest
from support.mapping import GNSS_LOGS, INS_LOGS, SIM_START, Mapped, inspvax, simulate

from bynav_driver.nav.checks.self_checks import Check
from bynav_driver.sim import SimOptions

ARMS = {
    "lever_arms.source": "parameters",
    "lever_arms.ant1": [-0.6, -0.1, 1.2],
    "lever_arms.ant2": [0.9, -0.1, 1.2],
}


def simulated(seconds, options):
    logs = GNSS_LOGS if options.get("model") == "C1" else INS_LOGS
    return simulate(SimOptions(start_time=SIM_START, **options), seconds, logs)


def run(parameters=None, seconds=40, **options):
    return Mapped(parameters, quiet=True).feed(simulated(seconds, options)[1])


@pytest.mark.parametrize(
    ("options", "parameters", "words"),
    [
        ({"imu_scale_of": "X1-3"}, None, "IMU's model or rate is wrong"),
        ({}, {"imu.rate": 100}, "gravity measures 7.8"),
        ({"attitude_error": (0, 10, 0)}, None, "gravity points 10°"),
        ({"rbv": (0, 180, 0), "rbv_turns_output": True}, None, "lever_arms.rbv_turns_ins"),
        ({"model": "M22"}, {"imu.model": "M21"}, "M21 and M22 differ"),
        ({"model": "M21"}, {"imu.accel_scale": 7.5e-6, "imu.gyro_scale": 1.5e-5}, "divide"),
        ({"attitude_error": (0, 0, 40)}, None, "axes are turned 40°"),
        ({"baseline_error": 0.3}, None, "1.80 m apart, but the lever arms make the baseline 1.50"),
        ({"antennas_swapped": True}, None, "the antennas are swapped"),
        ({"heading_offset": 90}, None, "heading.offset"),
        ({"rbv": (0, 0, 15), "configured_rbv": (0, 0, 0)}, None, "sideways, 15°"),
        ({"rbv": (0, 0, 180), "configured_rbv": (0, 0, 0)}, None, "backwards"),
        ({"ins_offset": (1, -1, 0)}, None, "positions disagree by 1.4"),
        ({"model": "C1", "baseline_error": 0.3}, ARMS, "1.80 m apart"),
        ({"model": "C1", "antennas_swapped": True}, ARMS, "the antennas are swapped"),
        ({"model": "C1", "heading_offset": 30}, ARMS, "sideways"),
    ],
)
def test_a_wrong_installation_is_named(options, parameters, words):
    receiver, opening = simulated(0, options)
    mapped = Mapped(parameters, quiet=True).feed(opening, flush=False)
    while not any(words in warning for warning in mapped.warnings):
        assert receiver.time < 40, mapped.warnings
        mapped.feed(receiver.advance(5), flush=False)


@pytest.mark.parametrize(
    ("options", "parameters"),
    [
        ({}, None),
        ({"user_rotation": (0, 0, 90)}, None),
        ({"model": "X1-3", "needs_corrections": True, "alignment": 3, "cold_start": 2}, None),
        ({"rbv": (20, 170, -60), "user_rotation": (-10, 35, 100), "user": (1, 2, -1)}, None),
        (
            {"rbv": (0, 180, 90), "lever_arm_frame": "VEHICLE", "heading_offset": 90},
            {"heading.offset": 90},
        ),
        ({"rbv": (5, 180, 90), "rbv_turns_output": True}, {"lever_arms.rbv_turns_ins": True}),
    ],
)
def test_a_right_installation_passes_every_check(options, parameters):
    mapped = run(parameters, **options)
    assert mapped.warnings == []
    assert all(result.judged for result in mapped.status.checks.values())


@pytest.mark.parametrize("motion", ["drive", "still"])
@pytest.mark.parametrize("rbv", [(0, 0, 180), (0, 0, 90), (0, 180, 0), (20, 170, -60)])
@pytest.mark.parametrize("turns", [True, False])
def test_the_wrong_reading_of_rbv_gets_its_one_cure(motion, rbv, turns):
    mapped = run(
        {"lever_arms.rbv_turns_ins": not turns}, 25, rbv=rbv, rbv_turns_output=turns, motion=motion
    )
    [warning] = mapped.warnings
    assert f"set lever_arms.rbv_turns_ins to {str(turns).lower()}" in warning


def test_swapped_antennas_are_not_blamed_on_rbv():
    warnings = run(seconds=15, rbv=(0, 0, 180), antennas_swapped=True).warnings
    assert any("the antennas are swapped" in each for each in warnings)
    assert not any("rbv_turns_ins" in each for each in warnings)


def test_two_antennas_rightly_mounted_pass():
    mapped = run(ARMS, model="C1")
    assert mapped.warnings == []
    assert mapped.status.checks[Check.TRAVEL].judged


def test_at_rest_the_direction_of_travel_is_not_judged():
    verdicts = run(seconds=10, motion="still").status.checks
    assert verdicts[Check.GRAVITY_SIZE].judged
    assert not verdicts[Check.TRAVEL].judged


def test_a_real_drive_passes(captures):
    mapped = Mapped({"imu.rate": 100}, file=captures / "span_moving.bin")
    assert mapped.warnings == []
    assert mapped.status.checks[Check.TRAVEL].judged


def test_a_real_imu_at_the_wrong_rate_is_caught(captures):
    scales = {"imu.rate": 100, "imu.accel_scale": 2e-8, "imu.gyro_scale": 5.7e-8}
    warnings = Mapped(scales, file=captures / "span_rawimu_at_rest.bin").warnings
    assert any("gravity measures 4.9" in each for each in warnings)


@pytest.mark.parametrize(("drift", "words"), [(0.0, "angle is steady"), (6.0, "angle has varied")])
def test_only_a_steady_angle_is_blamed_on_the_mounting(drift, words):
    """The vehicle goes north. Its INS is 30° off, or begins right and wanders away."""
    sure = {
        "north_velocity": 1.0,
        "azimuth_stddev": 0.3,
        "north_velocity_stddev": 0.02,
        "east_velocity_stddev": 0.02,
    }
    records = [
        inspvax(n / 5, azimuth=drift * max(n / 5 - 5, 0) if drift else 30.0, **sure)
        for n in range(100)
    ]
    problem = Mapped().feed(*records).problems["direction of travel"]
    assert (words in problem.advice, "RBV" in problem.advice) == (True, not drift)
