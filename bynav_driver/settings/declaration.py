"""How a parameter is declared and checked."""

import math
import re
from dataclasses import dataclass, field
from typing import Any, TypeVar

from bynav_driver.errors import BynavError

_Default = TypeVar("_Default")
_KINDS: dict[type, str] = {bool: "true or false", int: "a whole number", float: "a number"}


class ParameterError(BynavError, ValueError):
    """A parameter is unknown or has a wrong value. The text names the parameter."""

    def __init__(self, name: str, problem: str) -> None:
        super().__init__(f"parameter {name}: {problem}")


@dataclass(frozen=True)
class Parameter:
    """One parameter's default, help text and allowed values.

    Its type is that of its default. A default of None stands for three numbers, and a tuple for a
    list of strings.
    """

    default: Any
    help: str
    limits: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()
    pattern: tuple[str, str] | None = None  # a regular expression, and the same in words

    @property
    def allowed(self) -> str:
        """The values that it accepts, in words, for errors and the reference."""
        within = f" from {self.limits[0]:g} to {self.limits[1]:g}" if self.limits else ""
        if self.choices:
            return "one of " + ", ".join(self.choices)
        if self.pattern:
            return self.pattern[1]
        if self.default is None:
            return "three numbers" + within
        if isinstance(self.default, tuple):
            return "a list of strings"
        return _KINDS.get(type(self.default), "a string") + within

    def check(self, name: str, value: Any) -> Any:
        """Returns the value in its declared type, or raises ParameterError.

        A whole number is accepted where a real one is declared.
        """
        listed = not isinstance(value, str | bytes) and hasattr(value, "__len__")
        # `ros2 param dump` writes an unset list as null, which ROS reads back as a word.
        is_unset = not len(value) if listed else value == "null"
        if value is None or (is_unset and self.default in (None, ())):
            return self.default
        if self.default is None:
            if listed and len(value) == 3 and all(map(self._is_number, value)):
                return tuple(map(float, value))
        elif isinstance(self.default, tuple):
            if listed and all(isinstance(item, str) for item in value):
                return tuple(item for item in value if item)  # [""] is ROS's empty list
        elif isinstance(self.default, bool):
            if isinstance(value, bool):
                return value
        elif isinstance(self.default, str):
            text = str(value) if type(value) is int else value  # a user or mountpoint of digits
            if isinstance(text, str) and self._is_allowed(text):
                return text
        elif self._is_number(value) and type(self.default)(value) == value:
            return type(self.default)(value)
        # A start-up command may hold a password.
        given = "" if isinstance(self.default, tuple) else f", not {_shown(value, listed)}"
        if isinstance(self.default, str) and isinstance(value, bool | float) and not self.choices:
            given += "; if that is its text, put it in quotes"
        raise ParameterError(name, f"must be {self.allowed}{given}")

    def _is_number(self, value: Any) -> bool:
        if isinstance(value, bool) or not isinstance(value, int | float):
            return False
        low, high = self.limits or (-1e300, 1e300)
        return low <= value <= high and math.isfinite(value)

    def _is_allowed(self, text: str) -> bool:
        if self.choices:
            return text in self.choices or text == self.default
        if self.pattern and text != self.default:
            return bool(re.fullmatch(self.pattern[0], text))
        return text.isprintable()


def parameter(
    default: _Default,
    help: str,
    limits: tuple[float, float] | None = None,
    choices: tuple[str, ...] = (),
    pattern: tuple[str, str] | None = None,
) -> _Default:
    """Declares a field of a settings dataclass as a parameter. See `Parameter`."""
    declared = Parameter(default, help, limits, choices, pattern)
    return field(default=default, metadata={"parameter": declared})


def _shown(value: Any, listed: bool) -> str:
    return f"{list(value) if listed else value!r:.80}"
