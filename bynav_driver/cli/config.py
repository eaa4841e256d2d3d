"""`bynav config`: saves, compares and applies a receiver's settings."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bynav_driver.cli.options import parameter_options
from bynav_driver.errors import BynavError

if TYPE_CHECKING:
    from bynav_driver.tools.config.model import Configuration


class _TroubleError(click.ClickException):
    """A comparison could not be made at all."""

    exit_code = 2  # as with diff, where 1 means that they differ


@click.group(invoke_without_command=True)
@click.pass_context
def command(context: click.Context) -> None:
    """Save, compare and apply a receiver's settings.

    \b
    Example:
      bynav config dump /dev/ttyUSB0 fleet.yaml
      bynav config diff fleet.yaml /dev/ttyUSB1
      bynav config apply /dev/ttyUSB1 fleet.yaml --save
    """
    if context.invoked_subcommand is None:
        click.echo(context.get_help())


@command.command()
@click.argument("source")
@click.argument("file", required=False, type=click.Path(path_type=Path))
@click.option("--force", is_flag=True, help="Replace FILE if it exists.")
@parameter_options
def dump(source: str, file: Path | None, force: bool, parameters: dict[str, Any]) -> None:
    """Write a receiver's settings to FILE, or print them.

    The file holds no password and no licence code. A recording gives the settings that it holds.

    \b
    Example:
      bynav config dump /dev/ttyUSB0 fleet.yaml
    """
    from bynav_driver.tools.common.output import check_output, write_output
    from bynav_driver.tools.config.file import to_text
    from bynav_driver.tools.config.reader import never_shown

    if file:
        check_output(file, force=force)
    text = to_text(_read(source, parameters))
    text += f"\n# No query shows these, so add any that you use: {', '.join(never_shown())}.\n"
    if file:
        write_output(file, text, force=force)
        click.echo(f"Wrote {file}")
    else:
        click.echo(text, nl=False)


@command.command()
@click.argument("old")
@click.argument("new")
@parameter_options
def diff(old: str, new: str, parameters: dict[str, Any]) -> int:
    """Compare two files, two receivers, or one of each.

    The exit status is 0 if they are the same, 1 if they differ, and 2 for trouble.

    \b
    Example:
      bynav config diff fleet.yaml /dev/ttyUSB1
    """
    from bynav_driver.tools.config.model import differences, shown
    from bynav_driver.tools.config.reader import never_shown

    try:
        # Files first: a mistake in one should not wait for a receiver.
        order = sorted({old, new}, key=lambda each: not Path(each).is_file())
        sides = {each: _read(each, parameters) for each in order}
    except BynavError as error:
        raise _TroubleError(str(error)) from None
    except OSError as error:
        raise _TroubleError(f"{error.filename}: {error.strerror}") from None
    both = sides[old], sides[new]
    stated = [{key[0] for key in each.settings} for each in both]
    blind = [name for name in never_shown() if not all(name in names for names in stated)]
    # Only between two files does a setting that one side lacks make a difference.
    unknown = {
        key[0] for each in both for key, line in each.settings.items() if "line" in line.arguments
    }
    hidden = set() if all(each.is_file for each in both) else {*blind, *unknown}
    for each in both:
        hidden |= {name for name in each.lacking if not each.is_file}
    found = [
        pair
        for pair in differences(*both)
        if all(pair) or not any(each and each.name in hidden for each in pair)
    ]
    lacking = (name for each in both for name in each.lacking)
    click.echo(f"Not compared: {', '.join(sorted({*blind, *hidden, *lacking}))}.", err=True)
    if found:
        click.secho(f"--- {old}\n+++ {new}", bold=True)
    for before, after in found:
        for sign, colour, setting in (("-", "red", before), ("+", "green", after)):
            if setting:
                click.secho(f"{sign} {shown(setting)}", fg=colour)
    return 1 if found else 0


@command.command()
@click.argument("source")
@click.argument("file")
@click.option("--save", is_flag=True, help="Save to flash afterwards, unless a command failed.")
@click.option("-n", "--dry-run", is_flag=True, help="Only show what would be sent.")
@click.option(
    "--allow-dangerous-commands",
    "dangerous",
    is_flag=True,
    help="Also change the port in use, which may cut the link.",
)
@parameter_options
def apply(
    source: str, file: str, save: bool, dry_run: bool, dangerous: bool, parameters: dict[str, Any]
) -> None:
    """Bring a receiver to the settings in FILE.

    It sends only what differs, reads it back, and says what needs a reboot. The address and the
    licence are left alone.

    \b
    Example:
      bynav config apply /dev/ttyUSB1 fleet.yaml --save
    """
    from bynav_driver.tools.common.session import conversing, live_source, passive_settings
    from bynav_driver.tools.config.apply import Application
    from bynav_driver.tools.config.file import read_file

    if Path(source).is_file() and not Path(file).is_file():  # either order is clear
        source, file = file, source
    origin = live_source(source)
    wanted = read_file(Path(file))
    for warning in wanted.warnings:
        click.echo(f"warning: {warning}", err=True)
    settings = passive_settings(
        {**parameters, "allow_dangerous_commands": dangerous, "ntrip.host": ""}
    )
    with conversing(origin, settings) as receiver:
        application = Application(receiver, click.echo, dangerous, settings.ntrip.password_variable)
        application.run(wanted, save=save, dry_run=dry_run)


def _read(text: str, parameters: dict[str, Any]) -> "Configuration":
    from bynav_driver.link.source import parse_source
    from bynav_driver.tools.common.session import conversing, passive_settings
    from bynav_driver.tools.config.file import is_configuration_file, read_file
    from bynav_driver.tools.config.reader import read_receiver, read_recorded

    source = parse_source(text)
    if not source.live:
        path = source.file
        found = read_file(path) if is_configuration_file(path) else read_recorded(source.path)
    else:
        with conversing(source, passive_settings({**parameters, "ntrip.host": ""})) as receiver:
            found = read_receiver(receiver)
    for warning in found.warnings:
        click.echo(f"warning: {warning}", err=True)
    if found.lacking:
        click.echo(f"{source} did not show: {', '.join(found.lacking)}", err=True)
    return found
