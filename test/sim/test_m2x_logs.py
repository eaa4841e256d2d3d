"""The logs that only the M2x models have."""

import numpy as np
import pytest

from bynav_driver import protocol as p
from bynav_driver.sim import SimError, SimOptions, SimReceiver

START = 2438 * 604800 + 36376
GYRO_SCALE, ACCEL_SCALE = 1.52587890625e-07, 7.48188018798828e-08


def make(*lines, model="M21", after=10, **options):
    options |= {"noise": False, "start_time": START, "factory_logs": False, "obs_freq": 10}
    receiver = SimReceiver(SimOptions(model=model, **options))
    receiver.advance(after)
    receiver.obey(*lines)
    return receiver


def decode(data):
    decoder = p.Decoder()
    records = decoder.feed(data)
    assert decoder.stats == p.DecoderStats(frames=len(records))
    return records


@pytest.mark.parametrize("message", ["GPIMU", "RADMI", "BESTPVTB", "BYINS2B", "EFUSEIDA"])
def test_an_x1_refuses_them(message):
    with pytest.raises(SimError, match="does not exist"):
        make(f"LOG {message} ONNEW", model="X1-3")


@pytest.mark.parametrize("model", ["M21", "M22"])
def test_gpimu_gives_rates_in_the_imus_axes(model):
    receiver = make("LOG GPIMU ONNEW", model=model, rbv=(0, 0, 90))
    samples = decode(receiver.advance(1))
    last, truth = samples[-1], receiver.truth(10.995, "imu")
    assert (len(samples), last.week, last.seconds, last.uptime) == (100, 2438, 36387, 11)
    rate = np.radians([last.gyro_y, -last.gyro_x, last.gyro_z]) * GYRO_SCALE
    force = np.array([last.accel_y, -last.accel_x, last.accel_z]) * ACCEL_SCALE
    assert abs(rate[2]) > 0.01
    assert rate == pytest.approx(truth.angular_rate, abs=1e-4)
    change = receiver.truth(11, "imu").velocity_enu - receiver.truth(10.99, "imu").velocity_enu
    expected = truth.enu_from_body.T @ (change / 0.01 + [0, 0, 9.79])
    assert force == pytest.approx(expected, abs=0.01)


def test_gpimu_starts_with_zero_counts_in_week_1356():
    samples = decode(make("LOG GPIMU ONNEW", after=0, startup=20).advance(30))
    counts = [each[3:9] for each in samples]
    assert (samples[0].week, counts[0]) == (1356, (0,) * 6)
    assert (samples[-1].week, any(counts[-1])) == (2438, True)


@pytest.mark.parametrize("after", [0.5, 10, 21, 24])
def test_bestpvt_is_bestpos_and_bestvel_in_every_state(after):
    receiver = make(after=after, startup=5, outage_start=20, outage=10)
    both, position, velocity = decode(receiver.obey("LOG BESTPVTB", "LOG BESTPOSB", "LOG BESTVELB"))
    assert both[: len(position)] == position
    for name in ("velocity_type", "horizontal_speed", "track", "vertical_speed"):
        assert getattr(both, name) == getattr(velocity, name)
    assert (both.horizontal_speed_stddev > 0) == (after > 1)


def test_byins2_holds_the_truth():
    receiver = make()
    (log,) = decode(receiver.obey("LOG BYINS2B"))
    ins, antenna = receiver.truth(), receiver.truth(frame="baseline")
    assert (log.utc_hour, log.utc_minute, log.utc_seconds) == (10, 6, 8)
    assert (log.height + log.undulation, log.pitch, log.azimuth) == pytest.approx(
        (ins.height, ins.pitch, ins.azimuth), abs=1e-3
    )
    body = (log.forward_velocity, -log.right_velocity, log.body_up_velocity)
    assert body == pytest.approx(ins.velocity_body, abs=1e-3)
    rates = np.radians([log.forward_rate, -log.right_rate, log.up_rate])
    assert rates == pytest.approx(ins.angular_rate, abs=2e-3)
    assert (log.gnss_height + log.gnss_undulation, log.heading) == pytest.approx(
        (antenna.height, antenna.azimuth), abs=1e-3
    )
    assert log.raw_up_acceleration == pytest.approx(9.8, abs=0.5)
    assert (log.station_id, log.common_satellites) == ("7", log.ant1_satellites_used)
    assert log.base_distance == pytest.approx(1000, abs=60)


def test_radmis_wheels_turn_with_the_vehicle():
    receiver = make("LOG RADMI ONNEW", axle=(0.2, -1.5, -0.5))
    last = decode(receiver.advance(1))[-1].only_valid()
    axle = receiver.truth(frame="vehicle", offset=(-1.5, -0.2, -0.5))
    speed, turn = axle.velocity_body[0], axle.angular_rate[2]
    assert (last.seconds, last.gear, last.direction) == (36387, 2, 1)
    assert (last.rear_left + last.rear_right) / 2 == pytest.approx(speed, abs=2e-3)
    assert (last.rear_right - last.rear_left) / 1.6 == pytest.approx(turn, abs=2e-3)
    assert np.tan(np.radians(last.steering_angle)) == pytest.approx(2.7 * turn / speed, abs=1e-3)


def test_a_parked_cars_wheels_stand_still():
    (parked,) = decode(make(motion="still").obey("LOG RADMI"))
    assert (*parked[3:7], parked.steering_angle, parked.direction) == (0,) * 6
