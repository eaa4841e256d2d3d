"""Starts the driver, and records its topics if asked.

ros2 launch bynav_driver bynav.launch.py source:=/dev/ttyUSB0 record:=drive_01
"""

import re
from pathlib import Path

from ament_index_python.packages import get_package_share_path
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction, Shutdown
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue


def generate_launch_description() -> LaunchDescription:
    defaults = get_package_share_path("bynav_driver") / "config" / "bynav.yaml"
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "source",
                default_value="",
                description="A device, tcp://host:port, sim://, a file...; empty: params_file's",
            ),
            DeclareLaunchArgument(
                "namespace",
                default_value="bynav",
                description="Of the topics; it begins frame ids too",
            ),
            DeclareLaunchArgument(
                "params_file", default_value=str(defaults), description="The node's parameters"
            ),
            DeclareLaunchArgument(
                "record", default_value="", description="A new folder to record a rosbag in"
            ),
            OpaqueFunction(function=_processes),
        ]
    )


def _processes(context: LaunchContext) -> list[Action]:
    source, namespace, params_file, record = (
        LaunchConfiguration(name).perform(context)
        for name in ("source", "namespace", "params_file", "record")
    )
    parameters_path = Path(params_file).expanduser()
    if not parameters_path.is_file():
        # launch_ros would only warn, and run with the defaults.
        raise FileNotFoundError(f"params_file: {params_file} is not a file")
    overrides = [{"source": ParameterValue(source, value_type=str)}] if source else []
    # Two receivers in two namespaces must not share frame ids. The file may say otherwise.
    prefix = namespace.strip("/").replace("/", "_") or "bynav"
    driver = Node(
        package="bynav_driver",
        executable="driver",
        name="bynav_driver",
        namespace=namespace,
        ros_arguments=["-p", f"frames.prefix:='{prefix}'"],
        parameters=[parameters_path, *overrides],
        output="screen",
        on_exit=Shutdown(reason="the driver ended"),
    )
    if not record:
        return [driver]
    # A launch file that includes this one may have pushed a namespace of its own.
    outer = "" if namespace.startswith("/") else context.launch_configurations.get("ros_namespace")
    return [_recorder(Path(record).expanduser(), f"{outer or ''}/{namespace}"), driver]


def _recorder(bag: Path, namespace: str) -> ExecuteProcess:
    if bag.exists():
        # Otherwise the driver would run on while nothing is recorded.
        raise FileExistsError(f"record: {bag} already exists")
    prefix = "".join(f"/{re.escape(part)}" for part in namespace.split("/") if part)
    topics = f"^({prefix}/.*|/tf|/tf_static|/diagnostics)$"
    return ExecuteProcess(
        cmd=["ros2", "bag", "record", "--output", str(bag), "--regex", topics], output="screen"
    )
