"""Starts the driver with robot_localization's two filters and navsat_transform.

ros2 launch bynav_driver robot_localization.launch.py source:=sim:// urdf:=example
"""

from pathlib import Path

import yaml
from ament_index_python.packages import get_package_share_path
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
)
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

DRIVER_TOPICS = ("odom", "ins/imu", "ins/fix", "gnss/fix", "heading")
FIX_TOPICS = {"ins": "ins/fix", "dual_antenna": "gnss/fix"}
STATE_SIZE = 15


def generate_launch_description() -> LaunchDescription:
    """Declares the arguments, and starts the nodes once their values are known."""
    # None is called `namespace` or `params_file`, which an including launch often has too.
    arguments = [
        DeclareLaunchArgument(
            "source",
            default_value="",
            description="A device, tcp://host:port, sim://, a file...; empty: driver_params'",
        ),
        DeclareLaunchArgument(
            "receiver",
            default_value="ins",
            choices=list(FIX_TOPICS),
            description="An INS, or two antennas and no INS",
        ),
        DeclareLaunchArgument(
            "urdf",
            default_value="",
            description="A URDF file to publish, or `example`; empty: the robot publishes its own",
        ),
        DeclareLaunchArgument(
            "start_driver",
            default_value="true",
            choices=["true", "false"],
            description="false: the driver is started elsewhere",
        ),
        DeclareLaunchArgument(
            "driver_namespace",
            default_value="bynav",
            description="Of the driver's topics; it begins frame ids too",
        ),
        DeclareLaunchArgument(
            "driver_params",
            default_value="",
            description="The driver's parameters; empty: config/nav2.yaml",
        ),
        DeclareLaunchArgument(
            "filter_params",
            default_value="",
            description="The filters' parameters; empty: config/robot_localization/RECEIVER.yaml",
        ),
    ]
    # The group keeps these arguments, and the driver's, out of a launch that includes this one.
    return LaunchDescription([GroupAction([*arguments, OpaqueFunction(function=_processes)])])


def _processes(context: LaunchContext) -> list[Action]:
    def argument(name: str) -> str:
        return str(LaunchConfiguration(name).perform(context))

    def file(name: str, default: Path) -> Path:
        path = Path(argument(name) or default).expanduser()
        if not path.is_file():
            # launch_ros would only warn, and run with the defaults.
            raise FileNotFoundError(f"{name}: {path} is not a file")
        return path

    share = get_package_share_path("bynav_driver")
    config, receiver = share / "config", argument("receiver")
    namespace = argument("driver_namespace")
    actions: list[Action] = []
    if argument("start_driver") == "true":
        driver_arguments = {
            "source": argument("source"),
            "namespace": namespace,
            "params_file": str(file("driver_params", config / "nav2.yaml")),
            "record": "",
        }
        driver = PythonLaunchDescriptionSource(str(share / "launch" / "bynav.launch.py"))
        include = IncludeLaunchDescription(driver, launch_arguments=driver_arguments.items())
        actions.append(GroupAction([include]))
    if argument("urdf"):
        example = config / "example_robot.urdf"
        urdf = example if argument("urdf") == "example" else file("urdf", example)
        actions.append(_state_publisher(urdf))
    parameters = file("filter_params", config / "robot_localization" / f"{receiver}.yaml")
    return [*actions, *_filters(parameters, namespace, FIX_TOPICS[receiver])]


def _state_publisher(urdf: Path) -> Node:
    description = ParameterValue(urdf.read_text("utf-8"), value_type=str)
    return Node(
        package="robot_state_publisher",
        executable="robot_state_publisher",
        parameters=[{"robot_description": description}],
        output="screen",
    )


def _filters(parameters: Path, namespace: str, fix: str) -> list[Node]:
    prefix = f"{namespace.rstrip('/')}/" if namespace else ""
    inputs = [(f"bynav/{topic}", prefix + topic) for topic in DRIVER_TOPICS]
    filters = [
        Node(
            package="robot_localization",
            executable="ekf_node",
            name=f"ekf_{scope}",
            parameters=[parameters, _full_matrices(parameters, f"ekf_{scope}")],
            remappings=[
                *inputs,
                ("odometry/filtered", f"odometry/{scope}"),
                ("set_pose", f"ekf_{scope}/set_pose"),
            ],
            output="screen",
        )
        for scope in ("local", "global")
    ]
    navsat = Node(
        package="robot_localization",
        executable="navsat_transform_node",
        name="navsat_transform",
        parameters=[parameters],
        remappings=[("gps/fix", prefix + fix), ("odometry/filtered", "odometry/global")],
        output="screen",
    )
    return [*filters, navsat]


def _full_matrices(parameters: Path, node: str) -> dict[str, list[float]]:
    """The covariances that the file gives as diagonals, which Humble's filter cannot read."""
    sections = yaml.safe_load(parameters.read_text("utf-8"))
    given = sections.get(f"/**/{node}", {}).get("ros__parameters", {})
    return {
        name: [
            float(variance) if row == column else 0.0
            for row, variance in enumerate(given[name])
            for column in range(STATE_SIZE)
        ]
        for name in ("process_noise_covariance", "initial_estimate_covariance")
        if len(given.get(name, ())) == STATE_SIZE
    }
