"""One result of a check, and how a list of them reads in a terminal or as JSON."""

import json
import re
import shutil
import sys
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from enum import Enum
from typing import NamedTuple

import click

from bynav_driver.tools.common.wording import counted

_STATE_WIDTH, _SUBJECT_WIDTH = 13, 21
_NEVER_FOLDED = ("position", "time", "base messages", "base position")  # they hold the figures


class State(Enum):
    """How a finding is graded, from the worst. A fault is the node's ERROR, a warning its WARN."""

    FAULT = "fault"
    WARNING = "warning"
    UNCHECKED = "not checked"
    OK = "ok"


_COLOURS = dict(zip(State, ("red", "yellow", "bright_black", "green"), strict=True))


class Finding(NamedTuple):
    """One line of `doctor`, or one row of a report."""

    subject: str
    state: State
    text: str
    cure: str = ""
    kind: str = ""  # tells one problem from the others of its subject

    @property
    def code(self) -> str:
        """Its name for scripts, such as `corrections.unused`."""
        words = dict.fromkeys(filter(None, (self.subject, self.kind)))
        return ".".join(re.sub(r"\W+", "_", each.lower()) for each in words)


def worst_first(findings: Sequence[Finding]) -> list[Finding]:
    """The findings by their state, and otherwise in their order."""
    return sorted(findings, key=lambda each: list(State).index(each.state))


def verdict(findings: Sequence[Finding]) -> str:
    """One line that claims no more than was checked."""
    counts = Counter(each.state for each in findings)
    word = "Look at the warnings" if counts[State.WARNING] else "Nothing wrong was found"
    return (
        f"{'Mend the faults' if counts[State.FAULT] else word}: "
        f"{counted(counts[State.FAULT], 'fault')}, {counted(counts[State.WARNING], 'warning')}, "
        f"{counts[State.OK]} passed, {counts[State.UNCHECKED]} not checked."
    )


def lines(findings: Sequence[Finding], *, verbose: bool) -> Iterator[str]:
    """The worst first, each with its cure. Unless `verbose`, what passed shares one line."""
    indent = _STATE_WIDTH + _SUBJECT_WIDTH
    # Lines stay whole in a pipe, for grep.
    width = max(shutil.get_terminal_size().columns - indent, 30) if sys.stdout.isatty() else 10_000
    passed = [each for each in findings if each.state is State.OK and not verbose]
    folded = [each for each in passed if each.subject not in _NEVER_FOLDED]
    shown = [each for each in worst_first(findings) if each not in folded]
    if names := ", ".join(dict.fromkeys(each.subject for each in folded)):
        shown.append(Finding("also", State.OK, f"{names} (--verbose shows each)"))
    for each in shown:
        rows = textwrap.wrap(each.text, width) + textwrap.wrap(
            each.cure and f"Cure: {each.cure}", width
        )
        label = click.style(f"{each.state.value:<{_STATE_WIDTH}}", _COLOURS[each.state], bold=True)
        yield f"{label}{each.subject:<{_SUBJECT_WIDTH}}" + f"\n{' ' * indent}".join(rows)


def as_json(findings: Sequence[Finding], about: dict[str, str]) -> str:
    """`about`, the worst state as `verdict`, and every finding."""
    rows = [
        {"code": each.code, "state": each.state.value}
        | {name: getattr(each, name) for name in ("subject", "text", "cure")}
        for each in worst_first(findings)
    ]
    worst = next((row["state"] for row in rows if row["state"] != State.UNCHECKED.value), "ok")
    return json.dumps({**about, "verdict": worst, "findings": rows}, indent=2)
