"""`bynav calibrate`: measures the IMU and the mounting from a drive."""

from pathlib import Path
from typing import Any

import click

from bynav_driver.cli.options import drive_argument, parameter_options
from bynav_driver.cli.progress import progress_through


@click.command()
@drive_argument("source")
@click.option(
    "--duration",
    type=click.FloatRange(0, min_open=True),
    default=120.0,
    show_default=True,
    metavar="S",
    help="Seconds to watch a live receiver. Ctrl-C ends the drive early.",
)
@click.option(
    "--write-params",
    "params_path",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Write what is sure, and differs from the default, as a parameter file.",
)
@click.option("-v", "--verbose", is_flag=True, help="Show every value, as for a bug report.")
@parameter_options
def command(
    source: str,
    duration: float,
    params_path: Path | None,
    verbose: bool,
    parameters: dict[str, Any],
) -> None:
    """Measure the IMU and the mounting from a drive of a minute or two.

    Once the INS has aligned, stand still for ten seconds and then drive figures of eight. It
    changes nothing in the receiver, and prints no position.

    \b
    Examples:
      bynav calibrate drive.bin
      bynav calibrate /dev/ttyUSB0 --write-params imu.yaml
    """
    from bynav_driver.link.source import parse_source
    from bynav_driver.recording.files import recording_size
    from bynav_driver.tools.calibrate.conventions import find_convention
    from bynav_driver.tools.calibrate.drive import RAW
    from bynav_driver.tools.calibrate.gathering import from_receiver, from_recording
    from bynav_driver.tools.calibrate.measurements import measure
    from bynav_driver.tools.calibrate.parameters import parameter_text, sure_parameters
    from bynav_driver.tools.calibrate.printout import printout
    from bynav_driver.tools.common.output import check_output, write_output
    from bynav_driver.tools.common.session import interruptible, passive_settings

    origin, settings = parse_source(source), passive_settings(parameters)
    if params_path:
        check_output(params_path, cure="")
    with interruptible():
        if origin.live:
            click.echo(f"Stand for ten seconds, then drive. Watching for {duration:g} s.", err=True)
            drive, nav = from_receiver(origin, settings, duration)
        else:
            with progress_through(recording_size(origin.path), "Reading") as progress:
                drive, nav = from_recording(origin, settings, progress)
    found = measure(drive, nav)
    convention = find_convention(found.axes.get(RAW), nav.frames.config)
    click.echo(printout(drive, found, convention, nav, settings, verbose=verbose))
    if params_path:
        values = sure_parameters(found, convention, nav)
        write_output(params_path, parameter_text(values, found))
        written = ", ".join(values) or "nothing, as nothing sure differs from the defaults"
        click.echo(f"\nWrote to {params_path}: {written}.", err=True)
