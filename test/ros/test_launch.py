"""The launch file, started as a user starts it."""

import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest
import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import NavSatFix
from support.installing import ONE_FIX
from support.process import ROOT, wait_until

pytest.importorskip("launch_ros")

# For an installation that has launch_ros but not the `ros2` command.
LAUNCH_SERVICE = """
import sys, launch
service = launch.LaunchService()
service.include_launch_description(launch.LaunchDescription([launch.actions.IncludeLaunchDescription(
    launch.launch_description_sources.AnyLaunchDescriptionSource(sys.argv[1]),
    launch_arguments=[argument.split(":=", 1) for argument in sys.argv[2:]],
)]))
sys.exit(service.run())
"""
if ros2 := shutil.which("ros2"):
    LAUNCHER = [ros2, "launch"]
    OURS = ["bynav_driver", "bynav.launch.py"]
else:
    LAUNCHER = [sys.executable, "-c", LAUNCH_SERVICE]
    OURS = [str(ROOT / "launch" / "bynav.launch.py")]


@pytest.fixture
def launch(tmp_path):
    """Starts the launch file. Programs in tmp_path come first on its PATH."""
    processes = []
    path = f"{tmp_path}{os.pathsep}{os.environ['PATH']}"

    def start(*arguments, outer=None):
        process = subprocess.Popen(
            [*LAUNCHER, *([str(outer)] if outer else OURS), *arguments],
            cwd=tmp_path,
            env={**os.environ, "PATH": path, "ROS_LOG_DIR": str(tmp_path / "log")},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )
        processes.append(process)
        return process

    yield start
    for process in processes:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        process.stdout.close()


def first_fix(topic):
    """The first message on the topic, and the full name of the node that publishes it."""
    context = rclpy.Context()
    rclpy.init(context=context)
    node = rclpy.create_node("launch_listener", context=context)
    executor = SingleThreadedExecutor(context=context)
    executor.add_node(node)
    fixes = []
    node.create_subscription(NavSatFix, topic, fixes.append, qos_profile_sensor_data)

    def publishers():
        executor.spin_once(timeout_sec=0.1)
        found = node.get_publishers_info_by_topic(topic) if fixes else []
        return [f"{p.node_namespace}/{p.node_name}" for p in found if "UNKNOWN" not in p.node_name]

    try:
        (name,) = wait_until(publishers, timeout=60, what=f"a fix on {topic}")
        return fixes[0], name
    finally:
        executor.shutdown()
        node.destroy_node()
        rclpy.shutdown(context=context)


def parameter_file(folder, *lines):
    path = folder / "parameters.yaml"
    path.write_text("/**:\n  ros__parameters:\n" + "".join(f"    {line}\n" for line in lines))
    return f"params_file:={path}"


def test_defaults_publish_fixes_until_ctrl_c(launch):
    process = launch("source:=sim://")
    fix, node = first_fix("/bynav/fix")
    assert node == "/bynav/bynav_driver"
    assert fix.header.frame_id.startswith("bynav_")

    process.send_signal(signal.SIGINT)
    output, _ = process.communicate(timeout=30)
    assert "process has finished cleanly" in output
    assert "Traceback" not in output


def test_namespace_and_the_source_in_the_parameter_file(launch, tmp_path):
    parameters = parameter_file(
        tmp_path, 'source: "sim://"', "frames.ins: mast", "frames.ant1: aerial"
    )
    launch("namespace:=rover/gnss", parameters)
    fix, node = first_fix("/rover/gnss/fix")
    assert node == "/rover/gnss/bynav_driver"
    assert fix.header.frame_id in ("mast", "aerial")


@pytest.mark.parametrize(("line", "prefix"), [("configure: true", "on"), ("frames.prefix: a", "a")])
def test_frame_ids_begin_with_the_namespace_or_the_files_prefix(launch, tmp_path, line, prefix):
    launch("namespace:=on", "source:=sim://", parameter_file(tmp_path, line))
    assert first_fix("/on/fix")[0].header.frame_id == f"{prefix}_ins"


