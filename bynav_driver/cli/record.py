"""`bynav record`: a receiver's bytes to a file."""

import os
from pathlib import Path
from typing import Any

import click

from bynav_driver.cli.options import drive_argument, duration_option, parameter_options
from bynav_driver.errors import BynavError


@click.command()
@drive_argument("source")
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--listen", is_flag=True, help="Send nothing: record what the port outputs already.")
@click.option(
    "-l",
    "--log",
    "logs",
    multiple=True,
    metavar="LOG",
    help="One more log, such as RANGECMPB or 'GPGSV ONTIME 5'. Repeat it for more.",
)
@duration_option
@click.option(
    "--max-megabytes",
    type=click.FloatRange(0),
    metavar="MB",
    help="Go on in a new file at this size; 0 for never.  [default: 1000]",
)
@parameter_options
def command(
    source: str,
    file: Path,
    listen: bool,
    logs: tuple[str, ...],
    duration: float | None,
    max_megabytes: float | None,
    parameters: dict[str, Any],
) -> None:
    """Save a receiver's bytes exactly as they come.

    It requests the logs that the node would, and starts FILE with the receiver's version and
    INS configuration. No file is ever overwritten.

    \b
    Examples:
      bynav record /dev/ttyUSB0 drive.bin
      bynav record sim:// drive.bin --duration 60 --log RANGECMPB
    """
    from bynav_driver.link.source import parse_source
    from bynav_driver.settings import load_settings
    from bynav_driver.tools.common.session import NODE_ONLY, interruptible, listening
    from bynav_driver.tools.record.recording import log_request, record

    origin = parse_source(source)
    if logs and (listen or not origin.live):
        raise click.UsageError("--log needs a receiver that may be asked: no --listen, no file.")
    if duration and not origin.live:
        raise click.UsageError("A file is copied whole, so it takes no --duration.")
    if os.path.lexists(file):
        raise BynavError(f"{file} exists already, and is never overwritten: name another file")
    extra = [*load_settings(parameters).logs.extra, *map(log_request, logs)]
    parameters = {**parameters, **NODE_ONLY, "record.path": str(file), "logs.extra": extra}
    if max_megabytes is not None:
        parameters["record.max_megabytes"] = max_megabytes
    settings = load_settings(listening(parameters) if listen else parameters)
    with interruptible():
        click.echo(record(origin, settings, duration), err=True)
