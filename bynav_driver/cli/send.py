"""`bynav send`: commands to a receiver, and its replies."""

import functools
import re
from typing import Any, BinaryIO

import click

from bynav_driver.cli.options import parameter_options


# A negative number among unquoted words deserves the hint about quotes, not one about options.
@click.command(context_settings={"ignore_unknown_options": True})
@click.argument("source")
@click.argument("texts", nargs=-1, metavar="[COMMAND]...")
@click.option(
    "--file",
    "script",
    type=click.File("rb"),
    help="Send this file's lines, or with - those of standard input. #, // and ; start comments.",
)
@click.option(
    "--allow-dangerous-commands",
    "dangerous",
    is_flag=True,
    help="Allow commands that can wipe the receiver or cut the link.",
)
@parameter_options
def command(
    source: str,
    texts: tuple[str, ...],
    script: BinaryIO | None,
    dangerous: bool,
    parameters: dict[str, Any],
) -> None:
    """Send commands to a receiver, and print its replies.

    Each COMMAND is one whole command, so quote it. The first that is refused or gets no answer
    ends the run with a non-zero exit.

    \b
    Examples:
      bynav send /dev/ttyUSB0 'LOG VERSION'
      bynav send /dev/ttyUSB0 'SETINSTRANSLATION ANT1 0.1 -0.6 1.2' SAVECONFIG
      bynav send /dev/ttyUSB0 --file rover.txt
    """
    from bynav_driver.tools.common.session import conversing, live_source, passive_settings
    from bynav_driver.tools.send.commands import check_commands, check_safe, read_script, send_all

    for text in (source, *texts):
        if re.match(r"--?[A-Za-z]", text):
            raise click.UsageError(f"No such option: {text}.")
    if bool(texts) == bool(script):
        raise click.UsageError("Give either a COMMAND or --file.")
    check_commands(texts)
    if script:
        texts = tuple(read_script(script.read(), getattr(script, "name", "standard input")))
    settings = passive_settings(
        {**parameters, "allow_dangerous_commands": dangerous, "ntrip.host": ""}
    )
    with conversing(live_source(source), settings) as receiver:
        if not dangerous:
            check_safe(texts, receiver.port)
        send_all(receiver, texts, click.echo, functools.partial(click.echo, err=True))
