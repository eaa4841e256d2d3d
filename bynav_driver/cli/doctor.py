"""`bynav doctor`: finds a receiver, checks it, and says how to cure what is wrong."""

import shlex
import sys
from pathlib import Path
from typing import Any

import click

from bynav_driver import __version__
from bynav_driver.cli.options import drive_argument, parameter_options


@click.command()
@drive_argument("source", required=False)
@click.option(
    "--duration",
    type=click.FloatRange(0, min_open=True),
    default=8.0,
    show_default=True,
    metavar="S",
    help="Seconds to watch a live receiver. The checks that need motion want a minute's drive.",
)
@click.option(
    "--write-params",
    "params_path",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Write a parameter file for this receiver.",
)
@click.option("-v", "--verbose", is_flag=True, help="Show each check that passed.")
@click.option("--json", "as_json", is_flag=True, help="Give every finding with its code, as JSON.")
@parameter_options
def command(
    source: str | None,
    duration: float,
    params_path: Path | None,
    verbose: bool,
    as_json: bool,
    parameters: dict[str, Any],
) -> int:
    """Check a receiver or a recording, and say how to cure each fault.

    With no SOURCE it lists the serial ports, and probes none. It changes nothing lasting, and
    exits with 1 if it finds a fault.

    \b
    Examples:
      bynav doctor
      bynav doctor /dev/ttyUSB0 --write-params rover.yaml
    """
    if source is None:
        from bynav_driver.tools.doctor.serial_ports import port_listing

        if params_path or as_json:
            raise click.UsageError(f"{'--json' if as_json else '--write-params'} needs a SOURCE.")
        click.echo(port_listing())
        return 0

    from bynav_driver.link.source import parse_source
    from bynav_driver.tools.common import finding
    from bynav_driver.tools.common.output import check_output, write_output
    from bynav_driver.tools.common.session import interruptible, passive_settings
    from bynav_driver.tools.doctor.examination import examine
    from bynav_driver.tools.doctor.parameter_file import parameter_file

    origin, settings = parse_source(source), passive_settings(parameters)
    if params_path:
        check_output(params_path, cure="")
    if sys.stderr.isatty():
        task = f"Watching {origin} for {duration:g} s" if origin.live else f"Reading {origin}"
        click.echo(f"{task} ...", err=True)
    with interruptible():
        diagnosis = examine(origin, settings, duration)
    if params_path:
        write_output(params_path, parameter_file(origin, diagnosis, parameters))
    findings = diagnosis.findings
    if as_json:
        click.echo(finding.as_json(findings, {"version": __version__, "source": str(origin)}))
    else:
        click.secho(finding.verdict(findings), bold=True)
        click.echo("\n".join(finding.lines(findings, verbose=verbose)))
    if params_path:
        arguments = f"-r __ns:=/bynav --params-file {shlex.quote(str(params_path))}"
        click.echo(f"Wrote {params_path}. To run the node with it:", err=as_json)
        click.echo(f"  bynav driver --ros-args {arguments}", err=as_json)
    return int(any(each.state is finding.State.FAULT for each in findings))
