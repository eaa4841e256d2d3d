"""evo, the usual judge of SLAM trajectories, compares the TUM file with the bag's `odom`."""

import site
import subprocess
import sys
from importlib.util import find_spec

import pytest
from support.field import simulated_file
from support.mapping import SIM_START
from support.process import bynav, environment

COMPARE = """
from evo.core import metrics
from evo.tools import file_interface
from rosbags.rosbag2 import Reader

tum = file_interface.read_tum_trajectory_file("out.tum")
with Reader("bag") as bag:
    odom = file_interface.read_bag_trajectory(bag, "/bynav/odom")
error = metrics.APE(metrics.PoseRelation.full_transformation)
error.process_data((odom, tum))
late = abs(tum.timestamps - odom.timestamps).max()
print(int(tum.check()[0]), tum.num_poses, late, error.error.max())
"""


@pytest.mark.skipif(not find_spec("evo"), reason="evo is not installed")
def test_evo_finds_the_tum_file_equal_to_the_bags_odom(tmp_path):
    logs = "INSPVAXB ONTIME 0.04", "RAWIMUSXB ONNEW"
    simulated_file(tmp_path / "in", 4, *logs, start_time=SIM_START)
    parameters = "-p", "odom.origin:=utm", "-p", "frames.base:=bynav_ant1"
    for command, out in (("bag", "bag"), ("export", "out.tum")):
        result = bynav(command, "in", out, *parameters, cwd=tmp_path)
        assert result.returncode == 0, result.stderr
    # In a process of its own, as evo writes its settings to the home folder when it is imported.
    variables = environment(HOME=str(tmp_path), PYTHONUSERBASE=site.getuserbase())
    printed = subprocess.check_output([sys.executable, "-c", COMPARE], cwd=tmp_path, env=variables)
    is_valid, count, late, error = map(float, printed.splitlines()[-1].split())
    assert (is_valid, count) == (1, 100)
    assert late < 1e-6
    assert error < 1e-8
