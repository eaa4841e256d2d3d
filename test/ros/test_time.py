"""The real node with the real chronyd, and under a clock that libfaketime steps."""

import getpass
import os
import shutil
import subprocess
import tempfile
import time
from itertools import pairwise
from pathlib import Path

import pytest
from support.graph import nanoseconds
from support.process import ROOT, wait_until

from bynav_driver.sim import SimOptions, SimReceiver, SimServer

CHRONYD = shutil.which("chronyd", path=f"{os.environ['PATH']}:/usr/sbin")
FAKETIME = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None)
LIGHT = {"logs.imu": False, "rates.ins": 10.0}


@pytest.mark.skipif(not CHRONYD, reason="chrony is not installed")
def test_chronyd_selects_the_driver_and_finds_the_offset(graph):
    sim = SimReceiver(SimOptions(start_time=time.time() - 315_964_800 + 18 + 3))
    # A socket's path must be short.
    with tempfile.TemporaryDirectory(dir="/tmp") as folder, SimServer(sim) as server:
        shipped = (ROOT / "config/chrony/serial.conf").read_text().replace("/run", folder)
        alone = f"port 0\ncmdport 0\nbindcmdaddress {folder}/c\npidfile {folder}/pid\n"
        Path(folder, "conf").write_text(shipped.replace("makestep", "# ") + alone)
        driver = graph.start(
            server.source, {**LIGHT, "time.chrony_socket": f"{folder}/chrony.bynav.sock"}
        )
        driver.wait_for_log("start chronyd with this path", 60)
        # The simulator's clock began to run a moment after it was read.
        ahead = max(time.sleep(0.01) or sim.unix_time(sim.time) - time.time() for _ in range(200))

        def has_found_it():
            ask = ["chronyc", "-h", f"{folder}/c", "-c", "tracking"]
            fields = subprocess.run(ask, capture_output=True, text=True, check=False).stdout.split(
                ","
            )
            return fields[1:2] == ["GNSS"] and abs(float(fields[4]) - ahead) < 0.005

        # With -x it never touches the clock.
        command = [CHRONYD, "-x", "-d", "-U", "-u", getpass.getuser(), "-f", f"{folder}/conf"]
        with subprocess.Popen(command) as chronyd:
            try:
                wait_until(has_found_it, 120, "chronyd to select the driver, 3 s off")
            finally:
                chronyd.terminate()
    assert ahead == pytest.approx(3, abs=0.5)


@pytest.mark.skipif(not FAKETIME, reason="libfaketime is not installed")
def test_the_node_follows_a_week_forward_and_back(graph, tmp_path):
    def set_clock(offset):
        (tmp_path / "new").write_text(offset)
        (tmp_path / "new").replace(tmp_path / "clock")

    set_clock("-7d")
    local, verdicts = graph.listen("odom/local"), graph.listen("readiness")
    with SimServer(SimReceiver()) as server:
        driver = graph.start(
            server.source,
            {**LIGHT, "frames.odom": "odom"},
            LD_PRELOAD=str(FAKETIME),
            FAKETIME_TIMESTAMP_FILE=str(tmp_path / "clock"),
            FAKETIME_NO_CACHE="1",
            FAKETIME_DONT_FAKE_MONOTONIC="1",
        )
        for count, (offset, days) in enumerate((("+0", 0), ("-7d", 7)), 1):
            wait_until(lambda: local and verdicts and verdicts[-1].ready, 60, "a good pose")
            verdicts.clear()
            set_clock(offset)
            wait_until(lambda: any("clock_step" in each.codes for each in verdicts), 60)
            wait_until(
                lambda days=days: abs(time.time() - days * 86400 - local[-1].header.stamp.sec) < 5
            )
            wait_until(lambda count=count: driver.log.count("clock was stepped") == count)
    steps = [
        (nanoseconds(b.header.stamp) - nanoseconds(a.header.stamp)) / 1e9
        for a, b in pairwise(local)
    ]
    assert [round(each / 86400) for each in steps if not 0 < each < 5] == [7, -7]
    assert all(abs(b.pose.pose.position.x - a.pose.pose.position.x) < 1 for a, b in pairwise(local))


def test_pulses_are_requested_once_someone_subscribes(graph):
    sim, fixes = SimReceiver(), graph.listen("fix")
    with SimServer(sim) as server:
        graph.start(server.source, LIGHT)
        wait_until(lambda: len(fixes) > 20, 60)
        assert "MARK2TIMEB" not in sim.logs()
        poses = graph.listen("trigger_pose")
        wait_until(lambda: any("MARK2TIMEB" in each for each in sim.commands), 60)
        wait_until(lambda: server.mark() and poses, 60)
    assert poses[0].header.frame_id == "map"
