"""`bynav bag`: a recording as a rosbag2."""

import gc
import logging
import re
import sys
from importlib import metadata
from pathlib import Path
from typing import Any

import click

from bynav_driver import pypi_ros
from bynav_driver.cli.options import drive_argument, parameter_options
from bynav_driver.cli.progress import progress_through
from bynav_driver.errors import BynavError, LibraryError, needing
from bynav_driver.link.source import parse_source
from bynav_driver.settings import load_settings
from bynav_driver.tools.bag.selection import TopicSelection
from bynav_driver.tools.common.session import interruptible

_OLDEST_ROSBAGS = (0, 11)  # as in setup.py, which a colcon workspace never reads


@click.command()
@drive_argument("file")
@click.argument("out", type=click.Path(path_type=Path))
@click.option(
    "--storage", type=click.Choice(["mcap", "sqlite3"]), default="mcap", show_default=True
)
@click.option("--namespace", default="bynav", show_default=True, help="Of the topics.")
@click.option(
    "--optional-topics",
    is_flag=True,
    help="Add gps, nmea, autoware_orientation and rtcm_out, whose types are in other packages.",
)
@click.option(
    "-t",
    "--topics",
    multiple=True,
    metavar="NAMES",
    help="Write only these, such as odom,fix or 'imu/*'. Repeat it for more.",
)
@click.option("-x", "--exclude", multiple=True, metavar="NAMES", help="Leave these topics out.")
@click.option("--compress", is_flag=True, help="Compress with zstd.")
@parameter_options
def command(
    file: str,
    out: Path,
    storage: str,
    namespace: str,
    optional_topics: bool,
    topics: tuple[str, ...],
    exclude: tuple[str, ...],
    compress: bool,
    parameters: dict[str, Any],
) -> None:
    """Convert a recording to a rosbag2 folder with the node's topics. It needs no ROS.

    \b
    Examples:
      bynav bag drive.bin drive_bag
      bynav bag drive.bin drive_bag -p odom.origin:=utm -p publish_tf:=true
      bynav bag drive.bin drive_bag --topics odom,imu/data,/tf_static --compress
    """
    from bynav_driver.recording.files import recording_size

    if not re.fullmatch(r"/?([A-Za-z_]\w*(/|$))*", namespace, re.ASCII):
        raise click.BadParameter(f"{namespace!r} is not a ROS name.", param_hint="--namespace")
    selection = TopicSelection(topics, exclude, namespace)
    source, settings = parse_source(file), load_settings(parameters)
    if source.live or not (source.file.is_file() or source.file.is_dir()):
        raise BynavError(f"{file} is not a recorded file: make one with `bynav record`")
    with needing("rosbags", "writing a bag"):
        _refuse_old_rosbags()
        from bynav_driver.tools.bag.writer import write_bag

    # A conversion makes next to no garbage with cycles, so looking for it often is a waste.
    gc.set_threshold(100_000)
    interfaces = Path(pypi_ros.__file__).with_name("interfaces")
    size = recording_size(source.path)
    with interruptible(), progress_through(size, "Converting") as progress:
        log = logging.Logger("bag", logging.WARNING)
        log.addHandler(logging.StreamHandler(sys.stderr))
        counts = write_bag(
            source,
            out,
            settings,
            log,
            storage=storage,
            namespace=namespace,
            topics=selection,
            compress=compress,
            packages=interfaces.iterdir() if optional_topics or selection.names_optional else (),
            progress=progress,
        )
    for topic, count in sorted(counts.items()):
        click.echo(f"{topic:<32}{count:>10}")


def _refuse_old_rosbags() -> None:
    version = metadata.version("rosbags")
    if tuple(map(int, re.findall(r"\d+", version))) < _OLDEST_ROSBAGS:
        oldest = ".".join(map(str, _OLDEST_ROSBAGS))
        raise LibraryError(
            f"rosbags {version} is older than {oldest}: run `pip install --upgrade rosbags`"
        )
