"""The node's parameters, read once and fixed while it runs."""

import textwrap
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from itertools import pairwise
from pathlib import Path

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from bynav_driver.errors import BynavError
from bynav_driver.settings import (
    PARAMETERS,
    ParameterError,
    Settings,
    is_foreign,
    load_settings,
    value_of,
)
from bynav_driver.settings.files import setters_of

_SHARED_NAMES = (
    "publish_tf",
    "odom.robot_topic",
    "heading.offset",
    "heading.pitch_offset",
    "heading.stddev",
)


def declare_settings(node: Node) -> Settings:
    """The node must have declared its overrides, so that a misspelt one is seen too."""
    given = {name: each.value for name, each in node.get_parameters_by_prefix("").items()}
    foreign = sorted(filter(is_foreign, given))
    for name in foreign:
        del given[name]
        node.undeclare_parameter(name)
    if foreign:  # named, since one of ours that is misspelt beyond recognition ends up here too
        names = textwrap.shorten(", ".join(foreign), 500, placeholder=" ...")
        node.get_logger().info(f"ignoring parameters that are not this driver's: {names}")
    for name, value in given.items():
        if type(value) is int and name in PARAMETERS and isinstance(PARAMETERS[name].default, str):
            problem = f"is text, and ROS has made the number {value} of it: put it in quotes"
            raise ParameterError(name, problem)
    settings = load_settings(given)
    for name, declared in PARAMETERS.items():
        if name in given:
            node.undeclare_parameter(name)
        value = value_of(settings, name)
        descriptor = ParameterDescriptor(
            description=declared.help,
            additional_constraints=declared.allowed,
            read_only=True,
            dynamic_typing=True,
        )
        if isinstance(value, tuple):
            value = list(value) or None
        node.declare_parameter(name, value, descriptor, ignore_override=True)
    # ROS declares use_sim_time and the QoS overrides itself, and not as read-only.
    node.add_on_set_parameters_callback(partial(_refuse_changes, node))
    heading = settings.heading
    stated = [given.get(f"heading.{name}") or 0.0 for name in ("offset", "pitch_offset")]
    if stated != [heading.offset, heading.pitch_offset]:
        node.get_logger().warning(
            f"heading.offset is {heading.offset:g} and heading.pitch_offset is "
            f"{heading.pitch_offset:g}, not {stated[0]:g} and {stated[1]:g}: "
            "they follow the HEADINGOFFSET in startup_commands"
        )
    return settings


def log_sources(node: Node, settings: Settings, ros_arguments: Sequence[str]) -> None:
    """Says where the values came from that other nodes have under the same names.

    Under `/**` they reach every node, and a second publisher of `/tf` is hard to track down.
    """
    pairs = list(pairwise(ros_arguments))
    files = [Path(value) for flag, value in pairs if flag == "--params-file"]
    files = [each for each in files if each.is_file()]
    for name in _SHARED_NAMES:
        if (value := value_of(settings, name)) == PARAMETERS[name].default:
            continue
        sources = [
            "the command line"
            for flag, rule in pairs
            if flag in ("-p", "--param") and rule.partition(":=")[0].rpartition(":")[2] == name
        ]
        with suppress(BynavError):  # a file may have changed since ROS read it
            sources += [
                f"{path}, under {section}" + ", which every node gets" * (section == "/**")
                for path, section in setters_of(name, files, node.get_fully_qualified_name())
            ]
        if sources:
            effect = "" if name.startswith("heading") else ", so the driver publishes /tf"
            node.get_logger().info(f"{name} is {value}{effect}; set by {' and by '.join(sources)}")


def _refuse_changes(node: Node, parameters: list[Parameter]) -> SetParametersResult:
    """The value that a parameter has already is accepted, so that a dump can be loaded."""
    for new in parameters:
        if not node.has_parameter(new.name):
            continue  # ROS calls this for a declaration too
        if new.get_parameter_value() != node.get_parameter(new.name).get_parameter_value():
            return SetParametersResult(
                successful=False,
                reason=f"{new.name} is read only at start-up: restart the node with the new "
                "value in its parameter file or after --ros-args -p",
            )
    return SetParametersResult(successful=True)
