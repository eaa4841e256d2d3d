"""`bynav export`: a recording's trajectory as TUM, CSV, GPX or KML."""

import gc
import logging
import os
import sys
from pathlib import Path
from typing import Any

import click
import numpy as np
from numpy.typing import NDArray

from bynav_driver.cli.options import drive_argument, parameter_options
from bynav_driver.cli.progress import progress_through
from bynav_driver.errors import BynavError
from bynav_driver.geo.geodesy import AutowareMap, UtmGrid, World
from bynav_driver.geo.rotation import Vector
from bynav_driver.recording.files import recording_size
from bynav_driver.settings import load_settings
from bynav_driver.settings.table import FIX_TYPES
from bynav_driver.tools.common.output import check_output
from bynav_driver.tools.common.session import interruptible
from bynav_driver.tools.common.wording import counted
from bynav_driver.tools.export.bag_times import is_bag, times_in_bag
from bynav_driver.tools.export.times import times_in_text
from bynav_driver.tools.export.writer import format_of, write_trajectory
from bynav_driver.trajectory.loading import recorded_source
from bynav_driver.trajectory.pulses import Pulses
from bynav_driver.trajectory.reader import Reader
from bynav_driver.trajectory.selection import Selection, body_at


@click.command()
@drive_argument("file")
@click.argument("out", type=click.Path(path_type=Path))
@click.option(
    "--offset",
    type=float,
    nargs=3,
    metavar="X Y Z",
    help="Describe the point so many metres forward, left and up of odom's child frame.",
)
@click.option(
    "--rotation",
    type=float,
    nargs=3,
    metavar="ROLL PITCH YAW",
    help="How that point's axes are turned, in radians, as in a URDF.",
)
@click.option(
    "--fix",
    "fix_types",
    multiple=True,
    metavar="TYPE,...",
    help=f"Keep only these fix types: {', '.join(FIX_TYPES)}.",
)
@click.option("--rate", type=float, metavar="HZ", help="Keep at most so many rows a second.")
@click.option(
    "--at",
    type=click.Path(path_type=Path),
    metavar="PATH|triggers",
    help="Interpolate at the times in this text file, in this bag's --topic, or at each pulse on "
    "EVENT_IN.",
)
@click.option("--topic", metavar="NAME", help="The topic whose header stamps are the times.")
@click.option(
    "--max-gap",
    type=float,
    metavar="S",
    help="A longer step between two rows is a gap. By default it follows the log's rate.",
)
@click.option(
    "--positions", is_flag=True, help="Give every position of the topic fix, with no attitude."
)
@parameter_options
def command(
    file: str,
    out: Path,
    offset: Vector | None,
    rotation: Vector | None,
    fix_types: tuple[str, ...],
    rate: float | None,
    at: Path | None,
    topic: str | None,
    max_gap: float | None,
    positions: bool,
    parameters: dict[str, Any],
) -> None:
    """Write a recording's trajectory as .tum, .csv, .gpx or .kml. It needs no ROS.

    OUT's suffix chooses the format. The values are those of the node's odom.

    \b
    Examples:
      bynav export drive.bin drive.kml --rate 1
      bynav export drive.bin drive.csv --fix rtk_fixed -p odom.origin:=utm
      bynav export drive.bin shots.csv --at triggers
      bynav export drive.bin lidar.tum --offset 0.3 0 0.9 --at lidar_bag --topic /points
    """
    at_pulses = at is not None and not os.path.lexists(at)
    if at_pulses and str(at) != "triggers":
        raise click.BadParameter(f"Path '{at}' does not exist.", param_hint="'--at'")
    form = format_of(out)
    check_output(out, cure="")
    source, settings = recorded_source(file), load_settings(parameters)
    body = body_at(offset or None, rotation or None)
    names = [name.strip().lower() for each in fix_types for name in each.split(",")]
    # A conversion makes next to no garbage with cycles, so looking for it often is a waste.
    gc.set_threshold(100_000)
    with interruptible(), progress_through(recording_size(source.path), "Exporting") as progress:
        log = logging.Logger("export", logging.WARNING)
        log.addHandler(logging.StreamHandler(sys.stderr))
        if at_pulses and not topic:
            pulses = Pulses(source, settings)
            if count := len(pulses.untimed):
                log.warning(f"{counted(count, 'pulse')} had no time that can be believed")
            missed = dict.fromkeys(pulses.untimed, "no time that can be believed")
            selection = Selection(names, rate, pulses.stamps, max_gap, missed)
        else:
            selection = Selection(names, rate, _times(at, topic), max_gap)
        needs = f"a {out.suffix} file" if form.needs_attitude else ""
        reader = Reader(source, settings, log, body=body, positions=positions, attitude_for=needs)
        batches = selection.apply(reader.batches(progress), log)
        written = write_trajectory(batches, out, source.file.absolute().name, log, selection.missed)
    counts = f"{counted(written.rows, 'row')} in {counted(written.segments, 'segment')}"
    click.echo(f"{click.format_filename(out)}: {counts}")
    if reader.world:
        click.echo(f"{settings.frames.world} {_where(reader.world)}")


def _times(at: Path | None, topic: str | None) -> NDArray[np.int64] | None:
    if at and is_bag(at):
        return times_in_bag(at, topic)
    if topic:
        raise BynavError(f"--topic needs a bag in --at{f', and {at} is none' if at else ''}")
    return times_in_text(at) if at else None


def _where(world: World) -> str:
    if isinstance(world, AutowareMap):
        return f"is the map {world.name}"
    if isinstance(world, UtmGrid):
        return f"is UTM zone {world.zone}"
    return "has its origin at {:.9f}, {:.9f}, {:.4f} m".format(*world.origin)
