"""`bynav exec`: gives another program the driver's message types."""

import click


@click.command(context_settings={"allow_interspersed_args": False})
@click.argument("program", nargs=-1, required=True, type=click.UNPROCESSED)
def command(program: tuple[str, ...]) -> None:
    """Run PROGRAM with the driver's ROS messages available.

    After `pip install`, the messages are compiled on first use into a cache that other programs
    do not know of. In a sourced colcon workspace this is not needed.

    \b
    Example:
      bynav exec python3 -c "from bynav_driver.srv import SendCommand"
    """
    from bynav_driver.pypi_ros import become, ros_environment

    become(program, ros_environment())