def test_source_overrides_the_file_and_stays_a_string(launch, tmp_path):
    # YAML would read this name of a recording as a number.
    (tmp_path / "20250101").write_text(ONE_FIX)
    process = launch("source:=20250101", parameter_file(tmp_path, 'source: "sim://"'))
    output, _ = process.communicate(timeout=60)
    assert "process has finished cleanly" in output


def test_a_bad_parameter_ends_the_launch(launch, tmp_path):
    process = launch("source:=sim://", parameter_file(tmp_path, "stamp: sundial"))
    output, _ = process.communicate(timeout=60)
    assert re.search(r"\[driver-\d\].*stamp", output)
    assert "process has died" in output


@pytest.mark.parametrize(
    ("argument", "complaint"),
    [("params_file:=absent.yaml", "absent.yaml is not a file"), ("record:=.", "already exists")],
)
def test_a_bad_path_starts_nothing(launch, argument, complaint):
    process = launch("source:=sim://", argument)
    output, _ = process.communicate(timeout=60)
    assert process.returncode != 0
    assert complaint in output
    assert "process started" not in output


def test_a_second_boot_records_to_a_new_folder(launch, tmp_path):
    recorder = tmp_path / "ros2"
    recorder.write_text('#!/bin/sh\nmkdir "$4"\n')
    recorder.chmod(0o755)
    (tmp_path / "bag").mkdir()
    (tmp_path / "bag_00007").mkdir()
    launch("source:=sim://", "record:=bag")
    assert wait_until((tmp_path / "bag_00008").exists, timeout=60, what="the recorder")


def test_record_asks_for_the_topics_of_this_driver_only(launch, tmp_path):
    # rosbag2 is not everywhere that launch_ros is, so look at what it would be asked.
    recorder = tmp_path / "ros2"
    recorder.write_text('#!/bin/sh\nprintf "%s\\n" "$@" > asking && mv asking asked\n')
    recorder.chmod(0o755)
    launch("source:=sim://", "namespace:=rover", "record:=first drive")
    wait_until((tmp_path / "asked").exists, timeout=60, what="the recorder")

    *command, pattern = (tmp_path / "asked").read_text().splitlines()
    assert command == ["bag", "record", "--output", "first drive", "--regex"]
    wanted = ["/rover/fix", "/rover/logs/inspvax", "/tf", "/tf_static", "/diagnostics"]
    others = ["/rover2/fix", "/camera/rover/image", "/diagnostics_agg", "/rosout"]
    assert [topic for topic in wanted + others if re.search(pattern, topic)] == wanted


# Like Nav2's, these have `namespace` and `params_file`; like Autoware's, a parameter for all.
OUTER_PYTHON = """
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, LogInfo, TimerAction
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import PushRosNamespace, SetParameter

def generate_launch_description():
    include = IncludeLaunchDescription(
        PythonLaunchDescriptionSource({ours!r}), launch_arguments={arguments!r}.items()
    )
    seen = [LaunchConfiguration(name, default="unset") for name in {names!r}]
    actions = [include, LogInfo(msg=["seen:", *(part for each in seen for part in (" ", each))])]
    return LaunchDescription([
        DeclareLaunchArgument("namespace", default_value="nav"),
        DeclareLaunchArgument("params_file", default_value="nav2.yaml"),
        SetParameter("wheel_radius", 0.39),
        PushRosNamespace({pushed!r}),
        *([TimerAction(period=0.0, actions=actions)] if {timed} else actions),
    ])
"""
OUTER_XML = """<launch>
  <arg name="namespace" default="nav"/>
  <arg name="params_file" default="nav2.yaml"/>
  <set_parameter name="wheel_radius" value="0.39"/>
  <push-ros-namespace namespace="{pushed}"/>
  <include file="{ours}">{arguments}</include>
  <log message="seen: {seen}"/>
  {more}
</launch>"""
ARGUMENTS = ("source", "namespace", "params_file", "record", "respawn")
PUSHED = f"/outer_{os.getpid()}"


