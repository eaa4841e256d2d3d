"""Why an attempt at a caster ends, how to say so, and how long to wait before the next. No I/O.

Every answer that is not a stream of corrections becomes an `NtripError`. Its `Failure` chooses the
wait, and its message is for the user. That message quotes the caster, which may send a web page or
echo the login, so `plain_text` first makes the quote short, printable and free of the password.
"""

import html
import re
from collections.abc import Mapping, Sequence
from enum import Enum, auto
from http import HTTPStatus
from typing import NamedTuple
from urllib.parse import quote, quote_plus

from bynav_driver.errors import BynavError
from bynav_driver.protocol.other_records import HIDDEN

LASTING_STREAM = 30.0  # s from the first frame to the last; a shorter stream is no recovery


class State(Enum):
    """What the client is doing. It goes round the first three until it is stopped."""

    CONNECTING = auto()  # until the first RTCM frame, or a failure
    STREAMING = auto()
    WAITING = auto()  # after a failure, for the next attempt
    STOPPED = auto()


class Failure(Enum):
    """Why an attempt ended."""

    UNREACHABLE = auto()
    SILENT = auto()  # connected, but no RTCM came in time
    CLOSED = auto()
    BUSY = auto()  # the caster has a fault of its own
    TLS = auto()
    NOT_NTRIP = auto()
    NOT_RTCM_3 = auto()
    NO_MOUNTPOINT = auto()
    BAD_LOGIN = auto()
    FORBIDDEN = auto()  # a ban, or an account without this stream
    DRIVER_FAULT = auto()


class NtripError(BynavError):
    """The end of an attempt: `failure` is for the policy, and the message for the user."""

    def __init__(self, failure: Failure, message: str) -> None:
        super().__init__(message)
        self.failure = failure


# The first and the longest wait, in seconds. Casters ban clients that repeat a refused request.
_WAITS = {
    Failure.UNREACHABLE: (1.0, 30.0),
    Failure.SILENT: (1.0, 30.0),
    Failure.CLOSED: (1.0, 60.0),
    Failure.BUSY: (5.0, 120.0),
    Failure.TLS: (5.0, 300.0),
    Failure.NOT_NTRIP: (5.0, 300.0),
    Failure.DRIVER_FAULT: (5.0, 300.0),
    Failure.NOT_RTCM_3: (5.0, 300.0),
    Failure.NO_MOUNTPOINT: (15.0, 300.0),
    Failure.BAD_LOGIN: (60.0, 900.0),
    Failure.FORBIDDEN: (300.0, 1800.0),
}

# The latest wait after each kind of failure, since a stream last lasted.
History = Mapping[Failure, float]


class Retry(NamedTuple):
    """What to do after a failure."""

    wait: float  # s
    is_news: bool  # it is the first of its kind since a stream lasted, so worth a line in the log
    history: History  # for the next call of `plan_retry`


def plan_retry(history: History, failure: Failure, streamed: float) -> Retry:
    """The wait after an attempt that gave `streamed` seconds of RTCM and ended in `failure`.

    Each kind doubles its own wait, so failures that alternate do not reset one another.
    """
    if streamed >= LASTING_STREAM:
        history = {}
    first, longest = _WAITS[failure]
    is_news = failure not in history
    wait = first if is_news else min(2.0 * history[failure], longest)
    return Retry(wait, is_news, {**history, failure: wait})


_MOUNTPOINTS_SHOWN = 30
_LONGEST_NAME = 32  # characters
_TABLE_LINE = re.compile(rb"(?:[^\0]*\n)?(?:(?:STR|CAS|NET);|ENDSOURCETABLE)")
_OLD_STATUS = re.compile(rb"ICY (\d{3})")
_REFUSALS = {
    Failure.BAD_LOGIN: (
        "the caster refused the user or the password ({}): check ntrip.user and the password's "
        "file or variable"
    ),
    Failure.FORBIDDEN: (
        "the caster refuses this client ({}): it may be banned, or the account may lack this "
        "mountpoint; ask the caster's operator"
    ),
    Failure.BUSY: "the caster cannot serve now ({})",
    Failure.NOT_NTRIP: "the answer is not NTRIP: the caster answered {}",
}


def is_source_table(opening: bytes) -> bool:
    """Whether a body that starts so is a list of mountpoints, whatever its Content-Type."""
    return _TABLE_LINE.match(opening) is not None


