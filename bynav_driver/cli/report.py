"""`bynav report`: one HTML page about a recording."""

from pathlib import Path
from typing import Any

import click

from bynav_driver.cli.options import drive_argument, parameter_options
from bynav_driver.cli.progress import progress_through
from bynav_driver.errors import BynavError


@click.command()
@drive_argument("file")
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    metavar="PAGE",
    help="Where to write the page.  [default: beside FILE, ending in .html]",
)
@click.option("--force", is_flag=True, help="Replace the page if it exists.")
@parameter_options
def command(file: str, output: Path | None, force: bool, parameters: dict[str, Any]) -> None:
    """Write one self-contained HTML page about a recording.

    It shows the track by fix type, the share of time in RTK, plots of accuracy, satellites,
    speed, attitude, the IMU and data gaps, and what the self-checks found.

    \b
    Examples:
      bynav report drive.bin
      bynav report drive.bin -o monday.html -p imu.model:=X1-5
    """
    from bynav_driver.link.source import parse_source
    from bynav_driver.recording.files import recording_size
    from bynav_driver.tools.common.analysis import Analysis
    from bynav_driver.tools.common.findings import data_findings
    from bynav_driver.tools.common.output import check_output, write_output
    from bynav_driver.tools.common.session import passive_settings, quiet_log

    source, settings = parse_source(file), passive_settings(parameters)
    if source.live:
        raise BynavError(f"{source} is not a recording: make one with `bynav record`")
    path = source.file
    output = output or (path.resolve() if path.is_dir() else path).with_suffix(".html")
    if output.exists() and output.samefile(path):
        raise BynavError(f"{output} is the recording itself: name another file with --output")
    check_output(output, force=force)
    analysis = Analysis(source, settings, quiet_log())
    with progress_through(recording_size(source.path), "Reading") as progress:
        status = analysis.play(progress)
    if analysis.warning:
        click.echo(analysis.warning, err=True)

    from bynav_driver.tools.report.page import page  # matplotlib is slow to load

    write_output(
        output, page(source, analysis, status, data_findings(analysis, status)), force=force
    )
    click.echo(f"Wrote {output}")
