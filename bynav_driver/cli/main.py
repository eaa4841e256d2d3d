"""Finds the subcommand, and turns a user's mistake into one line and a non-zero exit."""

import importlib
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

import click

from bynav_driver import __version__
from bynav_driver.errors import BynavError

# Each is a module of this package that defines `command`.
SUBCOMMANDS = (
    "demo",
    "driver",
    "doctor",
    "calibrate",
    "monitor",
    "record",
    "decode",
    "bag",
    "export",
    "report",
    "send",
    "config",
    "base",
    "autostart",
    "sim",
    "exec",
)
_INTERRUPTED = 130


class _LazyGroup(click.Group):
    """Imports only the subcommand that runs, so that none pays for another's libraries."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(SUBCOMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in SUBCOMMANDS:
            return None
        command: click.Command = importlib.import_module(f"{__package__}.{cmd_name}").command
        return command


@click.group(
    cls=_LazyGroup,
    invoke_without_command=True,
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="bynav")
@click.pass_context
def _bynav(context: click.Context) -> None:
    """Tools for Bynav GNSS/INS receivers.

    SOURCE is a device (/dev/ttyUSB0), serial:///dev/ttyUSB0?baud=460800, tcp://host:1111,
    tcp-listen://host:port, udp://host:port, sim://, or a recorded file.

    \b
    Example:
      bynav monitor sim://
    """
    if context.invoked_subcommand is None:
        click.echo(context.get_help())


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Runs `bynav` with these arguments, or those of the process, and exits with its status."""
    try:
        status = _bynav.main(arguments, prog_name="bynav", standalone_mode=False)
        sys.stdout.flush()
    except BrokenPipeError:
        # Otherwise Python complains again as it flushes standard output on the way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(0)
    except (click.Abort, KeyboardInterrupt):
        sys.exit(_INTERRUPTED)
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "bynav"
        _fail(f"{error.format_message()} See '{command} --help'.", error.exit_code)
    except click.ClickException as error:
        _fail(error.format_message(), error.exit_code)
    except BynavError as error:
        _fail(str(error))
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    sys.exit(status if isinstance(status, int) else 0)


def _fail(message: str, status: int = 1) -> NoReturn:
    click.echo("bynav: " + " ".join(message.split()), err=True)
    sys.exit(status)
