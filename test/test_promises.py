"""What was released keeps working. `promised.txt` may gain lines, and never loses or changes one.

To add what is new: `python test/test_promises.py >> test/promised.txt`.
"""

import ast
import dataclasses
import hashlib
import importlib
import inspect
import json
import re
from enum import Enum
from pathlib import Path

import click
import numpy as np
from click.testing import CliRunner

from bynav_driver import errors, protocol, sim, trajectory
from bynav_driver.cli import decode
from bynav_driver.cli.main import SUBCOMMANDS
from bynav_driver.protocol import commands
from bynav_driver.protocol.layout import fields_of
from bynav_driver.ros.operations import OPERATIONS, OTHER_SERVICES
from bynav_driver.settings import PARAMETERS
from bynav_driver.tools.export.formats import csv_pieces
from bynav_driver.topics.catalogue import CLOCK, DIAGNOSTICS, TOPICS
from bynav_driver.trajectory.arrays import trajectory_of
from bynav_driver.trajectory.rows import ROW

ROOT = Path(__file__).resolve().parents[1]
PROMISED = Path(__file__).with_name("promised.txt")


def offered():
    for spec in (*TOPICS.values(), CLOCK, DIAGNOSTICS):
        yield f"topic {spec.name} {spec.type}"
    for name, (kind, *_) in (OPERATIONS | OTHER_SERVICES).items():
        yield f"service {name} {kind}"
    for name in PARAMETERS:
        yield f"parameter {name}"
    for path in sorted([*ROOT.glob("msg/*.msg"), *ROOT.glob("srv/*.srv")]):
        # The fields alone: comments and constants are no part of a type's hash.
        lines = [line.partition("#")[0].split() for line in path.read_text().splitlines()]
        fields = [line for line in lines if line and "=" not in "".join(line)]
        yield f"interface {path.name} {hashlib.sha256(repr(fields).encode()).hexdigest()[:16]}"
    for name in SUBCOMMANDS:
        yield from flags(name, importlib.import_module(f"bynav_driver.cli.{name}").command)
    for module in (protocol, commands, errors):
        for name in module.__all__:
            yield f"python {module.__name__}.{name}{shape(getattr(module, name))}"
    yield from launch_arguments()
    yield from simulator()
    yield from trajectories()
    for record in one_record_of_each_kind():
        values = protocol.to_dict(record)
        yield from json_keys(values["log"], values)
        yield f"csv {values['log']} {' '.join(dict(decode._cells(values)))}"


def launch_arguments():
    """Read from the source, since `launch` need not be installed."""
    for path in sorted(ROOT.glob("launch/*.launch.py")):
        kind = "launch" if path.name == "bynav.launch.py" else path.name
        for node in ast.walk(ast.parse(path.read_text())):
            is_call = isinstance(node, ast.Call)
            if is_call and ast.unparse(node.func).endswith("DeclareLaunchArgument"):
                keywords = (each.value for each in node.keywords if each.arg == "name")
                name, *_ = *node.args, *keywords
                yield f"{kind} {ast.literal_eval(name)}"


def simulator():
    for field in dataclasses.fields(sim.SimOptions):
        yield f"sim:// {field.name}"
    for model in sim.MODELS:
        yield f"sim-model {model}"
    for name in sim.__all__:
        value, path = getattr(sim, name), f"python {sim.__name__}.{name}"
        yield path + arguments(value.__init__ if inspect.isclass(value) else value)
        if inspect.isclass(value):
            for member in sorted(members(value)):
                yield f"{path}.{member}{arguments(getattr(value, member, None))}"


def trajectories():
    for name in trajectory.__all__:
        value, path = getattr(trajectory, name), f"python {trajectory.__name__}.{name}"
        yield path + arguments(value)
        if dataclasses.is_dataclass(value):
            yield from (f"{path}.{field.name}" for field in dataclasses.fields(value))
    for name in trajectory.FIX_TYPES:
        yield f"fix-type {name}"
    [header, _] = csv_pieces([trajectory_of(np.zeros(1, ROW))], "")
    yield f"export-csv {header.decode().strip().replace(',', ' ')}"


