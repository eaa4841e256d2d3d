"""A receiver's settings, as the commands that would make them, and how two sets differ."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from bynav_driver.protocol.commands import Command, redact
from bynav_driver.protocol.commands.setting_keys import Key, key_of
from bynav_driver.protocol.other_records import HIDDEN

PER_UNIT = ("AUTH", "IPCONFIG")
# Half of the last digit that the receiver prints.
_RESOLUTION = {
    **dict.fromkeys(("ECUTOFF", "SNRCUTOFF"), 0.05),
    **dict.fromkeys(("SETINSROTATION", "SETINSTRANSLATION"), 5e-5),
    "SHIFTDATUM": 5e-4,
    "semi_major_axis": 5e-3,
    **dict.fromkeys(("false_northing", "false_easting"), 5e-4),
}
# What leaving an argument out means. Any other that is left out matches every value.
_DEFAULTS = {"frame": "IMUBODY", "offset": 0.0, "hold": "NOHOLD", "user": "", "scale": 1.0}


@dataclass
class Configuration:
    """What a receiver, a recording or a file says of the settings."""

    settings: dict[Key, Command] = field(default_factory=dict)  # LOG commands too
    log_ports: list[str] = field(default_factory=list)  # whose logs are all in `settings`
    about: dict[str, str] = field(default_factory=dict)  # the unit that it came from
    unread: list[str] = field(default_factory=list)
    is_file: bool = False  # so it may hold settings that no receiver shows
    warnings: list[str] = field(default_factory=list)

    def add(self, command: Command) -> None:
        """Adds a setting, in place of any earlier value of it."""
        self.settings[key_of(command)] = command

    @property
    def lacking(self) -> list[str]:
        """What is named as unread, and has not been filled in by hand since."""
        given = {" ".join(key[:end]) for key in self.settings for end in range(1, len(key) + 1)}
        return [name for name in self.unread if name.upper() not in given]


class Difference(NamedTuple):
    """One setting on both sides of a comparison. It is None on a side that lacks it."""

    old: Command | None
    new: Command | None


def unknown(text: str) -> Command:
    """A line that the manual lacks. It is a setting of its own, for the receiver to judge."""
    name, *words = text.split()
    line = " ".join([name.upper(), *words])
    return Command(line, name.upper(), {"line": redact(line)}, True, False, True, False)


def shown(command: Command) -> str:
    """The command's text with its password hidden, in a form that still parses."""
    if command.name != "NTRIPCONFIG" or "line" in command.arguments:
        return redact(command.text)
    words = (HIDDEN if k == "password" else str(v) for k, v in command.arguments.items())
    return " ".join((command.name, *words))


def same(one: Command, other: Command) -> bool:
    """Whether two commands for one setting agree, to the precision that the receiver prints."""
    for name in {*one.arguments, *other.arguments}:
        a, b = (each.arguments.get(name, _DEFAULTS.get(name)) for each in (one, other))
        if a is None or b is None or (name == "password" and HIDDEN in (a, b)):
            continue
        if isinstance(a, float) and isinstance(b, float):
            steps = (_RESOLUTION[each] for each in (name, *key_of(one)) if each in _RESOLUTION)
            if abs(a - b) > 1.01 * next(steps, 5e-7):
                return False
        elif a != b:
            return False
    return True


def differences(old: Configuration, new: Configuration) -> Iterator[Difference]:
    """Each setting that only one side has, or that has another value, in order of key."""
    for key in sorted({*old.settings, *new.settings}):
        before, after = old.settings.get(key), new.settings.get(key)
        if before is None or after is None or not same(before, after):
            yield Difference(before, after)
