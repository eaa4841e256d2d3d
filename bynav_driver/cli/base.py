"""`bynav base`: a base station, without ROS."""

import logging
import os
import re
import sys
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Any

import click

from bynav_driver.cli.options import duration_option, parameter_options


@click.command()
@click.argument("source")
@click.option(
    "--position",
    type=(click.FloatRange(-90, 90), click.FloatRange(-180, 180), click.FloatRange(-500, 9000)),
    metavar="LAT LON HEIGHT",
    help="The first antenna's known position, in degrees and metres.",
)
@click.option(
    "--height",
    type=click.Choice(["ellipsoid", "sea-level"]),
    help="What that height is above. The two differ by up to 100 m.",
)
@click.option("--force", is_flag=True, help="Take it even if the receiver measures another.")
@click.option(
    "--survey", type=click.FloatRange(1), metavar="S", help="Measure the position for so long."
)
@click.option(
    "--message",
    "numbers",
    multiple=True,
    type=click.IntRange(1001, 4095),
    metavar="N",
    help="An RTCM message to send. Repeat it for more.  [default: 1006, 1033 and MSM4]",
)
@click.option("--also-on", multiple=True, metavar="PORT", help="Send them on COM2 too, say.")
@click.option("--serve", metavar="HOST:PORT", help="Offer them to rovers by NTRIP, here alone.")
@click.option("--mountpoint", default="BASE", show_default=True, help="The stream's name.")
@click.option(
    "--password-file",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="Rovers must give the password in this file, or else that in BYNAV_BASE_PASSWORD.",
)
@duration_option
@parameter_options
def command(
    source: str,
    position: tuple[float, float, float] | None,
    height: str | None,
    force: bool,
    survey: float | None,
    numbers: tuple[int, ...],
    also_on: tuple[str, ...],
    serve: str | None,
    mountpoint: str,
    password_file: Path | None,
    duration: float | None,
    parameters: dict[str, Any],
) -> int:
    """Make a receiver a base station, and show that its corrections flow.

    It saves the set-up in the receiver. With neither --position nor --survey, it keeps the position
    that is saved there. It serves 64 rovers at most, and drops one that takes 5 s or 4 kB for its
    request, or leaves the network's buffer of about 100 kB unread.

    \b
    Examples:
      bynav base /dev/ttyUSB0 --survey 300
      bynav base /dev/ttyUSB0 --position 28.2332 112.8771 66.2 --height ellipsoid
      bynav base /dev/ttyUSB0 --serve 0.0.0.0:2101 --password-file password.txt
    """
    from bynav_driver.corrections.caster import Mountpoint
    from bynav_driver.link.server import Server
    from bynav_driver.tools.base.station import USUAL_MESSAGES, Given, Station, Tap, log_commands
    from bynav_driver.tools.common import finding, session, wording
    from bynav_driver.tools.common.base_findings import message_findings

    for is_wrong, problem in (
        (position and survey, "Give --position or --survey, not both."),
        (position and not height, "Say what the height is above: --height ellipsoid or sea-level."),
        (height and not position, "--height needs --position."),
        (any(each != each for each in position or ()), "--position needs three numbers."),
        (password_file and not serve, "--password-file needs --serve."),
        (not re.fullmatch(r"[\w.-]{1,100}", mountpoint, re.ASCII), "--mountpoint is one word."),
    ):
        if is_wrong:
            raise click.UsageError(problem)
    origin, logs = session.live_source(source), log_commands(numbers or USUAL_MESSAGES, also_on)
    settings, password = (
        session.passive_settings({**parameters, "ntrip.host": ""}),
        _password(password_file),
    )
    log, tap = logging.Logger("base", logging.ERROR), Tap()
    log.addHandler(logging.StreamHandler(sys.stderr))
    with session.interruptible(), ExitStack() as stack:
        # First, so that a port that is taken leaves the receiver alone.
        server = serve and stack.enter_context(
            closing(Server(serve, Mountpoint(mountpoint, password).greet, log))
        )
        station = Station(
            stack.enter_context(session.conversing(origin, settings, tap)), tap, click.echo
        )
        if position:
            base = station.take(Given(*position, height == "sea-level", force), logs)
        else:
            base = station.survey(survey, logs) if survey else station.reuse(logs)
        assert base.place is not None
        click.echo(f"The base states {wording.place(base.place)}.")
        findings = list(message_findings(base))
        click.echo("\n".join(finding.lines(findings, verbose=True)))
        if server:
            login = "with a password" if password else "with no password"
            click.echo(f"Serving ntrip://{server.address}/{mountpoint}, {login}.")
            with suppress(KeyboardInterrupt):
                station.serve(server, duration)
    return int(any(each.state is finding.State.FAULT for each in findings))


def _password(file: Path | None) -> str:
    from bynav_driver.protocol.wide_text import wide_encoding

    if file is None:
        return os.environ.get("BYNAV_BASE_PASSWORD", "")
    data = file.read_bytes()
    if password := data.decode(wide_encoding(data) or "utf-8-sig", "replace").rstrip("\r\n"):
        return password
    raise click.UsageError(f"{file} is empty, and would let every rover in.")
