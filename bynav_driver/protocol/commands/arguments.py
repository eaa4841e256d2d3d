"""The kinds of argument that commands take: how each is checked, read and written."""

import math
import numbers
import re
from collections.abc import Iterable
from dataclasses import dataclass

from bynav_driver.errors import BynavError

Value = str | int | float


class CommandError(BynavError, ValueError):
    """A command that must not be sent. The text never holds a password or a licence code."""


@dataclass(frozen=True, kw_only=True)
class Argument:
    """One word of a command."""

    name: str
    help: str
    optional: bool = False  # the command may end before this word
    skippable: bool = False  # this word may be left out while later ones follow

    @property
    def allowed(self) -> str:
        """What it accepts, in words."""
        raise NotImplementedError

    @property
    def syntax(self) -> str:
        """How the argument is shown in the command's syntax."""
        return self.name

    def check(self, value: object) -> Value | None:
        """The value in its usual form, or None if it is not allowed."""
        raise NotImplementedError

    def read(self, word: str) -> Value | None:
        """The value of a word in a command's text, or None if it is not allowed."""
        return self.check(word)

    def write(self, value: Value) -> str:
        """The word that is sent for a checked value."""
        return str(value)


@dataclass(frozen=True, kw_only=True)
class Choice(Argument):
    """One of a fixed set of words, in any letter case."""

    choices: tuple[str, ...]

    @property
    def allowed(self) -> str:
        return ("one of " if len(self.choices) > 1 else "") + ", ".join(self.choices)

    @property
    def syntax(self) -> str:
        return "|".join(self.choices) if len(self.choices) <= 3 else self.name

    def check(self, value: object) -> Value | None:
        if isinstance(value, str) and value.isascii() and value.upper() in self.choices:
            return value.upper()
        return None


@dataclass(frozen=True, kw_only=True)
class Word(Argument):
    """A word that matches a regular expression. It is sent in capitals unless `keeps_case`."""

    pattern: str
    description: str
    keeps_case: bool = False

    @property
    def allowed(self) -> str:
        return self.description

    def check(self, value: object) -> Value | None:
        if not (isinstance(value, str) and re.fullmatch(r"[!-~]+", value)):
            return None
        if not re.fullmatch(self.pattern, value, re.IGNORECASE):
            return None
        return value if self.keeps_case else value.upper()


@dataclass(frozen=True, kw_only=True)
class Number(Argument):
    """A finite real number from `low` to `high`."""

    low: float = -math.inf
    high: float = math.inf
    above_low: bool = False  # `low` itself is refused

    @property
    def allowed(self) -> str:
        if math.isinf(self.low):
            return "a number"
        low = plain(self.low)
        if math.isinf(self.high):
            return f"a number above {low}" if self.above_low else f"a number of at least {low}"
        return f"a number from {low} to {plain(self.high)}"

    def check(self, value: object) -> Value | None:
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            return None
        try:
            number = float(value)
        except OverflowError:
            return None
        if not math.isfinite(number) or (self.above_low and number == self.low):
            return None
        return number if self.low <= number <= self.high else None

    def read(self, word: str) -> Value | None:
        is_decimal = re.fullmatch(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)", word)
        return self.check(float(word)) if is_decimal else None

    def write(self, value: Value) -> str:
        return plain(float(value))


@dataclass(frozen=True, kw_only=True)
class Integer(Argument):
    """A whole number from `low` to `high`. If there are `choices`, it must be one of them."""

    low: int = 0
    high: int = 0xFFFFFFFF
    choices: tuple[int, ...] = ()
    hexadecimal: bool = False

    @property
    def allowed(self) -> str:
        if self.choices:
            return "one of " + ", ".join(map(str, self.choices))
        kind = "hexadecimal" if self.hexadecimal else "whole"
        return f"a {kind} number from {self.write(self.low)} to {self.write(self.high)}"

    def check(self, value: object) -> Value | None:
        number = Number(name="", help="", low=self.low, high=self.high).check(value)
        if not isinstance(number, float) or not number.is_integer():
            return None
        return int(number) if not self.choices or number in self.choices else None

    def read(self, word: str) -> Value | None:
        if self.hexadecimal:
            return self.check(int(word, 16)) if re.fullmatch(r"[0-9A-Fa-f]+", word) else None
        return self.check(int(word)) if re.fullmatch(r"[0-9]+", word) else None

    def write(self, value: Value) -> str:
        return format(value, "X" if self.hexadecimal else "d")


def plain(number: float) -> str:
    """The shortest decimal that reads back as `number`. The manual shows no exponents."""
    text = repr(number + 0.0)
    if "e" in text:
        from decimal import Decimal  # here, to keep it out of the node's memory

        text = format(Decimal(text), "f")
    return text.removesuffix(".0")


def choice(name: str, choices: str | Iterable[str], help: str, optional: bool = False) -> Choice:
    """Declares a `Choice`. The choices may be one string, with spaces between them."""
    words = choices.split() if isinstance(choices, str) else choices
    return Choice(name=name, help=help, choices=tuple(words), optional=optional)


def number(
    name: str, help: str, low: float = -math.inf, high: float = math.inf, optional: bool = False
) -> Number:
    """Declares a `Number`, which has no limits unless they are given."""
    return Number(name=name, help=help, low=low, high=high, optional=optional)


def positive(name: str, help: str, optional: bool = False) -> Number:
    """Declares a `Number` that must be above zero."""
    return Number(name=name, help=help, low=0, above_low=True, optional=optional)


_OCTET = r"(25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])"
_TCP_PORT = (
    r"(6553[0-5]|655[0-2][0-9]|65[0-4][0-9]{2}|6[0-4][0-9]{3}|[1-5][0-9]{4}|[1-9][0-9]{0,3})"
)


def ip_address(name: str, help: str, optional: bool = False) -> Word:
    """Declares a word that must be an IPv4 address."""
    pattern = rf"{_OCTET}(\.{_OCTET}){{3}}"
    return Word(
        name=name, help=help, pattern=pattern, description="an IPv4 address", optional=optional
    )


def endpoint(help: str, needs_host: bool) -> Word:
    """Declares a `host:port`. Unless it `needs_host`, it may be `:port` or add a local port."""
    remote = rf"[a-z0-9._-]+:{_TCP_PORT}"
    return Word(
        name="endpoint",
        help=help,
        pattern=remote if needs_host else rf"({remote})?:{_TCP_PORT}|{remote}",
        description="host:port" if needs_host else "host:port, host:port:localport, or :port",
        keeps_case=True,
    )


def free_word(name: str, help: str, optional: bool = False) -> Word:
    """Declares any one word, such as a user's name. Its letter case is kept."""
    return Word(
        name=name,
        help=help,
        pattern=".+",
        description="one word of printable ASCII",
        keeps_case=True,
        optional=optional,
    )
