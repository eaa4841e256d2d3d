"""`bynav driver`: the node."""

import click

from bynav_driver.cli import ENDING_SIGNALS
from bynav_driver.pypi_ros import ensure_ros

_ROS_ARGUMENTS = "--ros-args"


class _KeepsRosArguments(click.Command):
    """Everything from --ros-args on is ROS's, a `--` included."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        start = args.index(_ROS_ARGUMENTS) if _ROS_ARGUMENTS in args else len(args)
        ctx.obj = args[start:]
        return super().parse_args(ctx, args[:start])


@click.command(cls=_KeepsRosArguments)
@click.argument("source", required=False, metavar="[SOURCE] [--ros-args ...]")
@click.pass_obj
def command(ros_arguments: list[str], source: str | None) -> None:
    """Run the ROS node.

    Without SOURCE it takes the parameter `source`.

    \b
    Examples:
      bynav driver /dev/ttyUSB0
      bynav driver tcp://receiver.local:1111 --ros-args -r __ns:=/bynav -p publish_tf:=true
    """
    ensure_ros(blocked=ENDING_SIGNALS)
    from bynav_driver.ros.main import run

    run(source, ros_arguments)
