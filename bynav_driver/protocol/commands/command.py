"""Checks arguments or free text against the declarations, and gives a `Command`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from types import MappingProxyType

from bynav_driver.protocol.commands.arguments import Argument, CommandError, Value
from bynav_driver.protocol.commands.declaration import CommandForm, CommandSpec
from bynav_driver.protocol.commands.general_table import GENERAL
from bynav_driver.protocol.commands.guards import one_line
from bynav_driver.protocol.commands.navigation_table import GNSS, INS
from bynav_driver.protocol.commands.redaction import redact

COMMANDS: Mapping[str, CommandSpec] = MappingProxyType(
    {spec.name: spec for spec in (*GENERAL, *GNSS, *INS)}
)


@dataclass(frozen=True, repr=False)
class Command:
    """A checked command. Send `text`; `str()` and `repr()` hide its secrets.

    `needs_save` and `needs_reboot` are enough for any receiver. A newer one may need less.
    """

    text: str  # without a line end
    name: str
    arguments: Mapping[str, Value] = field(compare=False)  # only those that were given
    needs_save: bool  # it is lost at a reboot unless saved
    needs_reboot: bool  # it takes effect only after a save and a reboot
    expects_reply: bool  # False where the receiver may obey in silence
    is_query: bool  # it prints something and changes nothing

    def __str__(self) -> str:
        return redact(self.text)

    def __repr__(self) -> str:
        return f"Command({str(self)!r})"


class _MismatchError(Exception):
    """A form does not fit. The form that got furthest explains the mistake best."""

    def __init__(self, progress: int, problem: str, wanted: Argument | None = None) -> None:
        self.progress = progress
        self.problem = problem
        self.wanted = wanted


def parse(text: str) -> Command:
    """Checks free text, in any letter case. Raises `CommandError`."""
    name, *words = one_line(text).split()
    spec = COMMANDS.get(name.upper())
    if spec is None:
        # A mistyped line may be a secret run together with its command.
        shown = f" {name}" if name.isalpha() and len(name) <= 24 else ""
        raise CommandError(f"unknown command{shown}")
    return _first_fit(spec, lambda form: _read(spec, form, words))


def build(name: str, /, **arguments: object) -> Command:
    """Checks arguments, named as declared; None leaves one out. Raises `CommandError`."""
    spec = COMMANDS[name]
    given = {key: value for key, value in arguments.items() if value is not None}
    return _first_fit(spec, lambda form: _check(spec, form, given))


def _first_fit(spec: CommandSpec, fit: Callable[[CommandForm], dict[str, Value]]) -> Command:
    mismatches = []
    for form in spec.forms:
        try:
            values = fit(form)
        except _MismatchError as mismatch:
            mismatches.append(mismatch)
        else:
            return _command(spec, form, values)
    best = max(mismatches, key=lambda mismatch: mismatch.progress)
    if best.wanted is None:
        raise CommandError(f"{spec.name}: {best.problem}")
    alternatives = dict.fromkeys(
        each.wanted.allowed.removeprefix("one of ")
        for each in mismatches
        if each.progress == best.progress and each.wanted and each.wanted.name == best.wanted.name
    )
    allowed = best.wanted.allowed if len(alternatives) == 1 else "one of " + ", ".join(alternatives)
    raise CommandError(f"{spec.name}: {best.wanted.name} must be {allowed}{best.problem}")


def _read(spec: CommandSpec, form: CommandForm, words: Sequence[str]) -> dict[str, Value]:
    values: dict[str, Value] = {}
    for argument in form.arguments:
        if len(values) == len(words):
            if argument.optional:
                break
            if argument.skippable:
                continue
            raise _MismatchError(len(values), ", and is missing", argument)
        word = words[len(values)]
        value = argument.read(word)
        if value is not None:
            values[argument.name] = value
        elif not argument.skippable:
            raise _MismatchError(len(values), _instead(spec, word), argument)
    if len(values) < len(words):
        raise _MismatchError(len(values), f"too many words for {form.syntax or 'this command'}")
    return values


def _check(spec: CommandSpec, form: CommandForm, given: Mapping[str, object]) -> dict[str, Value]:
    values: dict[str, Value] = {}
    for argument in form.arguments:
        if argument.name not in given:
            if argument.optional and len(values) == len(given):
                break
            if argument.skippable:
                continue
            raise _MismatchError(len(values), ", and is missing", argument)
        value = argument.check(given[argument.name])
        if value is None:
            raise _MismatchError(len(values), _instead(spec, given[argument.name]), argument)
        values[argument.name] = value
    if extra := [name for name in given if name not in values]:
        raise _MismatchError(len(values), f"{form.syntax or 'a query'} takes no {extra[0]}")
    return values


def _instead(spec: CommandSpec, value: object) -> str:
    # With a word left out, a secret can stand in any argument's place.
    return "" if spec.has_secret else f", not {value!r:.40}"


def _command(spec: CommandSpec, form: CommandForm, values: dict[str, Value]) -> Command:
    if form.rule and (complaint := form.rule(values)):
        raise CommandError(f"{spec.name}: {complaint}")
    words = [each.write(values[each.name]) for each in form.arguments if each.name in values]
    return Command(
        text=one_line(" ".join([spec.name, *words])),
        name=spec.name,
        arguments=MappingProxyType(values),
        needs_save=spec.needs_save and not form.is_query,
        needs_reboot=spec.needs_reboot and not (form.is_query or form.acts_at_once),
        expects_reply=spec.expects_reply and not (form.is_silent and form.is_silent(values)),
        is_query=form.is_query,
    )
