"""Writes docs/reference.md and config/bynav.yaml from the declarations.

Run `python -m dev.reference` in a checkout after changing one.
"""

import json
import re
import textwrap
from collections.abc import Iterable, Iterator
from pathlib import Path

from bynav_driver import protocol as p
from bynav_driver.nav.sources.table import QUANTITIES
from bynav_driver.protocol.commands import COMMANDS, CommandSpec
from bynav_driver.resources import data_folder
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
    sections = ("Topics", "Services", "Parameters", "Logs", "Queries", "Commands", "Fields")
    yield " · ".join(f"[{name}](#{name.lower()})" for name in sections) + "\n"
    yield from _ros_names()
    yield from _logs()
    yield from _commands()
    yield from _fields()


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
    yield "[Positions, odometry and IMU data](odometry.md#which-log-counts) says how one is chosen."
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
    yield "[Commands and services](services.md) explains the replies."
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
    yield "[Links](links.md#sources) explains how to write a SOURCE."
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
    yield "A log is one kind of message that the receiver sends. Each has a record class in"
    yield "`bynav_driver.protocol`. Its `logs/` topic has it in the receiver's own units and axes."
    yield "To request a log that the set-up does not, use `logs.extra` or call `start_log`.\n"
    yield "With a live receiver, a `logs/` topic appears only when its log first arrives or when a"
    yield "node subscribes to it. Its first messages wait while subscribers connect, usually for"
    yield "at most 1 s. To watch a topic that has not appeared, give `ros2 topic echo` its"
    yield "type too. The replay of a recording makes all these topics at the start."
    yield from _table(
        "Log",
        "Id",
        "Forms",
        "Topic",
        "Holds",
        rows=(
            (
                f"[{name}](#{name.lower()})",
                spec.id or "",
                ", ".join(form.name.lower() for form in spec.forms),
                f"[`{spec.topic}`](../msg/{spec.message}.msg)" if spec.topic else "",
                spec.summary + " It needs an INS." * spec.ins_only,
            )
            for name, spec in p.LOGS.items()
        ),
    )
    yield "## Queries\n"
    yield "The service `query` takes these names."
    yield from _table(
        "Query",
        "Sends",
        "Record",
        rows=(
            (name, f"`{query.command}`", f"`{query.record.__name__}`")
            for name, query in p.QUERIES.items()
        ),
    )


def _commands() -> Iterator[str]:
    yield "## Commands\n"
    yield "Each command has a builder in `bynav_driver.protocol.commands`. A command that needs a"
    yield "*save* is lost at the next reboot unless it is saved. One that needs a *reboot* takes"
    yield "effect only after a save and a reboot. For some commands,"
    yield "[a newer receiver needs less](services.md#saves-and-reboots)."
    yield from _table(
        "Command",
        "Needs",
        "Does",
        "Arguments",
        rows=(
            (
                "<br>".join(f"`{line}`" for line in spec.syntax),
                "reboot" if spec.needs_reboot else "save" if spec.needs_save else "",
                spec.summary,
                _arguments(spec),
            )
            for spec in COMMANDS.values()
        ),
    )


def _arguments(spec: CommandSpec) -> str:
    """Those that the syntax names; it spells the others out."""
    named = set(re.findall(r"[a-z]\w*", " ".join(spec.syntax)))
    meanings: dict[str, dict[str, None]] = {}
    for each in spec.arguments:
        if each.name in named:
            meanings.setdefault(f"{each.help}; {each.allowed}", {})[f"*{each.name}*"] = None
    return "<br>".join(f"{', '.join(names)}: {meaning}" for meaning, names in meanings.items())


def _fields() -> Iterator[str]:
    yield "## Fields\n"
    first_with: dict[object, str] = {}
    for name, spec in p.LOGS.items():
        yield f"### {name}"
        fields = [each for each in spec.fields if not each.name.startswith("reserved")]
        rows = tuple((f"`{each.name}`", each.unit, each.help) for each in fields)
        twin = first_with.setdefault(rows, name)
        if twin != name:
            yield f"\nIt has the same fields as [{twin}](#{twin.lower()}).\n"
        else:
            yield from _table("Field", "Unit", "Meaning", rows=rows)


if __name__ == "__main__":
    for path, text in generated_files().items():
        path.write_text(text, "utf-8")
