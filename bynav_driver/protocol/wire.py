"""The field types with which logs are declared. Each says how a value is read and written."""

import math
import struct
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, TypeVar

from bynav_driver.protocol.limits import MAX_MEMOIZED, MAX_MEMOIZED_KEY, MAX_NUMBER_BITS
from bynav_driver.protocol.open_enum import OpenEnum, OpenFlag

_K = TypeVar("_K")
_V = TypeVar("_V")
_INTEGERS = {"B": "uint8", "H": "uint16", "I": "uint32", "h": "int16", "i": "int32"}
_EXTRA_DECIMALS = 4
# Nine characters cannot overflow 32 bits.
_SHORT_INTEGER = "int({token}) if len({token}) < 10 else {parse}({token})"


class Memo(dict[_K, _V]):
    """A bounded cache of one function's results. It is a dict, so a hit runs no Python code."""

    def __init__(self, function: Callable[[_K], _V]) -> None:
        self._function = function

    def __missing__(self, key: _K) -> _V:
        if len(self) >= MAX_MEMOIZED:
            self.clear()
        value = self._function(key)
        if not isinstance(key, bytes) or len(key) <= MAX_MEMOIZED_KEY:
            self[key] = value
        return value


def memoized(function: Callable[[Any], _V]) -> Callable[[Any], _V]:
    """The function of one argument, with a bounded cache of its results."""
    return Memo(function).__getitem__


@dataclass(frozen=True, eq=False)
class Wire:
    """One field's type. Its converters raise ValueError for what they cannot convert."""

    type: str  # float64, uint8, string...
    unit: str
    help: str
    parse: Callable[..., Any] = str  # from `width` ASCII tokens
    show: Callable[[Any], str] = str  # to them
    code: str = ""  # for struct
    load: Callable[[Any], Any] | None = None  # from what struct gives
    dump: Callable[[Any], Any] | None = None  # to what struct takes
    inline: str = "{parse}({token})"  # the same as `parse`, for generated code
    width: int = 1  # 0 takes the rest of a sentence
    joined: bool = False  # `parse` takes all `width` tokens, not just the first
    named: Any = None  # the enum, flag or nested record class
    repeated: bool = False  # a count, then that many values
    optional: bool = False  # older firmware ends the log before it
    secret: bool = False
    # Takes the tokens that `parse` refused. Without it, they cost the whole record.
    recover: Callable[..., Any] | None = None

    def parse_leniently(self, *tokens: Any) -> Any:
        """As `parse`, but gives what `recover` makes of tokens that cannot be read."""
        try:
            return self.parse(*tokens)
        except (ValueError, OverflowError):
            if self.recover is None:
                raise
            return self.recover(*tokens)


def decimal(spec: str) -> Callable[[float], str]:
    """A function that prints a number in the format `spec`, as the receiver does.

    It keeps a few more decimals where that makes the text exact.
    """
    if spec.endswith("e"):
        return lambda value: text if float(text := format(value, spec)) == value else repr(value)
    decimals = int(spec[spec.index(".") + 1 : -1])
    width = spec[: spec.index(".")].lstrip("+0")
    flags = spec[: spec.index(".") - len(width)]

    def show(value: float) -> str:
        if round(value, decimals + _EXTRA_DECIMALS) == value == float(f"{value:.12g}"):
            for wider in range(decimals, decimals + _EXTRA_DECIMALS + 1):
                if round(value, wider) == value:
                    # The width grows too, or the leading zero of 07.5 minutes would be lost.
                    more = wider - decimals
                    if more and not decimals:
                        more += 1  # for the decimal point
                    return format(value, f"{flags}{int(width) + more if width else ''}.{wider}f")
        return format(value, spec)

    return show


def _any_integer(token: bytes, base: int = 10) -> int:
    """Receivers print numbers that their own binary fields could not hold."""
    value = int(token, base)
    if value.bit_length() > MAX_NUMBER_BITS:
        raise ValueError("the number is too long")
    return value


def nearest_integer(token: bytes) -> int | None:
    """The whole number nearest to a token that may have decimals, or None if it is no number."""
    try:
        value = round(float(token))
    except (ValueError, OverflowError):
        return None
    return value if value.bit_length() <= MAX_NUMBER_BITS else None


@cache
def bounded_parser(code: str) -> Callable[[bytes], int]:
    """A parser of whole numbers that refuses what the `struct` code could not hold."""
    span = 1 << 8 * struct.calcsize(code)
    low = -span // 2 if code.islower() else 0
    high = low + span

    def parse(token: bytes) -> int:
        value = int(token)
        if low <= value < high:
            return value
        raise ValueError(f"{value} is out of range")

    return parse


def f64(unit: str, help: str, spec: str = ".4f") -> Wire:
    """A 64-bit real number, which ASCII logs print in the format `spec`.

    Logs use these for what they measure, so one that cannot be read makes the record malformed.
    """
    return Wire("float64", unit, help, float, decimal(spec), "d")


def f32(unit: str, help: str, spec: str = ".4f") -> Wire:
    """A 32-bit real number, printed in the format `spec`. One that cannot be read is NaN."""
    return Wire("float32", unit, help, float, decimal(spec), "f", recover=lambda _: math.nan)


