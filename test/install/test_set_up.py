"""The quick parts of setting up: what is refused, and how it is said."""

import os
import platform
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from support.process import ROOT, bynav

from bynav_driver import __version__
from bynav_driver.errors import BynavError
from bynav_driver.pypi_ros import checkout, variables
from bynav_driver.pypi_ros.checkout import Venv
from bynav_driver.pypi_ros.resources import data_folder
from bynav_driver.pypi_ros.steps import check_prerequisites, run_step


def test_ros_and_python_agree_on_the_version():
    assert ElementTree.parse(ROOT / "package.xml").findtext("version") == __version__


def test_rosdep_installs_mcap_which_humble_leaves_out():
    needed = [each.text for each in ElementTree.parse(ROOT / "package.xml").iter("exec_depend")]
    assert "rosbag2_storage_mcap" in needed


def test_data_is_found_in_the_checkout():
    assert data_folder("srv") == ROOT / "srv"
    with pytest.raises(BynavError, match="no 'action' folder"):
        data_folder("action")


def test_missing_tools_are_named_with_their_cure(tmp_path):
    environment = {k: v for k, v in os.environ.items() if k != "CXX"} | {"PATH": str(tmp_path)}
    with pytest.raises(BynavError, match=r"CMake.*sudo apt install cmake g\+\+ make"):
        check_prerequisites(Path(sys.executable), environment, build=True)


def test_a_failed_step_shows_why_on_standard_error(tmp_path, capsys):
    commands = [["sh", "-c", "echo no space left; exit 3"], ["touch", "went_on"]]
    with pytest.raises(BynavError, match=r"Baking failed.*bake\.log"):
        run_step("Baking", commands, os.environ, tmp_path / "bake.log")
    printed = capsys.readouterr()
    assert (printed.out, printed.err) == ("", "bynav: Baking\nno space left\n")
    assert not (tmp_path / "went_on").exists()


def test_forgetting_a_folder_spares_its_namesakes():
    environment = {"PATH": "/a/.env/bin:/a/.env2/bin:/usr/bin", "PYTHONPATH": "/a/.env/python"}
    variables.forget(environment, [Path("/a/.env")])
    assert environment == {"PATH": "/a/.env2/bin:/usr/bin"}


@pytest.mark.parametrize(
    ("arguments", "extra", "complaint"),
    [(["exec"], {}, "needs a command"), (["exec", "true"], {"BYNAV_ROS": "foxy"}, "or kilted")],
)
def test_run_refuses_a_mistake_in_one_line(arguments, extra, complaint):
    result = subprocess.run(
        [ROOT / "run", *arguments], env=os.environ | extra, capture_output=True, text=True
    )
    assert (result.returncode, result.stdout) == (1, "")
    (line,) = result.stderr.splitlines()
    assert complaint in line


def test_other_machines_get_the_tools_and_a_warning(tmp_path, monkeypatch, capsys):
    asked = []
    monkeypatch.setattr(platform, "machine", lambda: "aarch64")
    monkeypatch.setattr(checkout, "STATE", tmp_path)
    monkeypatch.setattr(Venv, "installed", lambda _: [])
    monkeypatch.setattr(Venv, "install", lambda _, requirements, __: asked.extend(requirements))
    monkeypatch.delenv("AMENT_PREFIX_PATH", raising=False)

    environment = checkout.set_up(developer_tools=False, optional_interfaces=False)
    assert "NO ROS" in capsys.readouterr().err
    assert "numpy" in asked
    assert not [name for name in asked if name.startswith("ros-")]
    assert "AMENT_PREFIX_PATH" not in environment


@pytest.mark.ros
def test_exec_passes_on_options_and_the_exit_status():
    script = "import sys, bynav_driver.srv; print(sys.argv[1:]); sys.exit(7)"
    result = bynav("exec", sys.executable, "-c", script, "--help")
    assert (result.returncode, result.stdout) == (7, "['--help']\n")


@pytest.mark.ros
def test_exec_names_a_missing_program():
    result = bynav("exec", "no-such-program")
    assert result.returncode == 1
    assert result.stderr == "bynav: Cannot run 'no-such-program': No such file or directory\n"
