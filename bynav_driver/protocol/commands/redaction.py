"""Hides passwords and licence codes, in commands and in what the receiver says."""

import re

from bynav_driver.protocol.other_records import HIDDEN

_GAP = r"[ \t,\"']+"
_REST = r"([^\r\n]*)"
_LICENCE_LINE = re.compile(r"(AuthStr[ \t]*:[ \t]*)[^;\r\n]+", re.IGNORECASE)
_LICENCE_ADDED = re.compile(r"(AUTH[ \t,\"']*(?:ADD|REMOVE))[ \t,\"']*[^ \t,\"'\r\n][^\r\n]*", re.I)
_LICENCE_MISTYPED = re.compile(rf"(AUTH{_GAP}){_REST}", re.IGNORECASE)
_LIKE_A_CODE = re.compile(r"\w{16,}|\b(?=\w{0,15}\d)\w{6,}")
_NTRIP = re.compile(
    rf"(NTRIPCONFIG{_GAP}(?!ON(?:CE|TIME|NEW|NEXT|CHANGED|MARK)\b)"
    rf"|NCOM\d{_GAP}(?=CLIENT|SERVER|DISABLED)){_REST}",
    re.IGNORECASE,
)
_NTRIP_HEAD = re.compile(
    rf"(?:(?:NCOM\d|CLIENT|SERVER|DISABLED|V[12])(?:{_GAP}|$))*(?:[\w.-]+:\d+(?:{_GAP}|$))?",
    re.IGNORECASE,
)
_NTRIP_TAIL = re.compile(r"(?:(?:^| )(?:ALL|IN: ?\w+ OUT: ?\w+))? *$", re.IGNORECASE)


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
