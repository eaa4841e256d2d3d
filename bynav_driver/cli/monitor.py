"""`bynav monitor`: a live view in the terminal."""

import sys
from contextlib import suppress
from typing import Any

import click

from bynav_driver.cli.options import drive_argument, duration_option, parameter_options


@click.command()
@drive_argument("source")
@click.option("--listen", is_flag=True, help="Send nothing: show what the port outputs already.")
@duration_option
@click.option(
    "--rate",
    type=click.FloatRange(0),
    metavar="X",
    help="Play a file at this multiple of its recorded pace; 0 for flat out.",
)
@parameter_options
def command(
    source: str,
    listen: bool,
    duration: float | None,
    rate: float | None,
    parameters: dict[str, Any],
) -> None:
    """Watch the fix, attitude, satellites, log rates and problems.

    It requests the logs that it needs, and puts the port's own back when it ends. Where the
    output is not a terminal, it prints a snapshot each second.

    \b
    Examples:
      bynav monitor /dev/ttyUSB0
      bynav monitor drive.bin --rate 10
    """
    from bynav_driver.link.source import parse_source
    from bynav_driver.tools.common.session import interruptible, passive_settings, warn
    from bynav_driver.tools.monitor.dashboard import display
    from bynav_driver.tools.monitor.view import monitor

    if rate is not None:
        parameters = {**parameters, "replay.rate": rate}
    origin, settings = parse_source(source), passive_settings(parameters, listen=listen)
    period = 0.25 if sys.stdout.isatty() else 1.0
    warnings: list[str] = []  # they wait until the display is gone, which would cover them
    with interruptible(), suppress(KeyboardInterrupt), display() as draw:
        monitor(
            origin,
            settings,
            draw,
            listen=listen,
            period=period,
            duration=duration,
            unread=warnings.append,
        )
    warn("".join(warnings))
