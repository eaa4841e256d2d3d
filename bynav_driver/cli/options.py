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


def drive_argument(name: str, *, required: bool = True) -> Callable[..., Any]:
    """Adds an argument that may be several recordings, with `--from` and `--to`, as one string."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        @click.argument(name, nargs=-1, required=required)
        @click.option(
            "--from",
            "start",
            metavar="TIME",
            help="Begin here in a recording: seconds from its start, or UTC such as 14:32.",
        )
        @click.option("--to", "end", metavar="TIME", help="End here.")
        @functools.wraps(function)
        def with_drive(*arguments: Any, start: str | None, end: str | None, **options: Any) -> Any:
            texts = options[name]
            options[name] = texts[0] if texts else None
            if len(texts) > 1 or (texts and (start or end)):
                from bynav_driver.pipeline.drives import drive_of

                options[name] = drive_of(texts, start, end)
            return function(*arguments, **options)

        return with_drive

    return decorate