def outer_file(folder, kind, more="", **arguments):
    """A launch file that includes ours, and then logs what it has under our arguments' names."""
    shared = {"ours": str(ROOT / "launch" / "bynav.launch.py"), "pushed": PUSHED}
    if kind == "xml":
        pytest.importorskip("launch_xml")
        tags = "".join(f'<arg name="{name}" value="{value}"/>' for name, value in arguments.items())
        seen = " ".join(f"$(var {name} unset)" for name in ARGUMENTS)
        path = folder / "outer.launch.xml"
        path.write_text(OUTER_XML.format(arguments=tags, seen=seen, more=more, **shared))
    else:
        path, timed = folder / "outer.launch.py", kind == "timer"
        path.write_text(
            OUTER_PYTHON.format(arguments=arguments, names=ARGUMENTS, timed=timed, **shared)
        )
    return path


def output_after_ctrl_c(process):
    process.send_signal(signal.SIGINT)
    return process.communicate(timeout=30)[0]


def driver_process(process, other_than=None):
    def find():
        with suppress(psutil.Error):
            children = psutil.Process(process.pid).children()
            drivers = (each for each in children if "__node:=bynav_driver" in each.cmdline())
            return next((each for each in drivers if each != other_than), None)

    return wait_until(find, timeout=60, what="the driver's process")


@pytest.mark.parametrize("kind", ["python", "xml", "timer"])
def test_included_it_leaves_the_outer_namespace_and_params_file_alone(launch, tmp_path, kind):
    process = launch(outer=outer_file(tmp_path, kind, source="sim://"))
    assert first_fix(f"{PUSHED}/bynav/fix")[1] == f"{PUSHED}/bynav/bynav_driver"
    assert "seen: unset nav nav2.yaml unset unset" in output_after_ctrl_c(process)


@pytest.mark.parametrize("kind", ["python", "xml"])
def test_arguments_of_the_include_apply_and_do_not_leak(launch, tmp_path, kind):
    file = parameter_file(tmp_path, "frames.prefix: roof").partition(":=")[2]
    outer = outer_file(tmp_path, kind, namespace="gnss", params_file=file, respawn="false")
    process = launch("source:=sim://", outer=outer)
    assert first_fix(f"{PUSHED}/gnss/fix")[0].header.frame_id.startswith("roof_")
    assert "seen: sim:// nav nav2.yaml unset unset" in output_after_ctrl_c(process)


def test_included_the_drivers_end_stops_its_recorder_and_nothing_else(launch, tmp_path):
    recorder = tmp_path / "ros2"
    recorder.write_text(
        "#!/bin/sh\ntrap 'touch stopped; exit' INT\ntouch recording\nwhile sleep 0.1; do :; done\n"
    )
    recorder.chmod(0o755)
    # It ends cleanly only if it outlives the recorder, and is asked to.
    (tmp_path / "rest.sh").write_text("until [ -e finish ]; do sleep 0.1; done; touch finished\n")
    rest = '<executable cmd="sh rest.sh"/>'
    process = launch(outer=outer_file(tmp_path, "xml", rest, source="sim://", record="bag"))
    wait_until((tmp_path / "recording").exists, timeout=60, what="the recorder")
    driver_process(process).kill()
    wait_until((tmp_path / "stopped").exists, what="the recorder's end")
    (tmp_path / "finish").touch()
    output, _ = process.communicate(timeout=30)
    assert (tmp_path / "finished").exists()
    assert output.count("sending signal") == 1


@pytest.mark.parametrize("included", [False, True])
def test_respawn_brings_a_killed_driver_back(launch, tmp_path, included):
    if included:
        process = launch(outer=outer_file(tmp_path, "xml", source="sim://", respawn="true"))
    else:
        process = launch("source:=sim://", "respawn:=true", f"namespace:={PUSHED}/bynav")
    first = driver_process(process)
    first.kill()
    driver_process(process, other_than=first)
    first_fix(f"{PUSHED}/bynav/fix")
    assert "process has finished cleanly" in output_after_ctrl_c(process)


def test_alone_the_drivers_end_ends_the_launch(launch):
    process = launch("source:=sim://")
    driver_process(process).kill()
    assert "was required: shutting down" in process.communicate(timeout=30)[0]
