"""Enums and flags that also accept values which the manual does not list.

Such values are not cached, so a stream of ever new ones cannot fill the memory.
"""

import zlib
from enum import IntEnum, IntFlag
from typing import Any, TypeVar

_E = TypeVar("_E", bound="OpenEnum")
_F = TypeVar("_F", bound="OpenFlag")

# An unknown word gets a number from here up, far from any that a receiver uses.
FIRST_WORD_NUMBER = 0x8000_0000


class OpenEnum(IntEnum):
    """An enum that accepts any value.

    An unknown number is named `UNKNOWN_<n>`, and an unknown word is its own name.
    """

    @classmethod
    def from_word(cls: type[_E], word: str) -> _E:
        """The member for a word or a number in an ASCII log. An unknown one gets a new member."""
        if word.isascii() and word.isdigit() and float(word) <= 0xFFFF_FFFF:
            return cls(int(float(word)))
        known = cls.__members__.get(cls._name_for(word))
        if known is not None:
            return known
        return cls._undeclared(FIRST_WORD_NUMBER | zlib.crc32(word.encode()), word)

    @property
    def word(self) -> str:
        """The spelling in an ASCII log."""
        return str(self._value_) if self._name_ == f"UNKNOWN_{self._value_}" else self._name_

    @property
    def is_known(self) -> bool:
        """Whether the value is one of the declared members."""
        return self._name_ in type(self).__members__

    @classmethod
    def _name_for(cls, word: str) -> str:
        return word.upper()

    @classmethod
    def _missing_(cls: type[_E], value: object) -> _E | None:
        return cls._undeclared(value, f"UNKNOWN_{value}") if isinstance(value, int) else None

    @classmethod
    def _undeclared(cls: type[_E], value: int, name: str) -> _E:
        member = int.__new__(cls, value)
        member._name_, member._value_ = name, value
        return member

    def __str__(self) -> str:
        return self.word

    def __reduce_ex__(self, protocol: object) -> Any:
        return type(self).from_word, (self.word,)


class OpenFlag(IntFlag):
    """A status word. Bits without a name are kept; fields of several bits are properties."""

    @classmethod
    def from_bits(cls: type[_F], bits: int) -> _F:
        """The flag with these bits. Unlike `cls(bits)`, it does not cache each new combination."""
        member = int.__new__(cls, bits)
        member._name_, member._value_ = None, bits
        return next((known for known in cls if known._value_ == bits), member)

    @property
    def names(self) -> list[str]:
        """The named bits that are set."""
        members = type(self).__members__
        return [name for name, bit in members.items() if self._value_ & bit._value_]

    def parts(self) -> dict[str, int]:
        """The fields of several bits, by name."""
        return {
            name: getattr(self, name)
            for name, attribute in vars(type(self)).items()
            if type(attribute) is property
        }

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self._value_:#x}: {'|'.join(self.names)}>"
