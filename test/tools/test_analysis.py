"""What the analysis of a recording concludes, against the simulator's truth."""

from math import degrees

import numpy as np
import pytest
from support.link import Log, rtcm_frames

from bynav_driver.link.source import parse_source
from bynav_driver.nav.values import FixType
from bynav_driver.settings import load_settings
from bynav_driver.sim import SimOptions, SimReceiver
from bynav_driver.tools.common.analysis import Analysis
from bynav_driver.tools.common.finding import State
from bynav_driver.tools.common.findings import data_findings


def analysed(tmp_path, data):
    (path := tmp_path / "drive.bin").write_bytes(data)
    log = Log()
    analysis = Analysis(parse_source(str(path)), load_settings({}), log)
    status = analysis.play()
    assert not log.containing("Traceback")
    return analysis, {each.subject: each for each in data_findings(analysis, status)}


def rover(*logs, **options):
    receiver = SimReceiver(SimOptions(noise=False, **options))
    receiver.obey(*(f"LOG {log}" for log in logs))
    return receiver


def test_shares_are_of_time_whatever_the_rate_and_an_outage_is_no_data(tmp_path):
    receiver = rover("BESTPOSB ONTIME 0.1", model="C1", needs_corrections=True)
    data = receiver.advance(10)
    receiver.advance(10)
    data += receiver.advance(1)
    receiver.obey("LOG BESTPOSB ONTIME 1")
    receiver.write(rtcm_frames(1)[0])
    analysis, found = analysed(tmp_path, data + receiver.advance(19))
    expected = {FixType.SINGLE: 0.29, None: 0.25, FixType.RTK_FIXED: 0.46}
    assert analysis.shares() == pytest.approx(expected, abs=0.025)
    assert max(analysis.logs["BESTPOS"].longest_gaps)[0] == pytest.approx(10.0, abs=0.01)
    assert sum(not point.joined for point in analysis.track.points[1:]) == 1
    assert found["gaps"].state is found["corrections"].state is State.WARNING
    assert (found["position"].state, "no data" in found["position"].text) == (State.WARNING, True)


def test_the_plotted_values_are_the_true_ones(tmp_path):
    receiver = rover("INSPVAXB ONTIME 0.2", "RAWIMUSXB ONNEW", start_time=1.4e9)
    analysis, _ = analysed(tmp_path, receiver.advance(12))
    truth, scaling = receiver.truth(), analysis.pipeline.status().imu
    last = {name: each.bins()[-1].last for name, each in analysis.series.items()}
    assert last["attitude"][2] == pytest.approx(truth.azimuth, abs=0.5)
    speeds = [np.hypot(*receiver.truth(n / 5).velocity_enu[:2]) for n in range(1, 61)]
    assert analysis.distance == pytest.approx(sum(speeds) / 5, rel=0.02)
    forward, left, up = map(degrees, truth.angular_rate)
    turn = [count * degrees(scaling.gyro) for count in last["raw IMU"][3:]]
    assert turn == pytest.approx([forward, left, up], abs=0.05)


def test_joined_sessions_are_put_end_to_end(tmp_path):
    starts = (1.4e9, 1.3e9, 1.5e9)
    data = b"".join(rover("BESTPOSB ONTIME 0.1", start_time=at).advance(5) for at in starts)
    analysis, found = analysed(tmp_path, data)
    assert analysis.duration == pytest.approx(15.0, abs=0.4)
    assert "jumps 2 times" in found["time"].text


def test_damage_is_a_fault(tmp_path):
    data = bytearray(rover("BESTPOSB ONTIME 0.1").advance(5))
    for frame in (10, 20, 30):
        data[104 * frame + 50] ^= 1
    finding = analysed(tmp_path, data)[1]["frames"]
    assert (finding.state, finding.text.partition(", ")[2]) == (State.FAULT, "3 damaged")
