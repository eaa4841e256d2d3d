"""The logs that only the M2x models have."""

import numpy as np
import pytest

from bynav_driver import protocol as p
from bynav_driver.sim import SimError, SimOptions, SimReceiver

START = 2438 * 604800 + 36376
GYRO_SCALE, ACCEL_SCALE = 1.52587890625e-07, 7.48188018798828e-08


def make(*lines, model="M21", after=10, **options):
    receiver = SimReceiver(SimOptions(model=model, noise=False, start_time=START, **options))
    receiver.advance(after)
    receiver.obey(*lines)
    return receiver


def decode(data):
    decoder = p.Decoder()
    records = decoder.feed(data)
    assert decoder.stats == p.DecoderStats(frames=len(records))
    return records


@pytest.mark.parametrize("message", ["GPIMU"])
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
