"""`trajectory.follow`, against `load` on the same bytes."""

import time
from contextlib import closing
from dataclasses import fields
from itertools import islice

import numpy as np
import pytest
from support.field import simulated_file, simulator
from support.process import wait_until

from bynav_driver import trajectory
from bynav_driver.errors import BynavError

LIGHT = {"rates.ins": 25.0, "logs.imu": False, "link.command_timeout": 10.0, "link.timeout": 30.0}


def assert_same(poses, drive):
    rows = np.searchsorted(drive.stamp, [each.stamp for each in poses])
    assert list(rows) == list(range(len(poses)))
    for name in (each.name for each in fields(trajectory.TrajectoryPose)[:-2]):
        np.testing.assert_array_equal(
            [getattr(each, name) for each in poses], getattr(drive, name)[rows], name
        )


def test_a_recording_gives_the_values_of_load_with_the_readiness(tmp_path):
    path = simulated_file(tmp_path / "d.bin", 25, "INSPVAXB ONTIME 0.04", outage=8, outage_start=15)
    poses = list(trajectory.follow(path))
    assert_same(poses, drive := trajectory.load(path))
    assert len(poses) == len(drive)
    assert [poses[index].ready for index in (5, 100, -1)] == [False, True, False]
    assert "ready.min_fix" in poses[-1].reasons["fix"]


def test_a_receiver_gives_the_values_of_load_and_gets_its_port_back(tmp_path):
    parameters = {**LIGHT, "record.path": str(tmp_path / "d.bin"), "link.raise_baud": 460800}
    with simulator("LOG COM1 GPZDA ONTIME 1", link="pty") as server:
        poses = []
        for pose in trajectory.follow(server.source, parameters):
            poses.append(pose)
            if pose.ready:
                break
        wait_until(lambda: server.receiver.baud == 115200)
        assert server.receiver.logs() == {"GPZDA": "ONTIME 1"}
    assert_same(poses, trajectory.load(tmp_path / "d.bin"))


def test_it_goes_on_after_a_reboot_in_a_new_segment():
    with simulator() as server, closing(trajectory.follow(server.source, LIGHT)) as poses:
        first = next(each for each in poses if each.ready)
        server.reboot(0.2)
        assert not next(each for each in poses if each.segment > first.segment).ready
        assert next(each for each in poses if each.ready).frame == "bynav_ins"


def test_a_slow_loop_loses_the_oldest_and_is_told(monkeypatch, caplog):
    monkeypatch.setattr("bynav_driver.trajectory.following.BACKLOG", 20)
    with simulator() as server, closing(trajectory.follow(server.source, LIGHT)) as poses:
        first, began = next(each for each in poses if each.ready), server.receiver.time
        while server.receiver.time < began + 2:
            time.sleep(0.1)
        late = next(each for each in poses if each.segment > first.segment)
    assert (late.ready, "stale" in late.reasons) == (False, True)
    assert "the loop is too slow" in caplog.text


def test_one_antenna_and_no_ins_gives_positions():
    with simulator("DUALANTENNAPOWER OFF", model="C1") as server:
        (pose,) = islice(trajectory.follow(server.source, LIGHT), 1)
    assert (round(pose.latitude, 2), np.isnan(pose.azimuth), pose.ready) == (28.23, True, False)


def test_a_receiver_that_is_not_there_is_an_error():
    with pytest.raises(BynavError, match="refused"):
        next(trajectory.follow("tcp://127.0.0.1:1"))
