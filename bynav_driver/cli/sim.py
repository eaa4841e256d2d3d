"""`bynav sim`: serves a simulated receiver, or writes a recording of one."""

import math
import os
import signal
import sys
import threading
import time
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click

from bynav_driver.errors import BynavError
from bynav_driver.pypi_ros import ensure_ros

if TYPE_CHECKING:
    from bynav_driver.sim import SimServer
    from bynav_driver.sim.faults import Fault


@click.command(short_help="Simulate a receiver on a moving vehicle.")
@click.option(
    "--model", help="X1-5 (the default), another INS such as M21, or C1 or M20 with none."
)
@click.option("--pty", is_flag=True, help="Be a serial port instead of a TCP server.")
@click.option(
    "--port", type=click.IntRange(0, 65535), default=0, help="TCP port; by default a free one."
)
@click.option(
    "--duration", type=click.FloatRange(0), metavar="S", help="End after so many seconds."
)
@click.option("--speed", type=float, default=1.0, help="Run so many times faster than real time.")
@click.option(
    "--fault",
    "faults",
    multiple=True,
    metavar="NAME[=VALUE][@S]",
    help="Of the link, S seconds in: drop, silence, lag, reboot, delay (=seconds), "
    "bit-errors (=rate), refuse (=pattern), baud (=rate), mute. Of the installation: imu-scale, "
    "attitude, swapped, baseline, rbv, ins-offset.",
)
@click.option(
    "--set",
    "assignments",
    multiple=True,
    metavar="NAME=VALUE",
    help="Any field of SimOptions, such as noise=false or rbv=0,0,90.",
)
@click.option(
    "--log",
    "logs",
    multiple=True,
    help="Output this unasked: GPGGA, or 'BESTPOSA ONTIME 1'. In a recording, only these.",
)
@click.option(
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write --duration seconds to a new file at once, instead of serving.",
)
@click.option(
    "--cmd-vel",
    metavar="TOPIC",
    help="Drive the vehicle by this ROS topic of Twist or TwistStamped.",
)
@click.option("--exit-with-stdin", is_flag=True, hidden=True)
def command(
    model: str | None,
    pty: bool,
    port: int,
    duration: float | None,
    speed: float,
    faults: Sequence[str],
    assignments: Sequence[str],
    logs: Sequence[str],
    output: Path | None,
    cmd_vel: str | None,
    exit_with_stdin: bool,
) -> None:
    """Simulate a receiver on a moving vehicle. The first line printed is the SOURCE to use.

    \b
    Examples:
      bynav sim --pty --model X1-3
      bynav sim --fault drop=3@10 --fault swapped
      bynav sim --output drive.bin --duration 60 --set latitude=-33.9
      bynav sim --set startup=5 --set outage=60 --set outage_start=20
      bynav sim --port 1111 --cmd-vel /cmd_vel --set slope=5
    """
    if cmd_vel:
        if output:
            raise click.UsageError("--output does not wait for commands: leave out --cmd-vel.")
        ensure_ros()
    # numpy and pyproj would slow `bynav --help` down. Their worker threads are of no use here.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from bynav_driver.sim import SimOptions, SimReceiver, SimServer
    from bynav_driver.sim.faults import WRONG_INSTALLATIONS, read_fault
    from bynav_driver.sim.recording import recording, request_logs

    link_faults = [read_fault(each) for each in faults if each not in WRONG_INSTALLATIONS]
    options = SimOptions.from_text(
        [
            f"port={'COM1' if pty else 'ICOM1'}",
            *(["factory_logs=false"] if output else []),  # a recording holds what was asked for
            *([f"model={model}"] if model else []),
            *(WRONG_INSTALLATIONS[each] for each in faults if each in WRONG_INSTALLATIONS),
            *assignments,
            *(["motion=commanded"] if cmd_vel else []),
        ]
    )
    receiver = SimReceiver(options)
    if output:
        if duration is None:
            raise click.UsageError("--output needs --duration.")
        if link_faults or pty or port:
            raise click.UsageError("--output has no link: leave out --pty, --port and link faults.")
        _write_new(output, recording(receiver, duration, logs))
        return

    request_logs(receiver, logs)
    stop = threading.Event()
    # So that the terminal's link is removed on the way out.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    if exit_with_stdin:
        threading.Thread(target=_stop_at_end_of_input, args=(stop,), daemon=True).start()
    server = SimServer(receiver, "pty" if pty else "tcp", speed, tcp_port=port)
    with server, suppress(KeyboardInterrupt), ExitStack() as stack:
        if cmd_vel:
            from bynav_driver.ros.cmd_vel import driven_by

            stack.enter_context(driven_by(cmd_vel, server.drive))
        _serve(server, link_faults, math.inf if duration is None else duration, stop)


def _serve(
    server: "SimServer", faults: list["Fault"], duration: float, stop: threading.Event
) -> None:
    start = time.monotonic()
    # Those of the very start are in place before any client knows the address.
    for fault in faults:
        if fault.at == 0:
            fault.inject(server)
    waiting = sorted((fault for fault in faults if fault.at > 0), key=lambda fault: fault.at)
    click.echo(server.source)
    while server.is_running and (elapsed := time.monotonic() - start) < duration:
        while waiting and waiting[0].at <= elapsed:
            waiting.pop(0).inject(server)
        if stop.wait(min(0.5, duration - elapsed, waiting[0].at - elapsed if waiting else 0.5)):
            return


def _stop_at_end_of_input(stop: threading.Event) -> None:
    with suppress(OSError):
        while os.read(0, 4096):
            pass
    stop.set()


def _write_new(path: Path, pieces: Iterable[bytes]) -> None:
    try:
        file = path.open("xb")
    except FileExistsError:
        raise BynavError(f"{path} exists already: choose another name, or remove it") from None
    try:
        with file:
            file.writelines(pieces)
    except BaseException:
        path.unlink()
        raise
