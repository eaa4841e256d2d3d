"""Writes docs/reference.md and config/bynav.yaml from the declarations.

Run `python -m dev.reference` in a checkout after changing one.
"""

import json
import textwrap
from collections.abc import Iterable, Iterator
from pathlib import Path

from bynav_driver import protocol as p
from bynav_driver.nav.sources.table import QUANTITIES
from bynav_driver.protocol.commands import COMMANDS
from bynav_driver.pypi_ros.resources import data_folder
from bynav_driver.ros.operations import OPERATIONS, OTHER_SERVICES
from bynav_driver.settings import PARAMETERS
from bynav_driver.topics.catalogue import CLOCK, DIAGNOSTICS, NAVIGATION

_DEFAULTS_HEAD = """\
# Every parameter of the node, with its default. Copy this file, and remove the `#~ ` before
# each line that you change. ROS refuses a list that mixes 1 and 1.0: write [1.0, 0.0, 0.5].
/**:
  ros__parameters:
"""
_LEFT_ACTIVE = "configure"  # ROS refuses a file that sets nothing


def generated_files() -> dict[Path, str]:
    """The text that each generated file should have, by its path."""
    root = data_folder("config").parent
    return {
        root / "docs/reference.md": "\n".join(_reference()).rstrip() + "\n",
        root / "config/bynav.yaml": _DEFAULTS_HEAD + "\n".join(_defaults()) + "\n",
    }


def _defaults() -> Iterator[str]:
    group = ""
    for name, declared in PARAMETERS.items():
        if (current := name.rpartition(".")[0]) != group:
            group = current
            yield ""
        choices = f" One of: {', '.join(declared.choices)}." if declared.choices else ""
        unset = " Not set by default." if declared.default is None else ""
        text = declared.help + choices + unset
        yield from textwrap.wrap(text, 100, initial_indent="    # ", subsequent_indent="    # ")
        value = [0.0] * 3 if declared.default is None else declared.default
        switch = "" if name == _LEFT_ACTIVE else "#~ "
        yield f"    {switch}{name}: {json.dumps([''] if value == () else value)}"


def _table(*heads: str, rows: Iterable[Iterable[object]]) -> Iterator[str]:
    yield ""
    for row in (heads, ["---"] * len(heads), *rows):
        yield "| " + " | ".join(str(cell).replace("|", "\\|") for cell in row) + " |"
    yield ""


def _reference() -> Iterator[str]:
    yield "# Reference\n"
    yield "This page lists every topic, service, parameter, log and command. It is generated from"
    yield "the code by `python -m dev.reference`. The [glossary](glossary.md) explains the terms.\n"
    sections = ("Topics", "Services", "Parameters", "Logs", "Commands")
    yield " · ".join(f"[{name}](#{name.lower()})" for name in sections) + "\n"
    yield from _ros_names()
    yield from _logs()
    yield from _commands()


def _ros_names() -> Iterator[str]:
    yield "## Topics\n"
    yield "A name with no leading slash is relative. The launch file and `bynav bag` put such"
    yield "topics under `/bynav`. An optional topic exists only if its message package is"
    yield "installed. A latched topic keeps its last message for subscribers that join later."
    yield "The `logs/` topics are listed under [Logs](#logs).\n"
    yield "Below, `world`, `base`, `imu`, `ins`, `ant1` and `baseline` stand for the"
    yield "[frames](frames.md) that the parameters `frames.world`, `frames.base` and so on name.\n"
    yield "The node subscribes to `/tf_static`, to the topic in `rtcm.topic` for corrections, and"
    yield "to the topic in `odom.robot_topic` if that is set."
    yield from _table(
        "Topic",
        "Type",
        "Holds",
        rows=(
            (
                f"`{each.name}`",
                f"`{each.type}`",
                each.help + " It is latched." * each.latched + " It is optional." * each.optional,
            )
            for each in (*NAVIGATION, DIAGNOSTICS, CLOCK)
        ),
    )
    yield "These logs feed the standard topics. In each row, the best log comes first."
    yield "[What the values mean](odometry.md#which-log-counts) says how one is chosen."
    yield from _table(
        "Quantity",
        "Topics",
        "Logs",
        rows=(
            (
                each.name,
                ", ".join(f"`{topic}`" for topic in each.topics),
                ", ".join(source.name for source in each.sources),
            )
            for each in QUANTITIES
        ),
    )
    yield "## Services\n"
    yield "[Configuring a receiver](commands.md) has examples."
    services = {**OTHER_SERVICES, **{name: each[:2] for name, each in OPERATIONS.items()}}
    yield from _table(
        "Service",
        "Type",
        "Does",
        rows=(
            (
                f"`{name}`",
                "`std_srvs/Trigger`" if kind == "Trigger" else f"[`{kind}`](../srv/{kind}.srv)",
                does,
            )
            for name, (kind, does) in services.items()
        ),
    )
    yield "## Parameters\n"
    yield "All parameters are read at start-up, and cannot be changed while the node runs."
    yield from _table(
        "Parameter",
        "Default",
        "Takes",
        "Meaning",
        rows=(
            (
                f"`{name}`",
                "" if each.default in (None, "", ()) else f"`{json.dumps(each.default)}`",
                each.allowed,
                each.help,
            )
            for name, each in PARAMETERS.items()
        ),
    )


def _logs() -> Iterator[str]:
    yield "## Logs\n"
    yield "To request a log that the set-up does not, use `logs.extra` or call `start_log`. Its"
    yield "topic has the receiver's own units and axes, and the linked message explains each field."
    yield "Live, such a topic appears when its log first arrives, or when a node subscribes. NMEA"
    yield "sentences come on `nmea`, and [their declarations](../bynav_driver/protocol/logs) have"
    yield "their fields."
    yield from _table(
        "Log",
        "Topic",
        "Holds",
        rows=(
            (
                name,
                f"[`{spec.topic}`](../msg/{spec.message}.msg)" if spec.topic else "",
                spec.summary,
            )
            for name, spec in p.LOGS.items()
        ),
    )
    yield f"The service `query` takes {', '.join(p.QUERIES)}.\n"


def _commands() -> Iterator[str]:
    yield "## Commands\n"
    yield "[The declarations](../bynav_driver/protocol/commands) give each command's arguments and"
    yield "their ranges. One that needs a *save* is otherwise lost at the next reboot. One that"
    yield "needs a *reboot* takes effect only after a save and a reboot, though"
    yield "[a newer receiver may need less](commands.md#saves-and-reboots)."
    yield from _table(
        "Command",
        "Needs",
        "Does",
        rows=(
            (
                f"`{spec.syntax[0]}`",
                "reboot" if spec.needs_reboot else "save" if spec.needs_save else "",
                spec.summary,
            )
            for spec in COMMANDS.values()
        ),
    )


if __name__ == "__main__":
    for path, text in generated_files().items():
        path.write_text(text, "utf-8")