def http_refusal(status: int, said: bytes, secrets: Sequence[str]) -> NtripError:
    """The error for an HTTP status. `said` is the status line and the page."""
    if status == HTTPStatus.UNAUTHORIZED:
        failure = Failure.BAD_LOGIN
    elif status in (HTTPStatus.FORBIDDEN, HTTPStatus.TOO_MANY_REQUESTS):
        failure = Failure.FORBIDDEN
    elif status >= HTTPStatus.INTERNAL_SERVER_ERROR:
        failure = Failure.BUSY
    else:
        failure = Failure.NOT_NTRIP
    return _refusal(failure, said, secrets)


def text_refusal(said: bytes, secrets: Sequence[str]) -> NtripError:
    """The error for an answer that is not HTTP. Version 1 has only words to tell them apart."""
    if status := _OLD_STATUS.match(said):
        return http_refusal(int(status[1]), said, secrets)
    if b"password" in said.partition(b"\n")[0].lower():
        return _refusal(Failure.BAD_LOGIN, said, secrets)
    failure = Failure.FORBIDDEN if said.startswith(b"ERROR") else Failure.NOT_NTRIP
    return _refusal(failure, said, secrets)


def no_mountpoint(wanted: str, table: bytes, secrets: Sequence[str]) -> NtripError:
    """The error for a mountpoint that the caster lacks, naming those in its source `table`."""
    names = [line.split(b";")[1] for line in table.splitlines() if line.startswith(b"STR;")]
    shown = (plain_text(name, secrets, _LONGEST_NAME) for name in names[:_MOUNTPOINTS_SHOWN])
    offer = ", ".join(shown) or "none"
    if len(names) > _MOUNTPOINTS_SHOWN:
        offer += f" and {len(names) - _MOUNTPOINTS_SHOWN} more"
    message = f"mountpoint {wanted!r} is unknown or off the air; the caster has {offer}"
    return NtripError(Failure.NO_MOUNTPOINT, message)


def _refusal(failure: Failure, said: bytes, secrets: Sequence[str]) -> NtripError:
    return NtripError(failure, _REFUSALS[failure].format(f"'{plain_text(said, secrets)}'"))


LONGEST_QUOTE = 200  # characters
LONGEST_PAGE = 8192  # bytes; the rest is not looked at
_SHORTEST_PART = 3  # characters of a secret, at the end of a text that was cut short
_MARKUP = re.compile(
    r"<(script|style)\b.*?(?:</\1\s*>|\Z)|<!--.*?(?:-->|\Z)|<[A-Za-z/!?][^>]*(?:>|\Z)",
    re.IGNORECASE | re.DOTALL,
)
_TERMINAL_ESCAPE = re.compile(r"\x1b\[[0-?]*[ -/]*[@-~]")


def plain_text(said: bytes, secrets: Sequence[str], longest: int = LONGEST_QUOTE) -> str:
    """One printable line of at most `longest` characters, with `***` for each of `secrets`."""
    # Twice, since stripping markup can both break up a secret and bring one to light.
    text = _hide(said[:LONGEST_PAGE].decode("utf-8", "replace"), secrets)
    text = html.unescape(_MARKUP.sub(" ", _TERMINAL_ESCAPE.sub("", text)))
    text = "".join(each for each in text if each.isprintable() or each.isspace())
    text = " ".join(re.sub("[<>]", " ", _hide(" ".join(text.split()), secrets)).split())
    return text if len(text) <= longest else text[: longest - 3] + "..."


def _hide(text: str, secrets: Sequence[str]) -> str:
    forms = {form for each in secrets for form in (each, quote(each, safe=""), quote_plus(each))}
    longest_first = sorted(filter(str.strip, forms), key=len, reverse=True)
    for form in longest_first:
        text = re.sub(_pattern(form), HIDDEN, text, flags=re.IGNORECASE | re.ASCII)
    for form in longest_first:
        for size in range(len(form) - 1, _SHORTEST_PART - 1, -1):
            if text.endswith(form[:size]):
                return text[:-size] + HIDDEN
    return text


def _pattern(secret: str) -> str:
    """Matches `secret` with spaces anywhere, and its letters beyond ASCII in any encoding."""
    parts = re.findall(r"[^\0-\x7f]+|.", "".join(secret.split()))
    return r"\s*".join(
        re.escape(part) if part.isascii() else rf"[^\0-\x7f]{{1,{4 * len(part)}}}" for part in parts
    )
