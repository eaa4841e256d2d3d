"""`heading` and `gnss/velocity`."""

import math

import numpy as np
import pytest
from support.mapping import (
    SIM_START,
    Mapped,
    elapsed,
    header,
    heading2,
    matrix,
    simulate,
    xyz,
    yaw_degrees,
)

from bynav_driver import protocol as p
from bynav_driver.sim import SimOptions


def velocity(kind=p.BestGnssVel, **fields):
    record = kind(header(), p.SolutionStatus.SOL_COMPUTED, p.PositionType.DOPPLER_VELOCITY)
    return record._replace(
        **{"horizontal_speed": 2.0, "track": -30.0, "vertical_speed": 0.5, **fields}
    )


def test_a_heading_is_an_imu_with_a_yaw_variance_and_nothing_else():
    [heading] = Mapped().feed(heading2())["heading"]
    assert (heading.header.frame_id, yaw_degrees(heading.orientation)) == (
        "bynav_baseline",
        pytest.approx(60),
    )
    expected = [1e6, math.radians(0.5) ** 2, math.radians(0.25) ** 2]
    assert heading.orientation_covariance[::4] == pytest.approx(expected)
    assert heading.angular_velocity_covariance[0] == heading.linear_acceleration_covariance[0] == -1


def test_an_offset_set_in_the_receiver_is_taken_out():
    mapped = Mapped({"heading.offset": 90, "heading.pitch_offset": 5}).feed(heading2(pitch=5.0))
    assert matrix(mapped["heading"][0].orientation)[:, 0] == pytest.approx([-(3**0.5) / 2, 0.5, 0])


@pytest.mark.parametrize(
    "fields",
    [
        {"position_type": 0},
        {"solution_status": 1},
        {"baseline_length": 0.01},
        {"heading_stddev": 0.0},
        {"heading": math.nan},
    ],
)
def test_an_invalid_heading_is_not_published_nor_is_its_echo_in_hdt(fields):
    assert Mapped().feed(heading2(**fields), "GPHDT,0.0,T")["heading"] == []


@pytest.mark.parametrize("kind", [p.BestGnssVel, p.BestVel, p.PsrVel])
def test_velocity_is_east_north_up(kind):
    [message] = Mapped().feed(velocity(kind))["gnss/velocity"]
    assert (message.header.frame_id, xyz(message.twist.linear)) == (
        "map",
        pytest.approx([-1, 3**0.5, 0.5]),
    )


@pytest.mark.parametrize(
    "record",
    [
        velocity(velocity_type=0),
        velocity(track=math.inf),
        "GPRMC,,V,,,,,,,,,,N",
        "GPVTG,,T,,M,,N,,K,N",
    ],
)
def test_an_invalid_velocity_is_not_published(record):
    assert Mapped().feed(record)["gnss/velocity"] == []


@pytest.mark.parametrize(
    "others", ["GPRMC GPHDT", "GPVTG GPORI", "KSXT", "GPRMC GPTRA", "GPRMC PTNLAVR"]
)
def test_an_nmea_stream_gives_fix_velocity_and_heading(others, tmp_path):
    logs = [f"{name} ONTIME 0.2" for name in ("GPZDA", "GPGGA", *others.split())]
    receiver, data = simulate(SimOptions(model="C1", noise=False, start_time=SIM_START), 8, logs)
    (tmp_path / "nmea").write_bytes(data)
    mapped = Mapped(file=tmp_path / "nmea")
    assert [len(mapped[topic]) for topic in ("fix", "gnss/velocity", "heading")] == [40] * 3
    truth = receiver.truth(8, "baseline")
    fix, speed, heading = (mapped[topic][-1] for topic in ("fix", "gnss/velocity", "heading"))
    assert elapsed(fix) == elapsed(speed) == elapsed(heading) == 8
    assert (fix.latitude, fix.longitude) == pytest.approx(
        (truth.latitude, truth.longitude), abs=1e-8
    )
    assert fix.altitude == pytest.approx(truth.height, abs=1e-3)
    assert xyz(speed.twist.linear)[:2] == pytest.approx(truth.velocity_enu[:2], abs=0.01)
    assert yaw_degrees(heading.orientation) == pytest.approx(90 - truth.azimuth, abs=0.01)


def test_a_real_heading(captures):
    headings = Mapped(file=captures / "oem7_heading2.bin")["heading"]
    assert len(headings) == 12
    assert np.mean([yaw_degrees(each.orientation) for each in headings]) == pytest.approx(
        90 - 195.2, abs=0.1
    )


def test_a_real_heading_with_a_one_centimetre_baseline_is_no_heading(captures):
    mapped = Mapped(file=captures / "bynav_fw78x.asc")
    assert (len(mapped["logs/heading"]), mapped["heading"]) == (1, [])