def _integer(code: str) -> Callable[[str, str], Wire]:
    # Each size has its own cache, so that a running count does not push out the small numbers.
    parse = memoized(_any_integer)
    return lambda unit, help: Wire(
        _INTEGERS[code],
        unit,
        help,
        parse,
        "{:d}".format,
        code,
        recover=lambda token: nearest_integer(token) or 0,
    )


u8, u16, u32, i16, i32 = map(_integer, "BHIhi")


def essential(field: Wire) -> Wire:
    """The same field, but a value that cannot be read makes the whole record malformed."""
    return replace(field, recover=None)


def bounded(field: Wire) -> Wire:
    """The same whole number, but essential, and refused outside its binary field's range."""
    return replace(essential(field), parse=memoized(bounded_parser(field.code)))


def counts(help: str) -> Wire:
    """A sensor's reading. It seldom repeats, so its parser has no cache."""
    return replace(essential(i32("count", help)), parse=bounded_parser("i"), inline=_SHORT_INTEGER)


def hexadecimal(code: str, help: str) -> Wire:
    """A whole number that ASCII logs print in hexadecimal. `code` is its `struct` code."""
    show = f"{{:0{2 * struct.calcsize(code)}x}}".format
    parse = memoized(lambda token: _any_integer(token, 16))
    return Wire(_INTEGERS[code], "", help, parse, show, code, recover=lambda _: 0)


def flags(kind: type[OpenFlag], code: str, help: str) -> Wire:
    """A status word, which is read as the flag class `kind`. `code` is its `struct` code."""
    plain = hexadecimal(code, help)
    return replace(
        plain,
        parse=memoized(lambda token: kind.from_bits(_any_integer(token, 16))),
        show=lambda value: plain.show(int(value)),
        load=memoized(kind.from_bits),
        named=kind,
        recover=lambda _: kind.from_bits(0),
    )


def enum(kind: type[OpenEnum], help: str, code: str = "I") -> Wire:
    """A member of `kind`: a word in ASCII, and a number in binary.

    Its type is uint32 whatever its size in binary, since an unknown word gets a large number.
    """
    parse = memoized(lambda token: kind.from_word(token.decode("latin-1")))
    return Wire("uint32", "", help, parse, lambda v: kind(v).word, code, memoized(kind), named=kind)


def numbered(kind: type[OpenEnum], help: str, code: str = "I") -> Wire:
    """An enum that ASCII logs give as a number."""

    def show(value: int) -> str:
        member = kind(value)
        return str(member.value) if member.is_known else member.word

    return replace(enum(kind, help, code), show=show)


def boolean(help: str, false: str = "FALSE", true: str = "TRUE") -> Wire:
    """A boolean: one of two words in ASCII, and a 32-bit number in binary."""
    words = {false.encode(): False, true.encode(): True, b"0": False, b"1": True}

    def parse(token: bytes) -> bool:
        if token not in words:
            raise ValueError(f"{token!r} is neither {false} nor {true}")
        return words[token]

    plain = Wire("bool", "", help, parse, lambda value: true if value else false, "I", bool)
    # As in binary, any number but zero is true.
    return replace(plain, recover=lambda token: bool(nearest_integer(token)))


def bare(text: str) -> str:
    """Returns the text. Raises ValueError if it holds a character that would end its field."""
    if not (text.isascii() and text.isprintable()) or set(text) & set('",;*$#%'):
        raise ValueError("a text field holds a reserved character")
    return text


def word(help: str) -> Wire:
    """Unquoted text, in a log with no binary form."""
    return Wire("string", "", help, lambda token: token.decode("latin-1"), bare)


def quoted(size: int, help: str) -> Wire:
    """Text in quotes in ASCII, and padded with zeros in binary."""

    def show(text: str) -> str:
        if '"' in text or not (text.isascii() and text.isprintable()):
            raise ValueError("a quoted field holds a quote or an unprintable character")
        return f'"{text}"'

    def dump(text: str) -> bytes:
        if len(text) > size:
            raise ValueError(f"{text!r} is longer than {size} characters")
        return text.encode("latin-1")

    parse = memoized(lambda token: token.strip(b' "').decode("latin-1"))
    load = memoized(lambda raw: raw.partition(b"\0")[0].decode("latin-1"))
    return Wire("string", "", help, parse, show, f"{size}s", load, dump)


def letter(help: str) -> Wire:
    """One character, which binary logs give as a 32-bit code."""
    return replace(
        word(help),
        code="I",
        load=lambda code: chr(code) if 0x20 < code < 0x7F else "",
        dump=lambda text: ord(text or "\0"),
    )


def unused(code: str, hex_spec: str = "") -> Wire:
    """A reserved field, kept so that a record encodes back to the same bytes."""
    if code == "f":
        return f32("", "", ".1f")
    if hex_spec:
        return replace(hexadecimal(code, ""), show=lambda value: format(value, hex_spec))
    return _integer(code)("", "")


def repeated(item: Wire) -> Wire:
    """A count, and then that many values of the type `item`."""
    return replace(item, repeated=True)


def records(kind: type, help: str) -> Wire:
    """A count, then that many nested records."""
    return Wire(kind.__name__, "", help, named=kind, repeated=True)


def optional(field: Wire) -> Wire:
    """The same field, for a log that older firmware ends before it."""
    return replace(field, optional=True)


def secret(field: Wire) -> Wire:
    """The same field, marked as a password or a licence code, so that it is hidden when shown."""
    return replace(field, secret=True)
