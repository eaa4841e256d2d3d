"""Hides passwords and licence codes, in commands and in what the receiver says."""

import re
from collections.abc import Iterator

from bynav_driver.protocol.other_records import HIDDEN

_GAP = r"[ \t,\"']+"
_REST = r"([^\r\n]*)"
_LICENCE_LINE = re.compile(r"(AuthStr[ \t]*:[ \t]*)[^;\r\n]+", re.IGNORECASE)
_LICENCE_ADDED = re.compile(r"(AUTH[ \t,\"']*(?:ADD|REMOVE))[ \t,\"']*[^ \t,\"'\r\n][^\r\n]*", re.I)
_LICENCE_MISTYPED = re.compile(rf"(AUTH{_GAP}){_REST}", re.IGNORECASE)
_LIKE_A_CODE = re.compile(r"\w{16,}|\b(?=\w{0,15}\d)\w{6,}")
_NTRIP = re.compile(
    rf"(NTRIPCONFIG{_GAP}(?![ \t,\"']|ON(?:CE|TIME|NEW|NEXT|CHANGED|MARK)\b)"
    rf"|NCOM\d{_GAP}(?=CLIENT|SERVER|DISABLED)){_REST}",
    re.IGNORECASE,
)
_NTRIP_HEAD = re.compile(
    rf"(?:(?:NCOM\d|CLIENT|SERVER|DISABLED|V[12])(?:{_GAP}|$))*(?:[\w.-]+:\d+(?:{_GAP}|$))?",
    re.IGNORECASE,
)
_NTRIP_TAIL = re.compile(r"(?:(?:^| )(?:ALL|IN: ?\w+ OUT: ?\w+))? *$", re.IGNORECASE)
_PORT_MODES = re.compile(r"(?<![^ \t])IN: ?\w+[ \t]+OUT: ?\w+[ \t]*$", re.IGNORECASE)
_WORD = re.compile(r"[^ \t]+")
_MOUNTPOINT = re.compile(r"[\w./-]+")

# Every secret that `secret_spans` finds comes after one of these, on the same line.
KEYWORDS = ("AUTH", "NCOM", "NTRIP")

Span = tuple[int, int]


def secret_spans(line: str) -> Iterator[Span]:
    """The start and end of each secret in one line, for hiding it in place. They may overlap."""
    for found in _LICENCE_LINE.finditer(line):
        yield found.end(1), found.end()
    for found in _LICENCE_ADDED.finditer(line):
        yield found.end(1), found.end()
    if mistyped := _LICENCE_MISTYPED.search(line):
        yield from (code.span() for code in _LIKE_A_CODE.finditer(line, mistyped.end(1)))
    if ntrip := _NTRIP.search(line):
        yield from _ntrip_password_spans(line, ntrip.end(1))


def _ntrip_password_spans(line: str, start: int) -> list[Span]:
    head = found[0] if (found := _NTRIP_HEAD.match(line, start)) else ""
    start += len(head)
    modes = _PORT_MODES.search(line, start)
    words = list(_WORD.finditer(line, start, modes.start() if modes else len(line)))
    if words and words[-1][0].upper() == "ALL" and (not modes or len(words) > 3):
        words.pop()
    # Only mountpoint, user and password between spaces are sure. Else any word may be the password.
    public = 0
    if words and ":" in head and "," not in head and _MOUNTPOINT.fullmatch(words[0][0]):
        public = 2 if len(words) == 3 and not re.search(r"[,\"']", words[1][0]) else 1
    return [word.span() for word in words[public:]]


def redact(text: str) -> str:
    """`text`, of any number of lines, with `***` for each secret. In doubt it hides more."""
    text = _LICENCE_LINE.sub(rf"\1{HIDDEN}", text)
    text = _LICENCE_ADDED.sub(rf"\1 {HIDDEN}", text)
    text = _LICENCE_MISTYPED.sub(lambda found: found[1] + _LIKE_A_CODE.sub(HIDDEN, found[2]), text)
    return _NTRIP.sub(lambda found: found[1] + _hide_ntrip_password(found[2]), text)


def _hide_ntrip_password(settings: str) -> str:
    head = found[0] if (found := _NTRIP_HEAD.match(settings)) else ""
    rest = " ".join(settings[len(head) :].split())
    tail = found[0] if (found := _NTRIP_TAIL.search(rest)) else ""
    words = rest.removesuffix(tail).split()
    has_endpoint = ":" in head
    if not words or (has_endpoint and len(words) == 1 and "," not in rest and rest.isalnum()):
        return settings
    if has_endpoint and len(words) == 3 and not re.search(r"[,\"']", words[0] + words[1]):
        return f"{head}{words[0]} {words[1]} {HIDDEN}{tail}"
    # Not mountpoint, user and password, so any word may be part of the password.
    return head + HIDDEN
