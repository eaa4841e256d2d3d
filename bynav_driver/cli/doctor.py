"""`bynav doctor`: finds a receiver, checks it, and says how to cure what is wrong."""

import shlex
import shutil
import sys
import textwrap
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bynav_driver.cli.options import parameter_options

if TYPE_CHECKING:
    from bynav_driver.tools.common.findings import Finding

_COLOURS = {"ok": "green", "not checked": "bright_black", "warning": "yellow", "fault": "red"}
_STATE_WIDTH, _SUBJECT_WIDTH = 13, 21


@click.command()
@click.argument("source", required=False)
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
@parameter_options
def command(
    source: str | None, duration: float, params_path: Path | None, parameters: dict[str, Any]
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

        if params_path:
            raise click.UsageError("--write-params needs a SOURCE.")
        click.echo(port_listing())
        return 0

    from bynav_driver.link.source import parse_source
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
    faults = _show(diagnosis.findings)
    if params_path:
        click.echo(f"Wrote {params_path}. To run the node with it:")
        click.echo(f"  bynav driver --ros-args --params-file {shlex.quote(str(params_path))}")
    return 1 if faults else 0


def _show(findings: "list[Finding]") -> int:
    from bynav_driver.tools.common.wording import counted

    indent = _STATE_WIDTH + _SUBJECT_WIDTH
    # Lines stay whole in a pipe, for grep.
    width = max(shutil.get_terminal_size().columns - indent, 30) if sys.stdout.isatty() else 10_000
    for subject, state, text, cure in findings:
        lines = textwrap.wrap(text, width)
        if cure:
            lines += textwrap.wrap(f"Cure: {cure}", width)
        label = click.style(f"{state.value:<{_STATE_WIDTH}}", _COLOURS[state.value], bold=True)
        click.echo(f"{label}{subject:<{_SUBJECT_WIDTH}}" + f"\n{' ' * indent}".join(lines))
    counts = Counter(finding.state.value for finding in findings)
    click.echo(
        f"\n{counted(counts['fault'], 'fault')}, {counted(counts['warning'], 'warning')}, "
        f"{counts['ok']} passed, {counts['not checked']} not checked."
    )
    return counts["fault"]
