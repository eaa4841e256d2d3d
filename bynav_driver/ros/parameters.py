"""The node's parameters, read once and fixed while it runs."""

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from bynav_driver.settings import PARAMETERS, Settings, load_settings, value_of


def declare_settings(node: Node) -> Settings:
    """The node must have declared its overrides, so that a misspelt one is seen too."""
    given = {name: each.value for name, each in node.get_parameters_by_prefix("").items()}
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
    return settings
