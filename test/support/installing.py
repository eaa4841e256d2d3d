"""What the install checks share: a copy of the project, and a shell that knows nothing of it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from bynav_driver.pypi_ros import variables, wheels
from support.process import ROOT

ONE_FIX = "$GPGGA,123519.00,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,*69\r\n"
# Starts the driver by the command in its arguments, and prints a custom message's type from it.
HEAR_THE_DRIVER = """
import importlib, signal, subprocess, sys, time
import rclpy
from rclpy.qos import qos_profile_sensor_data

driver = subprocess.Popen(sys.argv[1:], stdout=sys.stderr)
try:
    rclpy.init()
    node = rclpy.create_node("listener")
    heard, subscription, deadline = [], None, time.monotonic() + 60
    while not heard and driver.poll() is None and time.monotonic() < deadline:
        publishers = node.get_publishers_info_by_topic("/logs/bestpos")
        if publishers and subscription is None:
            name = publishers[0].topic_type.rpartition("/")[2]
            kind = getattr(importlib.import_module("bynav_driver.msg"), name)
            subscription = node.create_subscription(
                kind, "/logs/bestpos", heard.append, qos_profile_sensor_data
            )
        rclpy.spin_once(node, timeout_sec=0.1)
    print(type(heard[0]).__module__)
finally:
    driver.send_signal(signal.SIGINT)
    driver.wait(30)
"""


def copy_project(folder, *, few_interfaces=False):
    """The files that git would keep. With `few_interfaces`, a copy that compiles in seconds."""
    listing = subprocess.check_output(
        ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"], cwd=ROOT, text=True
    )
    for name in filter(None, listing.split("\0")):
        is_interface = name.startswith(("msg/", "srv/")) and name != "srv/SendCommand.srv"
        if (ROOT / name).is_file() and not (few_interfaces and is_interface):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    if few_interfaces:
        (folder / "msg").mkdir()
        (folder / "msg" / "Probe.msg").write_text("std_msgs/Header header\nint32 first\n")
    return folder


def plain_shell(**extra):
    """The variables of a user who has neither ROS nor this checkout on any path."""
    environment = dict(os.environ)
    variables.forget(environment, [ROOT, *variables.ros_prefixes(environment)])
    for name in (wheels.BOOTSTRAP_GUARD, "BYNAV_ROS", "ROS_DISTRO", "VIRTUAL_ENV"):
        environment.pop(name, None)
    inherited = {k: v for k, v in environment.items() if not k.startswith("PYTEST_")}
    return {**inherited, **{name: str(value) for name, value in extra.items()}}


def ros_shell(**extra):
    """The variables of a user who has sourced a ROS: the one that runs these tests."""
    ros = variables.prefix_of("rclpy", os.environ)
    environment = plain_shell(ROS_DISTRO=os.environ["ROS_DISTRO"], **extra)
    if wheels.are_installed_in(ros):
        variables.add_wheels(environment, ros)
    else:
        for name in ("AMENT_PREFIX_PATH", "CMAKE_PREFIX_PATH", "LD_LIBRARY_PATH", "PYTHONPATH"):
            environment[name] = os.environ.get(name, "")
        variables.forget(environment, [ROOT])
    variables.prepend(environment, "PATH", Path(sys.executable).parent)
    return environment


def succeed(*command, env, cwd):
    """Runs the command, and shows all its output if it fails."""
    result = subprocess.run(
        list(map(str, command)), env=env, cwd=cwd, capture_output=True, text=True, check=False
    )
    assert result.returncode == 0, f"{command}\n{result.stdout}\n{result.stderr}"
    return result