def members(kind):
    """Its public methods, properties and fields, and the attributes that its methods set."""
    names = set()
    for base in kind.__mro__:
        if base.__module__.startswith("bynav_driver."):
            names |= {*vars(base), *inspect.get_annotations(base)}
            for node in ast.walk(ast.parse(inspect.getsource(base))):
                is_set = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
                if is_set and ast.unparse(node.value) == "self":
                    names.add(node.attr)
    return {name for name in names if not name.startswith("_") or name == "__enter__"}


def arguments(value):
    if not (inspect.isfunction(value) or inspect.ismethod(value)):
        return ""
    return "".join(f" {name}" for name in inspect.signature(value).parameters if name != "self")


def one_record_of_each_kind():
    others = protocol.Reply, protocol.Prompt, protocol.Rtcm, protocol.Text, protocol.Unknown
    return map(filled, [*(spec.record for spec in protocol.LOGS.values()), *others])


def filled(kind):
    """A record with something in each field that has keys of its own."""
    values = dict.fromkeys(kind._fields, "")
    if "header" in values:
        values["header"] = protocol.Header()
    for field in fields_of(kind):
        named = field.wire.named or getattr(protocol, field.type, None)
        if named and issubclass(named, tuple):
            values[field.name] = (filled(named),) if field.wire.repeated else filled(named)
        elif named and issubclass(named, protocol.OpenFlag):
            values[field.name] = named.from_bits(0)
    return kind(**values)


def json_keys(path, value):
    """A line for each object in one of `bynav decode`'s lines."""
    if isinstance(value, list) and value:
        yield from json_keys(f"{path}[]", value[0])
    elif isinstance(value, dict):
        yield f"json {path} {' '.join(value)}"
        for key, item in value.items():
            yield from json_keys(f"{path}.{key}", item)


def flags(name, command):
    yield f"command {name}"
    for option in command.params:
        if isinstance(option, click.Option) and not option.hidden:
            yield from (f"command {name} {flag}" for flag in option.opts)
    for child, subcommand in getattr(command, "commands", {}).items():
        yield from flags(f"{name} {child}", subcommand)


def shape(value):
    if inspect.isfunction(value):
        return " " + " ".join(inspect.signature(value).parameters)
    if inspect.isclass(value) and not issubclass(value, Enum):
        return " " + " ".join(getattr(value, "_fields", ()))
    return ""


def missing(promises, offers):
    """A promise is kept by the same line, or by one with further arguments or fields."""
    return [line for line in promises if not re.search(rf"^{re.escape(line)}( |$)", offers, re.M)]


def test_everything_released_is_still_offered():
    assert missing(PROMISED.read_text().splitlines(), "\n".join(offered())) == []


def test_everything_offered_is_on_the_list():
    assert missing([line.strip() for line in offered()], PROMISED.read_text()) == []


def test_the_list_has_what_decode_really_prints():
    examples = str(ROOT / "test/protocol/examples.asc")

    def printed(*options):
        lines = CliRunner().invoke(decode.command, [examples, *options]).stdout.splitlines()
        return [line for line in lines if line.startswith(("{", "log,"))]

    logs = [json.loads(line) for line in printed()]
    lines = [line for values in logs for line in json_keys(values["log"], values)]
    for values in logs:
        (columns,) = printed("--csv", "--log", values["log"])
        lines.append(f"csv {values['log']} {columns.replace(',', ' ')}")
    assert len(logs) > 30
    assert missing(lines, PROMISED.read_text()) == []


def test_only_an_addition_at_the_end_keeps_a_promise():
    promises = ["csv HDT log talker heading", "launch source"]
    assert missing(promises, "csv HDT log talker heading mode\nlaunch source") == []
    assert missing(promises, "csv HDT log mode talker heading\nlaunch source_2") == promises


if __name__ == "__main__":
    print(*missing([line.strip() for line in offered()], PROMISED.read_text()), sep="\n")
