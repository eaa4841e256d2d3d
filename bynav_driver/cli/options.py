"""Options that several subcommands share."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

duration_option = click.option(
    "--duration",
    type=click.FloatRange(0, min_open=True),
    metavar="S",
    help="Stop after so many seconds. Otherwise Ctrl-C stops it.",
)


def parameter_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Adds `-p` and `--params-file`, and passes what they say as the dictionary `parameters`."""

    @click.option(
        "-p",
        "--param",
        "assignments",
        multiple=True,
        metavar="NAME:=VALUE",
        help="A parameter of the node. Repeat it for more.",
    )
    @click.option(
        "--params-file",
        "files",
        multiple=True,
        type=click.Path(exists=True, dir_okay=False, path_type=Path),
        help="A ROS parameter file, as the node takes it.",
    )
    @functools.wraps(function)
    def with_parameters(
        *arguments: Any, assignments: tuple[str, ...], files: tuple[Path, ...], **options: Any
    ) -> Any:
        from bynav_driver.settings.files import read_parameters

        parameters = read_parameters(files, assignments, options.get("namespace", "bynav"))
        return function(*arguments, parameters=parameters, **options)

    return with_parameters
