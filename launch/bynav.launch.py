"""Starts the driver, and records its topics if asked.

ros2 launch bynav_driver bynav.launch.py source:=/dev/ttyUSB0 record:=drive_01

Another launch file may include this one. The arguments are then scoped to the include, and the
driver's end ends nothing else.
"""

import inspect
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ament_index_python.packages import get_package_share_path
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    EmitEvent,
    ExecuteProcess,
    IncludeLaunchDescription,
    OpaqueFunction,
    Shutdown,
)
from launch.conditions import evaluate_condition_expression
from launch.events import matches_action
from launch.events.process import ShutdownProcess
from launch.logging import get_logger
from launch.substitutions import TextSubstitution
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

# An outer launch's arguments of these names count even if it does not pass them on. The other
# names are in common use, for the outer launch's own nodes.
_INHERITED = ("source", "record")
_RESPAWN_DELAY = 2.0  # s


class _Outer(NamedTuple):
    """The launch that includes this file."""

    include: IncludeLaunchDescription
    configurations: Mapping[str, Any]  # before the include overwrote them with its arguments


def generate_launch_description() -> LaunchDescription:
    """Declares the arguments, and starts the driver once their values are known."""
    defaults = get_package_share_path("bynav_driver") / "config" / "bynav.yaml"
    arguments = [
        DeclareLaunchArgument(
            "source",
            default_value="",
            description="A device, tcp://host:port, sim://, a file...; empty: params_file's",
        ),
        DeclareLaunchArgument(
            "namespace", default_value="bynav", description="Of the topics; it begins frame ids too"
        ),
        DeclareLaunchArgument(
            "params_file", default_value=str(defaults), description="The node's parameters"
        ),
        DeclareLaunchArgument(
            "record",
            default_value="",
            description="A folder to record a rosbag in; numbered if it exists",
        ),
        DeclareLaunchArgument(
            "respawn", default_value="false", description="Start the driver again whenever it ends"
        ),
        DeclareLaunchArgument("rviz", default_value="false", description="Show the drive in RViz"),
    ]
    return LaunchDescription(
        [*arguments, OpaqueFunction(function=_start, args=[arguments, _find_outer()])]
    )


def _find_outer() -> _Outer | None:
    """None if this file is all that is launched.

    An include writes its arguments over the outer launch's, and launch has no call that tells
    the two apart afterwards. But it loads this file first, so it is on the stack now.
    """
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        include, context = frame.f_locals.get("self"), frame.f_locals.get("context")
        if isinstance(include, IncludeLaunchDescription) and isinstance(context, LaunchContext):
            # `ros2 launch` includes its file too, as the only entity of the first description.
            root = getattr(context.get_locals_as_dict().get("event"), "launch_description", None)
            if root is not None and list(root.entities) == [include]:
                return None
            return _Outer(include, dict(context.launch_configurations))
    return None


def _start(
    context: LaunchContext, arguments: list[DeclareLaunchArgument], outer: _Outer | None
) -> list[Action]:
    """The actions to launch. In an include, it also restores the outer launch's arguments."""
    values = {each.name: context.launch_configurations[each.name] for each in arguments}
    if outer is None:
        return _processes(context, alone=True, **values)
    passed = {_text(context, name) for name, _ in outer.include.launch_arguments}
    for argument in arguments:
        name, default = argument.name, _text(context, argument.default_value)
        if name not in (*passed, *_INHERITED) and values[name] != default:
            get_logger("bynav").info(f"{name} is {default}: the outer launch did not pass its own")
            values[name] = default
        if name in outer.configurations:
            context.launch_configurations[name] = outer.configurations[name]
        else:
            del context.launch_configurations[name]
    return _processes(context, alone=False, **values)


def _text(context: LaunchContext, substitutions: Any) -> str:
    return perform_substitutions(context, normalize_to_list_of_substitutions(substitutions))


def _processes(
    context: LaunchContext,
    *,
    alone: bool,
    source: str,
    namespace: str,
    params_file: str,
    record: str,
    respawn: str,
    rviz: str,
) -> list[Action]:
    parameters_path = Path(params_file).expanduser()
    if not parameters_path.is_file():
        # launch_ros would only warn, and run with the defaults.
        raise FileNotFoundError(f"params_file: {params_file} is not a file")
    overrides = [{"source": ParameterValue(source, value_type=str)}] if source else []
    # Two receivers in two namespaces must not share frame ids. The file may say otherwise.
    prefix = namespace.strip("/").replace("/", "_") or "bynav"
    recorders = []
    if record:
        # A launch file that includes this one may have pushed a namespace of its own.
        pushed = context.launch_configurations.get("ros_namespace") or ""
        whole = namespace if namespace.startswith("/") else f"{pushed}/{namespace}"
        recorders.append(_recorder(Path(os.path.normpath(os.path.expanduser(record))), whole))
    respawns = evaluate_condition_expression(context, [TextSubstitution(text=respawn)])
    if respawns:
        on_exit = []
    elif alone:
        on_exit = [Shutdown(reason="the driver ended")]
    else:
        on_exit = [
            EmitEvent(event=ShutdownProcess(process_matcher=matches_action(each)))
            for each in recorders
        ]
    driver = Node(
        package="bynav_driver",
        executable="driver",
        name="bynav_driver",
        namespace=namespace,
        ros_arguments=["-p", f"frames.prefix:='{prefix}'"],
        parameters=[parameters_path, *overrides],
        output="screen",
        on_exit=on_exit or None,
        respawn=respawns,
        respawn_delay=_RESPAWN_DELAY,
    )
    if not evaluate_condition_expression(context, [TextSubstitution(text=rviz)]):
        return [*recorders, driver]
    view = get_package_share_path("bynav_driver") / "config" / "bynav.rviz"
    viewer = Node(
        package="rviz2", executable="rviz2", namespace=namespace, arguments=["-d", str(view)]
    )
    return [*recorders, driver, viewer]


def _recorder(bag: Path, namespace: str) -> ExecuteProcess:
    if bag.name in ("", ".."):
        raise FileExistsError(f"record: {bag} already exists; name a folder in it")
    # ros2 bag refuses a folder that exists, as it does on a robot's second boot.
    siblings = (
        re.fullmatch(rf"{re.escape(bag.name)}_(\d+)", each.name) for each in bag.parent.glob("*")
    )
    last = max((int(each[1]) for each in siblings if each), default=0)
    if last or bag.exists():
        bag = bag.with_name(f"{bag.name}_{last + 1:05}")
        get_logger("bynav").info(f"recording to {bag}, after the earlier ones")
    prefix = "".join(f"/{re.escape(part)}" for part in namespace.split("/") if part)
    topics = f"^({prefix}/.*|/tf|/tf_static|/diagnostics)$"
    return ExecuteProcess(
        cmd=["ros2", "bag", "record", "--output", str(bag), "--regex", topics], output="screen"
    )
