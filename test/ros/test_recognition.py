"""The node with no parameters, on receivers that do not name their IMU."""

import numpy as np
import pytest
from support.graph import nanoseconds
from support.mapping import xyz
from support.process import wait_until

from bynav_driver.sim import SimOptions, SimReceiver, SimServer


def imu_logs(server):
    return {log for log in server.receiver.logs() if "IMU" in log}


@pytest.mark.parametrize(("model", "link"), [("M21", "pty"), ("M22", "pty"), ("M22", "tcp")])
def test_raw_samples_are_right_to_a_thousandth(graph, model, link):
    start = 1_474_538_776.0
    receiver = SimReceiver(SimOptions(model=model, noise=False, start_time=start))
    with SimServer(receiver, link) as server:
        raw, counts = graph.listen("imu/data_raw"), graph.listen("logs/rawimusx")
        driver = graph.start(server.source)
        wait_until(lambda: sum(abs(m.angular_velocity.z) > 0.15 for m in list(raw)) > 50, 120)
        driver.wait_for_log(f"recognised as that of an {model}")
        wait_until(lambda: imu_logs(server) == {"RAWIMUSXB"})
    times = {nanoseconds(m.header.stamp): m.week * 604800 + m.seconds for m in list(counts)}
    timed = [each for each in list(raw) if nanoseconds(each.header.stamp) in times]
    assert len(timed) > 50
    for each in timed[::10]:
        truth = receiver.truth(times[nanoseconds(each.header.stamp)] - start - 0.005, "imu")
        # The gyros also sense the Earth's turn, of 0.00007 rad/s.
        assert xyz(each.angular_velocity) == pytest.approx(truth.angular_rate, rel=1e-3, abs=8e-5)
        assert 9.5 < np.linalg.norm(xyz(each.linear_acceleration)) < 10.5


def test_on_a_slow_line_an_imu_that_fits_no_model_falls_back_on_corrimudata(graph):
    with SimServer(SimReceiver(SimOptions(model="X1-4")), "pty") as server:
        raw, data = graph.listen("imu/data_raw"), graph.listen("imu/data")
        driver = graph.start(server.source)
        wait_until(lambda: len(data) > 100 and imu_logs(server) == {"CORRIMUDATASB"}, 90)
        assert "fits no known model" in driver.log
    assert raw == []
