"""What was released keeps working. `promised.txt` may gain lines, and never loses or changes one.

To add what is new: `python test/test_promises.py >> test/promised.txt`.
"""

import hashlib
import importlib
import inspect
import re
from enum import Enum
from pathlib import Path

import click

from bynav_driver import protocol
from bynav_driver.cli.main import SUBCOMMANDS
from bynav_driver.protocol import commands
from bynav_driver.settings import PARAMETERS
from bynav_driver.topics.catalogue import CLOCK, DIAGNOSTICS, TOPICS
from bynav_driver.topics.operations import OPERATIONS, OTHER_SERVICES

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
    for module in (protocol, commands):
        for name in module.__all__:
            yield f"python {module.__name__}.{name}{shape(getattr(module, name))}"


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


if __name__ == "__main__":
    print(*missing([line.strip() for line in offered()], PROMISED.read_text()), sep="\n")
